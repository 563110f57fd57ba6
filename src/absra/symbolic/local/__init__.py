"""The search that stays near one hazard, and is still exact. docs/engines.md has the method."""

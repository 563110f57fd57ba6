"""Results as terminal text, by subject."""

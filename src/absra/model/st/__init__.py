"""A PLC program as data: its types, its code with every call spelled out, its wiring, and its stories."""

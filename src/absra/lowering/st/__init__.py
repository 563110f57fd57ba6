"""One step of a PLC program and its physics, as a sequential circuit."""

"""The search on the circuit of a PLC program: a small part of it at a time, refined until its answer is the whole's."""

"""The plain interpreter of PLC programs, and the checks that rest on no engine."""

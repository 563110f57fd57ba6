"""Structured Text, as IEC 61131-3 has it and as OpenPLC, Beremiz, CODESYS and TwinCAT save it."""

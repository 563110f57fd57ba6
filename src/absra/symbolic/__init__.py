"""The engine that holds sets of states as binary decision diagrams, and so needs no list of them."""

from absra.symbolic.circuits.study import ProgramStudy
from absra.symbolic.study import SymbolicStudy

__all__ = ["ProgramStudy", "SymbolicStudy"]

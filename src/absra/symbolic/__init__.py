"""The engine that holds sets of states as binary decision diagrams, and so needs no list of them."""

from absra.symbolic.study import SymbolicStudy

__all__ = ["SymbolicStudy"]

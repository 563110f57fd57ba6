"""How a program is joined to the physics."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from absra.model.expression import Expression
from absra.model.st.code import Code, SourceLine, Timer
from absra.model.st.types import Number, Type

PROGRAM_ERROR = "program:error"  # the hazard of a division by zero, or an index out of range


class Input(NamedTuple):
    """With neither `values` nor `ends`, it has all the values of its type."""

    name: str
    cell: int
    reads: Expression | None = None  # what it truly reads; None if it is free
    values: tuple[Number, ...] | None = None
    ends: tuple[Number, Number] | None = None


@dataclass(frozen=True, eq=False)
class Wiring:
    code: Code
    inputs: tuple[Input, ...]  # Each comes after those that it reads.
    outputs: Mapping[str, int]
    visible: Mapping[str, int]  # the cells that the physics or the alarm names, by the name that they have there
    alarm: Expression
    scans: int
    instant: frozenset[Timer]
    origin: SourceLine  # of the table [program]

    def type_of(self, cell: int) -> Type:
        return self.code.cells[cell].type

    def canonical(self, name: str) -> str:
        """An input or output by the name that results give it, however the user spelt it. Any other name stays."""
        cell = self.code.names.find(name)
        return name if cell is None else self.code.names.shortest(cell)

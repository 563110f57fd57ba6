"""The cells of a program, and what is learnt about them while it is read."""

import re
from collections import Counter

from absra.errors import InputError
from absra.formats.st.shapes import Scalar, Shape, scalars
from absra.model.st.code import Cell, Constant, Refusal, SourceLine, Timer
from absra.model.st.types import ELEMENTARY, Number, Type

MOST_CELLS = 500_000
_WIDTHS = {"X": "BOOL", "B": "BYTE", "W": "WORD", "D": "DWORD", "L": "LWORD"}


class Memory:
    def __init__(self) -> None:
        self.cells: list[Cell] = []
        self.located: dict[str, Shape] = {}  # by address
        self.paths: dict[str, int] = {}
        self.inputs: list[int] = []
        self.outputs: list[int] = []
        self.timers: list[Timer] = []
        self.given: set[int] = set()  # These have an initial value in the text.
        self.read: set[int] = set()
        self.writes: Counter[int] = Counter()
        self.addressed: set[int] = set()
        self.refusals: dict[Refusal, None] = {}
        self.notes: list[str] = []

    def new(self, path: str, type_: Type, is_temporary: bool, is_constant: bool = False) -> Scalar:
        if len(self.cells) >= MOST_CELLS:
            raise InputError(f"the program has more variables than the limit of {MOST_CELLS:,}")
        initial = type_.members[0][1] if type_.members else type_.fitted(0)
        self.cells.append(Cell(path, type_, initial, is_temporary, is_constant))
        return Scalar(len(self.cells) - 1, type_, is_constant)

    def initialise(self, scalar: Scalar, value: Number) -> None:
        self.cells[scalar.cell] = self.cells[scalar.cell]._replace(initial=scalar.type.fitted(value))
        self.given.add(scalar.cell)

    def initial(self, scalar: Scalar) -> Constant:
        return Constant(scalar.type, self.cells[scalar.cell].initial)

    def refuse(self, what: str, where: SourceLine) -> Refusal:
        self.refusals[Refusal(what, where)] = None
        return Refusal(what, where)

    def locate(self, shape: Shape, address: str, where: SourceLine) -> Shape:
        """Variables at one address are one variable."""
        address = _normal(address)
        known = shape if "*" in address else self.located.setdefault(address, shape)
        if [each.type for _, each in scalars(known)] != [each.type for _, each in scalars(shape)]:
            raise InputError(f"{where}: {address} has a variable of another type already")
        if known is shape and address[1] != "M":
            (self.inputs if address[1] == "I" else self.outputs).extend(each.cell for _, each in scalars(shape))
        return known

    def at(self, address: str, where: SourceLine) -> Shape:
        """An address that a statement names."""
        address = _normal(address)
        if address not in self.located:
            scalar = self.new(address, ELEMENTARY[_WIDTHS.get(address[2], "BOOL")], is_temporary=False)
            self.paths[address] = scalar.cell
            return self.locate(scalar, address, where)
        return self.located[address]


def _normal(address: str) -> str:
    address = re.sub(r"\d+", lambda number: number[0].lstrip("0") or "0", address.upper())
    return f"{address[:2]}X{address[2:]}" if address[2].isdigit() else address

"""A program with every call spelled out, over numbered cells that each hold one elementary value."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from absra.errors import InputError, listed, printable, quoted, unknown
from absra.model.st.types import Number, Type


class SourceLine(NamedTuple):
    """A line of a program's text."""

    file: str
    line: int
    text: str

    def __str__(self) -> str:
        return f"{printable(self.file)}: line {self.line}"


class Refusal(NamedTuple):
    """Something outside the subset. That is an error only if it can affect the answer."""

    what: str
    where: SourceLine

    def __str__(self) -> str:
        return f"{self.where}: {self.what}"


class Cell(NamedTuple):
    path: str
    type: Type
    initial: Number
    is_temporary: bool  # It is set before it is read in each scan.
    is_constant: bool


@dataclass(frozen=True, slots=True)
class Constant:
    type: Type
    value: Number


@dataclass(frozen=True, slots=True)
class Load:
    type: Type
    cell: int


@dataclass(frozen=True, slots=True)
class Apply:
    """An operation of `operations`. Every operand is worked out, from left to right."""

    type: Type
    op: str
    operands: tuple["Term", ...]
    where: SourceLine


@dataclass(frozen=True, slots=True)
class Pick:
    """Only the option that the index picks is worked out. An index out of range is a failure."""

    type: Type
    index: "Term"
    low: int
    options: tuple["Term", ...]
    where: SourceLine


@dataclass(frozen=True, slots=True)
class After:
    """A call of a function: its statements, and then its result."""

    type: Type
    body: "Block"
    result: "Term"


@dataclass(frozen=True, slots=True)
class Unknown:
    type: Type
    refusal: Refusal


Term = Constant | Load | Apply | Pick | After | Unknown


@dataclass(frozen=True, slots=True)
class Assign:
    cell: int
    value: Term
    where: SourceLine


@dataclass(frozen=True, slots=True)
class If:
    branches: tuple[tuple[Term, "Block"], ...]
    otherwise: "Block" = ()


@dataclass(frozen=True, slots=True)
class Switch:
    """As `Pick`, for statements."""

    index: Term
    low: int
    options: tuple["Block", ...]
    where: SourceLine


@dataclass(frozen=True, slots=True)
class Loop:
    """The body and the tail, again and again until a jump ends it. "continue" goes on at the tail."""

    body: "Block"
    tail: "Block"
    is_counted: bool  # It is known to end.
    where: SourceLine


@dataclass(frozen=True, slots=True)
class Jump:
    kind: str  # "exit", "continue" or "return"


@dataclass(frozen=True, slots=True)
class Routine:
    """The body of a program, block or function, which "return" ends."""

    body: "Block"


@dataclass(frozen=True, slots=True)
class Spoil:
    """Something that is not understood may write these cells. None stands for all whose address is taken."""

    cells: tuple[int, ...] | None
    refusal: Refusal


Statement = Assign | If | Switch | Loop | Jump | Routine | Spoil
Block = tuple[Statement, ...]


class Timer(NamedTuple):
    counting: int  # the cell that says whether its last call left it running
    due: int  # the cell that says whether it has run out
    output: int  # Q


class Row(NamedTuple):
    """Of a recording: when a scan starts, and the cells that are set before it."""

    milliseconds: int
    values: Mapping[int, Number]


@dataclass(frozen=True, eq=False)
class Code:
    """One scan. Variables at one address are one cell with several paths."""

    name: str
    cells: tuple[Cell, ...]
    body: Block
    names: "Names"
    inputs: tuple[int, ...]  # at a %I address, or a VAR_INPUT of a program
    outputs: tuple[int, ...]  # likewise
    timers: tuple[Timer, ...]
    written: frozenset[int]  # by some statement
    unset: tuple[int, ...]  # read and never written, and with a %M address or no value: probably set from outside
    addressed: tuple[int, ...]
    refusals: tuple[Refusal, ...]
    notes: tuple[str, ...]

    def spoilt_by(self, statement: Spoil) -> tuple[int, ...]:
        return self.addressed if statement.cells is None else statement.cells

    def timer_name(self, timer: Timer) -> str:
        return self.names.shortest(timer.output).removesuffix(".Q")


class Names:
    """Finds a cell by its path in any letter case, with as much of the path's start left out as stays unambiguous."""

    def __init__(self, paths: Mapping[str, int], programs: Collection[str]) -> None:
        self._first: dict[int, str] = {}
        self._programs = frozenset(programs)
        self._found: dict[str, list[tuple[int, str, int]]] = {}
        for path, cell in paths.items():
            self._first.setdefault(cell, path)
            parts = path.lower().split(".")
            is_local = path.partition(".")[0] in self._programs
            for skipped in range(len(parts)):
                rank = 0 if not skipped else 1 if skipped == 1 and is_local else 2
                self._found.setdefault(".".join(parts[skipped:]), []).append((rank, path, cell))

    def _best(self, name: str) -> dict[int, str]:
        found = self._found.get(name.lower().replace(" ", ""), [])
        best = min((rank for rank, _, _ in found), default=0)
        return {cell: path for rank, path, cell in found if rank == best}

    def find(self, name: str) -> int | None:
        found = self._best(name)
        if len(found) > 1:
            raise InputError(f"{quoted(name)} is ambiguous: it may be {listed(found.values())}")
        return next(iter(found), None)

    def require(self, name: str) -> int:
        cell = self.find(name)
        if cell is None:
            raise InputError(unknown("variable", name, self.all()))
        return cell

    def shortest(self, cell: int) -> str:
        """Without its program, where that is enough."""
        path = self._first[cell]
        program, _, rest = path.partition(".")
        return rest if program in self._programs and list(self._best(rest)) == [cell] else path

    def all(self) -> Iterator[str]:
        return map(self.shortest, self._first)


def refused(refusals: Iterable[Refusal], affected: str) -> InputError:
    lines = [f"\n  {each}" for each in sorted(set(refusals), key=lambda each: (each.where, each.what))]
    return InputError(
        f"these are outside the Structured Text that absra reads, and can affect {affected}:{''.join(lines)}"
    )


def left_out(refusals: Iterable[Refusal], affected: str) -> Iterator[str]:
    """A warning for each thing, where it first stands."""
    first: dict[str, Refusal] = {}
    for each in refusals:
        first.setdefault(each.what, each)
    for each in sorted(first.values(), key=lambda each: each.where):
        taken = "; it is taken to write only its outputs" * each.what.endswith("no file defines")
        yield f"{each.where}: left out, since it cannot affect {affected}: {each.what}{taken}"

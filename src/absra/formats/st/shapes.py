"""What a name or a reference stands for: cells, and the arrays, structures and instances that they make up."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from absra.formats.st.units import Unit
from absra.model.st.code import Term
from absra.model.st.types import Type


@dataclass(frozen=True)
class Scalar:
    cell: int
    type: Type
    is_constant: bool = False


@dataclass(frozen=True)
class Array:
    low: int
    elements: list["Shape"]


class Field(NamedTuple):
    name: str
    shape: "Shape"
    section: str = "VAR"
    edge: str = ""  # R_EDGE or F_EDGE


@dataclass(frozen=True, eq=False)
class Record:
    """A structure or, with a unit, an instance."""

    fields: dict[str, Field]  # by name in lower case
    unit: Unit | None = None
    edges: dict[str, tuple[Scalar, Scalar]] = field(default_factory=dict)  # for an input: its memory, and its edge

    def of(self, *sections: str) -> list[Field]:
        return [each for each in self.fields.values() if each.section in sections]


@dataclass(frozen=True)
class Opaque:
    """A variable of a type outside the subset."""

    what: str
    is_pointer: bool = False  # It holds the address of another variable.
    is_alias: bool = False  # Writing it writes that variable.
    unit: Unit | None = None  # whose code runs when it is used
    owner: Record | None = None  # whose variables that code can write


@dataclass(frozen=True)
class Chosen:
    """An element at an index that is known only when the program runs."""

    index: Term
    low: int
    options: list["Shape"]


@dataclass(frozen=True)
class Bit:
    word: Scalar
    number: int


Shape = Scalar | Array | Record | Opaque | Chosen | Bit


def scalars(shape: Shape, path: str = "") -> Iterator[tuple[str, Scalar]]:
    """Each cell in it, with its path."""
    match shape:
        case Scalar():
            yield path, shape
        case Bit(word):
            yield path, word
        case Array(low, elements) | Chosen(_, low, elements):
            for index, each in enumerate(elements, low):
                yield from scalars(each, f"{path[:-1]},{index}]" if path.endswith("]") else f"{path}[{index}]")
        case Record(fields):
            for own in fields.values():
                yield from scalars(own.shape, f"{path}.{own.name}")


def cells_in(shapes: Iterable[Shape]) -> tuple[int, ...]:
    """Those that can be written."""
    return tuple(sorted({each.cell for shape in shapes for _, each in scalars(shape) if not each.is_constant}))

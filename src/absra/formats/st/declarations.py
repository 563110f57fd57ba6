"""Scopes, and the cells that their declarations make."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from lark import Token

from absra.errors import InputError, quoted, unknown
from absra.formats.st.library import TIMERS, Library
from absra.formats.st.memory import Memory
from absra.formats.st.shapes import Array, Field, Opaque, Record, Scalar, Shape, cells_in
from absra.formats.st.text import Source
from absra.formats.st.units import Node, Unit, line_of
from absra.model.st.code import Constant, SourceLine, Term, Timer
from absra.model.st.types import BOOL, ELEMENTARY, SIGNED, Number, Type

MOST_ELEMENTS = 10_000  # of one array
_DEEPEST = 40  # types and instances in one another
_NOT_NUMBERS = {
    **dict.fromkeys(("STRING", "WSTRING", "CHAR", "WCHAR"), "the string"),
    **dict.fromkeys(("DATE", "DT", "DATE_AND_TIME", "TOD", "TIME_OF_DAY"), "the date or time of day"),
}


class Scope:
    """The names of an instance, of one call of a function, or of the whole program.

    A variable is made when it is first named, since a constant may be declared after its use.
    """

    def __init__(self, record: Record, path: str = "", is_temporary: bool = False, depth: int = 0) -> None:
        self.record, self.path, self.is_temporary, self.depth = record, path, is_temporary, depth
        self.pending: dict[str, Callable[[], Field]] = {}

    def find(self, name: str) -> Field | None:
        if (make := self.pending.pop(name.lower(), None)) is not None:
            self.record.fields[name.lower()] = make()
        return self.record.fields.get(name.lower())

    def finish(self, order: Sequence[str]) -> None:
        fields = [(key, own) for key in order if (own := self.find(key))]
        for key, own in fields:  # Arguments with no names go by the order of the declarations.
            del self.record.fields[key]
            self.record.fields[key] = own


class Site(NamedTuple):
    """Where a variable is being made."""

    scope: Scope
    source: Source
    path: str
    is_temporary: bool = False
    is_constant: bool = False
    depth: int = 0

    def inner(self, suffix: str) -> "Site":
        return self._replace(path=self.path + suffix, depth=self.depth + 1)

    def where(self, node: Node | Token) -> SourceLine:
        return self.source.where(line_of(node))


Evaluate = Callable[[Node, Scope, Source, Type | None], Term]


class Declarer:
    def __init__(self, library: Library, memory: Memory, evaluate: Evaluate) -> None:
        self.library, self.memory, self._evaluate = library, memory, evaluate
        self.globals = Scope(Record({}))
        self.enumerations: dict[object, Type] = {}
        self.pointed_at: list[tuple[Scope, str]] = []  # names in the initial values of pointers

    def announce(self, scope: Scope, sections: Iterable[Node], source: Source) -> list[str]:
        """Make the names known, and return them."""
        keys = []
        for section in sections:
            keyword, qualifiers, *declarations = section.children
            if keyword.upper() in ("VAR_CONFIG", "VAR_STAT"):
                raise InputError(f"{source.where(keyword.line)}: {keyword.upper()} is not supported")
            is_constant = (
                any(each.upper() == "CONSTANT" for each in qualifiers.children) and keyword.upper() != "VAR_INPUT"
            )
            site = Site(
                scope, source, scope.path, scope.is_temporary or keyword.upper() == "VAR_TEMP", is_constant, scope.depth
            )
            for declaration in declarations:
                for name in declaration.children[0].children or declaration.children[1:2]:
                    if name is None or name.lower() in scope.pending or name.lower() in scope.record.fields:
                        raise InputError(
                            f"{site.where(declaration)}: "
                            + (f"{quoted(name)} is declared twice" if name else "a name is missing")
                        )
                    scope.pending[name.lower()] = partial(self._field, name, declaration, keyword.upper(), site)
                    keys.append(name.lower())
        return keys

    def instance(self, unit: Unit, path: str, is_temporary: bool = False, depth: int = 0) -> Record:
        scope = Scope(Record({}, unit), path, is_temporary, depth)
        scope.finish(self.announce(scope, unit.sections, unit.passage.source))
        record, site = scope.record, Site(scope, unit.passage.source, path, is_temporary, depth=depth)
        if unit.result is not None:
            record.fields[unit.name.lower()] = Field(unit.name, self._shape(unit.result, site), "RESULT")
        for own in record.of("VAR_INPUT"):
            if own.edge:
                memory = self.memory.new(f"{path}.{own.name}.before", BOOL, is_temporary)
                record.edges[own.name.lower()] = memory, self.memory.new(f"{path}.{own.name}.edge", BOOL, True)
        if "eno" not in record.fields and unit.kind != "PROGRAM":
            record.fields["eno"] = Field("ENO", self.memory.new(f"{path}.ENO", BOOL, is_temporary), "ENO")
        if unit.is_standard and unit.name in TIMERS and not is_temporary:
            self.memory.timers.append(
                Timer(*(cells_in([record.fields[key].shape])[0] for key in ("counting", "due", "q")))
            )
        return record

    def _field(self, name: Token, declaration: Node, section: str, site: Site) -> Field:
        _, address, specification, edge, initial = declaration.children
        if section == "VAR_EXTERNAL":
            if (known := self.globals.find(name)) is None:
                raise InputError(f"{site.where(name)}: {quoted(name)} is external, but no VAR_GLOBAL declares it")
            return Field(str(name), known.shape, section)
        site = site.inner(f".{name}" if site.path else str(name))
        shape = self._shape(specification, site)
        if address:
            shape = self.memory.locate(shape, address, site.where(name))
        if initial is not None:
            self._initialise(shape, initial, site)
        return Field(str(name), shape, section, (edge or "").upper())

    def _shape(self, specification: Node, site: Site) -> Shape:
        if site.depth > _DEEPEST:
            raise InputError(
                f"{site.where(specification)}: types are nested in a circle, or deeper than the limit of {_DEEPEST}"
            )
        name = quoted(site.path.rpartition(".")[2])
        match specification.data:
            case "named":
                return self._named(specification, site)
            case "array":
                return self._array(specification.children[0].children, specification.children[1], site)
            case "enumeration":
                return self.memory.new(
                    site.path, self.enumeration(specification, site), site.is_temporary, site.is_constant
                )
            case "structure":
                return Record(self._members(specification, site))
            case "pointer":
                return Opaque(f"the pointer {name}", is_pointer=True)
            case "alias":
                return Opaque(f"the reference {name}", is_pointer=True, is_alias=True)
        return Opaque(f"the union {name}")

    def _members(self, structure: Node, site: Site) -> dict[str, Field]:
        named = ((name, each) for each in structure.children for name in each.children[0].children)
        return {name.lower(): self._field(name, declaration, "VAR", site) for name, declaration in named}

    def _named(self, specification: Node, site: Site) -> Shape:
        name, variable = specification.children[-2], quoted(site.path.rpartition(".")[2])
        if name.upper() in ELEMENTARY:
            return self.memory.new(site.path, ELEMENTARY[name.upper()], site.is_temporary, site.is_constant)
        if name.lower() in self.library.types:
            return self._declared(name, site)
        unit = self.library.routine(name)
        if unit and unit.kind == "FUNCTION_BLOCK" and not unit.inherits:
            return self.instance(unit, site.path, site.is_temporary, site.depth)
        if unit:
            return Opaque(f"{variable}, since {quoted(name)} extends another block or is none", unit=unit)
        if name.upper() in _NOT_NUMBERS:
            return Opaque(f"{_NOT_NUMBERS[name.upper()]} {variable}")
        return Opaque(f"{variable} of the type {quoted(name)}, which no file defines")

    def _declared(self, name: str, site: Site) -> Shape:
        declaration, source = self.library.types[name.lower()]
        _, base, specification, initial = declaration.children
        site = site.inner("")._replace(scope=self.globals, source=source)
        shape = self._shape(specification, site)
        if base is not None:
            inherited = self._shape(Node("named", [base.children[0], None]), site)
            if not isinstance(inherited, Record) or not isinstance(shape, Record):
                return Opaque(f"the type {quoted(name)}, which extends one that is not known")
            shape = Record(inherited.fields | shape.fields)
        if initial is not None:
            self._initialise(shape, initial, site)
        return shape

    def _array(self, dimensions: Sequence[Node | Token], element: Node, site: Site) -> Shape:
        if any(isinstance(each, Token) for each in dimensions):
            return Opaque(f"the array {quoted(site.path)}, which has no fixed size", is_pointer=True, is_alias=True)
        ends = [[self.whole(end, site) for end in each.children] for each in dimensions if isinstance(each, Node)]
        if any(low > high for low, high in ends):
            raise InputError(f"{site.where(dimensions[0])}: this array has no element")
        if math.prod(high - low + 1 for low, high in ends) > MOST_ELEMENTS:
            return Opaque(f"the array {quoted(site.path)}, which has more elements than the limit of {MOST_ELEMENTS:,}")
        (low, high), rest = ends[0], dimensions[1:]
        sites = [site.inner(f"[{index}]") for index in range(low, high + 1)]
        return Array(low, [self._array(rest, element, each) if rest else self._shape(element, each) for each in sites])

    def enumeration(self, specification: Node, site: Site) -> Type:
        if id(specification) not in self.enumerations:
            *enumerators, base = specification.children
            self.enumerations[id(specification)] = empty = ELEMENTARY[
                (base or "INT").upper()
            ]  # Its values may name it.
            members: list[tuple[str, int]] = []
            for name, given in (each.children for each in enumerators):
                following = members[-1][1] + 1 if members else 0
                members.append((str(name), following if given is None else self.whole(given, site)))
                type_ = empty if all(empty.low <= value <= empty.high for _, value in members) else SIGNED[64]
                self.enumerations[id(specification)] = type_._replace(members=tuple(members))
        return self.enumerations[id(specification)]

    def named_enumeration(self, name: str) -> Type | None:
        declaration, source = self.library.types.get(name.lower(), (None, None))
        if declaration is None or source is None or declaration.children[2].data != "enumeration":
            return None
        return self.enumeration(declaration.children[2], Site(self.globals, source, ""))

    def whole(self, expression: Node, site: Site) -> int:
        value = self._constant(expression, site, None)
        if isinstance(value, float):
            raise InputError(f"{site.where(expression)}: expected a whole number")
        return value

    def _constant(self, expression: Node, site: Site, expected: Type | None) -> Number:
        term = self._evaluate(expression, site.scope, site.source, expected)
        if not isinstance(term, Constant):
            raise InputError(f"{site.where(expression)}: expected a constant")
        return term.value

    def _initialise(self, shape: Shape, initial: Node, site: Site) -> None:
        match shape, initial.data:
            case Opaque(), _:
                names = initial.scan_values(lambda token: isinstance(token, Token) and token.type == "NAME")
                self.pointed_at += [(site.scope, name) for name in names if shape.is_pointer]
            case Record(fields), "fields":
                for name, value in (each.children for each in initial.children):
                    if name.lower() not in fields:
                        raise InputError(
                            f"{site.where(name)}: {unknown('member', name, [each.name for each in fields.values()])}"
                        )
                    self._initialise(fields[name.lower()].shape, value, site)
            case Array(), "elements":
                self._fill(shape, initial, site)
            case Scalar(), kind if kind not in ("fields", "elements"):
                self.memory.initialise(shape, self._constant(initial, site, shape.type))
            case _:
                raise InputError(f"{site.where(initial)}: this initial value does not fit {quoted(site.path)}")

    def _fill(self, array: Array, initial: Node, site: Site) -> None:
        values: list[Node | None] = []
        for each in initial.children:
            is_repeated = each.data == "repetition"
            count = self.whole(Node("literal", each.children[:1]), site) if is_repeated else 1
            values += [each.children[1] if is_repeated else each] * min(count, MOST_ELEMENTS + 1)
        elements = array.elements
        while isinstance(elements[0], Array) and not any(each and each.data == "elements" for each in values):
            elements = [inner for each in elements if isinstance(each, Array) for inner in each.elements]
        if len(values) > len(elements):
            raise InputError(f"{site.where(initial)}: there are more initial values than elements")
        for element, value in zip(elements, values, strict=False):
            if value is not None:
                self._initialise(element, value, site)

"""Expressions as terms, and references as the shapes that they name."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from lark import Token

from absra.errors import InputError, quoted, unknown
from absra.formats.st.declarations import Declarer, Scope
from absra.formats.st.library import OTHER_NAMES, Library
from absra.formats.st.literals import literal
from absra.formats.st.memory import Memory
from absra.formats.st.shapes import Array, Bit, Chosen, Field, Opaque, Record, Scalar, Shape
from absra.formats.st.terms import applied, as_test, as_whole, converted, operation, picked
from absra.formats.st.text import Source
from absra.formats.st.units import Node, Unit, line_of
from absra.model.st.code import Apply, Constant, Load, Pick, SourceLine, Term, Unknown
from absra.model.st.types import ANY_INT, BOOL, Type

REFERENCES = ("variable", "direct", "member", "bit", "element", "target")
_CHAINS = ("expression", "exclusive", "conjunction", "equality", "comparison", "sum", "product", "power")
_ASSOCIATIVE = ("and", "or", "xor")


class Context(NamedTuple):
    """Where a statement stands."""

    scope: Scope
    source: Source
    callers: tuple[Unit, ...] = ()
    call: SourceLine | None = None  # In a standard block, the user's line that calls it stands for every line.
    is_in_loop: bool = False

    def where(self, node: Node | Token) -> SourceLine:
        return self.call or self.source.where(line_of(node))


class Expressions(ABC):
    def __init__(self, library: Library, memory: Memory) -> None:
        self.library, self.memory = library, memory
        self.declarer = Declarer(
            library, memory, lambda node, scope, source, type_: self.term(node, Context(scope, source), type_)
        )

    @abstractmethod
    def value_of_call(self, call: Node, context: Context, expected: Type | None) -> Term: ...

    def term(self, node: Node, context: Context, expected: Type | None = None) -> Term:
        where = context.where(node)
        if node.data in _CHAINS:
            return self._chain(node, context, expected)
        if node.data in ("prefixed", "negative"):
            sign, operand = node.children[0].lower(), self.term(node.children[1], context, expected)
            operands = [operand] if sign == "not" else [Constant(ANY_INT, 0), operand]
            return operation(sign, operands, where, expected)
        if node.data == "literal":
            return self._literal(node.children[0], where)
        if node.data in REFERENCES:
            return self._member_of_enumeration(node, context, expected) or self.read(self.shape(node, context), where)
        return self.value_of_call(node, context, expected)

    def _chain(self, node: Node, context: Context, expected: Type | None) -> Term:
        first, *rest = node.children
        if node.data in ("equality", "comparison"):
            expected = None
        result = self.term(first, context, expected)
        for token, operand in zip(rest[::2], rest[1::2], strict=True):
            op, where = "and" if token == "&" else token.lower(), context.where(token)
            right = self.term(operand, context, result.type if result.type.members else expected)
            if op in ("and_then", "or_else"):
                options = Constant(BOOL, op == "or_else"), as_test(right, where)
                result = Pick(BOOL, as_test(result, where), 0, options if op == "and_then" else options[::-1], where)
            elif op in _ASSOCIATIVE and isinstance(result, Apply) and (result.op, result.type) == (op, right.type):
                result = replace(result, operands=(*result.operands, right))  # A long rung must not nest deeply.
            else:
                result = operation(op, [result, right], where, expected)
        return result

    def _literal(self, token: Token, where: SourceLine) -> Term:
        if token.type in ("STRING", "DATE"):
            return self.unknown("a string" if token.type == "STRING" else "a date or time of day", where)
        try:
            constant = literal(token)
        except (ValueError, OverflowError):
            raise InputError(f"{where}: cannot read the value {quoted(token)}") from None
        prefix, _, name = token.partition("#")
        return constant or self._enumerator(prefix, name, where) or self.unknown(f"the value {quoted(token)}", where)

    def unknown(self, what: str, where: SourceLine) -> Term:
        return Unknown(ANY_INT, self.memory.refuse(what, where))

    def _enumerator(self, type_name: str, name: str, where: SourceLine) -> Constant | None:
        if (type_ := self.declarer.named_enumeration(type_name)) is None:
            return None
        if (value := type_.member(name)) is None:
            raise InputError(f"{where}: {unknown('member', name, dict(type_.members))}")
        return Constant(type_, value)

    def _member_of_enumeration(self, node: Node, context: Context, expected: Type | None) -> Constant | None:
        owner, name = node.children[0], node.children[-1]
        if node.data == "member" and owner.data == "variable" and not self.variable(owner.children[0], context):
            return self._enumerator(owner.children[0], name, context.where(node))
        if node.data != "variable" or self.variable(name, context):
            return None
        if expected and (value := expected.member(name)) is not None:
            return Constant(expected, value)
        found = {own: each for each in self.declarer.enumerations.values() if (own := each.member(name)) is not None}
        if len(found) > 1:
            raise InputError(f"{context.where(node)}: several enumerations have {quoted(name)}; write TYPE#{name}")
        return next((Constant(type_, own) for own, type_ in found.items()), None)

    def variable(self, name: str, context: Context) -> Shape | None:
        if edge := context.scope.record.edges.get(name.lower()):
            return edge[1]
        found = context.scope.find(name) or self.declarer.globals.find(name)
        return found.shape if found else None

    def shape(self, node: Node, context: Context) -> Shape:
        where, (owner, *rest) = context.where(node), node.children
        if node.data == "direct":
            return self.memory.at(owner, where)
        if node.data == "variable" or (
            node.data == "member" and owner.data == "variable" and self.is_list_of_globals(owner.children[0], context)
        ):
            name = node.children[-1]
            if shape := self.variable(
                name, context if node.data == "variable" else context._replace(scope=self.declarer.globals)
            ):
                return shape
            known = (*context.scope.record.fields.values(), *self.declarer.globals.record.fields.values())
            raise InputError(f"{where}: {unknown('variable', name, [each.name for each in known])}")
        shape = self.shape(owner, context)
        if node.data == "element":
            for index in rest:
                shape = self._inner(shape, partial(_element, as_whole(self.term(index, context), where), where))
            return shape
        part = {"member": _member, "bit": _bit, "target": _target}[node.data]
        return self._inner(shape, partial(part, "".join(rest), where))

    def is_list_of_globals(self, name: str, context: Context) -> bool:
        """CODESYS and TwinCAT put the name of such a list, which is that of its file, before a global variable."""
        is_such_a_name = name.lower() in self.library.file_names or name.lower().startswith("gvl")
        return is_such_a_name and not self.variable(name, context)

    def _inner(self, shape: Shape, part: Callable[[Shape], Shape]) -> Shape:
        if isinstance(shape, Chosen):
            return replace(shape, options=[self._inner(each, part) for each in shape.options])
        return replace(shape, is_alias=shape.is_pointer) if isinstance(shape, Opaque) else part(shape)

    def read(self, shape: Shape, where: SourceLine) -> Term:
        match shape:
            case Scalar(cell, type_, is_constant):
                self.memory.read.add(cell)
                return self.memory.initial(shape) if is_constant else Load(type_, cell)
            case Bit(word):
                masked = applied("and", word.type, [self.read(word, where), mask(shape)], where)
                return converted(masked, BOOL, where)
            case Chosen(index, low, options):
                return picked(index, low, [self.read(each, where) for each in options], where)
            case Opaque(what):
                return self.unknown(what, where)
        raise InputError(f"{where}: expected one value, not a whole array, structure or block, in {quoted(where.text)}")


def mask(bit: Bit) -> Constant:
    return Constant(bit.word.type, bit.word.type.fitted(1 << bit.number))


def _element(index: Term, where: SourceLine, shape: Shape) -> Shape:
    if not isinstance(shape, Array):
        raise InputError(f"{where}: only an array has elements, in {quoted(where.text)}")
    if isinstance(index, Constant) and 0 <= index.value - shape.low < len(shape.elements):
        return shape.elements[int(index.value) - shape.low]
    return Chosen(index, shape.low, shape.elements)


def _member(name: str, where: SourceLine, shape: Shape) -> Shape:
    if not isinstance(shape, Record):
        raise InputError(f"{where}: only a structure or a block has members, such as {quoted(name)}")
    if own := field_of(shape, name):
        return own.shape
    if shape.unit and shape.unit.members:
        return Opaque(f"the method, action or property {quoted(name)}", unit=shape.unit, owner=shape)
    raise InputError(f"{where}: {unknown('member', name, [each.name for each in shape.fields.values()])}")


def field_of(record: Record, name: str) -> Field | None:
    is_standard = record.unit is not None and record.unit.is_standard
    return record.fields.get(OTHER_NAMES.get(name.lower(), name.lower()) if is_standard else name.lower())


def _bit(number: str, where: SourceLine, shape: Shape) -> Shape:
    place = int(number.upper().removeprefix("%X")[:9])
    if not isinstance(shape, Scalar) or shape.type.kind != "int" or place >= shape.type.bits:
        raise InputError(f"{where}: there is no bit {place} here, in {quoted(where.text)}")
    return Bit(shape, place)


def _target(_: str, where: SourceLine, shape: Shape) -> Shape:
    raise InputError(f"{where}: only a pointer has a target, in {quoted(where.text)}")

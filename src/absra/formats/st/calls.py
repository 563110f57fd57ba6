"""Calls of functions and blocks, spelled out where they stand."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

from absra.errors import InputError, quoted, unknown
from absra.formats.st.declarations import Scope
from absra.formats.st.expressions import REFERENCES, Context, field_of
from absra.formats.st.functions import INTRINSICS, Call, Function, standard_function
from absra.formats.st.shapes import Bit, Chosen, Field, Opaque, Record, Shape, cells_in, scalars
from absra.formats.st.stores import Stores, is_whole_variable
from absra.formats.st.terms import as_test, common_type, converted, negated, operation
from absra.formats.st.units import Node, Unit, first_token
from absra.model.st.code import (
    After,
    Block,
    Constant,
    If,
    Pick,
    Refusal,
    Routine,
    SourceLine,
    Spoil,
    Statement,
    Switch,
    Term,
)
from absra.model.st.types import ANY_INT, BOOL, Type

_DEEPEST = 30  # calls in one another


class Arguments(NamedTuple):
    unnamed: list[Node]
    inputs: dict[str, Node]  # by name in lower case
    outputs: dict[str, Node]

    @classmethod
    def of(cls, node: Node | None) -> "Arguments":
        found = cls([], {}, {})
        for each in node.children if node else ():
            if each.data not in ("input", "output"):
                found.unnamed.append(each)
            elif each.children[1] is not None:
                (found.inputs if each.data == "input" else found.outputs)[each.children[0].lower()] = each.children[1]
        return found

    def without(self, enable: bool, enabled: bool) -> "Arguments":
        inputs = {key: each for key, each in self.inputs.items() if key != "en" or not enable}
        return Arguments(
            self.unnamed, inputs, {key: each for key, each in self.outputs.items() if key != "eno" or not enabled}
        )


class Calls(Stores):
    @abstractmethod
    def block(self, node: Node, context: Context) -> Block: ...

    def value_of_call(self, call: Node, context: Context, expected: Type | None) -> Term:
        body, result = self.call(call, context, expected)
        value = result if isinstance(result, Term) else self.read(result, context.where(call))
        return After(value.type, body, value) if body else value

    def call(self, call: Node, context: Context, expected: Type | None = None) -> tuple[Block, Term | Shape]:
        """Its statements, and then its result."""
        callee, arguments, where = call.children[0], Arguments.of(call.children[1]), context.where(call)
        root = first_token(callee) or ""
        is_name = call.data == "operator_call" or callee.data == "variable"
        known = self.variable(root, context) if call.data == "call" else None
        if isinstance(known, Record | Opaque) or (not is_name and (known or self.is_list_of_globals(root, context))):
            return self.invoked(self.shape(callee, context), arguments, context, where), Opaque(
                "a block's call as a value"
            )
        name = root if is_name else callee.children[-1]
        if not isinstance(name, str):
            raise InputError(f"{where}: {unknown('variable', root, [])}")
        unit = self.library.routine(name)
        if unit and unit.kind == "FUNCTION":
            return self._function(unit, arguments, context, where)
        if unit:
            raise InputError(f"{where}: {quoted(name)} is a {unit.kind}, and needs an instance")
        if function := standard_function(name) or (INTRINSICS.get(name.lower()) if context.call else None):
            return self._standard(name, function, arguments, context, where, expected)
        own = context.scope.record if context.scope.record.unit and context.scope.record.unit.members else None
        what = (
            f"the method, action or function {quoted(name)}"
            if own
            else f"the function {quoted(name)}, which no file defines"
        )
        opaque = Opaque(what, unit=own.unit if own else None, owner=own)
        if name.upper() in ("ADR", "REF"):
            self.take_addresses(arguments.unnamed, context)
            return (), Opaque(f"{name.upper()}, which makes a pointer")
        return self._foreign(opaque, arguments, context, where), opaque

    def take_addresses(self, nodes: Iterable[Node], context: Context) -> None:
        """A pointer into a variable can be moved to all of it."""
        for node in (each for each in nodes if each.data in REFERENCES):
            root = self.variable(first_token(node) or "", context) or self.shape(node, context)
            self.memory.addressed.update(cells_in([root]))

    def invoked(self, shape: Shape, arguments: Arguments, context: Context, where: SourceLine) -> Block:
        if isinstance(shape, Chosen):
            options = tuple(self.invoked(each, arguments, context, where) for each in shape.options)
            return (Switch(shape.index, shape.low, options, where),)
        if isinstance(shape, Opaque):
            return self._foreign(shape, arguments, context, where)
        if not isinstance(shape, Record) or shape.unit is None:
            raise InputError(f"{where}: only a function or a block can be called, in {quoted(where.text)}")
        return self._run(shape, shape.unit, arguments, context, where)

    def _foreign(self, opaque: Opaque, arguments: Arguments, context: Context, where: SourceLine) -> Block:
        """It is taken to write its outputs, whole variables that it is given, and whatever a pointer can reach."""
        written, before = [self.shape(each, context) for each in arguments.outputs.values()], list[Statement]()
        for node in (*arguments.unnamed, *arguments.inputs.values()):
            if node.data not in REFERENCES:
                before += self.temporary(self.term(node, context), where)[0]
            elif self.variable(first_token(node) or "", context) or node.data == "direct":
                shape = self.shape(node, context)
                written += [shape] if is_whole_variable(shape) or opaque.unit else []
        return *before, *self.spoil(written, opaque.what, where), *self.used(opaque, where, is_called=True)

    def _function(self, unit: Unit, arguments: Arguments, context: Context, where: SourceLine) -> tuple[Block, Shape]:
        self._require_no_circle(unit, context, where)
        record = self.declarer.instance(unit, unit.name, is_temporary=True)
        fresh = self._reset([each for each in record.fields.values() if each.section != "VAR_EXTERNAL"], where)
        results = record.of("RESULT")
        return (*fresh, *self._run(record, unit, arguments, context, where)), results[0].shape if results else Opaque(
            f"{quoted(unit.name)}, which has no result"
        )

    def _require_no_circle(self, unit: Unit, context: Context, where: SourceLine) -> None:
        if unit in context.callers or len(context.callers) > _DEEPEST:
            raise InputError(
                f"{where}: {quoted(unit.name)} calls itself, or calls are nested deeper than the limit of {_DEEPEST}"
            )

    def _reset(self, fields: Iterable[Field], where: SourceLine) -> Block:
        own = (each for field in fields for _, each in scalars(field.shape) if not each.is_constant)
        return tuple(statement for each in own for statement in self.write(each, self.memory.initial(each), where))

    def _run(self, record: Record, unit: Unit, arguments: Arguments, context: Context, where: SourceLine) -> Block:
        """A VAR_IN_OUT is copied in and out again."""
        self._require_no_circle(unit, context, where)
        enable = None if "en" in record.fields else arguments.inputs.get("en")
        given = self._bound(record, unit, arguments.without(enable is not None, False), where)
        before = [each for own, node in given for each in self._passed(own, node, context, where)]
        after = [
            each
            for own, node in [
                *((own, node) for own, node in given if own.section == "VAR_IN_OUT"),
                *((self._parameter(record, unit, key, where), node) for key, node in arguments.outputs.items()),
            ]
            if node.data in REFERENCES
            and not (isinstance(own.shape, Opaque) and own.shape.is_pointer and own.section == "VAR_IN_OUT")
            for each in self.copy(self.shape(node, context), own.shape, where)
        ]
        enabled = [each for own in record.of("ENO") for each in self.write(own.shape, Constant(BOOL, True), where)]
        body = (*enabled, *self.body(record, unit, context, where))
        if enable is not None:
            disabled = [
                each for own in record.of("ENO") for each in self.write(own.shape, Constant(BOOL, False), where)
            ]
            body = (If(((as_test(self.term(enable, context), where), body),), tuple(disabled)),)
        return *before, *body, *after

    def _bound(self, record: Record, unit: Unit, arguments: Arguments, where: SourceLine) -> list[tuple[Field, Node]]:
        parameters = record.of("VAR_INPUT", "VAR_IN_OUT")
        if len(arguments.unnamed) > len(parameters):
            raise InputError(f"{where}: {quoted(unit.name)} takes at most {len(parameters)} arguments")
        named = [(self._parameter(record, unit, key, where), node) for key, node in arguments.inputs.items()]
        return [*zip(parameters, arguments.unnamed, strict=False), *named]

    def _parameter(self, record: Record, unit: Unit, name: str, where: SourceLine) -> Field:
        if (own := field_of(record, name)) is None:
            known = [each.name for each in record.of("VAR_INPUT", "VAR_IN_OUT", "VAR_OUTPUT")]
            raise InputError(f"{where}: {quoted(unit.name)}: {unknown('parameter', name.upper(), known)}")
        return own

    def _passed(self, parameter: Field, node: Node, context: Context, where: SourceLine) -> Block:
        shape = parameter.shape
        if isinstance(shape, Opaque) and shape.is_alias:
            self.take_addresses([node], context)
            return ()
        if isinstance(shape, Record) and shape.unit:  # A copy would have timers of its own.
            return self.spoil(
                [shape, self.shape(node, context)] if node.data in REFERENCES else [shape],
                f"the block that is passed as {quoted(parameter.name)}",
                where,
            )
        return self.assigned(shape, node, context, where)

    def assigned(self, target: Shape, node: Node, context: Context, where: SourceLine) -> Block:
        if not is_whole_variable(target):
            if (
                isinstance(target, Opaque)
                and node.data in REFERENCES
                and self.variable(first_token(node) or "", context)
            ):
                return self.copy(target, self.shape(node, context), where)
            expected = next((each.type for _, each in scalars(target)), None)
            return self.write(target, self.term(node, context, BOOL if isinstance(target, Bit) else expected), where)
        body, source = (
            self.call(node, context)
            if node.data == "call"
            else ((), self.shape(node, context) if node.data in REFERENCES else self.term(node, context))
        )
        return *body, *(
            self.write(target, source, where) if isinstance(source, Term) else self.copy(target, source, where)
        )

    def body(self, record: Record, unit: Unit, context: Context, where: SourceLine) -> Block:
        if isinstance(unit.body, Refusal):
            return *self.spoil(self.within_reach(unit, record), *unit.body), Spoil(None, unit.body)
        inner = Context(
            Scope(record), unit.passage.source, (*context.callers, unit), where if unit.is_standard else None
        )
        start = list(self._reset(record.of("VAR_TEMP"), where))
        for key, (before, edge) in record.edges.items():
            now = self.read(record.fields[key].shape, where)
            now = negated(now, where) if record.fields[key].edge == "F_EDGE" else now
            start += self.write(edge, operation("and", [now, negated(self.read(before, where), where)], where), where)
            start += self.write(before, now, where)
        return (Routine((*start, *self.block(unit.body, inner))),)

    def _standard(
        self,
        name: str,
        function: Function,
        arguments: Arguments,
        context: Context,
        where: SourceLine,
        expected: Type | None,
    ) -> tuple[Block, Term]:
        """With EN false its result is zero."""
        nodes = _in_order(name, function, arguments.without(enable=True, enabled=True), where)
        operands = [
            Constant(ANY_INT, 0)
            if each is None
            else self.term(each, context, expected if function.keeps_type else None)
            for each in nodes
        ]
        value = function.build(Call(operands, where, expected))
        if "_to_" in f"_{name.lower()}" and isinstance(value, Pick):
            self.memory.notes.append(
                f"{where}: {name.upper()} counts seconds in matiec and milliseconds in CODESYS; an analysis allows both"
            )
        enable = (
            as_test(self.term(arguments.inputs["en"], context), where)
            if "en" in arguments.inputs
            else Constant(BOOL, True)
        )
        before, enable = self.temporary(enable, where)
        if "en" in arguments.inputs:
            type_ = common_type([value], expected)
            value = Pick(type_, enable, 0, (Constant(type_, type_.fitted(0)), converted(value, type_, where)), where)
        if "eno" in arguments.outputs:
            stored, value = self.temporary(value, where)
            before = (*before, *stored, *self.write(self.shape(arguments.outputs["eno"], context), enable, where))
        return before, value


def _in_order(name: str, function: Function, arguments: Arguments, where: SourceLine) -> list[Node | None]:
    """A ladder editor leaves out an input that is not wired."""
    count, names = len(arguments.unnamed) + len(arguments.inputs), list(function.parameters)
    while function.is_extensible and len(names) < count:
        names.append(f"in{int(names[-1][2:]) + 1}")
    for key in (*(key for key in arguments.inputs if key not in names), *arguments.outputs):
        raise InputError(f"{where}: {name.upper()}: {unknown('parameter', key.upper(), map(str.upper, names))}")
    if count > len(names) or 0 < len(arguments.unnamed) == count < len(names):
        raise InputError(f"{where}: {name.upper()} takes {len(names)} argument{'s' * (len(names) != 1)}, not {count}")
    return [*arguments.unnamed, *map(arguments.inputs.get, names[len(arguments.unnamed) :])]

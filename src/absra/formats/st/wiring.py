"""The table [program] of a problem file: which inputs the program has, and which of its variables the physics names."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from absra.errors import InputError, quoted, unknown
from absra.formats.document import Document, ProgramTable
from absra.formats.st.values import value_of
from absra.lowering.st.world import PROGRAMS
from absra.model.expression import COMPARISONS, Expression, Substitution, applied, constant, named, parts_of
from absra.model.guarded import GuardedAutomaton
from absra.model.names import FrozenMap, as_list, as_names, chosen
from absra.model.st.code import Code, Timer
from absra.model.st.types import Type
from absra.model.st.wiring import Input, Wiring
from absra.model.syntax import as_expression
from absra.model.variables import Variable

KEYS = ("file", "alarm", "scans", "instant", "inputs")
_INPUT_KEYS = ("reads", "range", "values")
_MOST_SCANS = 1000
_MOST_VALUES = 4096  # that an input lists


def wired(document: Document, table: ProgramTable) -> Wiring:
    """This also gives the document's expressions their names for the program's variables, and declares those."""
    code, keys = table.code, table.keys
    inputs = {cell: Input(code.names.shortest(cell), cell) for cell in code.inputs} | _named_inputs(
        code, keys.get("inputs", {})
    )
    resolver = _Resolver(document, code)
    for at, part in enumerate(document.parts):
        if part.role == "supervisor":
            raise InputError("[program]: the program is the controller, so there can be no [[supervisor]]")
        if part.logic:
            with _about(part.logic.origin):
                document.parts[at] = replace(part, logic=resolver.automaton(part.guarded()).logic)
    watched = list(resolver.visible.values())
    for cell, each in inputs.items():
        with _about(f"[program.inputs] {quoted(each.name)}"):
            inputs[cell] = each._replace(reads=each.reads and resolver(each.reads))
    with _about("[program] alarm"):
        alarm = resolver(as_expression(keys.get("alarm", False), "[program] alarm", with_decimals=True))
    document.variables += [_stand_in(name, code.cells[cell].type) for name, cell in resolver.visible.items()]
    network = document.network()
    for cell, each in inputs.items():
        with _about(f"[program.inputs] {quoted(each.name)}"):
            inputs[cell] = each._replace(reads=each.reads and network.resolved(each.reads))
    with _about("[program] alarm"):
        alarm = network.resolved(alarm)
    outputs = [cell for cell in code.outputs or watched if cell not in inputs]
    return Wiring(
        code,
        _in_order(inputs, resolver.visible),
        FrozenMap((code.names.shortest(cell), cell) for cell in outputs),
        FrozenMap(resolver.visible),
        alarm,
        _scans(keys.get("scans", 1)),
        _instant(code, keys.get("instant", ())),
        table.origin,
    )


@contextmanager
def _about(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(place) else f"{place}: {error}") from None


def _scans(given: object) -> int:
    if type(given) is not int or not 1 <= given <= _MOST_SCANS:
        raise InputError(f"[program] scans: expected a whole number from 1 to {_MOST_SCANS:,}, not {quoted(given)}")
    return given


def _instant(code: Code, given: object) -> frozenset[Timer]:
    timers = {code.timer_name(each): each for each in code.timers}
    found: set[Timer] = set()
    for name in as_names(given, "[program] instant"):
        with _about("[program] instant"):
            output = code.names.find(f"{name}.Q")
            own = [each for each in code.timers if each.output == output]
            found.update(own or map(timers.__getitem__, chosen(name, timers, "timer", "[program] instant")))
    return frozenset(found)


def _named_inputs(code: Code, table: object, prefix: str = "") -> dict[int, Input]:
    """TOML reads a key with dots as tables in one another."""
    if not isinstance(table, dict):
        raise InputError("[program] inputs: expected a table, written [program.inputs]")
    found: dict[int, Input] = {}
    for key, given in table.items():
        with _about(f"[program.inputs] {quoted(prefix + key)}"):
            cell = code.names.find(prefix + key)
        if cell is None and isinstance(given, dict) and given and given.keys().isdisjoint(_INPUT_KEYS):
            own = _named_inputs(code, given, f"{prefix}{key}.")
        else:
            with _about(f"[program.inputs] {quoted(prefix + key)}"):
                each = _input(
                    code, code.names.require(prefix + key), given if isinstance(given, dict) else {"reads": given}
                )
                own = {each.cell: each}
        for twice in own.keys() & found.keys():
            raise InputError(f"[program.inputs] {quoted(prefix + key)}: this is {quoted(found[twice].name)} again")
        found |= own
    return found


def _input(code: Code, cell: int, keys: Mapping[str, Any]) -> Input:
    type_, values, ends = code.cells[cell].type, None, None
    for key in (key for key in keys if key not in _INPUT_KEYS):
        raise InputError(unknown("key", key, _INPUT_KEYS))
    if code.cells[cell].is_constant:
        raise InputError("a CONSTANT is no input")
    if "values" in keys:
        values = tuple(dict.fromkeys(value_of(type_, each) for each in as_list(keys["values"], "values", "values")))
        if "range" in keys or not 0 < len(values) <= _MOST_VALUES:
            raise InputError(f"give either a range, or from 1 to {_MOST_VALUES:,} values")
    if "range" in keys:
        given = [value_of(type_, each) for each in as_list(keys["range"], "range", "two values")]
        if len(given) != 2 or given[0] > given[1]:
            raise InputError(f"range: expected [lowest, highest], not {quoted(keys['range'])}")
        ends = given[0], given[1]
    reads = as_expression(keys["reads"], "reads", with_decimals=True) if "reads" in keys else None
    return Input(code.names.shortest(cell), cell, reads, values, ends)


def _in_order(inputs: Mapping[int, Input], visible: Mapping[str, int]) -> tuple[Input, ...]:
    needs = {
        cell: sorted(visible[name] for name in (each.reads.names if each.reads else ()) if visible.get(name) in inputs)
        for cell, each in inputs.items()
    }
    try:
        return tuple(inputs[cell] for cell in TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise InputError(
            f"[program.inputs] {quoted(inputs[error.args[1][0]].name)}: what it reads depends on itself"
        ) from None


def _stand_in(name: str, type_: Type) -> Variable:
    """The physics needs to know only whether it holds names or numbers."""
    return Variable(name, [member for member, _ in type_.members] or range(2))


class _Resolver:
    """The physics has the first claim on a name, in its exact spelling."""

    def __init__(self, document: Document, code: Code) -> None:
        self._code, self.visible = code, dict[str, int]()
        layouts = [part.layout for part in document.parts]
        self._own = {each.name for each in layouts} | {each.name for each in document.variables}
        self._own |= {f"{layout.name}.{state}" for layout in layouts for state in layout.states}
        self._values = {state for layout in layouts for state in layout.states}
        self._values |= {
            value
            for each in document.variables
            if not isinstance(each.values, range)
            for value in each.values
            if isinstance(value, str)
        }
        self._members = {name.lower(): name for cell in code.cells for name, _ in cell.type.members}

    def automaton(self, automaton: GuardedAutomaton) -> GuardedAutomaton:
        for name in sorted(automaton.writes - self._own):
            if self._code.names.find(name) is not None:
                raise InputError(
                    f"{quoted(name)} is the program's, so the plant cannot set it; wire it in [program.inputs]"
                )
        return automaton.rewritten(self)

    def __call__(self, expression: Expression) -> Expression:
        meanings = {name: meaning for name in sorted(expression.names) if (meaning := self._meaning(name))}
        return self._in_their_types(Substitution(meanings)(expression))

    def _meaning(self, name: str) -> Expression | None:
        names = self._code.names
        cell = None if name in self._own else names.find(name)
        if cell is not None and (name not in self._values or names.shortest(cell) == name):
            self.visible[PROGRAMS + names.shortest(cell)] = cell
            return named(PROGRAMS + names.shortest(cell))
        if name in self._own or name in self._values:
            return None
        if member := self._members.get(name.rpartition(".")[2].lower()):
            return constant(member)
        raise InputError(unknown("name", name, [*self._own, *names.all()]))

    def _in_their_types(self, expression: Expression) -> Expression:
        """A constant beside a variable is as the program takes it: a member in any letter case, a REAL rounded."""
        done: dict[Expression, Expression] = {}
        for part in parts_of([expression]):
            operands, data = [done[each] for each in part.operands], part.data
            types = [
                self._code.cells[self.visible[each.data]].type
                for each in operands
                if each.op == "name" and each.data in self.visible
            ]
            if types and part.op == "in":
                data = frozenset(_as_member(types[0], each) for each in data)
            elif types and part.op in COMPARISONS:
                operands = [constant(_beside(types[0], each.data)) if each.op == "value" else each for each in operands]
            done[part] = applied(part.op, operands, data) if operands else part
        return done[expression]


def _as_member(type_: Type, value: Any) -> Any:
    member = type_.member(value) if isinstance(value, str) else value
    return value if member is None else type_.shown(member)


def _beside(type_: Type, value: Any) -> Any:
    return type_.fitted(value) if type_.is_real and not isinstance(value, str) else _as_member(type_, value)

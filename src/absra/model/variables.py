"""Finite variables, automata with guards and updates, and conditions on events and on states."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from absra.errors import InputError, quoted
from absra.model.automaton import Automaton, event_subset, layout_of, numbered_layout
from absra.model.expression import FALSE, Evaluator, Expression, Value, value_text
from absra.model.frozen import set_fields
from absra.model.guarded import HOLDS, Effect, GuardedAutomaton, Logic, with_logic
from absra.model.names import Name, as_list, as_name, as_names
from absra.model.syntax import as_expression, text_of

Source = Expression | str | int

MAX_RANGE = 2**32  # values


@dataclass(frozen=True, init=False)
class Variable:
    """A variable with a finite range.

    Args:
        values: a `range`, `bool`, or a list of names or whole numbers.
        initial: its first value, or a list of those that it may start with. Default: the first of `values`.
        marked: an expression over this variable alone, which holds in every marked state.
        bad: likewise, the values that are damage.

    >>> Variable("level", range(4), bad="level == 3").initial
    (0,)
    """

    name: str
    values: Sequence[Value]
    initial: Sequence[Value]
    marked: Expression
    bad: Expression

    def __init__(
        self, name: Name, values: Any, initial: Any = None, *, marked: Source = True, bad: Source = False
    ) -> None:
        own = (False, True) if values is bool else _values(values, "values")
        if not own or (isinstance(own, range) and own.stop - own.start > MAX_RANGE):
            raise InputError(f"values: a variable has from 1 value to the limit of {MAX_RANGE:,}")
        starts = (
            own[:1] if initial is None else _values([initial] if isinstance(initial, str | int) else initial, "initial")
        )
        ends = [starts[0], starts[-1]] if isinstance(starts, range) and starts else starts
        if strays := [each for each in ends if not is_within(each, own)]:
            raise InputError(f"initial: {quoted(value_text(strays[0]))} is not a value of {quoted(name)}")
        if not starts:
            raise InputError(f"initial: the variable {quoted(name)} has no initial value")
        set_fields(
            self,
            name=as_name(name, "name"),
            values=own,
            initial=starts if len(starts) > 1000 else tuple(own[own.index(each)] for each in starts),
            marked=as_expression(marked, "marked"),
            bad=as_expression(bad, "bad"),
        )


def bad_values(variable: Variable) -> Iterator[Value]:
    if variable.bad is not FALSE:
        is_bad = Evaluator({variable.name: 0})(variable.bad)
        yield from (value for value in variable.values if is_bad((value,)))


def _values(values: object, where: str) -> Sequence[Value]:
    if isinstance(values, range) and values.step == 1:
        return values
    members = as_list(values, where, "names or whole numbers")
    return tuple(dict.fromkeys(each if isinstance(each, int) else as_name(each, where) for each in members))


def is_within(value: Value, values: Sequence[Value]) -> bool:
    """A range would search for a name one number at a time."""
    return not (isinstance(value, str) and isinstance(values, range)) and value in values


def effect_of(keys: object, where: str, with_decimals: bool = False) -> Effect:
    """From a mapping such as {"when": "level < 3", "do": {"level": "level + 1"}}."""
    if not isinstance(keys, Mapping) or not set(keys) <= {"when", "do"} or not isinstance(keys.get("do", {}), Mapping):
        example = '{when = "x < 3", do = {x = "x + 1"}}'
        raise InputError(f"{where}: after the target comes a table such as {example}, not {quoted(keys)}")
    updates = tuple((as_name(name, where), as_expression(value, where)) for name, value in keys.get("do", {}).items())
    return Effect(as_expression(keys.get("when", True), where, with_decimals), updates)


def split_transitions(transitions: object, with_decimals: bool = False) -> tuple[list[Any], tuple[Effect, ...]]:
    """The (source, event, target) of each transition, and its effect."""
    arcs, effects, plain = [], [], Effect()
    for index, row in enumerate(as_list(transitions, "transitions", "[source, event, target]"), 1):
        has_effect = isinstance(row, list | tuple) and len(row) == 4 and isinstance(row[3], Mapping)
        arcs.append(row[:3] if has_effect else row)
        effects.append(effect_of(row[3], f"transitions, number {index}", with_decimals) if has_effect else plain)
    return arcs, tuple(effects)


class ExtendedAutomaton:
    """An automaton whose transitions may have guards and updates.

    It takes the arguments of `Automaton`, and these.

    Args:
        initial: a state, or a list of those that it may start in.
        transitions: each may have a fourth item, such as `{"when": "level < 3", "do": {"level": "level + 1"}}`.
        initial_if: an expression that holds in every initial state of the model.
        marked_if: one that holds in every marked state.

    >>> pump = ExtendedAutomaton("pump", "on", [("on", "fill", "on", {"do": {"level": "level + 1"}})])
    >>> pump.alphabet
    ('fill',)
    """

    _guarded: GuardedAutomaton

    def __init__(
        self,
        name: Name,
        initial: Name | Iterable[Name],
        transitions: Iterable[Sequence[Any]] = (),
        *,
        marked: Iterable[Name] | None = None,
        bad: Iterable[Name] = (),
        alphabet: Iterable[Name] = (),
        states: Iterable[Name] = (),
        controllable: Iterable[Name] | None = None,
        unobservable: Iterable[Name] | None = None,
        initial_if: Source = True,
        marked_if: Source = True,
    ) -> None:
        arcs, effects = split_transitions(transitions)
        starts = [initial] if isinstance(initial, str | int) else initial
        layout = numbered_layout(name, starts, arcs, marked, bad, alphabet, states)
        layout = replace(
            layout,
            controllable=event_subset(controllable, layout.events, "controllable"),
            unobservable=event_subset(unobservable, layout.events, "unobservable"),
        )
        logic = Logic(effects, as_expression(initial_if, "initial_if"), as_expression(marked_if, "marked_if"))
        set_fields(self, _guarded=GuardedAutomaton(layout, logic))

    @property
    def name(self) -> str:
        return self._guarded.name

    @property
    def states(self) -> Sequence[str]:
        return self._guarded.states

    @property
    def alphabet(self) -> tuple[str, ...]:
        return self._guarded.alphabet

    @property
    def initial(self) -> tuple[str, ...]:
        return self._guarded.initial

    @property
    def marked(self) -> frozenset[str]:
        return self._guarded.marked

    @property
    def bad(self) -> frozenset[str]:
        return self._guarded.bad

    def _identity(self) -> tuple[object, ...]:
        layout, logic = self._guarded.layout, self._guarded.logic
        sets = map(frozenset, (self.states, self.initial, self._guarded.edges))
        tests = logic.initial_if, logic.marked_if, logic.invariant
        return self.name, self.alphabet, self.marked, self.bad, layout.controllable, layout.unobservable, *sets, tests

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ExtendedAutomaton) and (self is other or self._identity() == other._identity())

    def __hash__(self) -> int:
        return hash((self.name, len(self.states)))

    __setattr__ = Automaton.__setattr__

    def __repr__(self) -> str:
        return (
            f"<ExtendedAutomaton {quoted(self.name)}: {len(self.states)} states and {len(self._guarded.edges)} edges>"
        )


@dataclass(frozen=True, init=False)
class Condition:
    """Some events need an expression to hold. In the plant it says what can happen; as a requirement, what may.

    >>> Condition(["open"], "level == 0").name
    'open needs level == 0'
    """

    events: tuple[str, ...]
    needs: Expression
    name: str
    _origin: str = field(compare=False, repr=False)

    def __init__(self, events: Iterable[Name], needs: Source, name: Name | None = None, _origin: str = "") -> None:
        own, test = as_names(events, "events"), as_expression(needs, "needs")
        title = f"{', '.join(own)} needs {text_of(test)}" if name is None else as_name(name, "name")
        set_fields(self, events=tuple(dict.fromkeys(own)), needs=test, name=title, _origin=_origin)


@dataclass(frozen=True, init=False)
class Invariant:
    """An expression that holds in every state. The plant's blocks what would break it; a requirement is violated."""

    holds: Expression
    name: str
    _origin: str = field(compare=False, repr=False)

    def __init__(self, holds: Source, name: Name | None = None, _origin: str = "") -> None:
        test = as_expression(holds, "invariant")
        set_fields(self, holds=test, name=text_of(test) if name is None else as_name(name, "name"), _origin=_origin)


Component = Automaton | ExtendedAutomaton | Condition | Invariant


def guarded(component: Component) -> GuardedAutomaton:
    """Any component in the one form. A condition or an invariant has a single state."""
    if isinstance(component, ExtendedAutomaton):
        return component._guarded
    if isinstance(component, Automaton):
        return with_logic(layout_of(component), None)
    if isinstance(component, Invariant):
        logic = Logic((), invariant=component.holds, origin=component._origin)
        return GuardedAutomaton(numbered_layout(component.name, [HOLDS], []), logic)
    loops = numbered_layout(component.name, [HOLDS], [(HOLDS, event, HOLDS) for event in component.events])
    return GuardedAutomaton(loops, Logic((Effect(component.needs),) * len(component.events), origin=component._origin))


def as_extended(automaton: GuardedAutomaton) -> ExtendedAutomaton:
    """The way back, for a reader."""
    public = object.__new__(ExtendedAutomaton)
    set_fields(public, _guarded=automaton)
    return public

"""Deterministic finite automata."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import FrozenInstanceError, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from absra.errors import InputError, listed, quoted, unknown
from absra.model.display import Displayable
from absra.model.frozen import set_fields
from absra.model.names import FrozenMap, Name, as_list, as_name, as_names, distinct


class Size(NamedTuple):
    """How many states and transitions something has."""

    states: int
    transitions: int

    def __str__(self) -> str:
        return " and ".join(
            f"{count:,} {word}{'' if count == 1 else 's'}"
            for count, word in zip(self, ("state", "transition"), strict=True)
        )


@dataclass(frozen=True, eq=False)
class Layout:
    """An automaton in numbers, as readers and the engine make it. It need not be deterministic.

    `arcs` has a row (source, event, target) for each transition. An event attribute is None where the source of the
    automaton does not speak of it.
    """

    name: str
    states: Sequence[str]
    events: tuple[str, ...]
    arcs: NDArray[np.int32]
    initial: tuple[int, ...]
    marked: NDArray[np.bool_]
    bad: NDArray[np.bool_]
    controllable: frozenset[str] | None = None
    unobservable: frozenset[str] | None = None

    def tidied(self) -> "Layout":
        """With the events in order of name, and the arcs sorted and free of repeats."""
        events = tuple(sorted(self.events))
        rank = {event: index for index, event in enumerate(events)}
        arcs = self.arcs.astype(np.int32)
        arcs[:, 1] = np.array([rank[event] for event in self.events], np.int32)[arcs[:, 1]]
        keys = arcs[:, 0].astype(np.int64) * len(events) + arcs[:, 1]
        if (keys[1:] <= keys[:-1]).any():
            arcs = arcs[np.lexsort((arcs[:, 2], keys))]
            arcs = arcs[np.concatenate([[True], (arcs[1:] != arcs[:-1]).any(axis=1)])]
        return replace(self, events=events, arcs=arcs, initial=tuple(dict.fromkeys(self.initial)))

    def with_bad_state(self, name: str) -> "Layout":
        """With a bad state that nothing leads to, if it has none.

        Whether a plant names a bad state decides what damage is, so dropping unreachable states must not change that.
        """
        if self.bad.any():
            return self
        states = tuple(distinct([*self.states, name]))
        return replace(self, states=states, marked=np.append(self.marked, False), bad=np.append(self.bad, True))

    def flags(self, names: object, where: str) -> NDArray[np.bool_]:
        """The named states, as one flag for each state."""
        numbers = {state: number for number, state in enumerate(self.states)}
        flags = np.zeros(len(self.states), np.bool_)
        for name in as_names(names, where):
            if name not in numbers:
                raise InputError(f"{where}: {unknown('state', name, numbers)}")
            flags[numbers[name]] = True
        return flags


class NotDeterministic(InputError):
    """`arc` is the (source, event, target) of a transition that clashes with another, if that is the cause."""

    arc: tuple[str, str, str] | None = None


def numbered_layout(
    name: Name,
    initial: Iterable[Name],
    transitions: object,
    marked: object = None,
    bad: object = (),
    alphabet: object = (),
    states: object = (),
) -> Layout:
    """Number an automaton that is given by names."""
    starts = as_names(initial, "initial")
    numbers = {state: number for number, state in enumerate(dict.fromkeys(as_names(states, "states") + starts))}
    events = {event: number for number, event in enumerate(dict.fromkeys(as_names(alphabet, "alphabet")))}
    arcs = []
    for index, transition in enumerate(as_list(transitions, "transitions", "[source, event, target]"), 1):
        where = f"transitions, number {index}"
        if not isinstance(transition, list | tuple) or len(transition) != 3:
            raise InputError(f"{where}: expected [source, event, target], not {quoted(transition)}")
        source, event, target = (as_name(part, where) for part in transition)
        arcs.append(
            (
                numbers.setdefault(source, len(numbers)),
                events.setdefault(event, len(events)),
                numbers.setdefault(target, len(numbers)),
            )
        )
    every = np.ones(len(numbers), np.bool_)
    table = np.array(arcs, np.int32).reshape(-1, 3)
    first = tuple(numbers[state] for state in starts)
    layout = Layout(as_name(name, "name"), tuple(numbers), tuple(events), table, first, every, ~every)
    return replace(
        layout, marked=every if marked is None else layout.flags(marked, "marked"), bad=layout.flags(bad, "bad")
    )


class Automaton(Displayable):
    """A deterministic automaton.

    Args:
        name: what reports call it.
        initial: its initial state.
        transitions: (source, event, target) triples. A whole number as a name means its digits.
        marked: the desirable states. Default: all.
        bad: the states that are damage.
        alphabet: events beyond those on its transitions.
        states: states beyond those on its transitions.
        controllable: its controllable events, if it is to say so. A `Problem` can say so instead.
        unobservable: likewise, its unobservable events.

    >>> valve = Automaton("valve", "shut", [("shut", "open", "wide"), ("wide", "close", "shut")], marked=["shut"])
    >>> valve.step("shut", "open")
    'wide'
    """

    _layout: Layout

    def __init__(
        self,
        name: Name,
        initial: Name,
        transitions: Iterable[Sequence[Name]] = (),
        *,
        marked: Iterable[Name] | None = None,
        bad: Iterable[Name] = (),
        alphabet: Iterable[Name] = (),
        states: Iterable[Name] = (),
        controllable: Iterable[Name] | None = None,
        unobservable: Iterable[Name] | None = None,
    ) -> None:
        layout = numbered_layout(name, [initial], transitions, marked, bad, alphabet, states)
        layout = replace(
            layout,
            controllable=event_subset(controllable, layout.events, "controllable"),
            unobservable=event_subset(unobservable, layout.events, "unobservable"),
        )
        set_fields(self, _layout=_sealed(layout))

    @property
    def name(self) -> str:
        return self._layout.name

    @property
    def states(self) -> Sequence[str]:
        return self._layout.states

    @property
    def alphabet(self) -> tuple[str, ...]:
        """Its events, sorted."""
        return self._layout.events

    @property
    def initial(self) -> str:
        return self.states[self._layout.initial[0]]

    @cached_property
    def marked(self) -> frozenset[str]:
        return frozenset(self.states[index] for index in np.flatnonzero(self._layout.marked).tolist())

    @cached_property
    def bad(self) -> frozenset[str]:
        return frozenset(self.states[index] for index in np.flatnonzero(self._layout.bad).tolist())

    @property
    def controllable(self) -> frozenset[str]:
        return self._layout.controllable or frozenset()

    @property
    def unobservable(self) -> frozenset[str]:
        return self._layout.unobservable or frozenset()

    @cached_property
    def transitions(self) -> tuple[tuple[str, str, str], ...]:
        states, events = tuple(self.states), self.alphabet
        return tuple((states[source], events[event], states[to]) for source, event, to in self._layout.arcs.tolist())

    @property
    def size(self) -> Size:
        return Size(len(self.states), len(self._layout.arcs))

    def moves(self, state: str) -> Mapping[str, str]:
        """The transitions from a state, as event to target."""
        if state not in self._moves:
            if state not in self._numbers:
                raise InputError(f"{quoted(self.name)}: {unknown('state', state, self._numbers)}")
            begin, end = self._first_arc[self._numbers[state] : self._numbers[state] + 2]
            arcs = self._layout.arcs[begin:end].tolist()
            self._moves[state] = FrozenMap((self.alphabet[event], self.states[to]) for _, event, to in arcs)
        return self._moves[state]

    def step(self, state: str, *events: str) -> str | None:
        """The state after the events, or None if one of them has no transition."""
        for event in events:
            following = self.moves(state).get(event)
            if following is None:
                return None
            state = following
        return state

    @cached_property
    def _moves(self) -> dict[str, Mapping[str, str]]:
        return {}

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {state: number for number, state in enumerate(self.states)}

    @cached_property
    def _first_arc(self) -> NDArray[np.intp]:
        return np.searchsorted(self._layout.arcs[:, 0], np.arange(len(self.states) + 1))

    def _identity(self) -> tuple[object, ...]:
        parts = (self.states, self.transitions, self.marked, self.bad, self.controllable, self.unobservable)
        return self.name, self.initial, self.alphabet, *map(frozenset, parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Automaton) and (self is other or self._identity() == other._identity())

    def __hash__(self) -> int:
        return hash((self.name, self.initial, self.alphabet))

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to {name!r}")

    def __getstate__(self) -> dict[str, Any]:
        return {"_layout": self._layout}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {quoted(self.name)}: {self.size}>"


class Supervisor(Automaton):
    """A supervisor: a minimal automaton in which each unobservable event that it allows is a self-loop."""

    _as_conditions: Callable[[], Any] | None = None  # gives the same as a `SymbolicSupervisor`, where that is known

    @property
    def size(self) -> Size:
        """Its states, and its observable transitions."""
        seen = np.array([event not in self.unobservable for event in self.alphabet], np.bool_)
        return Size(len(self.states), int(seen[self._layout.arcs[:, 1]].sum()))


def layout_of(automaton: Automaton) -> Layout:
    return automaton._layout


def automaton_from(layout: Layout) -> Automaton:
    """Raises `NotDeterministic` if the layout is not."""
    automaton = object.__new__(Automaton)
    set_fields(automaton, _layout=_sealed(layout))
    return automaton


def supervisor_from(layout: Layout, as_conditions: Callable[[], Any] | None = None) -> Supervisor:
    supervisor = object.__new__(Supervisor)
    set_fields(supervisor, _layout=_sealed(layout), _as_conditions=as_conditions)
    return supervisor


def symbolic_form(supervisor: Supervisor) -> Any:
    """The same as a `SymbolicSupervisor` where that is known, and else itself."""
    return supervisor._as_conditions() if supervisor._as_conditions else supervisor


def _sealed(layout: Layout) -> Layout:
    layout = layout.tidied()
    _require_deterministic(layout)
    for array in (layout.arcs, layout.marked, layout.bad):
        array.flags.writeable = False
    return layout


def event_subset(names: object, events: Iterable[str], where: str) -> frozenset[str] | None:
    """The named events, each of which must be among `events`."""
    if names is None:
        return None
    known, chosen = set(events), as_names(names, where)
    for name in chosen:
        if name not in known:
            raise InputError(f"{where}: {unknown('event', name, known)}")
    return frozenset(chosen)


def _require_deterministic(layout: Layout) -> None:
    if not layout.initial:
        raise InputError(f"{quoted(layout.name)} has no initial state")
    if len(layout.initial) > 1:
        names = listed(layout.states[state] for state in layout.initial)
        raise NotDeterministic(f"{quoted(layout.name)} is not deterministic: it has the initial states {names}")
    arcs = layout.arcs
    clashes = np.flatnonzero((arcs[1:, 0] == arcs[:-1, 0]) & (arcs[1:, 1] == arcs[:-1, 1]))
    if len(clashes):
        (source, event, one), (_, _, other) = arcs[clashes[0] : clashes[0] + 2].tolist()
        arc = layout.states[source], layout.events[event], layout.states[other]
        error = NotDeterministic(
            f"{quoted(layout.name)} is not deterministic: in state {quoted(arc[0])}, event {quoted(arc[1])} "
            f"leads to both {quoted(layout.states[one])} and {quoted(arc[2])}"
        )
        error.arc = arc
        raise error

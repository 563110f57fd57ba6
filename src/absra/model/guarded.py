"""An automaton with guards and updates, in the one form that every kind of component takes inside absra."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from absra.model.automaton import Layout
from absra.model.expression import TRUE, Expression, parts_of

Rewrite = Callable[[Expression], Expression]
HOLDS = "holds"  # the one state of a condition or an invariant


class Effect(NamedTuple):
    """What a transition asks for and does. All of it reads the values from before the event."""

    guard: Expression = TRUE
    updates: tuple[tuple[str, Expression], ...] = ()

    def rewritten(self, rewrite: Rewrite) -> "Effect":
        return Effect(rewrite(self.guard), tuple((name, rewrite(value)) for name, value in self.updates))


class Edge(NamedTuple):
    source: str
    event: str
    target: str
    guard: Expression
    updates: tuple[tuple[str, Expression], ...]


class Logic(NamedTuple):
    """What an extended automaton has beyond its graph."""

    effects: tuple[Effect, ...]  # one for each arc
    initial_if: Expression = TRUE
    marked_if: Expression = TRUE
    invariant: Expression = TRUE
    origin: str = ""  # its place in a file, for errors that show only when it is used


@dataclass(frozen=True, eq=False, repr=False)
class GuardedAutomaton:
    layout: Layout
    logic: Logic

    @property
    def name(self) -> str:
        return self.layout.name

    @property
    def states(self) -> Sequence[str]:
        return self.layout.states

    @property
    def alphabet(self) -> tuple[str, ...]:
        return tuple(sorted(self.layout.events))

    @property
    def initial(self) -> tuple[str, ...]:
        return tuple(self.states[state] for state in self.layout.initial)

    @cached_property
    def marked(self) -> frozenset[str]:
        return frozenset(self.states[index] for index in np.flatnonzero(self.layout.marked).tolist())

    @cached_property
    def bad(self) -> frozenset[str]:
        return frozenset(self.states[index] for index in np.flatnonzero(self.layout.bad).tolist())

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        states, events = tuple(self.states), self.layout.events
        arcs = zip(self.layout.arcs.tolist(), self.logic.effects, strict=True)
        return tuple(Edge(states[source], events[event], states[to], *effect) for (source, event, to), effect in arcs)

    @cached_property
    def expressions(self) -> list[Expression]:
        """All but `initial_if`."""
        effects = dict.fromkeys(self.logic.effects)
        values = (value for effect in effects for _, value in effect.updates)
        return [*(effect.guard for effect in effects), *values, self.logic.marked_if, self.logic.invariant]

    @cached_property
    def writes(self) -> frozenset[str]:
        assigned = (name for effect in set(self.logic.effects) for name, _ in effect.updates)
        return frozenset([*assigned, *(each.data for each in parts_of(self.expressions) if each.op == "next")])

    @cached_property
    def reads(self) -> frozenset[str]:
        """What it reads or writes."""
        return self.writes.union(*(each.names for each in self.expressions))

    def rewritten(self, rewrite: Rewrite) -> "GuardedAutomaton":
        effects, *predicates, origin = self.logic
        changed = {effect: effect.rewritten(rewrite) for effect in dict.fromkeys(effects)}
        initial_if, marked_if, invariant = map(rewrite, predicates)
        logic = Logic(tuple(changed[effect] for effect in effects), initial_if, marked_if, invariant, origin)
        return GuardedAutomaton(self.layout, logic)

    def __reduce__(self) -> tuple[Any, ...]:
        return GuardedAutomaton, (self.layout, self.logic)


def with_logic(layout: Layout, logic: Logic | None) -> GuardedAutomaton:
    """With None, no transition has a guard or an update."""
    return GuardedAutomaton(layout, logic or Logic((Effect(),) * len(layout.arcs)))


def is_rule(automaton: GuardedAutomaton) -> bool:
    """Whether it only states a condition, an invariant, or what is initial or marked."""
    return tuple(automaton.states) == (HOLDS,) and not automaton.writes

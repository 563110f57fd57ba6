"""A run with no attacker to a set of states, by working back from each field that must change.

To change a field, take an event that brings it nearer to its value, once the fields that the event needs have been
changed in the same way. That is quick and gives short runs, but may fail where a search would not.
"""

from collections.abc import Iterator
from functools import cache
from itertools import count
from typing import NamedTuple

from absra.symbolic.local.dependencies import Dependencies, Fields
from absra.symbolic.moves import Move
from absra.symbolic.space import Set

State = frozenset[int]  # the variables that are true in one pair
Way = list[tuple[str, State]]  # each event, and the state after it

_MOST_TRIES = 3_000  # of events for one run, which is a fraction of a second
_TRIES_FOR_A_FIELD = 4  # more, since a way may have to change every field


class _Plan(NamedTuple):
    """The outcome of one attempt, which is the same whenever the same ones of the `asked` fields are waiting."""

    way: Way | None
    tries: int
    asked: Fields
    waiting: Fields


class Planner:
    def __init__(self, graph: Dependencies) -> None:
        self.graph, self.space, self.encoding = graph, graph.space, graph.encoding
        self._move, self._ready, self._parts = cache(self._true_move), cache(self._ready_for), cache(self._parts_of)
        self._rings: dict[tuple[str, Set], list[Set]] = {}
        self._plans: dict[tuple[State, Set], _Plan] = {}  # so that ways share their beginnings
        self._asked: set[str] = set()
        self._tries, self._most_tries = 0, _MOST_TRIES + _TRIES_FOR_A_FIELD * len(self.encoding.fields)

    def way(self, start: State, target: Set) -> Way | None:
        self._tries, self._asked = 0, set()
        way = self._achieve(start, target, frozenset())
        return way and _without_loops(start, way)

    def state_in(self, cube: Set) -> State:
        return frozenset(variable for variable, bit in enumerate(cube.pick_cube() or ()) if bit)

    def cube_of(self, state: State, fields: Fields) -> Set:
        return self.space.literals((variable, variable in state) for variable in self.graph.variables(fields))

    def _achieve(self, state: State, target: Set, waiting: Fields) -> Way | None:
        """`waiting` has the fields for whose sake this is done. They are to stay as they are.

        What is remembered never changes the result, so that every worker finds the same way.
        """
        plan = self._plans.get((state, target))
        if plan and plan.asked & waiting == plan.waiting and self._tries + plan.tries <= self._most_tries:
            self._tries += plan.tries
            self._asked |= plan.asked
            return plan.way
        tries_before, asked_before, self._asked = self._tries, self._asked, set()
        way = self._field_by_field(state, target, waiting)
        if self._tries <= self._most_tries:
            asked = frozenset(self._asked)
            self._plans[state, target] = _Plan(way, self._tries - tries_before, asked, asked & waiting)
        self._asked |= asked_before
        return way

    def _field_by_field(self, state: State, target: Set, waiting: Fields) -> Way | None:
        way: Way = []
        visits: dict[State, int] = {}
        while (flips := self._nearest(state, target, waiting)) is not None:
            if not flips:
                return way
            fields = list(dict.fromkeys(filter(None, map(self.encoding.field_at, flips))))
            turn = visits[state] = visits.get(state, -1) + 1  # Back in a state, it starts with another field.
            if turn == len(fields):
                return None
            steps = self._change(state, fields[turn], state.symmetric_difference(flips), waiting)
            if steps:
                way += steps
                state = steps[-1][1]
        return None

    def _change(self, state: State, field: str, wanted: State, waiting: Fields) -> Way | None:
        """Give one field the value that it has in the wanted state."""
        own, way = frozenset([field]), Way()
        goal = self.cube_of(wanted, own)
        while (distance := self._distance(state, field, goal)) != 0:
            steps = (
                None
                if distance is None
                else self._step(state, field, self._rings[field, goal][distance - 1], waiting | own)
            )
            if steps is None:
                return None
            way += steps
            state = steps[-1][1]
        return way

    def _step(self, state: State, field: str, nearer: Set, waiting: Fields) -> Way | None:
        options = []
        for event in self.graph.writers.get(field, ()):
            if (flips := self._nearest(state, self._ready(event, nearer), waiting)) is not None:
                options.append((len(flips), event))
        for _, event in sorted(options):
            self._tries += 1
            self.space.step()
            if self._tries > self._most_tries:
                return None
            if (way := self._achieve(state, self._ready(event, nearer), waiting)) is not None:
                return [*way, (event, self._after(way[-1][1] if way else state, event))]
        return None

    def _distance(self, state: State, field: str, goal: Set) -> int | None:
        """The fewest events that give the field its value, if all other fields were as those need them."""
        rings = self._rings.setdefault((field, goal), [goal])
        for distance in count():
            if distance == len(rings):
                sources = self.space.union(self._ready(event, rings[-1]) for event in self.graph.writers.get(field, ()))
                rings.append(rings[-1] | self.graph.on([field], sources))
            if self._holds(rings[distance], state):
                return distance
            if distance and rings[distance] == rings[distance - 1]:
                return None
        return None

    def _true_move(self, event: str) -> Move:
        machine = self.graph.machine
        return machine.move("truth", event, *self.graph.controller.truthful(event), (~machine.damaging(event), []))

    def _ready_for(self, event: str, after: Set) -> Set:
        return self._move(event).before(after) & self.graph.honest(self.graph.touched(event))

    def _after(self, state: State, event: str) -> State:
        fields = self.graph.touched(event)
        following = self._move(event).after(self.cube_of(state, fields))
        return state.difference(self.graph.variables(fields)).union(self._true_in(following))

    def _true_in(self, cube: Set) -> Iterator[int]:
        while cube != self.space.true:
            variable, high, low = self._parts(cube)
            cube = low if high == self.space.false else high
            yield from [variable] if cube is high else []

    def _parts_of(self, states: Set) -> tuple[int, Set, Set]:
        high, low = states.cofactors() or (states, states)
        return states.node_var() or 0, high, low

    def _holds(self, states: Set, state: State) -> bool:
        while states not in (self.space.true, self.space.false):
            variable, high, low = self._parts(states)
            states = high if variable in state else low
        return states == self.space.true

    def _nearest(self, state: State, target: Set, fixed: Fields) -> tuple[int, ...] | None:
        """The fewest variables to flip, outside the fixed fields, that put the state in the target."""
        best: dict[Set, tuple[int, ...] | None] = {self.space.true: (), self.space.false: None}

        def flips(states: Set) -> tuple[int, ...] | None:
            if states not in best:
                variable, high, low = self._parts(states)
                same, other = (high, low) if variable in state else (low, high)
                found = flips(same)
                if (found is None or len(found) > 1) and self._may_change(variable, fixed):
                    rest = flips(other)
                    if rest is not None and (found is None or len(rest) + 1 < len(found)):
                        found = (variable, *rest)
                best[states] = found
            return best[states]

        return flips(target)

    def _may_change(self, variable: int, fixed: Fields) -> bool:
        field = self.encoding.field_at(variable) or ""
        self._asked.add(field)
        return field not in fixed


def _without_loops(start: State, way: Way) -> Way:
    last = {state: place for place, (_, state) in enumerate(way)}
    place, short = last.get(start, -1) + 1, Way()
    while place < len(way):
        short.append(way[place])
        place = last[way[place][1]] + 1
    return short

"""Runs to a goal: shortest ones by breadth-first layers while those stay small, and else any, from a saturated set."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from absra.symbolic.encoding import Encoding
from absra.symbolic.moves import Move, in_order
from absra.symbolic.saturation import Saturation, Trail
from absra.symbolic.space import Set


class Picker:
    """Picks single states over some variables, as like a favourite one as it quickly can."""

    def __init__(self, encoding: Encoding, variables: Sequence[int], favourites: Set) -> None:
        self._space, self._variables = encoding.space, variables
        self._bits = favourites.pick_cube() or [None] * encoding.space.size
        self._favourite = self._space.literals((each, bool(self._bits[each])) for each in variables)

    def __call__(self, states: Set) -> Set:
        cube = states.pick_cube_dd_set(self._favourite)
        bits = cube.pick_cube() or []
        return cube & self._space.literals(
            (each, bool(self._bits[each])) for each in self._variables if bits[each] is None
        )


class Run(NamedTuple):
    start: Set
    trail: Trail
    is_shortest: bool = True

    @property
    def end(self) -> Set:
        return self.trail[-1][1] if self.trail else self.start

    @property
    def events(self) -> tuple[str, ...]:
        return tuple(move.label.event for move, _ in self.trail)


class Layers:
    """Layer n holds the resting states that are n moves from the start. `forging` between two moves is not counted."""

    def __init__(
        self, encoding: Encoding, start: Set, moves: Iterable[Move], pick: Picker, within: Set | None = None,
        forging: Iterable[Move] = (), resting: Set | None = None, unseen: Iterable[Move] = (),
    ) -> None:  # fmt: skip
        """The `unseen` moves go from one resting state to another, and are not counted either."""
        self.space = space = encoding.space
        self._pick, self._within = pick, space.true if within is None else within
        self._resting = space.true if resting is None else resting
        self._moves, self._forging, self._unseen = (
            in_order(space, own, encoding.level_of) for own in (moves, forging, unseen)
        )
        self.reached = start & self._within
        self._rings: list[tuple[Move | None, Set, Set]] = [(None, space.false, self.reached)]  # move, from, all so far
        self.layers: list[Set] = []
        self._costs = [0]  # of all up to each layer; unlike work, this does not depend on what else is in the table
        self._close_layer(space.false)
        self._thin = 2 * self.layers[0].node_count()

    def depth_of(self, goals: Sequence[Set], most_cost: float) -> int | None:
        """The first layer that meets a goal. None if there is none, or if the next layer would cost too much."""
        depth = 0
        while self._costs[depth] <= most_cost if depth < len(self.layers) else self._extend(most_cost):
            if any(self.space.meet(self.layers[depth], goal) for goal in goals):
                return depth
            depth += 1
        return None

    def count(self, most_cost: float) -> int:
        """Those that `depth_of` has searched at this cost, if it found nothing."""
        return bisect_right(self._costs, most_cost)

    @property
    def is_complete(self) -> bool:
        return self.layers[-1] == self.space.false

    def _extend(self, most_cost: float) -> bool:
        nodes = self.layers[-1].node_count()
        weight = nodes // 16 + max(nodes - self._thin, 0)  # a move passes through a thin diagram at little cost
        cost = self._costs[-1] + (1 + weight) * (len(self._moves) + len(self._forging))
        if self.is_complete or cost > most_cost:
            return False
        known, rings = self.reached, len(self._rings)
        try:
            self._apply(self._moves, self.layers[-1])
            self._close_layer(known)
        except BaseException:  # A limit must not leave half a layer for the next question.
            self.reached, self._rings = known, self._rings[:rings]
            raise
        self._costs.append(cost)
        return True

    def _close_layer(self, known: Set) -> None:
        forged = known
        while self._forging and (in_a_string := self.reached & ~forged & ~self._resting) != self.space.false:
            forged = self.reached
            self._apply(self._forging, in_a_string)
        if self._unseen:
            self._apply(self._unseen, self.reached & ~known)
        self.layers.append(self.reached & ~known & self._resting)

    def earliest(self, states: Set) -> Set:
        """Those of some reached states that were found first, and so need the fewest forged events."""
        first = bisect_left(self._rings, True, key=lambda ring: self.space.meet(ring[2], states))
        return states & self._rings[first][2]

    def _apply(self, moves: Sequence[Move], states: Set) -> None:
        for move in moves:
            self.space.check()
            grown = self.reached | (move.after(states) & self._within)
            if grown != self.reached:
                self.reached = grown
                self._rings.append((move, states, grown))

    def run_to(self, goal: Set) -> Run:
        """To a state of a goal that has been reached."""
        state, end, trail, meet = self._pick(goal), len(self._rings), Trail(), self.space.meet
        while end := bisect_left(self._rings, True, hi=end, key=lambda ring: meet(ring[2], state)):
            whole, sources, _ = self._rings[end]
            move = next(each for each in (whole.members if whole else ()) if meet(each.before(state), sources))
            trail.append((move, state))
            state = self._pick(move.before(state) & sources)
        return Run(state, trail[::-1])


class Paths:
    """From some states, along some moves."""

    def __init__(
        self,
        encoding: Encoding,
        start: Set,
        moves: Sequence[Move],
        pick: Picker,
        most_cost: float,
        within: Set | None = None,
    ) -> None:
        self._encoding, self._start, self._moves, self._pick = encoding, start, moves, pick
        self._most_cost, self._within = most_cost, encoding.space.true if within is None else within
        self._saturation = Saturation(encoding, moves)

    @cached_property
    def reached(self) -> Set:
        return self._saturation.closure(self._start, self._within)

    @cached_property
    def _layers(self) -> Layers:
        return Layers(self._encoding, self._start, self._moves, self._pick, self._within)

    def to(self, goals: Sequence[Set]) -> tuple[Run, int] | None:
        """A run, and the number of the goal that it ends in."""
        meet = self._encoding.space.meet
        if not any(meet(self.reached, goal) for goal in goals):
            return None
        depth = self._layers.depth_of(goals, self._most_cost)
        states = self.reached if depth is None else self._layers.layers[depth]
        number = next(number for number, goal in enumerate(goals) if meet(states, goal))
        if depth is None:
            return self.any_run_to(self._pick(states & goals[number])), number
        return self._layers.run_to(states & goals[number]), number

    def any_run_to(self, state: Set) -> Run:
        return Run(*self._saturation.trail(self._start, self._within, state, self._pick), is_shortest=False)

"""Reachability by saturation (Ciardo, Lüttgen and Siminiceanu, 2001), within a set (Zhao and Ciardo, 2009).

A diagram is closed under the moves that start at a level once everything below that level is closed. Each small part is
closed once, and the large diagrams that a breadth-first search passes through are never built.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable

from absra.symbolic.encoding import Encoding
from absra.symbolic.moves import Move, merged
from absra.symbolic.space import AND, Set

Pick = Callable[[Set], Set]  # one state of a set
Trail = list[tuple[Move, Set]]  # each move, and the state that it leads to


class _TooManyParts(Exception):
    pass


class Saturation:
    """Remembers every part that it has closed, so that related sets and the runs to their states come cheaply."""

    def __init__(self, encoding: Encoding, moves: Iterable[Move], backward: bool = False) -> None:
        self.space = encoding.space
        by_level = merged(self.space, moves, encoding.level_of)
        self._levels = list(by_level.values())
        self._starts = [bisect_left(encoding.level_of, level) for level in by_level]
        self._image, self._source = (Move.before, Move.after) if backward else (Move.after, Move.before)
        self._known: list[dict[tuple[Set, Set], Set]] = [{} for _ in self._levels]
        self._cubes: dict[int, tuple[Set, Set]] = {}
        self._parts, self._most_parts = 0, math.inf

    def closure(self, states: Set, within: Set | None = None) -> Set:
        """All that the moves lead to from those of the states that are within the set, without leaving it."""
        within = self.space.true if within is None else within
        return self._descend(states & within, within, 0)

    def is_quick(self, states: Set, most_parts: int) -> bool:
        """Go on with a closure, until this has closed so many parts in all. Tell whether it got to the end."""
        self._most_parts = most_parts
        try:
            self.closure(states)
        except _TooManyParts:
            return False
        finally:
            self._most_parts = math.inf
        return True

    def closure_of_all(self, seeds: Iterable[Set], within: Set) -> Set:
        """The union of many seeds can be much larger than its closure, so it is closed as it grows."""
        states, most = self.space.false, 2 * within.node_count() + 1000
        for seed in seeds:
            self.space.step()
            grown = states | (seed & within)
            if grown != states and grown.node_count() > most:
                grown = self.closure(grown, within)
                most = max(most, 2 * grown.node_count())
            states = grown
        return self.closure(states, within)

    def _descend(self, states: Set, within: Set, level: int) -> Set:
        """Close under the moves of this level and all below it, whatever the variables above are."""
        if level == len(self._levels) or states == within or states == self.space.false:
            return states
        known = self._known[level].get((states, within))
        if known is not None:
            return known
        self._parts += 1
        if self._parts > self._most_parts:
            raise _TooManyParts
        own, other, end = states.node_var(), within.node_var(), self.space.size
        top = min(end if own is None else own, end if other is None else other)
        if top >= self._starts[level]:
            result = self._saturate(states, within, level)
        else:
            self.space.step()
            high, low = (states.cofactors() if own == top else None) or (states, states)
            within_high, within_low = (within.cofactors() if other == top else None) or (within, within)
            high = self._descend(high, within_high, level)
            result = self.space.variables[top].ite(high, self._descend(low, within_low, level))
        self._known[level][states, within] = self._known[level][result, within] = result
        return result

    def _saturate(
        self, states: Set, within: Set, level: int, rings: list[tuple[Move | None, Set]] | None = None
    ) -> Set:
        """`rings` gets each set on the way, with the move that gave it or None for the levels below."""
        moves, image, step = self._levels[level], self._image, self.space.step
        while True:
            states = closed = self._descend(states, within, level + 1)
            if rings is not None:
                rings.append((None, states))
            for move in moves:
                step()
                while (grown := states | (image(move, states) & within)) != states:
                    step()
                    states = grown
                    if rings is not None:
                        rings.append((move, states))
            if states == closed:
                return states

    def trail(self, states: Set, within: Set, goal: Set, pick: Pick) -> tuple[Set, Trail]:
        """Any run to one state of the closure: the one of `states` that it starts in, and its moves."""
        trail: Trail = []
        return self._trace(states & within, within, 0, goal, pick, trail), trail[::-1]

    def _trace(self, states: Set, within: Set, level: int, goal: Set, pick: Pick, trail: Trail) -> Set:
        """Repeat one saturation, and walk back through its rings."""
        meet = self.space.meet
        if meet(states, goal):
            return goal
        above, below = self._halves(level)
        states, within = (each.apply_exists(AND, goal.exists(below), above) for each in (states, within))
        rings: list[tuple[Move | None, Set]] = [(None, states)]
        self._saturate(states, within, level, rings)
        end = len(rings)
        while end := bisect_left(rings, True, hi=end, key=lambda ring: meet(ring[1], goal)):
            move, earlier = rings[end][0], rings[end - 1][1]
            if move is None:
                goal = self._trace(earlier, within, level + 1, goal, pick, trail)
                continue
            move = next(each for each in move.members if meet(self._source(each, goal), earlier))
            trail.append((move, goal))
            goal = pick(self._source(move, goal) & earlier)
        return goal

    def _halves(self, level: int) -> tuple[Set, Set]:
        """The variables above a level, and the rest."""
        if level not in self._cubes:
            below = self.space.everything
            for _ in range(self._starts[level]):
                below = below.cofactor_true() or below
            self._cubes[level] = self.space.everything.exists(below), below
        return self._cubes[level]

"""Property-directed reachability (Eén, Mishchenko and Brayton, 2011) on an abstraction. It suits wide arithmetic."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from absra.lowering.st.clauses import Clauses
from absra.symbolic.circuits.abstraction import Abstraction, Invariant, Outcome
from absra.symbolic.circuits.simulation import Frames

Cube = frozenset[int]  # literals of latches. It holds the initial state unless one of them is positive.


class _Obligation(NamedTuple):
    """From each state of the cube, these inputs lead to the goal."""

    cube: Cube
    frames: tuple[frozenset[int], ...]


class Pdr:
    """Level k has cubes that no run of at most k steps ends in. No obligation is put off, so a run is a shortest."""

    def __init__(self, abstraction: Abstraction, closed: Iterable[int]) -> None:
        self._abstraction, circuit = abstraction, abstraction.circuit
        self._clauses = clauses = Clauses(circuit, abstraction.cuts)
        literals = [2 * node + sign for node in abstraction.latches for sign in (0, 1)]
        self._now = {each: clauses.of(each) for each in literals}
        self._next = {each: clauses.of(circuit.next[each >> 1] ^ each & 1) for each in literals}
        self._goal = [clauses.of(each) for each in abstraction.goal]
        self._free = {node: clauses.of(2 * node) for node in abstraction.inputs}
        self._free |= {node: clauses.of(2 * node ^ abstraction.usual[node]) for node in sorted(abstraction.cuts)}
        clauses.at_most_one(abstraction.exclusive)
        for node in closed:
            clauses.add(-self._free[node])
        self._blocked: list[set[Cube]] = [set()]
        self._switches = [0]  # Each turns on the clauses of its level.
        self._spent_switch = 0

    def search(self, most_steps: float) -> Outcome:
        """After a limit it can be called again, and goes on with what it has learnt."""
        while len(self._blocked) <= most_steps:
            top = len(self._blocked) - 1
            while self._clauses.solve([*self._within(top), *self._goal]):
                if frames := self._block(self._predecessor(self._goal, ()), top):
                    return frames
            self._blocked.append(set())
            self._switches.append(self._clauses.fresh())
            if (level := self._push()) is not None:
                return partial(_spelled_out, [cube for own in self._blocked[level:] for cube in own])
        return None

    def _within(self, level: int) -> list[int]:
        return self._switches[level:] if level else [self._now[2 * node + 1] for node in self._abstraction.latches]

    def _predecessor(self, targets: Sequence[int], frames: tuple[frozenset[int], ...]) -> _Obligation:
        """The solver's state, without the latches that its inputs do not need to reach the targets."""
        model = self._clauses.model()
        true = frozenset(node for node, literal in self._free.items() if literal in model)
        inputs = [literal if node in true else -literal for node, literal in self._free.items()]
        state = [2 * node + (self._now[2 * node] not in model) for node in self._abstraction.latches]
        self._solve_with([-each for each in targets], [*inputs, *map(self._now.__getitem__, state)])
        needed = self._clauses.core()
        return _Obligation(frozenset(each for each in state if self._now[each] in needed), (true, *frames))

    def _solve_with(self, clause: Sequence[int], assumptions: Sequence[int]) -> bool:
        """The clause holds for this call only."""
        if self._spent_switch:
            self._clauses.add(-self._spent_switch)
        self._spent_switch = self._clauses.fresh()
        self._clauses.add(-self._spent_switch, *clause)
        return self._clauses.solve([self._spent_switch, *assumptions])

    def _block(self, first: _Obligation, top: int) -> Frames | None:
        stack = [first]
        while stack:
            (cube, frames), level = stack[-1], top - len(stack) + 1
            if not _lacks_the_start(cube):
                return frames
            if (smaller := self._unreachable(cube, level)) is None:
                stack.append(self._predecessor([self._next[each] for each in sorted(cube)], frames))
            else:
                self._add(self._generalised(smaller, level), level)
                stack.pop()
        return None

    def _unreachable(self, cube: Cube, level: int) -> Cube | None:
        """Some of its literals, if no state outside it at the level before leads into it."""
        literals = sorted(cube)
        if self._solve_with(
            [-self._now[each] for each in literals], [*self._within(level - 1), *map(self._next.__getitem__, literals)]
        ):
            return None
        core = self._clauses.core()
        needed = frozenset(each for each in literals if self._next[each] in core)
        return needed if _lacks_the_start(needed) else needed | {min(each for each in literals if not each & 1)}

    def _generalised(self, cube: Cube, level: int) -> Cube:
        for literal in sorted(cube):
            if literal in cube and _lacks_the_start(cube - {literal}):
                cube = self._unreachable(cube - {literal}, level) or cube
        return cube

    def _add(self, cube: Cube, level: int) -> None:
        for own in self._blocked[: level + 1]:
            own -= {each for each in own if cube <= each}
        self._blocked[level].add(cube)
        self._clauses.add(-self._switches[level], *(-self._now[each] for each in sorted(cube)))

    def _push(self) -> int | None:
        """Move each cube on as far as it holds. A level that is left empty is an inductive invariant."""
        for level in range(1, len(self._blocked) - 1):
            for cube in sorted(self._blocked[level], key=sorted):
                following = [self._next[each] for each in sorted(cube)]
                if cube in self._blocked[level] and not self._clauses.solve([*self._within(level), *following]):
                    self._add(cube, level + 1)
            if not self._blocked[level]:
                return level
        return None


def _lacks_the_start(cube: Cube) -> bool:
    return any(not each & 1 for each in cube)


def _spelled_out(cubes: Iterable[Cube]) -> Invariant:
    nodes, sets = list[tuple[int, int, int]](), []
    for cube in sorted(cubes, key=sorted):
        rest = 0
        for literal in sorted(cube):
            nodes.append((literal >> 1, rest, 1) if literal & 1 else (literal >> 1, 1, rest))
            rest = len(nodes) + 1
        sets.append(rest)
    return Invariant(nodes, sets)

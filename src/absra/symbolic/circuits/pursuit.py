"""Finds a long run in stages, where the goal needs a chain of other things first. It proves nothing, not even length.

The goal's surroundings give a plan. Where that relies on a cut having another value than it has, giving it that value
is a goal of its own, with no attacker. Then the plan is made again from the state that was reached.
"""

import math
from collections.abc import Container, Sequence, Set
from typing import NamedTuple

from absra.lowering.st.step import Step
from absra.symbolic.circuits.abstraction import Abstraction, surroundings
from absra.symbolic.circuits.layers import Layers, fits
from absra.symbolic.circuits.simulation import Frames, Simulator, State
from absra.symbolic.space import Space

_LONGEST_PLAN = 64  # steps. A longer one is deep in itself, and too dear to make again and again.
_MOST_PLANS = 100  # for one goal
_PLANS_WITHOUT_PROGRESS = 3  # after which the surroundings are widened


class Waypoint(NamedTuple):
    frames: tuple[frozenset[int], ...]
    state: State


class Pursuit:
    def __init__(self, step: Step, simulator: Simulator, space: Space) -> None:
        self._step, self._simulator, self._space = step, simulator, space
        self._start = Waypoint((), simulator.start)
        self._near: dict[int, tuple[Abstraction, Layers | None]] = {}
        self._from_the_start: dict[int, Waypoint | None] = {}
        self._pending: set[int] = set()

    def run_to(self, goal: int, altered: Container[str]) -> Frames | None:
        try:
            found = self._planned(goal, altered, self._start)
        except (MemoryError, RecursionError):
            found = None
        if found is None:
            return None
        before, last = found
        return (*before.frames, *self._simulator.thinned(last, goal, self._step.switches, before.state))

    def opened_for(self, goal: int) -> Set[int]:
        """The boundaries that its plans have needed. They may well hold the reason why it failed."""
        return self._near[goal][0].opened if goal in self._near else surroundings(self._step.circuit, goal)

    def _planned(self, goal: int, altered: Container[str], here: Waypoint) -> tuple[Waypoint, Frames] | None:
        """A waypoint, and the last steps from there."""
        shortest, idle = math.inf, 0
        for _ in range(_MOST_PLANS):
            abstraction, layers = self._surroundings(goal)
            switches = self._step.switches
            closed = [node for node in abstraction.inputs if node in switches and switches[node] not in altered]
            plan = layers.search(closed, _LONGEST_PLAN, here.state) if layers else None
            if plan is None or callable(plan):
                return None
            frames = [each - abstraction.cuts for each in plan]
            run = self._simulator.run(frames, here.state)
            if all(map(run[-1].holds, abstraction.goal)):
                return here, frames
            mistakes = abstraction.mistakes(plan, here.state, run)
            shortest, idle = min(shortest, len(plan)), 0 if len(plan) < shortest else idle + 1
            further = self._mended(here, frames, run, mistakes) if idle < _PLANS_WITHOUT_PROGRESS else None
            if further is None:
                wider = abstraction.refined(mistakes, run, reach=1)
                self._near[goal], shortest = (wider, self._layers(wider)), math.inf
            here = further or here
        return None

    def _mended(
        self, here: Waypoint, frames: Frames, run: Sequence[State], mistakes: Sequence[tuple[int, int]]
    ) -> Waypoint | None:
        """Follow the plan up to its first mistake, and then make that cut what the plan took it for."""
        node, step = min(mistakes, key=lambda each: (each[1], each[0] in self._step.circuit.hubs))
        wanted = 2 * node + run[step].holds(2 * node)
        if node in self._step.circuit.hubs or wanted in self._pending or not run[step].holds(self._step.alive):
            return None
        if step and (here.frames or here.state.upcoming(node) != wanted & 1):
            here = Waypoint((*here.frames, *frames[:step]), run[step - 1])
        if here.frames:
            return self._where(wanted, here)
        if wanted not in self._from_the_start:
            self._from_the_start[wanted] = self._where(wanted, here)
        return self._from_the_start[wanted]

    def _where(self, literal: int, here: Waypoint) -> Waypoint | None:
        self._pending.add(literal)
        try:
            found = self._planned(literal, (), here)
        finally:
            self._pending.remove(literal)
        if found is None:
            return None
        before, last = found
        last = last if self._step.circuit.is_gate(literal >> 1) else last[:-1]  # A latch has it before that step.
        state = self._simulator.run(last, before.state)[-1] if last else before.state
        return Waypoint((*before.frames, *last), state)

    def _surroundings(self, literal: int) -> tuple[Abstraction, Layers | None]:
        if literal not in self._near:
            opened = surroundings(self._step.circuit, literal)
            abstraction = Abstraction(self._simulator, [literal, self._step.alive], opened)
            self._near[literal] = abstraction, self._layers(abstraction)
        return self._near[literal]

    def _layers(self, abstraction: Abstraction) -> Layers | None:
        if not fits(abstraction):
            return None
        return Layers(self._space, abstraction, self._step.arithmetic.words.usage)

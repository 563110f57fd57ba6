"""Is a goal of the circuit reached, and by which shortest run?

An abstraction that lacks the goal proves that the circuit does. Its shortest run is tried on the circuit, with every
other input false. If that reaches the goal too, it is a shortest there. If not, the abstraction is refined.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cache, cached_property, partial
from itertools import count
from typing import NamedTuple

from absra.limits import OutOfWork, budget
from absra.lowering.st.step import Step
from absra.symbolic.circuits.abstraction import Abstraction, Outcome, Proved
from absra.symbolic.circuits.layers import MOST_VARIABLES, Layers, fits
from absra.symbolic.circuits.pdr import Pdr
from absra.symbolic.circuits.simulation import Frames, Simulator
from absra.symbolic.space import Space

_FIRST_WORK = 400_000  # for diagrams and then for PDR, on one abstraction; each further turn has four times as much
_ROUNDS_TO_WIDEN = 3  # After so many refinements, each goes twice as far.


class Run(NamedTuple):
    goal: int
    frames: Frames
    altered: frozenset[str]  # the inputs and outputs that the attacker uses


class CircuitSearch:
    """What the searches for all goals of one circuit share."""

    def __init__(self, step: Step) -> None:
        self.step, self.simulator = step, Simulator(step.circuit)
        self.goal = cache(partial(GoalSearch, self))

    @cached_property
    def space(self) -> Space:
        return Space(MOST_VARIABLES)

    def any_run(self, hazard: str, altered: frozenset[str]) -> Run | None:
        searches = map(self.goal, self.step.goals.get(hazard, ()))
        return next(filter(None, (each.known_run(altered) or each.shortest_run(altered) for each in searches)), None)

    def shortest_run(self, hazards: Iterable[str], altered: frozenset[str]) -> tuple[str, Run] | None:
        """Short runs are looked for first, so that a hard goal does not hide an easy one."""
        goals = [(hazard, self.goal(each)) for hazard in hazards for each in self.step.goals.get(hazard, ())]
        best = None
        for most_steps in (2, 8, 32, math.inf) if len(goals) > 1 else (math.inf,):
            for hazard, search in goals:
                if run := search.shortest_run(altered, len(best[1].frames) - 1 if best else most_steps):
                    best = hazard, run
            if best:
                break
        return best


class GoalSearch:
    """The abstraction only grows, so each question starts from what the earlier ones needed."""

    def __init__(self, shared: CircuitSearch, goal: int) -> None:
        self._shared, self._simulator, self._switches, self._goal = shared, shared.simulator, shared.step.switches, goal
        self._opened: set[int] = set()
        self._abstraction = Abstraction(self._simulator, goal, self._opened)
        self._layers: Layers | None = None
        self._prefers_pdr = False
        self._proofs: list[tuple[frozenset[str], Proved]] = []  # each with the names that must not be altered
        self._runs: list[tuple[frozenset[str], Run]] = []  # each is a shortest where those may be

    def known_run(self, altered: frozenset[str]) -> Run | None:
        return next((run for _, run in self._runs if run.altered <= altered), None)

    def proof(self, altered: frozenset[str]) -> Proved | None:
        return next((proof for needed, proof in self._proofs if needed.isdisjoint(altered)), None)

    def shortest_run(self, altered: frozenset[str], most_steps: float = math.inf) -> Run | None:
        if self.proof(altered) or most_steps < 1:
            return None
        for allowed, run in self._runs:
            if run.altered <= altered <= allowed:
                return run if len(run.frames) <= most_steps else None
        for rounds in count():
            abstraction = self._abstraction
            closed = [
                node for node in abstraction.inputs if node in self._switches and self._switches[node] not in altered
            ]
            outcome = self._decided(closed, most_steps)
            if callable(outcome):
                self._proofs.append((frozenset(map(self._switches.__getitem__, closed)), outcome))
            if callable(outcome) or outcome is None:
                return None
            frames = [each - abstraction.cuts for each in outcome]
            true_run = self._simulator.run(frames)
            if true_run[-1](self._goal):
                break
            self._opened |= abstraction.refinement(outcome, true_run, reach=1 << rounds // _ROUNDS_TO_WIDEN)
            self._abstraction, self._layers = Abstraction(self._simulator, self._goal, self._opened), None
        thinned = self._simulator.thinned(frames, self._goal, {*self._switches, *abstraction.circuit.last_resorts})
        used = frozenset(self._switches[node] for each in thinned for node in each if node in self._switches)
        self._runs.append((altered, Run(self._goal, thinned, used)))
        return self._runs[-1][1]

    def _decided(self, closed: Sequence[int], most_steps: float) -> Outcome:
        """Neither method always wins, so they take turns. The last winner goes first."""
        pdr, work = cache(lambda: Pdr(self._abstraction, closed)), _FIRST_WORK
        has_room = fits(self._abstraction)
        while True:
            for is_pdr in (self._prefers_pdr, not self._prefers_pdr) if has_room else (True,):
                try:
                    with budget().allowing(work):
                        outcome = pdr().search(most_steps) if is_pdr else self._diagrams().search(closed, most_steps)
                    self._prefers_pdr = is_pdr
                    return outcome
                except OutOfWork:
                    if budget().work_left <= 0:
                        raise
                except MemoryError:
                    if is_pdr:
                        raise
                    has_room, self._layers = False, None
            work *= 4

    def _diagrams(self) -> Layers:
        self._layers = self._layers or Layers(
            self._shared.space, self._abstraction, self._shared.step.arithmetic.words.usage
        )
        return self._layers

    def relied_on(self, run: Run) -> set[int]:
        """The nodes of the whole circuit on which one of its runs rests."""
        whole = Abstraction(self._simulator, self._goal, range(len(self._simulator.circuit)))
        return {node for node, _ in whole.relied_on(self._simulator.run(run.frames))}

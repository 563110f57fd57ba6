"""Is a goal of the circuit reached, and by which shortest run?

An abstraction that lacks the goal proves that the circuit does. Its shortest run is tried on the circuit, with every
other input false. If that reaches the goal too, it is a shortest there. If not, the abstraction is refined.
"""

import math
from collections.abc import Callable, Iterable, Sequence, Set
from functools import cache, cached_property, partial
from typing import NamedTuple

from absra.limits import budget
from absra.lowering.st.step import Step
from absra.symbolic.circuits.abstraction import Abstraction, Outcome, Proved, surroundings
from absra.symbolic.circuits.layers import MOST_NODES, MOST_VARIABLES, Layers, fits
from absra.symbolic.circuits.pdr import Pdr
from absra.symbolic.circuits.pursuit import Pursuit
from absra.symbolic.circuits.simulation import Frames, Simulator
from absra.symbolic.space import Space

_FIRST_TURN = 400_000  # work for one method, before the next has its turn; later turns are longer
_WORK_FOR_AN_EASY_GOAL = 100_000
_WORK_FOR_SHORTEST_RUNS = 8_000_000  # beyond that, for all goals together; then any run will do for a hard one
_ROUNDS_TO_WIDEN = 3  # After so many refinements, each goes twice as far.
_LARGEST_KEPT = 1500  # nodes of an abstraction that the next question starts from


class Run(NamedTuple):
    goal: int
    frames: Frames
    altered: frozenset[str]  # the inputs and outputs that the attacker uses
    is_shortest: bool


class _Contest(NamedTuple):
    """Diagrams and PDR at one question, which outlasts a turn."""

    abstraction: Abstraction
    closed: Sequence[int]
    pdr: Callable[[], Pdr]
    spent: dict[bool, float]  # the work of each, by whether it is PDR


class CircuitSearch:
    """What the searches for all goals of one circuit share."""

    def __init__(self, step: Step) -> None:
        self.step, self.simulator = step, Simulator(step.circuit)
        self.goal = cache(partial(GoalSearch, self))
        self.prefers_pdr = False  # whether it was the last to win, on any goal
        self.spare_work = _WORK_FOR_SHORTEST_RUNS * (budget().limits.effort or 1)

    @cached_property
    def space(self) -> Space:
        return Space(MOST_VARIABLES, MOST_NODES)

    @cached_property
    def pursuit(self) -> Pursuit:
        return Pursuit(self.step, self.simulator, self.space)

    def any_run(self, hazard: str, altered: frozenset[str]) -> Run | None:
        searches = map(self.goal, self.step.goals.get(hazard, ()))
        return next(filter(None, (each.known_run(altered) or each.best_run(altered) for each in searches)), None)

    def best_run(self, hazards: Iterable[str], altered: frozenset[str]) -> tuple[str, Run] | None:
        """Short runs are looked for first, so that a hard goal does not hide an easy one."""
        goals = [(hazard, self.goal(each)) for hazard in hazards for each in self.step.goals.get(hazard, ())]
        best: tuple[str, Run] | None = None
        for most_steps in (2, 8, math.inf) if len(goals) > 1 else (math.inf,):
            for hazard, search in goals:
                run = search.best_run(altered, len(best[1].frames) - 1 if best else most_steps)
                if run and not run.is_shortest:
                    shorter = best if best and len(best[1].frames) <= len(run.frames) else (hazard, run)
                    return shorter[0], shorter[1]._replace(is_shortest=False)
                best = (hazard, run) if run else best
            if best:
                return best[0], self.goal(best[1].goal).with_fewest_lies(best[1])
        return None


class GoalSearch:
    """Each question starts from the abstraction that the earlier ones needed."""

    def __init__(self, shared: CircuitSearch, goal: int) -> None:
        self._shared, self._simulator, self._switches, self._goal = shared, shared.simulator, shared.step.switches, goal
        self._abstraction = Abstraction(self._simulator, [goal], surroundings(shared.step.circuit, goal))
        self._layers: Layers | None = None
        self._prefers_pdr: bool | None = None
        self._contest: _Contest | None = None
        self._rounds = 0  # of refinement, for the question under way
        self._proofs: list[tuple[frozenset[str], Proved]] = []  # each with the names that must not be altered
        self._runs: list[tuple[frozenset[str], Run]] = []  # each is the best that is known where those may be

    def known_run(self, altered: frozenset[str]) -> Run | None:
        return next((run for _, run in self._runs if run.altered <= altered), None)

    def proof(self, altered: frozenset[str]) -> Proved | None:
        return next((proof for needed, proof in self._proofs if needed.isdisjoint(altered)), None)

    def best_run(self, altered: frozenset[str], most_steps: float = math.inf) -> Run | None:
        """A shortest, of at most so many steps. Where that is too much work, any run."""
        if self.proof(altered) or most_steps < 1:
            return None
        for allowed, run in self._runs:
            if run.altered <= altered <= allowed:
                return run if len(run.frames) <= most_steps or not run.is_shortest else None
        before, self._rounds = self._abstraction, 0
        frames, is_shortest = self._searched(altered, most_steps)
        if frames and (not is_shortest or len(self._abstraction.nodes) > _LARGEST_KEPT):
            self._abstraction, self._layers = before, None
        if frames is None:
            return None
        used = frozenset(self._switches[node] for each in frames for node in each if node in self._switches)
        self._runs.append((altered, Run(self._goal, frames, used, is_shortest)))
        return self._runs[-1][1]

    def with_fewest_lies(self, run: Run) -> Run:
        """One that is as short, and alters nothing that it need not."""
        for name in sorted(run.altered):
            with budget().trying(_WORK_FOR_AN_EASY_GOAL):
                other = self.best_run(run.altered - {name}, len(run.frames)) if name in run.altered else None
                run = other if other and other.is_shortest else run
        return run

    def _searched(self, altered: frozenset[str], most_steps: float) -> tuple[Frames | None, bool]:
        """The run, and whether it is exact. The exact search and the pursuit take turns."""
        shared, account, work = self._shared, budget(), _FIRST_TURN
        started = account.work
        try:
            with account.trying(_WORK_FOR_AN_EASY_GOAL + max(shared.spare_work, 0) / 4):
                return self._exactly(altered, most_steps), True
        finally:
            shared.spare_work -= max(account.work - started - _WORK_FOR_AN_EASY_GOAL, 0)
        if known := self.known_run(altered):
            return known.frames, False
        may_pursue = not self._abstraction.cuts <= shared.step.circuit.hubs
        while True:
            with account.trying(work):
                if may_pursue and (frames := shared.pursuit.run_to(self._goal, altered)):
                    return frames, False
                if may_pursue:
                    self._start_over_if_that_helps(shared.pursuit.opened_for(self._goal))
                may_pursue = False
            with account.trying(work):
                return self._exactly(altered, most_steps), True
            work *= 4

    def _start_over_if_that_helps(self, opened: Set[int]) -> None:
        if len(self._abstraction.nodes) > _LARGEST_KEPT or not opened <= self._abstraction.opened:
            self._abstraction = Abstraction(self._simulator, [self._goal], opened)
            self._layers, self._rounds = None, 0

    def _exactly(self, altered: frozenset[str], most_steps: float) -> Frames | None:
        """After a limit, it goes on from the abstraction that it had got to."""
        while True:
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
            run = self._simulator.run(frames)
            if run[-1].holds(self._goal):
                return self._simulator.thinned(frames, self._goal, {*self._switches, *abstraction.circuit.last_resorts})
            mistakes = abstraction.mistakes(outcome, self._simulator.start, run)
            self._abstraction = abstraction.refined(mistakes, run, reach=1 << self._rounds // _ROUNDS_TO_WIDEN)
            self._layers, self._rounds = None, self._rounds + 1

    def _decided(self, closed: Sequence[int], most_steps: float) -> Outcome:
        """Neither method always wins, so the one that has had less work goes on. The last winner goes first."""
        if self._contest is None or self._contest[:2] != (self._abstraction, closed):
            pdr: Callable[[], Pdr] = cache(partial(Pdr, self._abstraction, closed))
            self._contest = _Contest(
                self._abstraction, closed, pdr, {False: 0 if fits(self._abstraction) else math.inf, True: 0}
            )
        account, (_, _, pdr, spent) = budget(), self._contest
        first = self._shared.prefers_pdr if self._prefers_pdr is None else self._prefers_pdr
        while True:
            is_pdr, started = min((first, not first), key=spent.__getitem__), account.work
            try:
                with account.trying(_FIRST_TURN + spent[is_pdr]):
                    outcome = pdr().search(most_steps) if is_pdr else self._diagrams().search(closed, most_steps)
                    self._prefers_pdr = self._shared.prefers_pdr = is_pdr
                    self._contest = None
                    return outcome
            except MemoryError:
                if is_pdr:
                    raise
                spent[False], self._layers = math.inf, None
                self._shared.space.collect()
            finally:
                spent[is_pdr] += account.work - started

    def _diagrams(self) -> Layers:
        usage = self._shared.step.arithmetic.words.usage
        self._layers = self._layers or Layers(self._shared.space, self._abstraction, usage)
        return self._layers

    def relied_on(self, run: Run) -> set[int]:
        """The nodes of the whole circuit on which one of its runs rests."""
        whole = Abstraction(self._simulator, [self._goal], set(range(len(self._simulator.circuit))))
        return {node for node, _ in whole.relied_on([each.holds for each in self._simulator.run(run.frames)])}

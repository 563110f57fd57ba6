"""Makes a long story shorter, by leaving out steps and lies for as long as it still does its damage."""

from collections.abc import Mapping
from typing import NamedTuple

from absra.limits import budget
from absra.lowering.belief import Belief
from absra.lowering.lowered import LoweredProblem
from absra.lowering.stepper import Values
from absra.model.expression import Value, any_of
from absra.model.story import OPENING
from absra.model.transducer import Word
from absra.symbolic.machine import Machine

Told = tuple[str, Word | None]

_WORK_PER_STEP = 20  # one step of a story in plain Python takes about so many microseconds


class _Point(NamedTuple):
    told: Told  # the step that led here
    truth: Values
    belief: Values | None  # None once nothing more is sent


class Shortener:
    """It suits the risky attacker, and any other whose every covert run is a run of its supremal attack."""

    def __init__(self, machine: Machine, belief: Belief, problem: LoweredProblem, truthful: set[str]) -> None:
        self._system, self._belief, self._problem, self._truthful = machine.system, belief, problem, truthful
        self._plant, self._supervisor = machine.system.stepper(machine.true_fields), belief.stepper()
        self._obeyed = problem.replies.obeyed
        self._damaging = {event: machine.system.faulty(event, problem.damage) for event in machine.events}

    def shortened(self, story: list[Told], start: Mapping[str, Value], hazard: str | None) -> list[Told]:
        origin = _Point((OPENING, ()), self._plant.at(start), self._belief.first(start))
        best, size = self._followed([origin], story, hazard), None
        while best and size != self._size(best):
            size, at = self._size(best), len(best) - 2
            while at > 0:
                rest, (event, sent) = [point.told for point in best[at + 1 :]], best[at].told
                found = self._followed(best[:at], rest, hazard)
                if not found and sent not in (None, self._truth(event)) and event in self._truthful:
                    found = self._followed(best[:at], [(event, self._truth(event)), *rest], hazard)
                best = found or best
                at = min(at, len(best) - 1) - 1
        return [point.told for point in best[1:]] if best else story

    def _size(self, run: list[_Point]) -> tuple[int, int]:
        """Its steps, and its lies."""
        return len(run), sum(point.told[1] != self._truth(point.told[0]) for point in run)

    def _truth(self, event: str) -> Word:
        return () if event in self._problem.events.unobservable else (event,)

    def _followed(self, prefix: list[_Point], steps: list[Told], hazard: str | None) -> list[_Point] | None:
        """The run that skips each step which cannot be taken, if that ends in the damage."""
        run, plant = list(prefix), self._plant
        budget().spend(_WORK_PER_STEP * len(steps))
        budget().check()
        for event, sent in steps:
            _, truth, belief = run[-1]
            if event != OPENING:
                if not plant.holds(self._system.rules[event].possible, truth) or not self._has_leave(event, belief):
                    continue
                if plant.holds(self._damaging[event], truth):
                    is_covert = sent is None or (belief is not None and self._read(belief, sent) is not None)
                    if (event, sent) == steps[-1] and is_covert and self._is_hazard(event, truth, hazard):
                        return [*run, _Point((event, sent), truth, None)]
                    continue
                truth = plant.after(truth, event)
            if sent is None or belief is None:
                if self._problem.threat.coast:
                    run.append(_Point((event, None), truth, None))
            elif (following := self._read(belief, sent)) is not None:
                run.append(_Point((event, sent), truth, following))
        return None

    def _has_leave(self, event: str, belief: Values | None) -> bool:
        return event not in self._obeyed or (
            belief is not None and self._supervisor.holds(self._belief.accepts[event], belief)
        )

    def _is_hazard(self, event: str, truth: Values, hazard: str | None) -> bool:
        faults = (fault.when for fault in self._system.rules[event].faults if fault.hazard == hazard)
        return hazard is None or self._plant.holds(any_of(faults), truth)

    def _read(self, belief: Values, sent: Word) -> Values | None:
        for letter in sent:
            if self._supervisor.holds(self._belief.accepts[letter], belief):
                belief = self._supervisor.after(belief, letter)
            elif self._problem.replies.has_alarm:
                return None
        return belief

"""Is a set of protected devices enough? The test of one set, and the memory of all that were tested."""

from collections.abc import Iterable, Iterator
from itertools import tee
from typing import NamedTuple

from absra.analysis.harden import Method, further_attempts, is_cut_the_best
from absra.analysis.subsets import DeviceSet
from absra.analysis.threats import protecting, with_alarm
from absra.engine import AnyStudy, Controller
from absra.limits import budget
from absra.lowering.lowered import LoweredProblem
from absra.model.threat import GOALS
from absra.parallel.workers import Workers


class ProtectionTest(NamedTuple):
    goal: str
    protected: DeviceSet
    needed: frozenset[str]  # the events that the goal "live" keeps possible
    method: Method
    authenticated: bool
    cut_fails: bool = False  # known from an earlier search

    def applied_to(self, problem: LoweredProblem) -> LoweredProblem:
        guarded = protecting(problem if self.goal == "keep" else with_alarm(problem), self.protected)
        return (
            guarded if self.authenticated == problem.threat.authenticated else guarded.with_threat(authenticated=True)
        )


def outcome(study: AnyStudy, test: ProtectionTest) -> tuple[Controller | None, str]:
    """A supervisor that meets the goal under this protection, if one is found; and the goal that this settles."""
    problem = test.applied_to(study.problem)
    if test.goal == "keep":
        today = study.require_today()
        return None if study.arena(today, problem).has_attack(problem.threat.attacker) else today, "keep"
    needed = test.needed if test.goal == "live" else frozenset()
    first = None if test.cut_fails else study.cut(problem, needed)
    if first and first.controller:
        return first.controller, test.goal
    if test.method.name == "cut" or is_cut_the_best(study, problem):
        return None, "any" if first else test.goal
    others = (each.controller for each in further_attempts(study, problem, test.method, needed) if each.controller)
    return next((each for each in others if not needed or needed <= study.possible_events(each)), None), test.goal


def _test(study: AnyStudy, test: ProtectionTest) -> tuple[bool, str, int]:
    before = study.effort
    controller, settled = outcome(study, test)
    return controller is not None, settled, study.effort - before


class ProtectionTests:
    """The answers so far under one method, for all goals. The same sets get tested with any number of workers."""

    def __init__(
        self, workers: Workers, blank: ProtectionTest, today_is_live: bool, under_cut: "ProtectionTests | None" = None
    ) -> None:
        """Each test is `blank` with a goal and a set."""
        self.workers, self.blank, self.under_cut = workers, blank, under_cut
        self.answers: dict[str, dict[DeviceSet, bool]] = {goal: {} for goal in GOALS}
        self.greatest_effort = 0
        self.favourite: DeviceSet | None = None  # wins among sets of equal cost
        self.tested = dict.fromkeys(GOALS, 0)
        # A set that meets one of these goals meets those after it. Hardening changes a synthesised supervisor only
        # if it has an attack, but starts by tightening a given one.
        self._ladder = GOALS if today_is_live and not workers.study.problem.model.supervisors else GOALS[1:]

    def take_over(self, goal: str) -> None:
        """What is enough under the method "cut" is enough under this one."""
        if self.under_cut:
            self.answers[goal] |= {devices: True for devices, enough in self.under_cut.answers[goal].items() if enough}
            self.tested[goal] += self.under_cut.tested[goal]
            self.favourite, self.greatest_effort = (
                self.under_cut.favourite,
                max(self.greatest_effort, self.under_cut.greatest_effort),
            )

    def test(self, goal: str, devices: DeviceSet) -> ProtectionTest:
        cut_fails = self.under_cut is not None and self.under_cut.answers[goal].get(devices) is False
        return self.blank._replace(goal=goal, protected=devices, cut_fails=cut_fails)

    def enough(self, goal: str, devices: DeviceSet) -> bool:
        return next(self.each(goal, [devices]))[1]

    def each(self, goal: str, sets: Iterable[DeviceSet]) -> Iterator[tuple[DeviceSet, bool]]:
        """The answer for each of some distinct sets, in order and on demand."""
        asked, ahead = tee((devices, self.answers[goal].get(devices)) for devices in sets)
        results = self.workers.map(_test, (self.test(goal, devices) for devices, known in ahead if known is None))
        for devices, answer in asked:
            if answer is None:
                budget().task = f"Protection, goal {goal}: testing set {self.tested[goal] + 1:,}"
                answer, settled, effort = next(results)
                self.greatest_effort = max(self.greatest_effort, effort)
                self.tested[goal] += not self.test(goal, devices).cut_fails
                self._remember(settled, devices, answer)
            yield devices, answer

    def _remember(self, goal: str, devices: DeviceSet, answer: bool) -> None:
        implied: tuple[str, ...] = (goal,)
        if goal in self._ladder:
            rung = self._ladder.index(goal)
            implied = self._ladder[rung:] if answer else self._ladder[: rung + 1]
        for other in implied:
            self.answers[other][devices] = answer

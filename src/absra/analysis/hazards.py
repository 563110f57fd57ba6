"""Which device can cause which accident, and what a budget buys."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Real

from absra.analysis import threats
from absra.analysis.audit import Auditor
from absra.analysis.curve import Curve
from absra.analysis.engine_choice import Job
from absra.analysis.studying import WORK_ALONE, studying
from absra.analysis.subsets import Prices
from absra.engine import AnyStudy
from absra.errors import InputError, quoted
from absra.limits import Limits, OutOfWork
from absra.limits import budget as account
from absra.model.names import FrozenMap
from absra.model.story import Story
from absra.parallel.workers import Workers, workers_for
from absra.problem import Problem
from absra.results import Audit, Hazard

_WORK_FOR_A_QUICK_HAZARD = 2_000_000  # about two seconds; one that needs more waits until the rest are done


def hazards(
    problem: Problem,
    *,
    curve: bool = False,
    budget: float | None = None,
    all_stories: bool = False,
    engine: str = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
    limits: Limits | None = None,
) -> Audit:
    """For each hazard: whether a risky attacker reaches it, how, and which devices cause it alone.

    A limit raises nothing here: what it cut short is named in `unfinished`, and the curve has the points found.

    Args:
        curve: also find the least remaining severity for each cost.
        budget: find the curve only up to this cost, so that its last point is what the budget buys.
        all_stories: also find a story for each device that causes a hazard alone, as the report shows them.
        engine: "auto", "explicit" or "symbolic".
        jobs: test devices on this many local processes.
        scheduler: test them on the Dask cluster at this address.

    Returns:
        An `Audit` with its `hazards`, the worst first, and its `curve`.

    >>> import absra
    >>> result = absra.hazards(absra.load("examples/tank.toml"), curve=True)
    >>> [(hazard.name, len(hazard.story.steps)) for hazard in result.hazards], result.curve[-1].set
    ([('tank:overflow', 7)], ('h=H',))
    """
    if budget is not None and (isinstance(budget, bool) or not isinstance(budget, Real) or not 0 <= budget < math.inf):
        raise InputError(f"--budget: expected a number from 0 up, not {quoted(budget)}")
    with studying(problem, limits, Job.VERDICTS, engine) as study, workers_for(study, jobs, scheduler) as workers:
        auditor = Auditor(workers)
        if not auditor.supervise():
            return auditor.result
        table = searched(auditor, all_stories)
        if curve or budget is not None:
            if table is None:
                auditor.note_unfinished("curve", auditor.result.unfinished["hazards"])
                return auditor.result
            search = Curve(workers, table, None if budget is None else Fraction(str(budget)))
            with auditor.part("curve"):
                search.run()
            auditor.set(curve=search.points)
        if table is not None and not any(each.story for each in table):
            auditor.look_for_damage()
            auditor.ask_wider()
        elif auditor.result.curve and not auditor.result.curve[-1].remaining:
            auditor.ask_wider_of(threats.protecting(study.problem, auditor.result.curve[-1].set))
        return auditor.result


def searched(auditor: Auditor, all_stories: bool) -> tuple[Hazard, ...] | None:
    """The whole table, or None after a limit. The result then has the hazards that were finished."""
    search = _Search(auditor.workers, all_stories)
    with auditor.part("hazards", 2 * WORK_ALONE):
        search.run()
    table, reason = search.table(), auditor.result.unfinished.get("hazards")
    if table or reason is None:
        auditor.set(hazards=table)
    if reason is None:
        return table
    for name in auditor.study.problem.hazards if table else ():
        if name not in search.stories:
            auditor.note_unfinished(f"hazards.{name}", reason)
    return None


class _Search:
    """Its attributes hold what is known at any moment, so that they are of use when a limit stops it."""

    def __init__(self, workers: Workers, all_stories: bool) -> None:
        self.workers, self.study, self.problem = workers, workers.study, workers.study.problem
        self.all_stories = all_stories
        self.stories: dict[str, Story | None] = {}  # None where the hazard is not reached
        self.causes: dict[str, dict[str, Story | None]] = {name: {} for name in self.problem.hazards}
        self.has_all_causes = False

    def run(self) -> None:
        """What is quick comes first. A hazard that is too deep takes its story from a device that causes it alone."""
        problem, arena = self.problem, self.study.arena(self.study.require_today())
        account().task = "Finding a story for each hazard"
        slow, deep, work = [], [], _WORK_FOR_A_QUICK_HAZARD
        for name in problem.hazards:
            try:
                with account().allowing(work):
                    if arena.near([name]):
                        self.stories[name] = arena.hazard_stories([name]).get(name)
                    else:
                        deep.append(name)
            except OutOfWork:
                slow.append(name)
                work //= 2
        self._find_causes(problem.hazards if self.all_stories else [*deep, *slow])
        deep += [name for name in slow if not arena.near([name])]
        for name in deep:
            causes = self.causes[name].items()
            if own := [story for device, story in causes if story and threats.is_no_stronger_alone(problem, device)]:
                self.stories[name] = replace(min(own, key=lambda story: (len(story.steps), story.lies)), shortest=False)
        rest = [name for name in problem.hazards if name not in self.stories]
        found = arena.hazard_stories(rest)
        self.stories |= {name: found.get(name) for name in rest}

    def _find_causes(self, with_stories: Sequence[str]) -> None:
        devices = threats.within_reach(self.problem)
        found = self.workers.map(_alone, ((device, with_stories) for device in devices))
        for number, device in enumerate(devices, 1):
            account().task = f"Hazards: device {number} of {len(devices)}"
            for name, story in next(found).items():
                self.causes[name][device] = story
        self.has_all_causes = True

    def table(self) -> tuple[Hazard, ...]:
        severities, table = Prices(self.problem.severities), []
        for name, story in self.stories.items():
            causes = sorted(self.causes[name].items())
            stories = FrozenMap((device, own) for device, own in causes if own and self.all_stories)
            severity, alone = severities.shown(severities.units[name]), tuple(device for device, _ in causes)
            table.append(Hazard(name, severity, story, alone, stories, self.has_all_causes))
        return tuple(sorted(table, key=lambda each: (-each.severity, each.story is None, -len(each.alone), each.name)))


def _alone(study: AnyStudy, asked: tuple[str, Sequence[str]]) -> dict[str, Story | None]:
    """The hazards that a device causes alone, with the stories of those that are asked for."""
    device, wanted = asked
    arena = study.arena(study.require_today(), study.problem.only([device]))
    reached = arena.reached(study.problem.hazards)
    stories = arena.hazard_stories((name for name in wanted if name in reached), with_care=False)
    return {name: stories.get(name) for name in sorted(reached)}

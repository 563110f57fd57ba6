"""Which device can cause which accident, and what a budget buys."""

import math
from fractions import Fraction
from numbers import Real

from absra.analysis import threats
from absra.analysis.audit import Auditor
from absra.analysis.curve import Curve
from absra.analysis.cut_sets import all_cut_sets, are_the_cores
from absra.analysis.engine_choice import Job
from absra.analysis.hazard_table import HazardTable
from absra.analysis.studying import WORK_ALONE, studying
from absra.errors import InputError, quoted
from absra.limits import Limits
from absra.parallel.workers import workers_for
from absra.problem import Problem
from absra.results import Audit, Hazard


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
                if study.searches_locally and are_the_cores(study.problem):
                    reached = [each.name for each in table if each.story]
                    search.take_cut_sets(dict(zip(reached, workers.map(all_cut_sets, reached), strict=True)))
                search.run()
            auditor.set(curve=search.points)
        if table is not None and not any(each.story for each in table):
            auditor.look_for_damage()
            auditor.doubt_safety()
        elif auditor.result.curve and not auditor.result.curve[-1].remaining:
            auditor.doubt_purchase(threats.protecting(study.problem, auditor.result.curve[-1].set))
        return auditor.result


def searched(auditor: Auditor, all_stories: bool) -> tuple[Hazard, ...] | None:
    """The whole table, or None after a limit. The result then has the hazards that were finished."""
    search = HazardTable(auditor.workers, all_stories)
    with auditor.part("hazards", 2 * WORK_ALONE):
        search.run()
    table, reason = search.hazards(), auditor.result.unfinished.get("hazards")
    if table or reason is None:
        auditor.set(hazards=table)
    if reason is None:
        return table
    for name in auditor.study.problem.hazards if table else ():
        if not search.facts[name].is_decided:
            auditor.note_unfinished(f"hazards.{name}", reason)
    return None

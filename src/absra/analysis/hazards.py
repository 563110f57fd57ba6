"""Which device can cause which accident, and what a budget buys."""

import math
from collections.abc import Iterable
from fractions import Fraction
from numbers import Real

from absra.analysis import threats
from absra.analysis.audit import Auditor
from absra.analysis.curve import Curve
from absra.analysis.cut_set_table import CutSetTable
from absra.analysis.cut_sets import all_cut_sets, are_the_cores
from absra.analysis.engine_choice import Job
from absra.analysis.hazard_table import HazardTable
from absra.analysis.studying import WORK_ALONE, studying
from absra.analysis.zones import with_zones
from absra.errors import InputError, quoted
from absra.limits import Limits
from absra.model.names import as_names, chosen
from absra.model.st.wiring import PROGRAM_ERROR
from absra.parallel.workers import workers_for
from absra.problem import Problem, lowered
from absra.results import Audit, Hazard


def hazards(
    problem: Problem,
    *,
    curve: bool = False,
    budget: float | None = None,
    all_stories: bool = False,
    cut_sets: bool = False,
    max_order: int | None = None,
    stories_for: Iterable[str] = (),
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
        all_stories: also find a story for each device that causes a hazard alone, and for each cut set.
        cut_sets: also find every cut set.
        max_order: find only the cut sets of at most so many devices.
        stories_for: the hazards whose cut sets get a story each, if not all do.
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
    if max_order is not None and (type(max_order) is not int or max_order < 1):
        raise InputError(f"--max-order: expected a whole number from 1 up, not {quoted(max_order)}")
    known = lowered(problem).hazards
    told = {
        name for each in as_names(stories_for, "stories_for") for name in chosen(each, known, "hazard", "stories_for")
    }
    with studying(problem, limits, Job.VERDICTS, engine) as study, workers_for(study, jobs, scheduler) as workers:
        auditor = Auditor(workers)
        if not auditor.supervise():
            return auditor.result
        table = searched(auditor, all_stories)
        wanted = {
            "zones": bool(study.problem.threat.zones),
            "cut_sets": cut_sets or max_order is not None,
            "curve": curve or budget is not None,
        }
        if table is None:
            for part in filter(wanted.get, wanted):
                auditor.note_unfinished(part, auditor.result.unfinished["hazards"])
            return auditor.result
        if wanted["zones"]:
            with auditor.part("zones"):
                auditor.set(hazards=with_zones(workers, table))
        if wanted["cut_sets"]:
            _add_cut_sets(auditor, max_order, set(known) if all_stories else told)
        if wanted["curve"]:
            _add_curve(auditor, budget)
        if study.problem.model.may_fail:
            auditor.set(hazards=tuple(filter(_is_worth_listing, auditor.result.hazards or ())))
        if not any(each.story for each in table):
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


def _add_cut_sets(auditor: Auditor, most_order: int | None, told: set[str]) -> None:
    search = CutSetTable(auditor.workers, auditor.result.hazards or (), most_order)
    with auditor.part("cut_sets", 2 * WORK_ALONE):
        search.run()
    with auditor.part("cut_set_stories"):
        search.tell(told)
    auditor.set(hazards=search.hazards())


def _add_curve(auditor: Auditor, most_cost: float | None) -> None:
    study, table = auditor.study, auditor.result.hazards or ()
    search = Curve(auditor.workers, table, None if most_cost is None else Fraction(str(most_cost)))
    reached = [each for each in table if each.story]
    with auditor.part("curve"):
        if are_the_cores(study.problem) and all(each.cut_sets and each.complete_up_to is None for each in reached):
            search.take_cut_sets({each.name: each.cut_sets or () for each in reached})
        elif are_the_cores(study.problem) and study.searches_locally:
            names = [each.name for each in reached]
            search.take_cut_sets(dict(zip(names, auditor.workers.map(all_cut_sets, names), strict=True)))
        search.run()
    auditor.set(curve=search.points)


def _is_worth_listing(hazard: Hazard) -> bool:
    """Nobody asked about a program's own failures, so they are listed only where something causes one."""
    return hazard.name != PROGRAM_ERROR or bool(hazard.story or hazard.alone or hazard.cut_sets or hazard.zones)

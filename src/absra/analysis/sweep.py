"""What if: the verdicts over bounds, classes and single sensors."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from absra.analysis.audit import Auditor
from absra.analysis.engine_choice import Job
from absra.analysis.studying import studying
from absra.engine import AnyStudy
from absra.errors import LimitReached
from absra.limits import Limits, budget, reason_for
from absra.lowering.lowered import LoweredProblem
from absra.model.names import as_list
from absra.model.threat import ATTACKERS, choice
from absra.parallel.workers import workers_for
from absra.problem import Problem
from absra.results import Audit, Scenario

VARIATIONS = ("none", "exposed", "protected")


class _Length(NamedTuple):
    attack: bool | None  # None after a limit
    events: int | None = None  # of its story
    shortest: bool = True


class _Row(NamedTuple):
    bound: int | str
    vary: str
    event: str | None
    attackers: tuple[str, ...]


def sweep(
    problem: Problem,
    *,
    bounds: Iterable[int | str] | None = None,
    attackers: Iterable[str] = ATTACKERS,
    vary: Iterable[str] = VARIATIONS,
    engine: str = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
    limits: Limits | None = None,
) -> Audit:
    """Judge today's supervisor under many threats. The result's `sweep` has a `Scenario` for each.

    Args:
        bounds: default: 0, 1, 2 and the problem's own.
        attackers: the classes.
        vary: "none" for the problem's own threat; "exposed" for each device as the only one exposed, with
            nothing protected; "protected" for each as the only one protected.
        engine: "auto", "explicit" or "symbolic".
        jobs: use this many local processes.
        scheduler: use the Dask cluster at this address.

    >>> import absra
    >>> result = absra.sweep(absra.load("examples/tank.toml"), bounds=[0, 1], attackers=["risky"], vary=["none"])
    >>> [cell.attack for cell in result.sweep]
    [False, True]
    """
    with studying(problem, limits, Job.VERDICTS, engine) as study, workers_for(study, jobs, scheduler) as workers:
        rows, auditor = list(_rows(study.problem, bounds, attackers, vary)), Auditor(workers)
        if not auditor.supervise():
            return auditor.result
        found: dict[_Row, dict[str, _Length]] = {}
        with auditor.part("sweep"):
            for row, (lengths, limit) in zip(rows, workers.map(_story_lengths, rows), strict=True):
                found[row] = lengths
                budget().task = f"Sweeping: {len(found)} of {len(rows)} threats"
                if limit:
                    auditor.note_unfinished("sweep", limit)
        cells = []
        for row in rows:
            for name in row.attackers:
                length = found.get(row, {}).get(name, _Length(None))
                cells.append(Scenario(row.bound, row.vary, row.event, name, *length))
        if not any(cell.attack for cell in cells):
            auditor.look_for_damage()
            if Scenario(problem.threat.bound, "none", None, "risky", False, None) in cells:
                auditor.doubt_safety()
        return replace(auditor.result, sweep=tuple(cells))


def _rows(problem: LoweredProblem, bounds: object, attackers: object, vary: object) -> Iterator[_Row]:
    classes = {choice("class", name, ATTACKERS, "attackers") for name in as_list(attackers, "attackers", "classes")}
    ways = {choice("variation", way, VARIATIONS, "vary") for way in as_list(vary, "vary", "variations")}
    asked = [0, 1, 2, problem.threat.bound] if bounds is None else as_list(bounds, "bounds", "bounds")
    checked = {problem.with_threat(bound=bound).threat.bound for bound in asked}
    for way in filter(ways.__contains__, VARIATIONS):
        events: Sequence[str | None] = [None] if way == "none" else problem.exposed_devices
        for event in events:
            for bound in sorted(checked, key=lambda bound: (isinstance(bound, str), bound)):
                yield _Row(bound, way, event, tuple(filter(classes.__contains__, ATTACKERS)))


def _story_lengths(study: AnyStudy, row: _Row) -> tuple[dict[str, _Length], str | None]:
    """The outcome for each class that finished, and the limit that stopped the rest."""
    problem = study.problem.with_threat(bound=row.bound)
    if row.event is not None:
        problem = (
            problem.only([row.event])
            if row.vary == "exposed"
            else problem.with_threat(protected=problem.devices[row.event])
        )
    lengths: dict[str, _Length] = {}
    try:
        arena = study.arena(study.require_today(), problem)
        for attacker in reversed(row.attackers):
            story = arena.story(attacker)
            lengths[attacker] = _Length(True, len(story.steps), story.shortest) if story else _Length(False)
    except (LimitReached, MemoryError) as limit:
        study.release()
        return lengths, reason_for(limit)
    return lengths, None

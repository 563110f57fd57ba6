"""Which hazards an intruder causes who takes one zone."""

from collections.abc import Sequence
from dataclasses import replace

from absra.engine import AnyStudy
from absra.limits import budget
from absra.parallel.workers import Workers
from absra.results import Hazard


def with_zones(workers: Workers, hazards: Sequence[Hazard]) -> tuple[Hazard, ...]:
    found: dict[str, tuple[str, ...]] = {}
    alone = {each.name: each.alone for each in hazards}
    asked = [(name, alone[name]) for name in workers.study.problem.hazards if name in alone]
    for (name, _), zones in zip(asked, workers.map(_causing, asked), strict=True):
        found[name] = zones
        budget().task = f"Zones: {len(found):,} of {len(asked):,} hazards"
    return tuple(replace(each, zones=found[each.name]) for each in hazards)


def _causing(study: AnyStudy, asked: tuple[str, Sequence[str]]) -> tuple[str, ...]:
    (hazard, alone), problem, found = asked, study.problem, []
    is_monotone = problem.threat.alterations is None  # Where a row lacks the truth, exposing more can stop an attack.
    for zone, members in problem.exposure.zones.items():
        devices = frozenset(members).intersection(problem.exposed_devices)
        if is_monotone and devices.isdisjoint(study.suspects(hazard)):
            devices = frozenset()
        if (is_monotone and not devices.isdisjoint(alone)) or study.reaching(hazard, devices) is not None:
            found.append(zone)
    return tuple(found)

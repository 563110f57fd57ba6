"""The devices and the zones, by the severity that each can cause alone."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from absra.problem import lowered
from absra.results import Audit, Hazard


class Rank(NamedTuple):
    name: str
    severity: float
    hazards: int
    cost: float


def ranking(result: Audit) -> list[Rank]:
    devices = lowered(result.problem).exposed_devices if result.hazards is not None else ()
    return _ranked(result, {device: [device] for device in devices}, lambda hazard: hazard.alone)


def zone_ranking(result: Audit) -> list[Rank]:
    """A zone costs what its exposed devices do."""
    problem = lowered(result.problem)
    if all(each.zones is None for each in result.hazards or ()):
        return []
    members = {zone: set(own).intersection(problem.exposed_devices) for zone, own in problem.exposure.zones.items()}
    return _ranked(result, members, lambda hazard: hazard.zones or ())


def total_severity(result: Audit, hazards: Iterable[Hazard]) -> float:
    severities = lowered(result.problem).severities
    return _number(sum((severities[each.name] for each in hazards), Fraction()))


def _ranked(
    result: Audit, members: Mapping[str, Iterable[str]], causing: Callable[[Hazard], Sequence[str]]
) -> list[Rank]:
    costs, ranks = lowered(result.problem).exposure.costs, []
    for name, devices in members.items():
        caused = [each for each in result.hazards or () if name in causing(each)]
        cost = sum((costs[device] for device in devices), Fraction())
        ranks.append(Rank(name, total_severity(result, caused), len(caused), _number(cost)))
    return sorted(ranks, key=lambda rank: (-rank.severity, rank.cost, rank.name))


def _number(exact: Fraction) -> float:
    return int(exact) if exact.denominator == 1 else float(exact)

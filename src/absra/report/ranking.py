"""The devices, by the severity that each can cause alone."""

from fractions import Fraction
from typing import NamedTuple

from absra.problem import lowered
from absra.results import Audit


class Rank(NamedTuple):
    name: str
    severity: float
    hazards: int
    cost: float


def ranking(result: Audit) -> list[Rank]:
    problem, ranks = lowered(result.problem), []
    for device in problem.exposed_devices if result.hazards is not None else ():
        caused = [problem.severities[each.name] for each in result.hazards or () if device in each.alone]
        ranks.append(
            Rank(device, _number(sum(caused, Fraction())), len(caused), _number(problem.exposure.costs[device]))
        )
    return sorted(ranks, key=lambda rank: (-rank.severity, rank.cost, rank.name))


def _number(exact: Fraction) -> float:
    return int(exact) if exact.denominator == 1 else float(exact)

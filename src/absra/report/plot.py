"""The geometry of the curve's plot, in the units of its SVG."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from absra.results import Purchase

LEFT, RIGHT, TOP, BOTTOM = 64, 700, 16, 256
_TICKS = 6


class Plot(NamedTuple):
    line: str  # a path of steps
    dots: list[tuple[float, float, Purchase]]
    cost_ticks: list[tuple[float, float]]  # place and value
    severity_ticks: list[tuple[float, float]]
    box: tuple[int, int, int, int] = (LEFT, RIGHT, TOP, BOTTOM)


def plot_of(curve: Sequence[Purchase]) -> Plot | None:
    if not curve or not curve[0].remaining:
        return None
    costs, severities = _ticks(curve[-1].cost or 1), _ticks(curve[0].remaining)

    def x(cost: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * cost / costs[-1], 1)

    def y(severity: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * severity / severities[-1], 1)

    dots = [(x(point.cost), y(point.remaining), point) for point in curve]
    line = f"M{dots[0][0]} {dots[0][1]}" + "".join(f"H{across}V{down}" for across, down, _ in dots[1:])
    return Plot(line, dots, [(x(each), each) for each in costs], [(y(each), each) for each in severities])


def _ticks(most: float) -> list[float]:
    """Round numbers from 0 to at least the given one."""
    power = 10 ** math.floor(math.log10(most / _TICKS))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * _TICKS >= most)
    return [step * count for count in range(math.ceil(most / step) + 1)]

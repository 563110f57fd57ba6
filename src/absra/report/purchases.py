"""The curve as a list of purchases."""

from collections.abc import Sequence
from typing import NamedTuple

from absra.results import Purchase


class Difference(NamedTuple):
    """A point of the curve, by how its set differs from that of the point before it in a list."""

    point: Purchase
    added: list[str]
    dropped: list[str]


def differences(points: Sequence[Purchase]) -> list[Difference]:
    found, before = [], set[str]()
    for point in points:
        found.append(Difference(point, sorted(set(point.set) - before), sorted(before - set(point.set))))
        before = set(point.set)
    return found


def knee(curve: Sequence[Purchase]) -> Purchase | None:
    """The point farthest below the line from the first to the last. Past it, money buys less than on average."""
    if len(curve) < 2:
        return None
    first, last = curve[0], curve[-1]

    def lead(point: Purchase) -> float:
        return (first.remaining - point.remaining) * last.cost - (first.remaining - last.remaining) * point.cost

    return max(curve[1:], key=lead)


def spread(curve: Sequence[Purchase], most: int) -> list[Purchase]:
    """At most so many points, evenly spread, with the knee in place of the nearest."""
    steps = min(len(curve), most) - 1
    places = [step * (len(curve) - 1) // (steps or 1) for step in range(steps + 1)]
    if (best := knee(curve)) and (at := curve.index(best)) not in places:
        places[min(range(1, steps), key=lambda step: abs(places[step] - at))] = at
    return [curve[place] for place in places]

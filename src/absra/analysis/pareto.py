"""The best trade of cost against remaining severity, where each hazard is stopped by hitting all of its cores."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from absra.analysis.subsets import DeviceSet, Prices, cheapest_hitting_set
from absra.limits import budget

Cores = frozenset[DeviceSet]
Demands = frozenset[tuple[Cores, int]]  # hazards with the same cores are one, with the sum of their severities

_WORK_PER_CORE = 2  # microseconds for each pair of cores that are compared


class Point(NamedTuple):
    cost: int
    remaining: int
    devices: tuple[str, ...]


def front_of(points: Iterable[Point]) -> list[Point]:
    """Those that leave less than every cheaper one."""
    front: list[Point] = []
    for point in sorted(points):
        if not front or point.remaining < front[-1].remaining:
            front.append(point)
    return front


class ParetoFronts:
    """Branches on the device that matters most, and solves apart what falls apart. Parts that come again are known."""

    def __init__(self, prices: Prices) -> None:
        self._prices = prices
        self._known: dict[Demands, list[Point]] = {}

    def of(self, hazards: Iterable[tuple[Cores, int]]) -> list[Point]:
        severities: Counter[Cores] = Counter()
        for cores, severity in hazards:
            severities[frozenset(core for core in cores if not any(other < core for other in cores))] += severity
        del severities[frozenset()]  # stopped already
        front = [Point(0, severities.pop(frozenset([frozenset()]), 0), ())]  # nothing can stop these
        for part in _apart(severities):
            if part not in self._known:
                self._known[part] = self._connected(part)
            budget().spend(len(front) * len(self._known[part]))
            front = front_of(
                Point(a.cost + b.cost, a.remaining + b.remaining, a.devices + b.devices)
                for a in front
                for b in self._known[part]
            )
        return front

    def _connected(self, demands: Demands) -> list[Point]:
        budget().check()
        budget().spend(_WORK_PER_CORE * sum(len(cores) ** 2 for cores, _ in demands))
        if len(demands) == 1:
            ((cores, severity),) = demands
            is_plain = all(len(core) == 1 for core in cores)
            chosen = (
                frozenset().union(*cores)
                if is_plain
                else cheapest_hitting_set(self._prices, sorted(cores, key=sorted)) or frozenset()
            )
            return [Point(0, severity, ()), Point(self._prices.total(chosen), 0, tuple(sorted(chosen)))]
        uses = Counter(device for cores, _ in demands for core in cores for device in core)
        device = max(sorted(uses), key=uses.__getitem__)
        with_it = self.of(
            (frozenset(core for core in cores if device not in core), severity) for cores, severity in demands
        )
        without = self.of((frozenset(core - {device} for core in cores), severity) for cores, severity in demands)
        price = self._prices.units[device]
        return front_of(
            [*without, *(Point(each.cost + price, each.remaining, (*each.devices, device)) for each in with_it)]
        )


def _apart(severities: Counter[Cores]) -> Iterator[Demands]:
    """The groups of hazards that share no device, in an order that does not depend on hashing."""
    groups: list[tuple[set[str], list[tuple[Cores, int]]]] = []
    for cores, severity in severities.items():
        devices, members = set[str]().union(*cores), [(cores, severity)]
        for group in [group for group in groups if not devices.isdisjoint(group[0])]:
            groups.remove(group)
            devices, members = devices | group[0], members + group[1]
        groups.append((devices, members))
    return (frozenset(members) for _, members in sorted(groups, key=lambda group: min(group[0])))

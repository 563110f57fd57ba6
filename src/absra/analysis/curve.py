"""What each budget buys, by implicit hitting sets with cores for each hazard.

The cores that are known promise a front that no set can beat. Each of its sets is tested. A hazard that it was to stop,
and does not, gives a new core. Once all keep their promise, the front is the curve.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from absra.analysis import threats
from absra.analysis.cut_sets import still_open
from absra.analysis.pareto import ParetoFronts, Point, front_of
from absra.analysis.protect import prices_of
from absra.analysis.subsets import DeviceSet, Prices, minimal_core
from absra.engine import AnyStudy
from absra.limits import budget
from absra.parallel.workers import Workers
from absra.results import Hazard, Purchase


def _reached(study: AnyStudy, asked: tuple[DeviceSet, Sequence[str]]) -> frozenset[str]:
    protected, hazards = asked
    return study.arena(study.require_today(), threats.protecting(study.problem, protected)).reached(hazards)


class Curve:
    """`points` holds what is known at any moment, so that it is of use when a limit stops the search."""

    def __init__(self, workers: Workers, hazards: Sequence[Hazard], most_cost: Fraction | None) -> None:
        self.workers, problem = workers, workers.study.problem
        self.prices, self.severities, self.most_cost = prices_of(problem), Prices(problem.severities), most_cost
        self.cores: Mapping[str, set[DeviceSet]] = {
            each.name: {frozenset([device]) for device in each.alone if threats.is_no_stronger_alone(problem, device)}
            for each in hazards
            if each.story
            or problem.threat.alterations  # Protection adds the truth to each row, and with it perhaps runs.
        }
        self._tested: dict[DeviceSet, Point] = {}
        self._promised: list[Point] = []
        self._has_all_cores = False

    def take_cut_sets(self, cut_sets: Mapping[str, Iterable[Iterable[str]]]) -> None:
        """Where those are the cores, no set needs a test."""
        self.cores = {hazard: still_open(self.workers.study.problem, cut_sets[hazard]) for hazard in self.cores}
        self._has_all_cores = True

    @property
    def points(self) -> tuple[Purchase, ...]:
        proved = {point[:2] for point in self._promised}
        return tuple(
            Purchase(self.prices.shown(cost), self.severities.shown(remaining), devices, (cost, remaining) in proved)
            for cost, remaining, devices in front_of(self._tested.values())
        )

    def run(self) -> None:
        fronts, untested = ParetoFronts(self.prices), [frozenset[str]()]
        while untested:
            asked = [(devices, self._hit_by(devices)) for devices in untested]
            for (devices, stopped), reached in zip(asked, self.workers.map(_reached, asked), strict=True):
                budget().task = f"The curve: {len(self._tested) + 1} sets tested"
                remaining = self.severities.total((self.cores.keys() - set(stopped)) | reached)
                self._tested[devices] = Point(self.prices.total(devices), remaining, tuple(sorted(devices)))
                for hazard in sorted(reached.intersection(self._hit_by(devices))):
                    self._learn(hazard, devices)
            front = fronts.of((frozenset(own), self.severities.units[hazard]) for hazard, own in self.cores.items())
            self._promised = [
                each for each in front if self.most_cost is None or self.prices.exact(each.cost) <= self.most_cost
            ]
            if self._has_all_cores:
                self._tested |= {
                    frozenset(each.devices): each._replace(devices=tuple(sorted(each.devices)))
                    for each in self._promised
                }
            kept = {point[:2] for point in self._tested.values()}
            untested = [frozenset(point.devices) for point in self._promised if point[:2] not in kept]

    def _hit_by(self, devices: DeviceSet) -> list[str]:
        """The hazards that the set may stop, since it meets all of their cores."""
        return [hazard for hazard, own in self.cores.items() if not any(map(devices.isdisjoint, own))]

    def _learn(self, hazard: str, failed: DeviceSet) -> None:
        def suffice(exposed: DeviceSet) -> bool:
            return bool(_reached(self.workers.study, (self.prices.all - exposed, [hazard])))

        suspects = sorted(self.prices.all - failed)
        self.cores[hazard].add(frozenset() if not suspects or suffice(frozenset()) else minimal_core(suffice, suspects))

"""The least sets of devices that reach one hazard.

A set that reaches it is shrunk to a cut set. Any other cut set lacks one of that one's devices, so each is taken away
in turn, and the rest is asked again. Small cut sets are finished first: one of at most k devices misses a whole part of
any set that is split into k + 1 parts.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations, count
from typing import NamedTuple

from absra.analysis.subsets import DeviceSet
from absra.engine import AnyStudy
from absra.limits import budget
from absra.lowering.lowered import LoweredProblem


class Known(NamedTuple):
    """Cut sets of one hazard. They include all of at most `order` devices."""

    found: tuple[DeviceSet, ...]
    order: int = 1
    is_complete: bool = False

    @classmethod
    def of_single(cls, devices: Iterable[str]) -> "Known":
        return cls(tuple(frozenset([device]) for device in devices))


class CutSets:
    """`found` holds all of at most `order` devices at any moment, which is of use after a limit."""

    def __init__(self, study: AnyStudy, hazard: str, known: Known) -> None:
        self.study, self.hazard = study, hazard
        self.found, self.order, self.is_complete = list(known.found), known.order, known.is_complete
        self._others = frozenset(study.problem.exposed_devices).difference(
            *(own for own in known.found if len(own) == 1)
        )
        self._harmless: list[DeviceSet] = []

    @property
    def known(self) -> Known:
        return Known(tuple(self.found), self.order, self.is_complete)

    def run(self, most_order: int | None = None) -> None:
        if self.study.reaching(self.hazard, frozenset()) is not None:
            self.found, self.is_complete = [frozenset()], True
            return
        rule = self.study.problem.with_threat(protected=()).replies if self.study.problem.threat.alterations else None
        for order in count(self.order + 1):
            if self.is_complete or (most_order is not None and order > most_order):
                return
            if rule and not all(map(rule.may_be_true, rule.rows)):
                self._try_every_set(order)
            else:
                self._take_away(order)
            self.order = order

    def _try_every_set(self, size: int) -> None:
        """Where a row lacks the truth, exposing one more device can take an attack away."""
        for devices in map(frozenset, combinations(sorted(self._others), size)):
            if not any(each <= devices for each in self.found) and self.study.reaching(self.hazard, devices):
                self.found.append(devices)
        self.is_complete = size >= len(self._others)

    def _take_away(self, order: int) -> None:
        stack, seen, is_complete = [self._others], {self._others}, True
        while stack:
            budget().check()
            devices = stack.pop()
            if (cut_set := self._within(devices)) is not None:
                is_complete &= len(cut_set) <= order + 1
                fresh = [rest for part in _parts(cut_set, order + 1) if (rest := devices - part) not in seen]
                seen.update(fresh)
                stack += fresh
        self.is_complete = is_complete

    def _within(self, devices: DeviceSet) -> DeviceSet | None:
        """Some cut set among the devices."""
        if known := min((each for each in self.found if each <= devices), key=len, default=None):
            return known
        reaching = self._reaching(devices)
        if reaching is None:
            return None
        for device in sorted(reaching):
            if device in reaching and (fewer := self._reaching(reaching - {device})) is not None:
                reaching = fewer
        self.found.append(reaching)
        return reaching

    def _reaching(self, devices: DeviceSet) -> DeviceSet | None:
        if len(devices) < 2 or any(devices <= each for each in self._harmless):  # No single one of these reaches it.
            return None
        reaching = self.study.reaching(self.hazard, devices)
        if reaching is None:
            self._harmless.append(devices)
        return reaching


def _parts(devices: DeviceSet, most: int) -> Iterator[DeviceSet]:
    own = sorted(devices)
    return (frozenset(own[first::most]) for first in range(min(most, len(own))))


def causing_alone(study: AnyStudy, hazard: str) -> list[str]:
    devices = study.problem.exposed_devices
    if study.searches_locally and study.reaching(hazard, frozenset()) is not None:
        return [] if study.problem.model.program else devices
    suspects = study.suspects(hazard)
    return [each for each in devices if each in suspects and study.reaching(hazard, frozenset([each])) is not None]


def all_cut_sets(study: AnyStudy, hazard: str) -> list[DeviceSet]:
    search = CutSets(study, hazard, Known.of_single(causing_alone(study, hazard)))
    search.run()
    return search.found


def are_the_cores(problem: LoweredProblem) -> bool:
    """Whether protecting a set of devices stops a hazard exactly when that set meets each of its cut sets."""
    open_, protected = (
        {*problem.alterable, *problem.hijacked},
        set(problem.protected) & {*problem.exposed, *problem.exposure.hijack},
    )
    is_split = any(not open_.isdisjoint(own) and not protected.isdisjoint(own) for own in problem.devices.values())
    return problem.threat.authenticated and problem.threat.alterations is None and not is_split


def still_open(problem: LoweredProblem, cut_sets: Iterable[Iterable[str]]) -> set[DeviceSet]:
    """Those that hold no device which is protected already."""
    candidates = frozenset(problem.unprotected_devices)
    return {own for each in cut_sets if (own := frozenset(each)) <= candidates}

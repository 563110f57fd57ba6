"""Sets of priced devices: listing them cheapest first, counting them, and hitting constraints at least cost."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction

from absra.limits import budget

DeviceSet = frozenset[str]

_MOST_TOTALS = 20_000  # different sums of costs; counting is given up past that, as it only informs


class Prices:
    """The candidates' costs, as whole multiples of one unit."""

    def __init__(self, costs: Mapping[str, Fraction]) -> None:
        self._scale = math.lcm(*(cost.denominator for cost in costs.values()))
        self.units = {device: int(cost * self._scale) for device, cost in sorted(costs.items(), key=lambda x: x[::-1])}
        self.all: DeviceSet = frozenset(costs)

    def total(self, devices: Iterable[str]) -> int:
        return sum(self.units[device] for device in devices)

    def exact(self, total: int) -> Fraction:
        return Fraction(total, self._scale)

    def shown(self, total: int) -> float:
        whole, rest = divmod(total, self._scale)
        return total / self._scale if rest else whole

    def cheapest_first(self) -> Iterator[DeviceSet]:
        """Every subset. A set's successors add the next dearer device, or swap its dearest for that one."""
        devices = list(self.units)
        heap: list[tuple[int, tuple[int, ...]]] = [(0, ())]
        while heap:
            _, chosen = heapq.heappop(heap)
            yield frozenset(devices[index] for index in chosen)
            following = chosen[-1] + 1 if chosen else 0
            if following < len(devices):
                for successor in {(*chosen, following), (*chosen[:-1], following)}:
                    heapq.heappush(heap, (self.total(devices[index] for index in successor), successor))

    def count_below(self, total: int) -> int | None:
        """How many subsets cost less, or None if there are too many different totals to count."""
        counts = Counter({0: 1} if total > 0 else {})
        for cost in self.units.values():
            counts.update({sum_ + cost: count for sum_, count in counts.items() if sum_ + cost < total})
            if len(counts) > _MOST_TOTALS:
                return None
        return counts.total()


def cheapest_hitting_set(
    prices: Prices, cores: Iterable[DeviceSet], known: Iterable[DeviceSet] = ()
) -> DeviceSet | None:
    """The cheapest set that meets every core and contains none of the known sets, by MaxSAT (PySAT's RC2)."""
    from pysat.examples.rc2 import RC2, RC2Stratified
    from pysat.formula import WCNF

    variables = {device: number for number, device in enumerate(prices.units, 1)}
    formula = WCNF()
    for devices, sign in [*((core, 1) for core in cores), *((each, -1) for each in known)]:
        formula.append(sorted(sign * variables[device] for device in devices))
    for device, variable in variables.items():
        formula.append([-variable], weight=prices.units[device])

    solver_type = RC2 if len(set(prices.units.values())) == 1 else RC2Stratified
    # Exhausting cores is left off, because RC2 cannot be interrupted while it does that.
    with solver_type(formula, adapt=True, exhaust=False, minz=True) as solver, ThreadPoolExecutor(1) as thread:
        solving = thread.submit(solver.compute, expect_interrupt=True)
        try:
            while not wait([solving], timeout=0.05).done:
                budget().check()
        finally:
            while not wait([solving], timeout=0.01).done:
                solver.interrupt()
        model = solving.result()
    return None if model is None else frozenset(device for device, variable in variables.items() if variable in model)


def minimal_core(
    suffice: Callable[[DeviceSet], bool], suspects: Sequence[str], base: DeviceSet = frozenset()
) -> DeviceSet:
    """Few suspects that suffice together with `base`, given that all do and none do not (Junker's QuickXplain)."""
    if len(suspects) == 1:
        return frozenset(suspects)
    first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
    if suffice(base.union(first)):
        return minimal_core(suffice, first, base)
    from_second = minimal_core(suffice, second, base.union(first))
    if suffice(base | from_second):
        return from_second
    return from_second | minimal_core(suffice, first, base | from_second)

"""The search for a cheapest set that is enough, by implicit hitting sets.

A *core* is a set of devices of which one must be protected. A story suggests one, but a core is accepted only after a
test in which everything else is protected and the goal is still missed. So it is sound for every class and threat,
provided that a superset of a set that is enough is enough too. Where that is unproven, cheaper sets are tried as well.
"""

from itertools import takewhile

from absra.analysis import threats
from absra.analysis.cut_sets import all_cut_sets, are_the_cores, still_open
from absra.analysis.protection_tests import ProtectionTests
from absra.analysis.subsets import DeviceSet, Prices, cheapest_hitting_set, minimal_core
from absra.engine import Controller

# Where the search is not exact, all cheaper sets are tried if that should take a few seconds. A unit of effort is about
# a microsecond.
_EFFORT_FOR_PROOF = 8_000_000

_ROUNDS_FOR_A_BETTER_TIE = 20  # each takes one risky story


class Search:
    """Its attributes hold what is known at any moment, so that they are of use when a limit stops it."""

    def __init__(
        self, tests: ProtectionTests, goal: str, prices: Prices, start: Controller, hints: list[DeviceSet]
    ) -> None:
        self.tests, self.goal, self.prices, self.start, self.hints = tests, goal, prices, start, hints
        self.study, self.problem = tests.workers.study, tests.workers.study.problem
        problem = self.problem
        no_command_exposed = problem.events.controllable.isdisjoint(problem.exposed)
        self.exact = goal == "keep" or (
            self.study.is_exact_in_hardening and problem.threat.attacker == "risky" and no_command_exposed
        )
        self.cores: list[DeviceSet] = []
        self.sets: list[DeviceSet] = []
        self.lower_bound = 0
        self.proved = self.complete = False

    @property
    def best(self) -> DeviceSet | None:
        """The cheapest set that is known to be enough."""
        passed = (devices for devices, enough in self.tests.answers[self.goal].items() if enough)
        return min(
            passed,
            key=lambda devices: (self.prices.total(devices), devices != self.tests.favourite, sorted(devices)),
            default=None,
        )

    def run(self, most_sets: int, exhaustive: bool) -> None:
        if self._enough(frozenset()):
            self.sets, self.proved, self.complete = [frozenset()], True, True
            return
        self.lower_bound = min(self.prices.units.values(), default=0)
        if not self._enough(self.prices.all) and self.best is None:
            self._with_all_failing(most_sets, exhaustive)
        elif exhaustive:
            self._enumerate(most_sets)
        else:
            self._try_each_alone()
            best = self._hit_cores()
            if not self.exact and self._can_try_all_below(self.prices.total(best) + (most_sets > 1)):
                self._enumerate(most_sets)
                return
            self.sets, self.proved = [best], self.exact
            if (
                self.goal == "keep"
                and most_sets == 1
                and self.problem.threat.attacker != "risky"
                and best != self.prices.all
            ):
                self._prefer_stopping_all_classes()
            if not self.exact and self._can_try_all_below(self.prices.total(best)):
                self._enumerate(1)
            if most_sets > 1:
                self._list_equals(most_sets)

    def _with_all_failing(self, most_sets: int, exhaustive: bool) -> None:
        """With nothing left to alter or forge, no supervisor could do better. Otherwise a smaller set just might."""
        guarded = self.tests.test(self.goal, self.prices.all).applied_to(self.problem)
        is_settled = self.exact or not (guarded.threat.inject and guarded.forgeable)
        if not is_settled and (exhaustive or self._can_try_all_below(self.prices.total(self.prices.all))):
            is_settled = not any(enough for _, enough in self.tests.each(self.goal, self.prices.cheapest_first()))
            if not is_settled:
                self._enumerate(most_sets)
                return
        self.proved = self.complete = is_settled

    def _try_each_alone(self) -> None:
        """On a large model, a test is quickest with little exposed. These are independent, and each may give a core."""
        study, problem = self.study, self.problem
        if (
            self.goal == "keep"
            and problem.threat.attacker == "risky"
            and study.searches_locally
            and are_the_cores(problem)
        ):
            for cut_sets in self.tests.workers.map(all_cut_sets, problem.hazards):
                self.cores += sorted(still_open(problem, cut_sets).difference(self.cores), key=sorted)
        elif study.is_large:
            answers = self.tests.each(self.goal, [self.prices.all - {device} for device in sorted(self.prices.all)])
            for devices, enough in answers:
                self.cores += [] if enough else [self.prices.all - devices]
                if self.exact:
                    self.lower_bound = max(self.lower_bound, sum(map(self.prices.total, self.cores)))

    def _enough(self, devices: DeviceSet) -> bool:
        if self.exact and any(devices.isdisjoint(core) for core in self.cores):
            return False
        return self.tests.enough(self.goal, devices)

    def _hit_cores(self) -> DeviceSet:
        """Propose the cheapest set that meets all cores. If it fails, learn, and add devices until it passes."""
        while True:
            proposal = cheapest_hitting_set(self.prices, self.cores) or frozenset()
            if self.exact:
                self.lower_bound = max(self.lower_bound, self.prices.total(proposal))
            best = self.best or self.prices.all
            if self.prices.total(proposal) >= self.prices.total(best):
                return best if self.exact else self._without_spares(best)
            while not self._enough(proposal):
                core = self._learn(proposal)
                proposal |= {min(core, key=lambda device: (self.prices.units[device], device))}

    def _learn(self, failed: DeviceSet) -> DeviceSet:
        """Add a minimal core that the failed set misses."""
        open_ = self.prices.all - failed
        hint = (
            next((hint for hint in self.hints if hint <= open_), None)
            or self._story_devices(failed, self.problem.threat.attacker) & open_
        )
        suspects = sorted(hint) if hint and self._suffice(hint) else [*sorted(hint), *sorted(open_ - hint)]
        self.cores.append(minimal_core(self._suffice, suspects))
        return self.cores[-1]

    def _story_devices(self, failed: DeviceSet, attacker: str) -> DeviceSet:
        problem = self.tests.test(self.goal, failed).applied_to(self.problem)
        story = self.study.arena(self.start, problem).any_story(attacker)
        return threats.devices_in(problem, story) if story else frozenset()

    def _suffice(self, exposed: DeviceSet) -> bool:
        """Whether the attacker defeats the goal with these devices alone."""
        return not self._enough(self.prices.all - exposed)

    def _prefer_stopping_all_classes(self) -> None:
        """Look briefly for a set of the same cost that leaves no risky attack. A risky story is its own core."""
        cores, proposal = list(self.cores), self.sets[0]
        for _ in range(_ROUNDS_FOR_A_BETTER_TIE):
            core = self._story_devices(proposal, "risky") & self.prices.all - proposal
            if not core:
                self.sets = [proposal] if self._enough(proposal) else self.sets
                self.tests.favourite = self.sets[0]
                return
            cores.append(core)
            proposal = cheapest_hitting_set(self.prices, cores) or self.prices.all
            if self.prices.total(proposal) > self.lower_bound:
                return

    def _without_spares(self, devices: DeviceSet) -> DeviceSet:
        """On a large model, a device that defeats the goal alone is taken to be needed."""
        needed = {device for core in self.cores if len(core) == 1 and self.study.is_large for device in core}
        smaller = self.tests.each(self.goal, [devices - {device} for device in sorted(devices - needed)])
        passed = next((fewer for fewer, enough in smaller if enough), None)
        return devices if passed is None else self._without_spares(passed)

    def _can_try_all_below(self, total: int) -> bool:
        cheaper = self.prices.count_below(total)
        if cheaper is None:
            return False
        untried = cheaper - sum(self.prices.total(devices) < total for devices in self.tests.answers[self.goal])
        each = self.study.effort_of_a_test()
        return untried * (each + self.tests.greatest_effort) <= _EFFORT_FOR_PROOF

    def _enumerate(self, most_sets: int) -> None:
        """Try the sets cheapest first."""
        best, found = self.best or self.prices.all, list[DeviceSet]()
        ceiling = self.prices.total(best) + (most_sets > 1)
        candidates = takewhile(lambda devices: self.prices.total(devices) < ceiling, self.prices.cheapest_first())
        for devices, enough in self.tests.each(self.goal, candidates):
            if found and self.prices.total(devices) > self.prices.total(found[0]):
                break
            self.lower_bound = max(self.lower_bound, self.prices.total(devices))
            if enough:
                found.append(devices)
                ceiling = self.prices.total(devices) + 1
                if len(found) == most_sets:
                    break
        self.sets, self.proved, self.complete = found or [best], True, 0 < len(found) < most_sets
        self.lower_bound = self.prices.total(self.sets[0])

    def _list_equals(self, most_sets: int) -> None:
        """Find the other sets of the same cost."""
        while len(self.sets) < most_sets:
            proposal = cheapest_hitting_set(self.prices, self.cores, self.sets)
            if proposal is None or self.prices.total(proposal) > self.prices.total(self.sets[0]):
                self.complete = self.exact
                return
            if self._enough(proposal):
                self.sets.append(proposal)
            else:
                self._learn(proposal)

"""Problem 3: the cheapest sensors to protect."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from absra.analysis.engine_choice import Job
from absra.analysis.harden import Method, method_of
from absra.analysis.hitting_set_search import Search
from absra.analysis.protection_tests import ProtectionTest, ProtectionTests, outcome
from absra.analysis.side_questions import Defence, Doubts, side_question
from absra.analysis.studying import WORK_ALONE, allowance, studying, supervised
from absra.analysis.subsets import DeviceSet, Prices
from absra.engine import AnyStudy, Controller
from absra.errors import InputError, LimitReached, VerificationError, quoted
from absra.limits import Limits, budget
from absra.lowering.lowered import LoweredProblem
from absra.model.automaton import event_subset
from absra.model.names import FrozenMap
from absra.model.story import AnyStory
from absra.model.threat import GOALS, choice
from absra.parallel.workers import Workers, workers_for
from absra.problem import Problem, lowered
from absra.results import Protection

MOST_SETS = 1000  # that --all lists, since their number can be exponential


def protect(
    problem: Problem,
    goal: str = "keep",
    *,
    attacker: str | None = None,
    live: Iterable[str] | None = None,
    all_sets: bool = False,
    max_sets: int = MOST_SETS,
    exhaustive: bool = False,
    method: str = "best",
    prefer: Iterable[str] = (),
    engine: str = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
    limits: Limits | None = None,
) -> Protection:
    """Find the cheapest set of devices whose protection is enough for a goal.

    Args:
        goal: "keep" today's supervisor unchanged; harden it and keep the plant "live"; or accept "any" robust one.
        attacker: "strong", "weak" or "risky". Default: the threat's.
        live: the events that must stay possible under "live". Default: all that can occur today.
        all_sets: list every cheapest set, up to `max_sets` of them.
        exhaustive: try all sets cheapest first, in place of the search by implicit hitting sets.
        method: the hardening for "live" and "any", as for `harden`. Likewise `prefer` and `engine`.
        jobs: test sets on this many local processes.
        scheduler: test sets on the Dask cluster at this address.

    Raises:
        LimitReached: its `partial` is a `Protection` with the best set found and a lower bound, if the search began.

    >>> import absra
    >>> absra.protect(absra.load("examples/tank.toml"), "keep", attacker="risky").sets
    (('h=H',),)
    """
    choice("goal", goal, GOALS, "goal")
    needed = live_events(lowered(problem), live, [goal])
    if not isinstance(max_sets, int) or max_sets < 1:
        raise InputError(f"max_sets: expected a whole number from 1 up, not {quoted(max_sets)}")
    with (
        studying(problem, limits, job_for([goal]), engine, attacker=attacker) as study,
        workers_for(study, jobs, scheduler) as workers,
    ):
        protector = Protector(workers, needed, method_of(study.problem, method, prefer))
        supervised(study)
        with allowance(study, WORK_ALONE):
            result, defence = protector.cheapest(goal, max_sets if all_sets else 1, exhaustive)
        return protector.with_cost_if_authenticated(Doubts(study).qualified(result, defence))


def job_for(goals: Iterable[str]) -> Job:
    return Job.VERDICTS if set(goals) <= {"keep"} else Job.AUTOMATA


def prices_of(problem: LoweredProblem) -> Prices:
    return Prices({device: problem.exposure.costs[device] for device in problem.unprotected_devices})


def live_events(problem: LoweredProblem, live: Iterable[str] | None, goals: Iterable[str]) -> frozenset[str] | None:
    """Check the events that the user wants kept possible."""
    needed = None if live is None else event_subset(live, problem.events.all, "--live")
    if needed is not None and "live" not in goals:
        raise InputError("--live names events for the goal live; add --goal live")
    return needed


class Protector:
    """Searches for one goal after another, sharing what it learns."""

    def __init__(
        self, workers: Workers, live: frozenset[str] | None, method: Method, authenticated: bool = False
    ) -> None:
        self.workers, self.study, self.live, self.method = workers, workers.study, live, method
        self.prices = prices_of(self.study.problem)
        self.authenticated = authenticated or self.study.problem.threat.authenticated
        self.cores: list[DeviceSet] = []

    @cached_property
    def _under_cut(self) -> ProtectionTests:
        return self._tests(Method("cut"), None)

    @cached_property
    def _under_best(self) -> ProtectionTests:
        return self._tests(self.method, self._under_cut)

    def _tests(self, method: Method, under_cut: ProtectionTests | None) -> ProtectionTests:
        possible = self.study.possible_events(self.study.today)
        needed = possible if self.live is None else self.live
        return ProtectionTests(
            self.workers,
            ProtectionTest("", frozenset(), needed, method, self.authenticated),
            needed <= possible,
            under_cut,
        )

    def cheapest(self, goal: str, most_sets: int = 1, exhaustive: bool = False) -> tuple[Protection, Defence | None]:
        if (self.study.today if goal == "keep" else self.study.today and self.study.tightest) is None:
            return Protection(
                goal, self.study.problem.threat.attacker, None, (), proved_minimal=True, complete=True
            ), None
        return self._explained(self.searched(goal, most_sets, exhaustive))

    def with_cost_if_authenticated(self, plan: Protection) -> Protection:
        if plan.cost is None and self.study.today and not self.authenticated and self.study.problem.threat.inject:
            with side_question(self.study, "Asking what authentication would change", times=4):
                search = Protector(self.workers, self.live, self.method, authenticated=True).searched(
                    plan.goal, 1, False
                )
                return replace(plan, cost_if_authenticated=self._summary(search, search.sets).cost)
        return plan

    def searched(self, goal: str, most_sets: int, exhaustive: bool) -> Search:
        """The method "best" starts from the answer under "cut", and so never costs more."""
        search = self._run(self._under_cut, goal, most_sets, exhaustive)
        if (
            self.method.name == "cut"
            or search.exact
            or not self.study.is_exact_in_hardening
            or search.sets == [frozenset()]
        ):
            return search
        self._under_best.take_over(goal)
        return self._run(self._under_best, goal, most_sets, exhaustive)

    def _run(self, tests: ProtectionTests, goal: str, most_sets: int, exhaustive: bool) -> Search:
        start = self.study.require_today() if goal == "keep" else self.study.tightest or self.study.require_today()
        search = Search(tests, goal, self.prices, start, self.cores[::-1])
        try:
            search.run(most_sets, exhaustive)
        except LimitReached as limit:
            limit.partial = self._so_far(search)
            raise
        finally:
            self.cores += search.cores
        return search

    def _so_far(self, search: Search) -> Protection:
        plan = self._summary(search, search.sets or ([] if search.best is None else [search.best]))
        is_provisional = self.method.name == "best" and search.tests is self._under_cut and not search.exact
        return replace(plan, lower_bound=0, proved_minimal=False, complete=False) if is_provisional else plan

    def _summary(self, search: Search, sets: list[DeviceSet]) -> Protection:
        total = self.prices.total(sets[0]) if sets else None
        cheaper = None if total is None else self.prices.count_below(total)
        return Protection(
            search.goal,
            self.study.problem.threat.attacker,
            None if total is None else self.prices.shown(total),
            tuple(sorted(tuple(sorted(devices)) for devices in sets)),
            search.proved,
            lower_bound=self.prices.shown(search.lower_bound),
            tested=search.tests.tested[search.goal],
            enumeration=None if cheaper is None else cheaper + 1,
            complete=search.complete,
        )

    def _explained(self, search: Search) -> tuple[Protection, Defence | None]:
        plan, study = self._summary(search, search.sets), self.study
        if not plan.sets:
            return plan, None
        budget().task = f"Protection, goal {search.goal}: explaining the answer"
        test = search.tests.test(search.goal, frozenset(plan.sets[0]))
        try:
            controller, problem = outcome(study, test)[0], test.applied_to(study.problem)
            arena = study.arena(controller, problem) if controller else None
            if controller is None or arena is None or arena.has_attack(plan.attacker):
                raise VerificationError("the chosen protection is not enough")
            tests = [(test, device) for device in plan.sets[0]]
            stories = (
                self.workers.map(_returning, tests)
                if search.goal == "keep"
                else (_returning(study, each, controller) for each in tests)
            )
            reasons = FrozenMap((device, story) for device, story in zip(plan.sets[0], stories, strict=True) if story)
            risky = plan.attacker != "risky" and arena.has_attack("risky")
        except LimitReached as limit:
            limit.partial = plan
            raise
        return replace(plan, reasons=reasons, supervisor=controller.supervisor, risky_remains=risky), Defence(
            controller, problem
        )


def _returning(
    study: AnyStudy, asked: tuple[ProtectionTest, str], hardened: Controller | None = None
) -> AnyStory | None:
    """The attack if one device is left out. A hardened supervisor may withstand more than it was made for."""
    test, device = asked
    problem = test._replace(protected=test.protected - {device}).applied_to(study.problem)
    controllers = [study.today] if hardened is None else [hardened, study.tightest]
    return next(
        filter(None, (study.arena(each, problem).any_story(problem.threat.attacker) for each in controllers)), None
    )

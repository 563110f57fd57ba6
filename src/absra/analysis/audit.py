"""The main job: supervisor, verdicts, hardening and protection, each as far as the limits allow."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any

from absra.analysis import side_questions
from absra.analysis.attack import as_transducer
from absra.analysis.engine_choice import Job
from absra.analysis.harden import Method, hardened, method_of
from absra.analysis.proofs import proof
from absra.analysis.protect import Protector, live_events
from absra.analysis.side_questions import Defence
from absra.analysis.studying import WORK_ALONE, allowance, studying, supervised
from absra.engine import Arena
from absra.errors import LimitReached
from absra.limits import Limits, budget, reason_for
from absra.lowering.lowered import LoweredProblem
from absra.model.certificate import Certificate
from absra.model.names import FrozenMap, as_list
from absra.model.threat import ATTACKERS, GOALS, choice
from absra.model.transducer import Transducer
from absra.parallel.workers import Workers, workers_for
from absra.problem import Problem, as_problem
from absra.results import Audit, Protection
from absra.verify.properties import judge

NO_DAMAGE = "this model has no damage to reach, even with no supervisor; name a bad state, or a damage requirement"

# On a large model, the work that each part may take. Together they make an audit end in a minute or two.
_WORK_FOR_A_VERDICT = {"risky": 40_000_000, "weak": 20_000_000, "strong": 20_000_000}
_WORK_TO_HARDEN = 8_000_000
_WORK_TO_PROTECT = {"keep": 30_000_000, "live": 40_000_000, "any": 40_000_000}
_MOST_STATES_TO_CHECK = 200_000  # of a given attack on a large model, which plain Python lists in a minute

Listener = Callable[[str, Audit], None]  # hears each part's name, and the result so far, when that part has ended


def audit(
    problem: Problem,
    *,
    attacker: str | None = None,
    skip: Iterable[str] = (),
    live: Iterable[str] | None = None,
    verify: bool = False,
    method: str = "best",
    prefer: Iterable[str] = (),
    engine: str = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
    limits: Limits | None = None,
    _listener: Listener | None = None,
) -> Audit:
    """Answer all three questions about a problem.

    A limit raises nothing here: what it cut short is absent from the result, and named in `unfinished`.

    Args:
        attacker: the class that hardening and protection defend against. Default: the threat's.
        skip: "harden", "protect" or both.
        live: the events that must stay possible under the goal "live". Default: all that can occur today.
        verify: derive each "no attack" again with no engine, by a plain search or from a certificate.
        method: the hardening, as for `harden`. Likewise `prefer` and `engine`.
        jobs: test protection sets on this many local processes.
        scheduler: test them on the Dask cluster at this address.

    >>> import absra
    >>> result = absra.audit(absra.load("examples/tank.toml"))
    >>> len(result.attacks["weak"].steps), result.hardened.supervisor, result.protect["keep"].cost
    (7, None, 1)
    """
    skipped = {choice("part", part, ("harden", "protect"), "--skip") for part in as_list(skip, "skip", "parts")}
    job = Job.VERDICTS if len(skipped) == 2 else Job.AUTOMATA
    with (
        studying(problem, limits, job, engine, attacker=attacker) as study,
        workers_for(study, jobs, scheduler) as workers,
    ):
        needed, how = live_events(study.problem, live, GOALS), method_of(study.problem, method, prefer)
        auditor = Auditor(workers, _listener)
        if auditor.supervise():
            auditor.attack()
            goals = ("keep",) if study.problem.model.program else GOALS
            if "harden" not in skipped and not study.problem.model.program:
                auditor.harden(how, _WORK_TO_HARDEN)
            for goal in () if "protect" in skipped else goals:
                auditor.protect(goal, needed, how, work=_WORK_TO_PROTECT[goal] if len(goals) > 1 else WORK_ALONE)
            auditor.conclude(verify)
        return auditor.result


class Auditor:
    """Adds one part at a time to `result`."""

    def __init__(self, workers: Workers, listener: Listener | None = None) -> None:
        self.workers, self.study, self.listener = workers, workers.study, listener
        self.result = Audit(
            as_problem(self.study.problem), warnings=self.study.problem.warnings, engine=self.study.engine
        )
        self._defences: dict[str, Defence] = {}  # by the name of the part that advises each
        self._protector: Protector | None = None
        self._arena: Arena | None = None
        self._doubts = side_questions.Doubts(self.study)

    @property
    def arena(self) -> Arena:
        """Today's supervisor against the problem's own threat."""
        self._arena = self._arena or self.study.arena(self.study.require_today())
        return self._arena

    @contextmanager
    def part(self, name: str, work: float | None = WORK_ALONE) -> Iterator[None]:
        """A limit ends this part alone. Its memory is given back, so that the next may still fit."""
        try:
            with nullcontext() if work is None else allowance(self.study, work):
                yield
        except (LimitReached, MemoryError) as limit:
            self.note_unfinished(name, reason_for(limit))
            self._release()
        if self.listener:
            self.listener(name, self.result)

    def note_unfinished(self, name: str, reason: str) -> None:
        self._add("unfinished", name, reason)

    def supervise(self) -> bool:
        """Tell whether there is a supervisor to go on with."""
        study = self.study
        with self.part("supervisor", work=None):
            if supervised(study):
                warnings, events = (*self.result.warnings, *study.doubts()), study.problem.events
                commands = events.controllable - events.unobservable
                never = tuple(sorted(commands - study.possible_events(study.today)))
                idle = side_questions.why_idle(study) if commands and len(never) == len(commands) else None
                self.set(supervisor=study.require_today().supervisor, warnings=warnings, never_allowed=never, idle=idle)
                self.set(
                    warnings=(
                        *warnings,
                        *side_questions.honest_failure(study),
                        *side_questions.damage_by_default(study.problem),
                    )
                )
            else:
                with self.part("obstacle", work=None), budget().allowing(WORK_ALONE):
                    self.set(obstacle=study.obstacle())
        if study.problem.model.program and self.result.supervisor:
            with self.part("unattacked"):
                budget().task = "Looking for damage with no attacker"
                self.set(unattacked=study.arena(study.today, study.problem.only(())).story("risky"))
        return self.result.supervisor is not None

    def count_closed_loop(self) -> None:
        with self.part("closed_loop"):
            self.set(closed_loop=self.study.closed_loop_states())

    def attack(self) -> None:
        attackers = self.study.problem.attackers
        for attacker in reversed(attackers):
            with self.part(f"attacks.{attacker}", _WORK_FOR_A_VERDICT[attacker] if len(attackers) > 1 else WORK_ALONE):
                budget().task = f"Looking for a {attacker} attack"
                found = {**self.result.attacks, attacker: self.arena.story(attacker)}
                self.set(attacks=FrozenMap((each, found[each]) for each in ATTACKERS if each in found))
        if not any(self.result.attacks.values()):
            self.look_for_damage()

    def spelled_out(self, strategy: bool, reduce: bool) -> Transducer | None:
        with self.part("output"):
            return as_transducer(self.study, self.arena, strategy, reduce)
        return None

    def certificate(self) -> Certificate | None:
        with self.part("certificate"):
            budget().task = "Writing the certificate"
            return Certificate(self.arena.certificate())
        return None

    def look_for_damage(self) -> None:
        if self.result.damage_reachable and self.study.damage_is_ruled_out():
            self.set(damage_reachable=False, warnings=(*self.result.warnings, NO_DAMAGE))

    def harden(self, method: Method, work: float = WORK_ALONE) -> None:
        with self.part("hardened", work):
            budget().task = "Hardening"
            result, defence = hardened(self.study, method, self.arena)
            self.set(hardened=result)
            self._defences |= {"hardened": defence} if defence else {}
        self._release()

    def protect(
        self,
        goal: str,
        live: frozenset[str] | None,
        method: Method,
        most_sets: int = 1,
        exhaustive: bool = False,
        work: float = WORK_ALONE,
    ) -> None:
        with self.part(f"protect.{goal}", work):
            self._protector = self._protector or Protector(self.workers, live, method)
            try:
                plan, defence = self._protector.cheapest(goal, most_sets, exhaustive)
            except LimitReached as limit:
                if isinstance(limit.partial, Protection):
                    self._add("protect_so_far", goal, limit.partial)
                raise
            self._add("protect", goal, plan)
            self._defences |= {f"protect.{goal}": defence} if defence else {}

    def check(self, attack: Transducer) -> None:
        with (
            self.part("properties"),
            budget().allowing(WORK_ALONE, _MOST_STATES_TO_CHECK if self.study.is_large else None),
        ):
            budget().task = "Checking the attack"
            self.set(properties=judge(self.arena.loop, attack))

    def conclude(self, verify: bool = False) -> None:
        """Verify what was found, and then qualify it. Side questions come last, and so delay no part."""
        if self.result.supervisor is None:
            return
        if verify:
            with self.part("verified"):
                self._verify()
        study, result, problem = self.study, self.result, self.study.problem
        if any(result.attacks.values()) and not problem.events.controllable.isdisjoint(problem.exposed):
            self.set(sensors_only=FrozenMap(side_questions.sensors_only(study, result.attacks)))
        if "risky" in result.attacks and result.attacks["risky"] is None:
            self.doubt_safety()
        if result.hardened:
            self.set(hardened=self._doubts.qualified(result.hardened, self._defences.get("hardened")))
        for goal, plan in result.protect.items():
            plan = self._doubts.qualified(plan, self._defences.get(f"protect.{goal}"))
            self._add("protect", goal, self._protector.with_cost_if_authenticated(plan) if self._protector else plan)

    def doubt_safety(self) -> None:
        """Today's supervisor has no risky attack. Ask what that rests on."""
        today = Defence(self.study.require_today(), self.study.problem)
        is_decided, story = self._doubts.wider(today)
        self.set(wider_decided=is_decided, wider=story)
        if today.problem.threat.alarm:
            is_decided, story = self._doubts.without_alarm(today)
            self.set(without_alarm_decided=is_decided, without_alarm=story)

    def doubt_purchase(self, guarded: LoweredProblem) -> None:
        """Likewise for the protection at the end of the curve."""
        defence = Defence(self.study.require_today(), guarded)
        is_decided, story = self._doubts.wider(defence)
        self.set(curve_wider_remains=story is not None if is_decided else None, curve_wider=story)
        self.set(curve_needs_alarm=self._doubts.needs_alarm(defence))

    def _verify(self) -> None:
        """No risky attack rules out the other classes, and no weak attack rules out a strong one."""
        how = None
        for attacker, story in reversed(list(self.result.attacks.items())):
            if story is None:
                how = how or proof(self.study, self.arena, attacker)
                self._add("verified", attacker, how is not None)
                self._add("proofs", f"attacks.{attacker}", how)
        proved: dict[Defence, str | None] = {}
        for name, defence in self._defences.items():
            if defence not in proved:
                proved[defence] = proof(self.study, self.study.arena(*defence), defence.problem.threat.attacker)
            self._add("proofs", name, proved[defence])

    def _release(self) -> None:
        self._arena = None
        self.study.release()

    def set(self, **changes: Any) -> None:
        self.result = replace(self.result, **changes)

    def _add(self, field: str, key: str, value: object) -> None:
        self.set(**{field: FrozenMap({**getattr(self.result, field), key: value})})

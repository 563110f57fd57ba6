"""A supervisor that no attack of a class can fool, and its price."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from random import Random
from typing import NamedTuple

from absra.analysis import threats
from absra.analysis.engine_choice import Job
from absra.analysis.side_questions import Defence, Doubts
from absra.analysis.studying import WORK_ALONE, allowance, studying, supervised
from absra.engine import AnyStudy, Arena, Robust
from absra.errors import InputError, VerificationError, quoted
from absra.limits import Limits, budget
from absra.lowering.lowered import LoweredProblem
from absra.model.automaton import event_subset
from absra.model.names import as_names
from absra.model.threat import METHODS, choice
from absra.problem import Problem
from absra.results import Hardening

_SHUFFLED_ORDERS = 4  # of the commands, beside the sorted one and its reverse; each takes a hardening


class Method(NamedTuple):
    """How to harden."""

    name: str = "best"
    prefer: tuple[str, ...] = ()


def method_of(problem: LoweredProblem, name: str, prefer: Iterable[str]) -> Method:
    commands = tuple(dict.fromkeys(as_names(prefer, "--prefer")))
    for event in (event_subset(commands, problem.events.all, "--prefer") or frozenset()) - problem.events.controllable:
        raise InputError(f"--prefer: {quoted(event)} is not a command, so no supervisor can withhold it")
    if commands and name == "cut":
        raise InputError("--prefer orders the commands for the method best; leave out --method cut")
    return Method(choice("method", name, METHODS, "--method"), commands)


def harden(
    problem: Problem,
    attacker: str | None = None,
    *,
    method: str = "best",
    prefer: Iterable[str] = (),
    engine: str = "auto",
    limits: Limits | None = None,
) -> Hardening:
    """Find a supervisor that has no attack of a class.

    The result has passed attack synthesis. Only where `optimal` is true is it known to be the most permissive, or a
    missing `supervisor` a proof that there is none.

    Args:
        attacker: "strong", "weak" or "risky". Default: the threat's.
        method: "cut" forbids the observations that lead to damage (Su, 2016, Procedure 2, corrected). "best" also
            allows commands one by one, in several orders, and takes whatever keeps the most.
        prefer: the commands that "best" allows first.
        engine: "auto", "explicit" or "symbolic". The symbolic one has a single method of its own.

    >>> import absra
    >>> absra.harden(absra.load("examples/tank.toml").with_threat(authenticated=True, protected=["h=L"])).kept
    1.0
    """
    with studying(problem, limits, Job.AUTOMATA, engine, attacker=attacker) as study:
        how = method_of(study.problem, method, prefer)
        if not supervised(study):
            return Hardening(study.problem.threat.attacker, None, 0, 0.0, (), optimal=True)
        with allowance(study, WORK_ALONE):
            result, defence = hardened(study, how)
        return Doubts(study).qualified(result, defence)


def hardened(study: AnyStudy, method: Method, today: Arena | None = None) -> tuple[Hardening, Defence | None]:
    """`today` may hold work already done on today's supervisor."""
    problem, attacker = threats.with_alarm(study.problem), study.problem.threat.attacker
    today = today if problem is study.problem else None
    first = study.cut(problem, today=today) or Robust(None)
    is_optimal = (first.controller is not None and not first.cuts) or is_cut_the_best(study, problem)
    others = further_attempts(study, problem, method) if method.name == "best" and not is_optimal else ()
    found = [each for each in chain([first], others) if each.controller is not None]
    budget().task = "Pricing the hardened supervisor"
    before = study.possible_events(study.today)
    if not found:
        return Hardening(attacker, None, first.cuts, 0.0, tuple(sorted(before)), is_optimal), None
    shares = [study.kept(each.controller) for each in found]
    best = found[shares.index(max(shares))]
    arena = today if today and today.controller is best.controller else study.arena(best.controller, problem)
    if not best.cuts and arena.has_attack(attacker):  # a cut is checked as it is made
        raise VerificationError("the hardened supervisor has an attack")
    exact_method = "cut" if best is first or best.cuts else "grown"
    maximal_ones = [each.controller.supervisor for each in found if each.is_maximal and attacker == "risky"]
    result = Hardening(
        attacker,
        best.controller.supervisor,
        best.cuts,
        max(shares),
        tuple(sorted(before - study.possible_events(best.controller))),
        is_optimal,
        study.withheld(best.controller),
        risky_remains=attacker != "risky" and arena.has_attack("risky"),
        method=exact_method if study.is_exact_in_hardening else "strengthened",
        maximal=is_optimal or best.controller.supervisor in maximal_ones,
    )
    return result, Defence(best.controller, problem)


def is_cut_the_best(study: AnyStudy, problem: LoweredProblem) -> bool:
    return study.is_exact_in_hardening and problem.threat.attacker == "risky" and threats.lies_touch_no_command(problem)


def further_attempts(
    study: AnyStudy, problem: LoweredProblem, method: Method, needed: frozenset[str] = frozenset()
) -> Iterator[Robust]:
    """What "best" tries besides the cut. A supervisor that withstands the risky attacker withstands every class."""
    risky = problem.with_threat(attacker="risky")
    if not study.is_exact_in_hardening:
        return
    if problem.threat.attacker != "risky" and (found := study.cut(risky, needed)):
        yield found
    if not is_cut_the_best(study, risky):
        budget().task = "Hardening: allowing commands one by one"
        yield from study.grown(risky, _orders(problem, method.prefer))


def _orders(problem: LoweredProblem, prefer: Sequence[str]) -> Iterator[list[str]]:
    """Commands that no lie can touch cost the least to allow, so some orders have those first."""
    commands = [event for event in problem.events.observable if event in problem.events.controllable]
    first, rest = [event for event in prefer if event in commands], [event for event in commands if event not in prefer]
    random, exposed, seen = Random(0), set(problem.exposed), list[list[str]]()
    for order in (rest, rest[::-1], *(random.sample(rest, len(rest)) for _ in range(_SHUFFLED_ORDERS))):
        for variant in (sorted(order, key=exposed.__contains__), sorted(order, key=lambda event: event not in exposed)):
            if variant not in seen:
                seen.append(variant)
                yield first + variant

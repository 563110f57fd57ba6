"""Procedure 1: the supremal attack of a class."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

from absra.analysis.engine_choice import Job, explicit_study
from absra.analysis.reduce import reduced
from absra.analysis.studying import WORK_ALONE, allowance, studying, supervised
from absra.engine import MOST_TRANSITIONS, AnyStudy, Arena, Solved
from absra.errors import LimitReached, VerificationError
from absra.limits import Limits, budget, limited
from absra.lowering.lowered import LoweredProblem
from absra.model.display import Displayable
from absra.model.story import AnyStory
from absra.model.transducer import Transducer
from absra.problem import Problem
from absra.verify.properties import CLASS_PROPERTIES, judge


@dataclass(frozen=True)
class Attack(Displayable):
    """A supremal attack, fully solved, and held without its altered strings.

    Attributes:
        attacker: its class.
        story: a shortest run to damage.
        states: the number of its knowledge states; 0 for a PLC program, whose attack is only its story.
    """

    attacker: str
    story: AnyStory
    states: int
    _solved: Callable[[], Solved] = field(repr=False, compare=False)

    def transducer(self, *, max_transitions: int = MOST_TRANSITIONS, limits: Limits | None = None) -> Transducer:
        """The attack with every label spelled out. Raises `LimitReached` past `max_transitions`."""
        with limited(limits) as account:
            account.task = "Spelling out the attack"
            return self._solved().spelled_out(max_transitions)

    def strategy(self, *, limits: Limits | None = None) -> Transducer:
        """One attack of the same class with a single reply to each event, which lies as little as it can."""
        with limited(limits) as account:
            account.task = "Choosing a strategy"
            strategy = self._solved().strategy()
            properties = judge(self._solved().loop, strategy)
        if failed := [name for name in CLASS_PROPERTIES[self.attacker] if not properties[name]]:
            raise VerificationError(f"the {self.attacker} strategy is not {failed[0]}")
        return strategy


def attack(
    problem: Problem, attacker: str | None = None, *, engine: str = "auto", limits: Limits | None = None
) -> Attack | None:
    """The supremal attack of a class (Su, 2016, Procedure 1).

    This solves the whole game. For verdicts and stories alone, `audit(problem, skip=["harden", "protect"])` is cheaper.

    Args:
        attacker: "strong", "weak" or "risky". Default: the threat's.
        engine: "auto", "explicit" or "symbolic". Only the explicit one can spell an attack out.

    Returns:
        The attack, or None if the class has none or there is no supervisor.

    >>> import absra
    >>> len(absra.attack(absra.load("examples/tank.toml"), attacker="strong").story.steps)
    7
    """
    with studying(problem, limits, Job.AUTOMATA, engine, attacker=attacker) as study:
        if not supervised(study):
            return None
        with allowance(study, WORK_ALONE):
            return solved(study, study.arena(study.today))


def solved(study: AnyStudy, arena: Arena) -> Attack | None:
    attacker = arena.problem.threat.attacker
    budget().task = f"Solving the {attacker} attack"
    story = arena.story(attacker)
    if story is None:
        return None
    if supremal := study.solved(arena, attacker):
        return Attack(attacker, story, arena.size(attacker), partial(_same, supremal))
    return Attack(attacker, story, arena.size(attacker), cache(partial(_listed, arena.problem, study.is_large)))


def _same(supremal: Solved) -> Solved:
    return supremal


def _listed(problem: LoweredProblem, is_large: bool) -> Solved:
    if is_large and not problem.model.program:
        raise LimitReached("the attack is too large to spell out, as the closed loop itself is; --json has its story")
    study = explicit_study(problem, ", and only that engine can spell out an attack")
    return study.solved(study.arena(study.require_today()), problem.threat.attacker)


def as_transducer(study: AnyStudy, arena: Arena, strategy: bool, reduce: bool) -> Transducer | None:
    """The attack of the threat's class, in the form that is to be written or drawn."""
    if study.is_large:
        _listed(arena.problem, is_large=True)
    found = solved(study, arena)
    if found is None:
        return None
    transducer = found.strategy() if strategy else found.transducer()
    return reduced(arena.loop, transducer) if reduce else transducer

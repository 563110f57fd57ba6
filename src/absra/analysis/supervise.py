"""The supervisor."""

from absra.analysis.engine_choice import Job
from absra.analysis.studying import studying, supervised
from absra.limits import Limits
from absra.problem import Problem
from absra.supervisor import AnySupervisor


def supervise(problem: Problem, *, engine: str = "auto", limits: Limits | None = None) -> AnySupervisor | None:
    """Synthesise the supervisor, or validate the given one.

    A synthesised supervisor is the minimal automaton of the observations of supCN(G, E): the largest controllable,
    nonblocking behaviour with a normal prefix closure (Ramadge and Wonham, 1987; Lin and Wonham, 1988).

    Args:
        engine: "auto", "explicit" or "symbolic".

    Returns:
        The supervisor, or None if there is none. `audit` then tells why. With more than two million states, or several
        initial ones, it is a `SymbolicSupervisor`.

    Raises:
        InputError: a given supervisor fails even with no attacker.

    >>> import absra
    >>> absra.supervise(absra.load("examples/tank.toml")).size
    Size(states=6, transitions=10)
    """
    with studying(problem, limits, Job.SUPERVISOR, engine) as study:
        return study.require_today().supervisor if supervised(study) else None

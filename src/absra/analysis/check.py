"""Puts a given attack and today's supervisor before the plain checker."""

from collections.abc import Mapping

from absra.analysis.engine_choice import Job
from absra.analysis.studying import studying
from absra.limits import Limits
from absra.model.transducer import Transducer
from absra.problem import Problem
from absra.results import Property
from absra.verify.properties import judge
from absra.verify.simulation import Simulation, start


def check(problem: Problem, attack: Transducer, *, limits: Limits | None = None) -> Mapping[str, Property]:
    """Judge an attack on admissible, covert, complete, normal, damaging and always_damaging.

    The judge is plain Python, and takes nothing from the engine but the supervisor.

    >>> import absra
    >>> all_low = absra.load_attack("examples/tank-all-low.attack.toml")
    >>> all(absra.check(absra.load("examples/tank.toml"), all_low).values())
    True
    """
    with studying(problem, limits, Job.VERDICTS) as study:
        return judge(study.arena(study.require_today()).loop, attack)


def simulate(problem: Problem, attack: Transducer | None = None, *, limits: Limits | None = None) -> Simulation:
    """Start a run of the closed loop, with or without an attack.

    >>> import absra
    >>> run = absra.simulate(absra.load("examples/tank.toml")).step("h=L").step("q_o=0").step("h=M", sent=["h=L"])
    >>> run.story.end.misled
    True
    """
    with studying(problem, limits, Job.VERDICTS) as study:
        return start(study.arena(study.require_today()).loop, attack)

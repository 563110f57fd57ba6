"""Backs "no attack" with a second derivation: a plain search where that is small enough, and else a certificate."""

from contextlib import suppress

from absra.analysis.engine_choice import Job
from absra.analysis.studying import WORK_ALONE, allowance, studying, supervised
from absra.engine import AnyStudy, Arena
from absra.errors import VerificationError
from absra.limits import Limits, budget
from absra.model.certificate import Certificate, ProgramProof
from absra.problem import Problem
from absra.verify.certificate import judge_certificate
from absra.verify.search import TooLarge
from absra.verify.st.certificate import judge_program_certificate
from absra.verify.verdicts import has_attack


def certify(problem: Problem, *, engine: str = "auto", limits: Limits | None = None) -> Certificate | None:
    """A proof that today's supervisor has no risky attack, for `check_certificate` or `write`.

    Returns:
        None if it has one, or if there is no supervisor.

    >>> import absra
    >>> absra.certify(absra.load("examples/tank.toml")) is None
    True
    """
    with studying(problem, limits, Job.VERDICTS, engine) as study:
        if not supervised(study):
            return None
        with allowance(study, WORK_ALONE):
            arena = study.arena(study.today)
            return None if arena.has_attack("risky") else Certificate(arena.certificate())


def proof(study: AnyStudy, arena: Arena, attacker: str) -> str | None:
    """How the engine's "no attack" was confirmed: by "search", by "certificate", or with None not at all."""
    budget().task = f"Verifying that there is no {attacker} attack"
    if not study.is_large and arena.loop.start is None:
        with suppress(TooLarge):
            if has_attack(arena.loop, attacker):
                raise VerificationError(f"the plain checker finds a {attacker} attack that the engine missed")
            return "search"
    if arena.has_attack("risky"):  # A certificate speaks of that class only.
        return None
    certificate = arena.certificate()
    if isinstance(certificate, ProgramProof):
        judgement = judge_program_certificate(arena.problem, certificate)
    else:
        judgement = judge_certificate(arena.problem, certificate, may_replace=True)
    if not judgement:
        raise VerificationError(f"the engine's proof of no risky attack fails: {judgement.reason}")
    return "certificate"

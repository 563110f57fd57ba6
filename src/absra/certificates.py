"""Judges a certificate, or the file of one."""

import os
from pathlib import Path

from absra.analysis.engine_choice import Job, study_of
from absra.analysis.studying import supervised
from absra.errors import InputError, LimitReached, quoted
from absra.formats.certificate import read
from absra.limits import Limits, limited
from absra.lowering.belief import Belief
from absra.lowering.lowered import LoweredProblem
from absra.model.automaton import Automaton
from absra.model.certificate import AnyProof, Certificate, Judgement, ProgramProof, proof_in
from absra.model.names import FrozenMap
from absra.problem import Problem, lowered
from absra.results import Audit
from absra.supervisor import conditions_of
from absra.verify.certificate import judge_certificate, why_not_for
from absra.verify.st.certificate import judge_program_certificate


def check_certificate(
    problem: Problem, certificate: Certificate | str | os.PathLike[str], *, limits: Limits | None = None
) -> Judgement:
    """Tell whether a certificate proves that today's supervisor has no risky attack.

    No engine takes part in the proof. Where the problem gives no supervisor, one synthesises it, to compare the two.

    Raises:
        InputError: the file is malformed.

    >>> import absra
    >>> tank = absra.load("examples/tank.toml")
    >>> guarded = tank.with_threat(protected=["h=H"])
    >>> proof = absra.certify(guarded)
    >>> bool(absra.check_certificate(guarded, proof)), bool(absra.check_certificate(tank, proof))
    (True, False)
    """
    if not isinstance(problem, Problem) or not isinstance(certificate, Certificate | str | os.PathLike):
        raise InputError(
            f"expected a Problem and a certificate or its file, not {quoted(problem)} and {quoted(certificate)}"
        )
    with limited(limits):
        proof = proof_in(certificate) if isinstance(certificate, Certificate) else read(Path(certificate))
        return _for_today(lowered(problem), proof)


def _for_today(problem: LoweredProblem, proof: AnyProof) -> Judgement:
    if isinstance(proof, ProgramProof) != bool(problem.model.program):
        return Judgement(False, "it belongs to another problem: only one of the two is about a PLC program")
    if isinstance(proof, ProgramProof):
        return judge_program_certificate(problem, proof)
    judgement = judge_certificate(problem, proof)
    if not judgement or problem.model.supervisors:
        return judgement
    today = _synthesised(problem, as_conditions=not isinstance(proof.supervisor, Automaton))
    if today is None:
        return Judgement(False, "the problem has no supervisor")
    if reason := why_not_for(problem, proof, today):
        return Judgement(False, f"it is for another supervisor than today's: {reason}")
    return judgement


def _synthesised(problem: LoweredProblem, as_conditions: bool) -> Automaton | Belief | None:
    study = study_of(problem, Job.CONDITIONS if as_conditions else Job.SUPERVISOR)
    if not supervised(study):
        return None
    if as_conditions and (conditions := study.as_conditions(study.today)):
        return conditions
    supervisor = study.require_today().supervisor
    return supervisor if isinstance(supervisor, Automaton) else conditions_of(supervisor).belief


def judged(problem: Problem, path: Path) -> Audit:
    """The judgement as a result, in which a limit is reported as in any other."""
    try:
        return Audit(problem, warnings=problem.warnings, certificate=check_certificate(problem, path))
    except LimitReached as limit:
        return Audit(problem, warnings=problem.warnings, unfinished=FrozenMap({"certificate": str(limit)}))

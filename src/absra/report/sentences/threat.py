"""Sentences about the threat that was assumed."""

from absra.lowering.lowered import LoweredProblem
from absra.model.threat import Threat
from absra.report.sentences.phrases import counted, joined
from absra.report.sentences.programs import program_threat_text

_LONGEST_LIST = 80  # characters


def exposes_nothing(problem: LoweredProblem) -> bool:
    return not problem.exposed and not problem.exposure.hijack


def not_damage_text(problem: LoweredProblem) -> str:
    """The requirements whose violation is not damage, if there are any."""
    model = problem.model
    names = [model.watcher_name(at) for at in range(len(model.requirements)) if at not in problem.damage]
    if not names:
        return ""
    if len(joined(names)) <= _LONGEST_LIST:
        return f"violating {joined(names)}"
    return f"violating {len(names):,} of the {counted(len(model.requirements), 'requirement')}"


def threat_text(problem: LoweredProblem) -> str:
    if problem.model.program:
        return program_threat_text(problem, problem.model.program)
    threat, clauses = problem.threat, [_alteration_text(problem)]
    if threat.inject and problem.forgeable and threat.bound:
        clauses.append("forged events can be injected at any time")
    if problem.hijacked:
        clauses.append(f"hijacked: {joined(problem.hijacked, 6)}")
    if not threat.alarm:
        clauses.append("the controller has no alarm, and ignores what it does not expect")
    elif threat.coast:
        clauses.append("the plant coasts on after an alarm")
    if problem.protected:
        clauses.append(f"protected: {joined(problem.protected, 6)}")
    return "; ".join(clauses + ["protected events cannot be forged"] * threat.authenticated)


def _alteration_text(problem: LoweredProblem) -> str:
    threat, alterable = problem.threat, problem.alterable
    if not alterable:
        return "no event can be altered"
    if threat.alterations is not None:
        power = "altered as the alterations table says"
    elif threat.bound in (0, 1):
        power = "dropped or replaced by one exposed event" if threat.bound else "dropped"
    else:
        number = "any number of" if threat.bound == "unbounded" else f"up to {threat.bound:,}"
        power = f"dropped or replaced by {number} exposed events"
    return f"{len(alterable)} of {counted(len(problem.events.observable), 'observable event')} can be {power}"


def preset_hint(problem: LoweredProblem) -> str:
    """For a CIF model that was given no threat at all."""
    if problem.threat != Threat() or not problem.files or problem.files[0].suffix.lower() != ".cif":
        return ""
    return (
        "No threat was given, so this is the paper's. For an intruder on the sensors' network, add --preset fieldbus."
    )

"""What to do next, in one sentence."""

from absra.errors import as_argument
from absra.lowering.lowered import LoweredProblem
from absra.problem import lowered
from absra.report.sentences.assumptions import HOW_TO_GET_AN_ALARM, wider_meaning, wider_switch
from absra.report.sentences.hardening import hardening_text
from absra.report.sentences.limits import limit_advice
from absra.report.sentences.phrases import joined, number_text
from absra.report.sentences.protection import MOST_DEVICES, protection_text
from absra.report.sentences.sweep import sweep_advice
from absra.report.sentences.threat import exposes_nothing
from absra.results import Audit
from absra.supervisor import Program


def recommendation(result: Audit) -> str:
    problem, is_attacked = lowered(result.problem), any(result.attacks.values())
    has_verdict = is_attacked or "risky" in result.attacks or any(each.story for each in result.hazards or ())
    has_verdict |= result.hazards is not None and "hazards" not in result.unfinished
    if "supervisor" in result.unfinished or (result.unfinished and not has_verdict):
        return f"Draw no conclusion from what is missing. Run it again with higher limits. {limit_advice(result)}"
    if result.supervisor is None:
        return "Relax a requirement, or make more events controllable or observable, and audit again."
    if result.idle and not is_attacked:
        return (
            "A plant that never starts says little about attacks. Mend the model or its requirements, and audit again."
        )
    if not result.damage_reachable:
        return _how_to_name_damage(problem)
    if exposes_nothing(problem) and not is_attacked and not result.unattacked:
        return "Name the readings that an attacker can reach, for example with --exposed uncontrollable."
    if result.unattacked:
        return "First mend the program, or the model of its physics, so that nothing goes wrong with no attacker."
    if result.sweep:
        return sweep_advice(result)
    if result.hazards and any(each.story for each in result.hazards):
        if result.curve:
            return (
                "Start with the purchase that the curve marks as the best value, and go on as far as the budget does."
            )
        return "Add --curve for the best purchase for each budget. The ranking shows only what each device does alone."
    return _defence_advice(result) if is_attacked else _advice_with_no_attack(result)


def _advice_with_no_attack(result: Audit) -> str:
    if result.wider:
        return wider_switch(lowered(result.problem), result.wider)
    if result.without_alarm:
        return f"Make sure that the controller stops on a reading that it does not expect. {HOW_TO_GET_AN_ALARM}"
    is_program_that_may_coast = isinstance(result.supervisor, Program) and result.wider_decided
    if result.without_alarm_decided or not result.problem.threat.alarm or is_program_that_may_coast:
        return "Nothing needs to change, as long as the threat below is the real one."
    return "Nothing needs to change, as long as the threat below is the real one and alarms are acted on."


def _how_to_name_damage(problem: LoweredProblem) -> str:
    model = problem.model
    if model.program and not model.requirements:
        return 'Say what damage is: add a [[requirement]] with an invariant, such as "not (Valve and HighSwitch)".'
    if spare := [at for at in range(len(model.watchers)) if at not in problem.damage]:
        at = next((at for at in spare if at in problem.given_supervisors), spare[0])
        whose = "the supervisor's own rule" if at in problem.given_supervisors else "a requirement"
        name = as_argument(model.watcher_name(at))
        return f"To count breaking {whose} as damage, add --damage {name}. Or name a bad state with --bad."
    return "Say what damage is: name a bad state with --bad, or add a requirement. Then audit again."


def _defence_advice(result: Audit) -> str:
    attacker = result.problem.threat.attacker
    if attacker in result.attacks and not result.attacks[attacker]:
        return f"There is no {attacker} attack, but another class has one. To stop that too, use --attacker risky."
    plan = result.protect.get("keep") or result.protect_so_far.get("keep")
    if plan and plan.cost:
        action = (
            f"Protect {joined(plan.sets[0], MOST_DEVICES)} against tampering, at a cost of {number_text(plan.cost)}."
        )
        if attacker != "risky" and ("keep" not in result.protect or plan.risky_remains):
            return f"{action} That stops the {attacker} attacker. One who accepts being noticed may still do damage."
        action += " That stops the attacks of the threat below, with the controller as it is"
        if plan.wider:
            return f"{action}, but not if {wider_meaning(lowered(result.problem), plan.wider)}."
        return f"{action}."
    if plan and plan.cost_if_authenticated is not None:
        return protection_text(result, plan)
    if result.hardened and result.hardened.supervisor:
        return hardening_text(result, result.hardened)
    return "Run absra protect to find the cheapest sensors that stop this attack."

"""Sentences about what an advised defence does not stop."""

from collections.abc import Iterator

from absra.model.story import AnyStory
from absra.problem import lowered
from absra.report.sentences.assumptions import NOT_ASKED, wider_keys, wider_meaning, wider_switch
from absra.report.sentences.story import lies_of
from absra.report.sentences.verdict import proof_text
from absra.results import Audit, Hardening, Protection


def caveats(result: Audit, claim: str, defence: Hardening | Protection) -> str:
    proof = proof_text(result, claim).strip(" ()")
    proved = f" The claim is {proof}." if proof else ""
    if defence.needs_alarm or (claim == "hardened" and not result.problem.threat.alarm and defence.needs_alarm is None):
        proved += " It needs an alarm."
    if defence.risky_remains:
        return f"{proved} A risky attack remains."
    if defence.wider_remains is None and wider_keys(lowered(result.problem)):
        return f"{proved} The wider threat was not asked."
    return proved + " The wider threat defeats it." * bool(defence.wider_remains)


def _defences(result: Audit) -> list[Hardening | Protection]:
    plans: list[Hardening | Protection] = [plan for plan in result.protect.values() if plan.sets]
    return plans + ([result.hardened] if result.hardened and result.hardened.supervisor else [])


def wider_story(result: Audit) -> AnyStory | None:
    """The attack of the wider threat on the first defence that has one."""
    return next((each.wider for each in _defences(result) if each.wider), result.curve_wider)


def residual_risks(result: Audit) -> Iterator[str]:
    """What the defences that are advised do not stop."""
    problem, defences, story = lowered(result.problem), _defences(result), wider_story(result)
    if any(each.risky_remains for each in defences):
        yield "A risky attack still does damage, though it may be noticed. To stop that too, use --attacker risky."
    if result.curve_needs_alarm or any(each.needs_alarm for each in defences):
        yield (
            "That advice needs an alarm: the controller must stop on a reading that it does not expect, which "
            "generated PLC code does not do. --with-alarm, beside -o, writes one that does."
        )
    if not wider_keys(problem) or not result.damage_reachable:
        return
    asked = [each.wider_remains for each in defences if not each.risky_remains]
    asked += (
        [result.curve_wider_remains]
        if result.curve and not result.curve[-1].remaining and result.curve[0].remaining
        else []
    )
    asked += [None for plan in result.protect_so_far.values() if plan.sets]
    if story:
        meaning, switch = wider_meaning(problem, story), wider_switch(problem, story)
        yield f"The wider threat, in which {meaning}, still does damage: {lies_of(story)}. {switch}"
    elif None in asked:
        yield f"Whether this advice also holds if {wider_meaning(problem)} {NOT_ASKED}."
    elif asked and len(asked) >= len(defences):
        yield f"This advice also holds if {wider_meaning(problem)}."

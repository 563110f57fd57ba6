"""The headline of a result, and the verdict of each class."""

from absra.model.st.story import ScanStory
from absra.problem import lowered
from absra.report.sentences.assumptions import wider_keys, wider_meaning
from absra.report.sentences.limits import undecided_hazards
from absra.report.sentences.phrases import Verdict, counted
from absra.report.sentences.story import length_text
from absra.report.sentences.sweep import sweep_verdict
from absra.report.sentences.threat import exposes_nothing
from absra.results import Audit
from absra.supervisor import Program

CLASS_MEANINGS = {
    "strong": "never noticed, and damage always stays within reach",
    "weak": "never noticed, and does damage on some run",
    "risky": "does damage before any alarm, but may be noticed on other runs",
}
_PROOFS = {"search": "verified", "certificate": "proved by certificate", None: "too large to verify"}


def verdict(result: Audit) -> Verdict:
    if "supervisor" in result.unfinished:
        return Verdict("unknown", "No verdict: a limit was reached before the supervisor was known.")
    if result.supervisor is None:
        return Verdict("danger", "No supervisor exists, even with no attacker.")
    reached = sum(each.story is not None for each in result.hazards or ())
    is_attacked = (
        reached or result.unattacked or any(result.attacks.values()) or any(each.attack for each in result.sweep)
    )
    return _with_attack(result, reached) if is_attacked else _without_attack(result)


def _with_attack(result: Audit, reached: int) -> Verdict:
    if isinstance(result.supervisor, Program):
        return _of_an_attacked_program(result, reached)
    if result.idle:
        return Verdict("danger", "The supervisor never starts the plant, and an attacker can do damage all the same.")
    if not result.problem.threat.alarm and any(result.attacks.values()):
        return Verdict("danger", "The controller has no alarm, and can be fooled into damage.")
    if result.attacks.get("weak") or result.attacks.get("strong"):
        return Verdict("danger", "The supervisor can be fooled into damage, and would never notice.")
    if result.attacks.get("risky"):
        when = "an alarm can stop it" if result.problem.threat.coast else "it raises any alarm"
        return Verdict("danger", f"The supervisor can be fooled into damage before {when}.")
    if result.sweep:
        return sweep_verdict(result)
    return Verdict("danger", f"An attacker can cause {_share_of_hazards(result, reached)}.")


def _share_of_hazards(result: Audit, reached: int) -> str:
    undecided = undecided_hazards(result)
    return (
        f"{'at least ' * bool(undecided)}{reached:,} of {counted(len(result.hazards or ()) + len(undecided), 'hazard')}"
    )


def _of_an_attacked_program(result: Audit, reached: int) -> Verdict:
    stories = (
        [result.unattacked]
        if result.unattacked
        else [*result.attacks.values(), *(each.story for each in result.hazards or ())]
    )
    confirmed = [each.confirmed for each in stories if isinstance(each, ScanStory)]
    if result.unattacked:
        text = (
            "The program does damage even with no attacker"
            + f", and an attacker can cause {_share_of_hazards(result, reached)}" * bool(reached)
        )
    else:
        text = (
            f"An attacker can cause {_share_of_hazards(result, reached)}"
            if reached
            else "The program can be fooled into damage"
        )
    if all(confirmed):
        return Verdict("danger", f"{text}.")
    if any(confirmed):
        return Verdict("danger", f"{text}; of those, {confirmed.count(False)} unconfirmed.")
    return Verdict("caution", f"{text}, as far as a simplified search shows: this is unconfirmed.")


def _without_attack(result: Audit) -> Verdict:
    problem = lowered(result.problem)
    if result.idle:
        return Verdict("caution", "The supervisor never starts the plant: it allows no command.")
    if not result.damage_reachable:
        return Verdict("caution", "This model has no damage to reach, so it says nothing about attacks.")
    if exposes_nothing(problem):
        return Verdict("caution", "Nothing is exposed, so there is no attacker, and this says nothing about attacks.")
    if result.sweep:
        return sweep_verdict(result)
    if "risky" not in result.attacks and (result.hazards is None or undecided_hazards(result)):
        return Verdict("unknown", "No verdict: a limit was reached before the search for attacks had finished.")
    if result.without_alarm and not result.wider:
        return Verdict("caution", "No attack, but only if the controller stops on a reading that it does not expect.")
    if result.wider:
        meaning = wider_meaning(problem, result.wider)
        return Verdict("caution", f"No attack under this threat, but there is one if {meaning}.")
    if problem.model.program and not wider_keys(problem):
        return Verdict("good", "No attack: under this threat no lie does damage.")
    if not problem.threat.alarm:
        return Verdict("good", "No attack: under this threat no lie does damage, even with no alarm.")
    return Verdict("good", "No attack: under this threat, every lie that would do damage raises an alarm first.")


def has_rows(result: Audit) -> bool:
    """Whether the verdict of each class says anything."""
    is_audit = (
        result.supervisor is not None
        and not result.sweep
        and result.hazards is None
        and "hazards" not in result.unfinished
        and not exposes_nothing(lowered(result.problem))
    )
    return (is_audit and result.damage_reachable) or any(result.attacks.values())


def class_verdict(result: Audit, attacker: str) -> Verdict:
    if attacker not in result.attacks:
        return Verdict("unknown", "unknown: limit reached")
    if story := result.attacks[attacker]:
        return Verdict("danger", f"attack in {length_text(story)}")
    tone = "caution" if result.idle or result.wider or result.without_alarm else "good"
    return Verdict(tone, f"no attack{proof_text(result, f'attacks.{attacker}')}")


def proof_text(result: Audit, claim: str) -> str:
    return f" ({_PROOFS[result.proofs[claim]]})" if claim in result.proofs else ""

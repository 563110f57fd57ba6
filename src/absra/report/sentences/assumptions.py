"""Sentences about what a verdict rests on: the answers to the side questions."""

from absra.lowering.lowered import LoweredProblem
from absra.model.expression import FALSE
from absra.model.story import AnyStory, Story
from absra.problem import lowered
from absra.report.sentences.threat import exposes_nothing
from absra.results import Audit
from absra.supervisor import Program

NOT_ASKED = "was not asked, as that question is too large; --effort allows more"


HOW_TO_GET_AN_ALARM = "`absra supervise --with-alarm -o FILE` writes one that stops."


def wider_keys(problem: LoweredProblem, story: AnyStory | None = None) -> list[str]:
    """The keys that the wider threat turns on or, of those, the ones that a story needs."""
    threat = problem.threat
    if program := problem.model.program:
        return ["coast"] * (program.alarm is not FALSE and not problem.question.coasts)
    off = {"inject": not threat.inject and threat.alterations is None, "coast": threat.alarm and not threat.coast}
    moves = story.moves if isinstance(story, Story) else ()
    used = {"inject": any(step.injected for step in moves), "coast": any(step.sent is None for step in moves[:-1])}
    return [key for key in off if off[key] and used[key]] or [key for key in off if off[key]]


def wider_meaning(problem: LoweredProblem, story: AnyStory | None = None) -> str:
    meanings = {"inject": "the attacker can inject readings", "coast": "the plant coasts on after an alarm"}
    if problem.model.program:
        return "nobody stops the plant when the program raises its alarm"
    return " and ".join(meanings[key] for key in wider_keys(problem, story))


def wider_switch(problem: LoweredProblem, story: AnyStory | None) -> str:
    keys = wider_keys(problem, story)
    options, lines = " ".join(f"--{key}" for key in keys), " and ".join(f"{key} = true" for key in keys)
    return f"To defend against that, use {options}, or {lines} under [threat]."


def _is_clear(result: Audit) -> bool:
    """Whether the result is a "no risky attack" that says something."""
    if not result.damage_reachable:
        return False
    if result.hazards is not None and "hazards" not in result.unfinished:
        return not any(each.story for each in result.hazards)
    return result.attacks.get("risky", True) is None or result.wider_decided


def alarm_text(result: Audit) -> str:
    """Whether a "no risky attack" rests on the alarm."""
    if isinstance(result.supervisor, Program):
        return ""
    if not _is_clear(result) or not result.problem.threat.alarm or exposes_nothing(lowered(result.problem)):
        return ""
    if result.without_alarm:
        return (
            "The controller must stop on a reading that it does not expect. Generated PLC code ignores such a reading, "
            f"and then there is an attack (--no-alarm). {HOW_TO_GET_AN_ALARM}"
        )
    if result.without_alarm_decided:
        return "There is no attack either if the controller has no alarm."
    return f"Whether there is an attack if the controller has no alarm {NOT_ASKED}."


def wider_text(result: Audit) -> str:
    """What the wider threat does to a "no risky attack"."""
    problem = lowered(result.problem)
    if not _is_clear(result) or not wider_keys(problem) or (exposes_nothing(problem) and not result.wider):
        return ""
    if result.wider:
        return f"There is an attack if {wider_meaning(problem, result.wider)}. {wider_switch(problem, result.wider)}"
    if result.wider_decided:
        return f"There is no attack either if {wider_meaning(problem)}."
    return f"Whether there is an attack if {wider_meaning(problem)} {NOT_ASKED}."


def sensors_only_text(result: Audit) -> str:
    """Whether the attacks need the commands that are exposed."""
    problem, attacked = lowered(result.problem), [attacker for attacker, story in result.attacks.items() if story]
    if not attacked or problem.events.controllable.isdisjoint(problem.exposed):
        return ""
    needing = [each for each in attacked if result.sensors_only.get(each) is False]
    enough = [each for each in attacked if result.sensors_only.get(each)]
    sentences = []
    if needing:
        which = "Every attack" if needing == attacked else f"A {' or '.join(needing)} attack"
        sentences.append(f"{which} needs an exposed command: sensors alone give none (--exposed uncontrollable).")
    if enough:
        which = "each of these attacks" if enough == attacked and len(enough) > 1 else f"a {' or '.join(enough)} attack"
        sentences.append(f"Sensors alone are enough for {which}.")
    if len(needing) + len(enough) < len(attacked):
        sentences.append(f"Whether sensors alone are enough{' for the rest' * bool(sentences)} {NOT_ASKED}.")
    return " ".join(sentences)


def not_covered_text(result: Audit) -> str:
    if isinstance(result.supervisor, Program):
        return (
            "The findings hold for this program, this model of the physics and this threat. They do not cover how long "
            "anything takes, a change to the program itself, or outputs that are not named as hijacked."
        )
    after_alarm = "" if result.problem.threat.coast or result.wider_decided else ", what happens after an alarm,"
    actuators = "other actuators" if result.problem.hijacked else "actuators"
    beyond = f"timing{after_alarm} or attacks on {actuators}"
    return f"The findings hold for this model and this threat. They do not cover {beyond}."

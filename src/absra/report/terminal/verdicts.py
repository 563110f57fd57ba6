"""The headline, the three verdicts, and what qualifies them."""

from rich.text import Text

from absra.problem import lowered
from absra.report.sentences.assumptions import alarm_text, wider_text
from absra.report.sentences.limits import limit_advice
from absra.report.sentences.phrases import joined
from absra.report.sentences.recommendation import recommendation
from absra.report.sentences.supervisor import idle_text, obstacle_lines
from absra.report.sentences.threat import exposes_nothing
from absra.report.sentences.verdict import CLASS_MEANINGS, class_verdict, has_rows, verdict
from absra.report.terminal.layout import BLANK, STYLES, Lines, facts, grid, heading, notes, title
from absra.report.terminal.story import story_lines
from absra.results import Audit


def assumption_lines(result: Audit) -> Lines:
    """What a "no risky attack" rests on: the attacks that it does not cover, and then a line for each assumption."""
    problem = lowered(result.problem)
    if result.wider:
        yield from story_lines(problem, "The attack under the wider threat", result.wider)
    if result.without_alarm:
        yield from story_lines(problem, "The attack on a controller with no alarm", result.without_alarm)
    answers = {
        wider_text(result): result.wider_decided and not result.wider,
        alarm_text(result): result.without_alarm_decided and not result.without_alarm,
    }
    if lines := [Text(text, "" if holds else "yellow") for text, holds in answers.items() if text]:
        yield from (BLANK, *lines)


def unfinished_lines(result: Audit) -> Lines:
    if result.unfinished:
        parts: dict[str, list[str]] = {}
        for part, reason in result.unfinished.items():
            parts.setdefault(reason, []).append(part)
        yield from heading("Not finished, so nothing is known of these")
        yield from (grid((joined(own, 8), reason) for reason, own in parts.items()), Text(limit_advice(result)))


def says_nothing(result: Audit) -> bool:
    return not result.damage_reachable or (exposes_nothing(lowered(result.problem)) and not result.attacks)


def no_answer(result: Audit) -> Lines:
    if result.supervisor is None or says_nothing(result):
        yield from verdict_lines(result)
    else:
        yield title(result, "unknown", "No answer: a limit was reached.")


def verdict_lines(result: Audit) -> Lines:
    yield title(result, *verdict(result))
    if result.obstacle:
        yield from (*notes(obstacle_lines(result.obstacle)), *notes([recommendation(result)]))
    if result.idle:
        yield Text(idle_text(result, result.idle))
    if result.supervisor:
        yield from facts(result)
    if has_rows(result):
        found = {attacker: class_verdict(result, attacker) for attacker in lowered(result.problem).attackers}
        yield BLANK
        yield grid(
            (attacker, Text(each.text, STYLES[each.tone]), Text(f"({CLASS_MEANINGS[attacker]})", "dim"))
            for attacker, each in found.items()
        )
    if result.unattacked:
        yield from story_lines(lowered(result.problem), "Damage with no attacker", result.unattacked)
    elif not result.damage_reachable or (result.supervisor and exposes_nothing(lowered(result.problem))):
        yield from notes([recommendation(result)])

"""The results of `audit` and `attack`."""

from absra.model.story import AnyStory
from absra.model.threat import GOALS
from absra.problem import lowered
from absra.report.sentences.assumptions import sensors_only_text
from absra.report.sentences.hardening import hardening_text
from absra.report.sentences.protection import goal_text
from absra.report.sentences.recommendation import recommendation
from absra.report.sentences.story import distinct_stories, story_title
from absra.report.sentences.verdict import verdict
from absra.report.terminal.defences import plan_text, residual_lines
from absra.report.terminal.layout import Lines, grid, heading, notes, title
from absra.report.terminal.story import story_lines
from absra.report.terminal.verdicts import assumption_lines, verdict_lines
from absra.results import Audit


def audit_screen(result: Audit) -> Lines:
    stories = distinct_stories(result)
    yield from _verdicts_and_stories(result, stories[:1])
    if not any(result.attacks.values()):
        return
    rows = [(goal_text(result, goal), text) for goal in GOALS if (text := plan_text(result, goal))]
    rows += [("Harden only", hardening_text(result, result.hardened))] if result.hardened else []
    attacker = result.problem.threat.attacker
    if rows and (result.attacks.get(attacker) or attacker not in result.attacks):
        yield from heading(f"Your choices against a {attacker} attacker")
        yield from (grid(rows), *residual_lines(result))
    elif rows:
        yield from notes([recommendation(result)])


def attack_screen(result: Audit) -> Lines:
    return _verdicts_and_stories(result, distinct_stories(result))


def final_lines(part: str, result: Audit) -> Lines:
    """The lines that `audit` and `attack` begin with, and that no part after this one can change."""
    if part == "attacks.weak" and "weak" in result.attacks and result.attacks.get("risky"):
        yield title(result, *verdict(result))
    elif part == "attacks.strong" and result.attacks.get("risky"):
        yield from verdict_lines(result)
        yield from _stories(result, distinct_stories(result)[:1])


def _verdicts_and_stories(result: Audit, stories: list[tuple[list[str], AnyStory]]) -> Lines:
    yield from (*verdict_lines(result), *_stories(result, stories))
    yield from (*notes([sensors_only_text(result)]), *assumption_lines(result))


def _stories(result: Audit, stories: list[tuple[list[str], AnyStory]]) -> Lines:
    for classes, story in stories:
        yield from story_lines(
            lowered(result.problem), f"{'The' if story.shortest else 'A'} {story_title(classes, story)}", story
        )

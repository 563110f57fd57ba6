"""Hardening and protection."""

from rich.text import Text

from absra.errors import printable
from absra.problem import lowered
from absra.report.sentences.hardening import hardening_text, method_text, withheld_lines
from absra.report.sentences.phrases import counted, joined
from absra.report.sentences.protection import (
    MOST_DEVICES,
    effort_text,
    goal_text,
    protection_text,
    so_far_text,
)
from absra.report.sentences.residual import residual_risks
from absra.report.sentences.story import lies_of
from absra.report.sentences.supervisor import idle_text, never_starts
from absra.report.sentences.verdict import verdict
from absra.report.terminal.layout import BLANK, Lines, facts, grid, heading, indented, notes, title
from absra.report.terminal.story import story_lines
from absra.report.terminal.verdicts import no_answer, says_nothing
from absra.results import Audit


def residual_lines(result: Audit) -> Lines:
    return notes(residual_risks(result), "yellow")


def harden_screen(result: Audit) -> Lines:
    hardened = result.hardened
    if hardened is None or says_nothing(result):
        yield from no_answer(result)
        return
    is_useful = hardened.supervisor and not result.idle and not never_starts(result, hardened.supervisor)
    yield from _idleness(result)
    yield title(result, "good" if is_useful and not hardened.wider else "caution", hardening_text(result, hardened))
    yield from (*facts(result, ("Attacker", method_text(hardened))), *residual_lines(result))
    if hardened.withheld:
        yield from heading("What it no longer allows, and the first time that happens")
        yield from indented(withheld_lines(hardened))


def protect_screen(result: Audit, listing: bool) -> Lines:
    plans = [*result.protect.values(), *result.protect_so_far.values()]
    if not plans or says_nothing(result):
        yield from no_answer(result)
        return
    plan = plans[0]
    tone = "good" if result.protect and plan.sets and not plan.wider and not result.idle else "caution"
    yield from (*_idleness(result), title(result, tone, plan_text(result, plan.goal)))
    goal = f"{plan.goal}: {goal_text(result, plan.goal).lower()}, against a {plan.attacker} attacker"
    yield from (*facts(result, ("Goal", goal), ("Search", effort_text(plan))), *residual_lines(result))
    if result.unattacked:
        yield from story_lines(lowered(result.problem), "Damage with no attacker", result.unattacked)
    if plan.reasons:
        yield from heading("The attack that returns if one sensor is left out")
        yield grid((printable(device), lies_of(story)) for device, story in plan.reasons.items())
    if listing and result.protect and plan.cost:
        count = counted(len(plan.sets), "set")
        yield from heading(f"All {count} of that cost" if plan.complete else f"{count} of that cost; there may be more")
        yield from indented(map(joined, plan.sets))


def _idleness(result: Audit) -> Lines:
    if result.idle:
        yield from (title(result, *verdict(result)), Text(idle_text(result, result.idle)), BLANK)


def plan_text(result: Audit, goal: str) -> str:
    if goal in result.protect_so_far:
        return so_far_text(result.protect_so_far[goal])
    most = None if len(result.protect) == 1 and not result.attacks else MOST_DEVICES
    return protection_text(result, result.protect[goal], most) if goal in result.protect else ""

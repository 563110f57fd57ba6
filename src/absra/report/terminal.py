"""Each command's result as terminal text."""

from collections.abc import Sequence

from rich.text import Text

from absra.errors import printable
from absra.model.automaton import Supervisor
from absra.model.story import Story
from absra.model.threat import ATTACKERS, GOALS
from absra.model.transducer import Label
from absra.problem import lowered
from absra.report import advice, telling, wording
from absra.report.layout import BLANK, STYLES, Lines, facts, grid, heading, indented, notes, ruled_table, title
from absra.report.story_screen import story_lines
from absra.report.wording import counted, joined
from absra.results import Audit, Scenario
from absra.verify.properties import CLASS_PROPERTIES


def audit(result: Audit) -> Lines:
    stories = telling.distinct_stories(result)
    yield from _verdicts_and_stories(result, stories[:1])
    if not stories:
        return
    rows = [(advice.GOAL_MEANINGS[goal], text) for goal in GOALS if (text := _plan_text(result, goal))]
    rows += [("Harden only", advice.hardening_text(result, result.hardened))] if result.hardened else []
    attacker = result.problem.threat.attacker
    if rows and (result.attacks.get(attacker) or attacker not in result.attacks):
        yield from heading(f"Your choices against a {attacker} attacker")
        yield from (grid(rows), *residual_risks(result))
    elif rows:
        yield from notes([advice.recommendation(result)])


def attack(result: Audit) -> Lines:
    return _verdicts_and_stories(result, telling.distinct_stories(result))


def final_lines(part: str, result: Audit) -> Lines:
    """The lines that `audit` and `attack` begin with, and that no part after this one can change."""
    if part == "attacks.weak" and "weak" in result.attacks and result.attacks.get("risky"):
        yield title(result, *wording.verdict(result))
    elif part == "attacks.strong" and result.attacks.get("risky"):
        yield from verdicts(result)
        yield from _stories(result, telling.distinct_stories(result)[:1])


def _verdicts_and_stories(result: Audit, stories: list[tuple[list[str], Story]]) -> Lines:
    yield from (*verdicts(result), *_stories(result, stories))
    yield from (*notes([wording.sensors_only_text(result)]), *wider(result))


def _stories(result: Audit, stories: list[tuple[list[str], Story]]) -> Lines:
    for classes, story in stories:
        yield from story_lines(
            lowered(result.problem), f"{'The' if story.shortest else 'A'} {telling.story_title(classes, story)}", story
        )


def wider(result: Audit) -> Lines:
    if result.wider:
        yield from story_lines(lowered(result.problem), "The attack under the wider threat", result.wider)
    yield from notes([wording.wider_text(result)], "yellow" if result.wider or not result.wider_decided else "")


def residual_risks(result: Audit) -> Lines:
    return notes(advice.residual_risks(result), "yellow")


def supervise(result: Audit) -> Lines:
    if result.supervisor is None:
        yield from verdicts(result)
        return
    is_given = bool(lowered(result.problem).model.supervisors)
    if result.idle:
        yield title(result, *wording.verdict(result))
        yield Text(wording.idle_text(result, result.idle))
    opening = "With no attacker, the given supervisor avoids damage." if is_given else "A supervisor exists."
    is_listed = isinstance(result.supervisor, Supervisor)
    size = f"It has {result.supervisor.size}." if is_listed else "It decides by conditions on the state."
    yield Text(size) if result.idle else title(result, "good", f"{opening} {size}")
    if result.closed_loop is not None:
        yield Text(f"The closed loop has {_exactly(result.closed_loop)}.")
    if result.never_allowed:
        yield Text(f"It never allows {joined(result.never_allowed, 8)}.")


def _exactly(states: int) -> str:
    """Every digit, while that fits on a line."""
    return counted(states, "state") if states < 10**40 else f"{wording.count_text(states)} states"


def harden(result: Audit) -> Lines:
    hardened = result.hardened
    if hardened is None or _says_nothing(result):
        yield from no_answer(result)
        return
    is_useful = hardened.supervisor and not result.idle and not advice.never_starts(result, hardened.supervisor)
    yield from _idleness(result)
    yield title(
        result, "good" if is_useful and not hardened.wider else "caution", advice.hardening_text(result, hardened)
    )
    yield from (*facts(result, ("Attacker", advice.method_text(hardened))), *residual_risks(result))
    if hardened.withheld:
        yield from heading("What it no longer allows, and the first time that happens")
        yield from indented(advice.withheld_lines(hardened))


def protect(result: Audit, listing: bool) -> Lines:
    plans = [*result.protect.values(), *result.protect_so_far.values()]
    if not plans or _says_nothing(result):
        yield from no_answer(result)
        return
    plan = plans[0]
    tone = "good" if result.protect and plan.sets and not plan.wider and not result.idle else "caution"
    yield from (*_idleness(result), title(result, tone, _plan_text(result, plan.goal)))
    goal = f"{plan.goal}: {advice.GOAL_MEANINGS[plan.goal].lower()}, against a {plan.attacker} attacker"
    yield from (*facts(result, ("Goal", goal), ("Search", advice.effort_text(plan))), *residual_risks(result))
    if plan.reasons:
        yield from heading("The attack that returns if one sensor is left out")
        yield grid((printable(device), telling.lies_of(story)) for device, story in plan.reasons.items())
    if listing and result.protect and plan.cost:
        count = counted(len(plan.sets), "set")
        yield from heading(f"All {count} of that cost" if plan.complete else f"{count} of that cost; there may be more")
        yield from indented(map(joined, plan.sets))


def _idleness(result: Audit) -> Lines:
    if result.idle:
        yield from (title(result, *wording.verdict(result)), Text(wording.idle_text(result, result.idle)), BLANK)


def certificate(result: Audit) -> Lines:
    judgement = result.certificate
    if judgement is None:
        yield title(result, "unknown", "No answer: a limit was reached.")
    elif not judgement or judgement.supervisor is None:
        yield title(result, "danger", f"The certificate proves nothing: {judgement.reason}.")
    else:
        problem, size = lowered(result.problem), judgement.supervisor
        is_idle = not judgement.commands and bool(problem.events.controllable)
        yield title(
            result,
            "caution" if is_idle else "good",
            "The certificate holds: there is no risky attack under this threat.",
        )
        origin = "given" if problem.model.supervisors else "the certificate's"
        seen = f"{len(judgement.commands)} of {counted(len(problem.events.controllable), 'command')}"
        yield BLANK
        yield grid(
            [
                ("Supervisor", f"{origin}, {size if judgement.minimal else wording.loop_text(size)}"),
                ("Seen to allow", f"{seen}, on runs with no attacker" + "; it may never start the plant" * is_idle),
                ("Threat", wording.threat_text(problem)),
            ]
        )
        if wording.wider_keys(problem):
            yield from notes([f"It says nothing of what happens if {wording.wider_meaning(problem)}."])


def check(result: Audit) -> Lines:
    if not result.properties:
        yield from no_answer(result)
        return
    holds = {name for name, each in result.properties.items() if each}
    attacker = next((name for name in ("strong", "weak") if holds.issuperset(CLASS_PROPERTIES[name])), None)
    if attacker:
        summary = f"This is a {attacker} attack."
    else:
        summary = f"This attack is not {joined(name for name in result.properties if name not in holds)}."
    yield from (title(result, "danger" if attacker else "caution", summary), BLANK)
    yield grid(
        (
            name,
            Text("holds", "green")
            if each
            else Text.assemble(("fails", "red"), f": {_labels(each.run or ())}: {each.reason}"),
        )
        for name, each in result.properties.items()
    )


def _labels(run: Sequence[Label]) -> str:
    return (
        " -> ".join(
            (printable(event) or "(start)") + ("" if sent == (event,) else f" (sent: {joined(sent) or 'nothing'})")
            for event, sent in run
        )
        or "at the start"
    )


def sweep(result: Audit) -> Lines:
    if not result.sweep or not result.damage_reachable:
        yield from no_answer(result)
        return
    yield from (title(result, *wording.verdict(result)), BLANK)
    columns, rows = wording.sweep_grid(result)
    table = ruled_table("Threat", *(f"bound {bound}\n{attacker}" for bound, attacker in columns))
    for name, cells in rows.items():
        table.add_row(Text(name), *map(_sweep_cell, cells))
    legend = "A number is the events in the shortest attack; - is no attack; ? reached a limit."
    if not all(cell.shortest for cell in result.sweep):
        legend += " After <=, a shorter one may exist."
    yield from (table, Text(legend, "dim"), *wider(result))


def _sweep_cell(cell: Scenario) -> Text:
    if cell.attack:
        return Text(f"{'' if cell.shortest else '<='}{cell.story_length}", "red")
    return Text("?" if cell.attack is None else "-")


def unfinished(result: Audit) -> Lines:
    if result.unfinished:
        parts: dict[str, list[str]] = {}
        for part, reason in result.unfinished.items():
            parts.setdefault(reason, []).append(part)
        yield from heading("Not finished, so nothing is known of these")
        yield from (grid((joined(own, 8), reason) for reason, own in parts.items()), Text(wording.limit_advice(result)))


def _says_nothing(result: Audit) -> bool:
    return not result.damage_reachable or (wording.exposes_nothing(lowered(result.problem)) and not result.attacks)


def no_answer(result: Audit) -> Lines:
    if result.supervisor is None or _says_nothing(result):
        yield from verdicts(result)
    else:
        yield title(result, "unknown", "No answer: a limit was reached.")


def verdicts(result: Audit) -> Lines:
    yield title(result, *wording.verdict(result))
    if result.obstacle:
        yield from (*notes(wording.obstacle_lines(result.obstacle)), *notes([advice.recommendation(result)]))
    if result.idle:
        yield Text(wording.idle_text(result, result.idle))
    if result.supervisor:
        yield from facts(result)
    if wording.has_rows(result):
        found = {attacker: wording.class_verdict(result, attacker) for attacker in ATTACKERS}
        yield BLANK
        yield grid(
            (attacker, Text(each.text, STYLES[each.tone]), Text(f"({wording.CLASS_MEANINGS[attacker]})", "dim"))
            for attacker, each in found.items()
        )
    if not result.damage_reachable or (result.supervisor and wording.exposes_nothing(lowered(result.problem))):
        yield from notes([advice.recommendation(result)])


def _plan_text(result: Audit, goal: str) -> str:
    if goal in result.protect_so_far:
        return advice.so_far_text(result.protect_so_far[goal])
    most = None if len(result.protect) == 1 and not result.attacks else advice.MOST_DEVICES
    return advice.protection_text(result, result.protect[goal], most) if goal in result.protect else ""

"""Results as JSON and CSV."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from typing import Any

from absra.errors import printable
from absra.model.certificate import Judgement
from absra.model.st.story import ScanStory
from absra.model.st.types import Shown
from absra.model.story import OPENING, AnyStory, Situation, Story
from absra.report.causes import causes
from absra.report.ranking import ranking, zone_ranking
from absra.report.sentences.limits import undecided_hazards
from absra.report.sentences.phrases import yes_or_no
from absra.report.sentences.story import story_sentence
from absra.results import Audit, Hardening, Hazard, Obstacle, Property, Protection, Scenario
from absra.supervisor import AnySupervisor, Program, SymbolicSupervisor
from absra.verify.st.recorded import Recorded

FORMAT = 1

Json = dict[str, Any]

_NOT_PLAINLY_TEXT = re.compile(
    r"[\W\d]|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d", re.IGNORECASE
)


def to_json(result: Audit) -> str:
    """The result as the commands print it with --json."""
    return dumped(as_data(result))


def dumped(data: Json) -> str:
    return json.dumps(data, indent=2) + "\n"


def as_data(result: Audit) -> Json:
    data: Json = {"format": FORMAT, "attacker": result.problem.threat.attacker}
    if "supervisor" not in result.unfinished:
        data["supervisor"] = _size(result.supervisor)
        data |= _if_false(minimal=not isinstance(result.supervisor, SymbolicSupervisor))
    obstacle, idle = result.obstacle, result.idle
    parts = {
        "engine": result.engine,
        "closed_loop": result.closed_loop and {"states": result.closed_loop},
        "obstacle": obstacle and _fields_of(obstacle) | {"damage": obstacle.damage and obstacle.damage._asdict()},
        "never_allowed": result.never_allowed,
        "idle": idle and idle._asdict() | {"damage": idle.damage and idle.damage._asdict()},
        "attacks": {attacker: story and _story(story) for attacker, story in result.attacks.items()},
        "sensors_only": dict(result.sensors_only),
        "verified": dict(result.verified),
        "proofs": dict(result.proofs),
        "hardened": result.hardened and _hardening(result.hardened),
        "protect": _plans(result.protect),
        "protect_so_far": _plans(result.protect_so_far),
        "properties": {name: _property(each) for name, each in result.properties.items()},
        "sweep": list(map(_scenario, result.sweep)),
        "curve": _curve(result),
        "changes": result.changes
        and {kind: [each._asdict() for each in own] for kind, own in result.changes._asdict().items()},
        "unfinished": list(result.unfinished),
    }
    data |= {key: part for key, part in parts.items() if part}
    if result.hazards is not None:
        data["hazards"] = list(map(_hazard, result.hazards))
        data["devices"] = [rank._asdict() for rank in ranking(result)]
    if zones := zone_ranking(result):
        data["zones"] = [rank._asdict() for rank in zones]
    if result.wider_decided:
        data["wider"] = result.wider and _story(result.wider)
    if result.without_alarm_decided:
        data["without_alarm"] = result.without_alarm and _story(result.without_alarm)
    if isinstance(result.supervisor, Program) and "unattacked" not in result.unfinished:
        told = _story(result.unattacked) if result.unattacked else {}
        data["unattacked"] = told.pop("story", None)
        data |= {"unattacked_damage": told} if told else {}
    if result.certificate is not None:
        data |= _judgement(result.certificate)
    if not result.damage_reachable:
        data["damage_reachable"] = False
    return data | {"warnings": list(result.warnings)}


def simulation_data(story: Story) -> Json:
    def situation(now: Situation) -> Json:
        return _fields_of(now) | {"alarm": now.alarm, "damage": now.damage and now.damage._asdict()}

    steps = [
        label | {"after": situation(step.after)} for label, step in zip(_run(story.labels), story.moves, strict=True)
    ]
    return {"components": story.components, "start": situation(story.start), "steps": steps}


def recording_data(run: Recorded) -> Json:
    data: Json = {"format": FORMAT, "scans": list(map(_values, run.scans))}
    if run.failure:
        data["error"] = {"what": run.failure.what, **run.failure.where._asdict()}
    return data | {"warnings": list(run.warnings)}


def _values(table: Mapping[str, Shown]) -> Json:
    """JSON has no number for NaN or an infinity."""
    return {
        name: json.dumps(value) if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in table.items()
    }


def _fields_of(value: Obstacle | Situation) -> Json:
    return {each.name: getattr(value, each.name) for each in fields(value)}


def _size(supervisor: AnySupervisor | Program | None) -> Json | None:
    if isinstance(supervisor, Program):
        return {key: len(getattr(supervisor, key)) for key in ("inputs", "outputs", "timers")}
    return supervisor.size._asdict() if supervisor else None


def _if_false(**flags: bool) -> Json:
    return {key: False for key, holds in flags.items() if not holds}


def _run(labels: Iterable[tuple[str, tuple[str, ...] | None]]) -> list[Json]:
    return [{"event": None if event == OPENING else event, "sent": sent} for event, sent in labels]


def _story(story: AnyStory) -> Json:
    if isinstance(story, ScanStory):
        return _scans(story) | {"hazard": story.hazard}
    damage = story.end.damage and story.end.damage._asdict()
    return {"story": _run(story.labels), "damage": damage} | _if_false(shortest=story.shortest)


def _scans(story: ScanStory) -> Json:
    tables = ("free", "lies", "hijacked", "outputs")
    steps = [
        {"event": each.event, "timers": each.timers} | {key: _values(getattr(each, key)) for key in tables}
        for each in story.steps
    ]
    lines = {
        "start": _values(story.start),
        "fatal": [{"variable": name, **where._asdict()} for name, _, where in story.fatal if where],
        "error": story.failure and {"what": story.failure[0], **story.failure[1]._asdict()},
        "simplified": [each._asdict() for each in story.simplified],
    }
    return (
        {"story": steps}
        | _if_false(shortest=story.shortest, confirmed=story.confirmed)
        | {key: own for key, own in lines.items() if own}
    )


def _scenario(cell: Scenario) -> Json:
    return {key: value for key, value in asdict(cell).items() if key != "shortest" or not value}


def _hazard(hazard: Hazard) -> Json:
    story = hazard.story
    found: Json = {"name": hazard.name, "severity": hazard.severity, "story": None}
    if story:
        found |= {key: value for key, value in _story(story).items() if key not in ("damage", "hazard")}
    found |= {"alone": hazard.alone} | _if_false(complete=hazard.complete, needs_attacker=hazard.needs_attacker)
    if hazard.cut_sets is not None:
        found |= {"cut_sets": hazard.cut_sets, "indirect": hazard.indirect}
    if hazard.zones is not None:
        found["zones"] = hazard.zones
    if hazard.complete_up_to is not None:
        found["complete_up_to"] = hazard.complete_up_to
    return found


def _curve(result: Audit) -> list[Json]:
    points = [point._asdict() for point in result.curve]
    doubts = _doubts(result.curve_wider_remains, result.curve_wider, result.curve_needs_alarm)
    return points and [*points[:-1], points[-1] | doubts]


def _doubts(wider_remains: bool | None, wider: AnyStory | None, needs_alarm: bool | None) -> Json:
    known = {"wider_remains": wider_remains, "wider": wider and _story(wider), "needs_alarm": needs_alarm}
    return {key: value for key, value in known.items() if value is not None}


def _judgement(judgement: Judgement) -> Json:
    if judgement.supervisor is None:
        return {"certificate": {"holds": True} if judgement else {"holds": False, "reason": judgement.reason}}
    size = {"supervisor": judgement.supervisor._asdict()} | _if_false(minimal=judgement.minimal)
    return size | {"certificate": {"holds": True}, "commands_seen": judgement.commands}


def _hardening(hardened: Hardening) -> Json:
    return {
        "supervisor": _size(hardened.supervisor),
        **_if_false(minimal=not isinstance(hardened.supervisor, SymbolicSupervisor)),
        "cuts": hardened.cuts,
        "kept": hardened.kept,
        "lost_events": hardened.lost_events,
        "optimal": hardened.optimal,
        "risky_remains": hardened.risky_remains,
        "withheld": [each._asdict() for each in hardened.withheld],
        "method": hardened.method,
        "maximal": hardened.maximal,
    } | _doubts(hardened.wider_remains, hardened.wider, hardened.needs_alarm)


def _plans(plans: Mapping[str, Protection]) -> Json:
    keys = ("cost", "sets", "proved_minimal", "lower_bound", "complete", "tested", "enumeration", "risky_remains")
    return {
        goal: {key: getattr(plan, key) for key in keys}
        | {
            "supervisor": _size(plan.supervisor),
            **_if_false(minimal=not isinstance(plan.supervisor, SymbolicSupervisor)),
            "reasons": {event: _story(each) for event, each in plan.reasons.items()},
        }
        | _doubts(plan.wider_remains, plan.wider, plan.needs_alarm)
        | ({} if plan.cost_if_authenticated is None else {"cost_if_authenticated": plan.cost_if_authenticated})
        for goal, plan in plans.items()
    }


def _property(verdict: Property) -> Json:
    return (
        {"holds": True} if verdict.holds else {"holds": False, "run": _run(verdict.run or ()), "reason": verdict.reason}
    )


def sweep_csv(result: Audit) -> str:
    outcomes = {True: "yes", False: "no", None: "unknown"}
    rows = (
        [cell.vary, _as_text(cell.event or ""), cell.bound, cell.attacker, outcomes[cell.attack], cell.story_length]
        for cell in result.sweep
    )
    return _csv(["vary", "event", "bound", "attacker", "attack", "story_length"], rows)


def hazards_csv(result: Audit) -> str:
    """A row for each hazard, with a column for each device that says whether it causes that hazard alone."""
    devices, rows = [rank.name for rank in ranking(result)], []
    for each in result.hazards or ():
        story = each.story
        told = (
            ["yes", len(story.steps), yes_or_no(story.shortest), _as_text(_story_text(story))]
            if story
            else ["no", "", "", ""]
        )
        alone = [_as_text("; ".join(each.alone)), *(_causes(each, device) for device in devices)]
        rows.append([_as_text(each.name), each.severity, *told, *alone])
    for name in undecided_hazards(result):
        rows.append([_as_text(name), "", "unknown", "", "", "", "", *["unknown"] * len(devices)])
    return _csv(
        ["hazard", "severity", "reached", "story_length", "shortest", "story", "alone", *map(_as_text, devices)], rows
    )


def _causes(hazard: Hazard, device: str) -> str:
    return yes_or_no(device in hazard.alone) if hazard.complete or device in hazard.alone else "unknown"


def cut_sets_csv(result: Audit) -> str:
    rows = (
        [
            _as_text(each.hazard.name),
            each.hazard.severity,
            _as_text("; ".join(each.devices)),
            len(each.devices),
            yes_or_no(each.is_indirect),
            yes_or_no(each.is_open),
            each.hazard.complete_up_to,
        ]
        for each in causes(result)
    )
    return _csv(["hazard", "severity", "cut_set", "size", "indirect", "open", "complete_up_to"], rows)


def curve_csv(result: Audit) -> str:
    rows = (
        [cost, remaining, _as_text("; ".join(devices)), yes_or_no(proved)]
        for cost, remaining, devices, proved in result.curve
    )
    return _csv(["cost", "remaining", "set", "proved"], rows)


def _story_text(story: AnyStory) -> str:
    """As `simulate --events` takes it, or for a program in words."""
    if isinstance(story, ScanStory):
        return story_sentence(story)
    return " ".join(f"{step.event}/{','.join(step.sent or ())}" if step.is_lie else step.event for step in story.moves)


def _as_text(name: str) -> str:
    """A name that a spreadsheet might take for a formula, number, date or truth value starts with an apostrophe."""
    name = printable(name)
    return f"'{name}" if _NOT_PLAINLY_TEXT.match(name) else name


def _csv(header: list[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()

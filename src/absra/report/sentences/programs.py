"""The words in which a PLC program and its stories are told."""

import json
from collections.abc import Mapping

from absra.errors import printable
from absra.lowering.lowered import LoweredProblem
from absra.lowering.st.world import PROGRAMS
from absra.model.expression import FALSE, Expression, Substitution, named
from absra.model.st.code import SourceLine
from absra.model.st.story import ScanStory
from absra.model.st.types import Shown
from absra.model.st.wiring import PROGRAM_ERROR, Wiring
from absra.model.syntax import text_of
from absra.report.sentences.phrases import counted, joined
from absra.supervisor import Program

_MOST_NAMES = 6


def value_text(value: Shown) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    return printable(value) if isinstance(value, str) else json.dumps(value)


def values_text(table: Mapping[str, Shown], most: int | None = None) -> str:
    return joined((f"{name} = {value_text(value)}" for name, value in table.items()), most)


def changed(now: Mapping[str, Shown], before: Mapping[str, Shown]) -> dict[str, Shown]:
    return {
        name: value
        for name, value in now.items()
        if name not in before or value_text(value) != value_text(before[name])
    }


def program_text(program: Program) -> str:
    sizes = (
        counted(len(own), word)
        for own, word in ((program.inputs, "input"), (program.outputs, "output"), (program.timers, "timer"))
    )
    return f"{printable(program.name)}, with {', '.join(sizes)}"


def program_threat_text(problem: LoweredProblem, wiring: Wiring) -> str:
    clauses = [
        f"{len(problem.alterable)} of {counted(len(wiring.inputs), 'input')} can be made to read anything, in each scan"
    ]
    if limited := [
        each.name for each in wiring.inputs if each.name in problem.alterable and (each.values or each.ends)
    ]:
        clauses.append(f"{joined(limited, 3)} only within the values that the problem gives")
    clauses += [f"hijacked: {joined(problem.hijacked, _MOST_NAMES)}"] * bool(problem.hijacked)
    clauses += [f"protected: {joined(problem.protected, _MOST_NAMES)}"] * bool(problem.protected)
    if wiring.alarm is not FALSE:
        alarm = printable(text_of(_without_marks(wiring)))
        alarm = alarm if len(alarm) <= 60 else "the alarm"
        clauses.append(
            f"the run goes on after {alarm}" if problem.question.coasts else f"the run ends once {alarm} holds"
        )
    return "; ".join(clauses)


def _without_marks(wiring: Wiring) -> Expression:
    return Substitution({name: named(name.removeprefix(PROGRAMS)) for name in wiring.visible})(wiring.alarm)


def timing_text(wiring: Wiring) -> str:
    clauses = [f"the program gets {counted(wiring.scans, 'scan')} after each change in the plant"]
    if len(wiring.instant) < len(wiring.code.timers):
        clauses.append("timers run out in any order, whatever their presets")
    if wiring.instant:
        clauses.append(f"instant: {joined(sorted(map(wiring.code.timer_name, wiring.instant)), 3)}")
    return "; ".join(clauses)


def scan_lines(story: ScanStory, number: int) -> list[tuple[str, str]]:
    """What happens in the scan of that number, from 1: a label and a text for each kind of thing."""
    scan, before = story.steps[number - 1], story.steps[number - 2] if number > 1 else None
    outputs = (
        changed(scan.outputs, before.outputs)
        if before
        else {name: value for name, value in scan.outputs.items() if value}
    )
    fatal = [name for name, _, _ in story.fatal]
    free = (
        scan.free
        if before or len(scan.free) <= _MOST_NAMES
        else {name: value for name, value in scan.free.items() if value}
    )
    lies = (
        f"{name} = {value_text(value)}, but it is {value_text(scan.truths[name])}" for name, value in scan.lies.items()
    )
    lines = {
        "plant": printable(scan.event) + f": {values_text(scan.plant)}" * bool(scan.plant) if scan.event else "",
        "truly": values_text(free, 2 * _MOST_NAMES),
        "runs out": joined(scan.timers, _MOST_NAMES),
        "LIE": "; ".join(lies),
        "outputs": values_text(dict(sorted(outputs.items(), key=lambda each: each[0] not in fatal)), _MOST_NAMES),
        "HIJACK": values_text(scan.hijacked),
        "alarm": "raised" * (scan.alarm and not (before and before.alarm)),
    }
    return [(label, text) for label, text in lines.items() if text]


def deeds_text(story: ScanStory) -> str:
    """What the attacker does, with each name where it is first altered."""
    first: dict[str, str] = {}
    for number, scan in enumerate(story.steps, 1):
        for name, value in scan.lies.items():
            first.setdefault(
                name, f"{name} reads {value_text(value)} instead of {value_text(scan.truths[name])} in scan {number}"
            )
        for name, value in scan.hijacked.items():
            first.setdefault(name, f"{name} is forced to {value_text(value)} in scan {number}")
    return joined(first.values(), 3) or "nothing is altered"


def damage_in(story: ScanStory) -> str:
    if story.hazard == PROGRAM_ERROR:
        return f"the program fails: {story.failure[0]}" if story.failure else "the program may fail"
    return f'"{printable(story.hazard)}"'


def source_lines(story: ScanStory) -> list[tuple[str, SourceLine | None]]:
    """A sentence about each line that matters, with that line."""
    lines: list[tuple[str, SourceLine | None]] = [("It fails", story.failure[1])] if story.failure else []
    for name, value, where in story.fatal:
        own = f"{printable(name)} = {value_text(value)}"
        if any(name in each.hijacked for each in story.steps[-2:]):
            lines.append((f"{printable(name)} is hijacked; the program has {own}" + ", set" * bool(where), where))
        else:
            lines.append((f"{own} was set" if where else f"{own} is as it was declared", where))
    return lines + [
        ("UNCONFIRMED: the plain interpreter cannot replay this story. The search simplified what is done", each)
        for each in story.simplified
    ]

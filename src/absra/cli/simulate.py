"""The command that steps through a run."""

import sys
from pathlib import Path
from random import Random
from typing import Annotated

from rich.text import Text
from typer import Option

from absra.analysis.engine_choice import Job
from absra.cli import console
from absra.cli.options import Bounds, Json, Source, events_in
from absra.cli.session import auditing, finish, fitting_attack, working
from absra.errors import InputError, printable
from absra.formats.document import whole_number
from absra.formats.reading import Reader
from absra.formats.st.recording import read_recording
from absra.formats.st.text import EXTENSIONS
from absra.lowering.lowered import LoweredProblem
from absra.model.story import OPENING
from absra.report import data
from absra.report.sentences.phrases import joined
from absra.report.terminal.programs import recording_lines
from absra.report.terminal.story import ending, run_table
from absra.report.terminal.supervisor import supervise_screen
from absra.verify.simulation import Simulation, start
from absra.verify.st.recorded import run_recording

_DEFAULT_STEPS = 20


def simulate(
    source: Source,
    *,
    events: Annotated[
        list[str] | None,
        Option(
            "--events",
            "--event",
            "-e",
            metavar="STEPS",
            help="Events, parted by spaces. EVENT/A,B sends A and B in its place. /A injects A before the first.",
        ),
    ] = None,
    steps: Annotated[
        int | None, Option("--random", "--steps", metavar="N", min=0, help="Then take N random steps.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The seed of random steps.")] = 0,
    interactive: Annotated[bool, Option("--interactive", "-i", help="Then ask for each step.")] = False,
    attack: Annotated[Path | None, Option(metavar="FILE", help="Let this attack reply.")] = None,
    as_attacker: Annotated[bool, Option("--as-attacker", help="Ask for each step, and for what to send.")] = False,
    scans: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Run a PLC program on these recorded inputs.")
    ] = None,
    as_json: Json = False,
    bounds: Bounds,
) -> None:
    """Step through a run, with or without an attacker.

    With no events given, it asks for each step at a terminal, and elsewhere takes 20 random steps.

    Example: absra simulate tank.toml --events "h=L q_o=0 h=M/h=L q_o=0"
    """
    if scans or _is_a_program(source):
        with bounds.enforced():
            _run_recording(source, scans, as_json)
        return
    unplanned = not events and steps is None
    interactive = interactive or as_attacker or (unplanned and sys.stdin.isatty() and not as_json)
    if (as_attacker and attack) or (interactive and as_json):
        raise InputError(f"choose one of {'--json and --interactive' if as_json else '--attack and --as-attacker'}")
    with working(bounds, source.read, as_json) as problem, auditing(problem, Job.VERDICTS, bounds) as auditor:
        given = fitting_attack(problem, attack) if attack else None
        auditor.supervise()
    result = auditor.result
    if result.supervisor is None:
        finish(result, as_json, supervise_screen(result))
        return

    console.warn(result.warnings)
    run = start(auditor.arena.loop, given)
    for number, entry in enumerate((entry for value in events or () for entry in _entries(problem, value)), 1):
        try:
            run = run.step(*_parsed(problem, entry))
        except InputError as error:
            raise InputError(f"{problem.name}: --events, step {number}: {error}") from None
    run = run.wander(_DEFAULT_STEPS if unplanned and not interactive else steps or 0, seed)
    if as_json:
        console.say(data.dumped(data.as_data(result) | {"simulation": data.simulation_data(run.story)}))
        return
    _show(run, 0)
    if interactive:
        _converse(problem, run, Random(seed), as_attacker)


def _is_a_program(source: Source) -> bool:
    return source.problem is not None and source.problem.suffix.lower() in EXTENSIONS


def _run_recording(source: Source, path: Path | None, as_json: bool) -> None:
    from absra.formats.st.reader import read_code  # The parser takes a while to load.

    table = Reader().document(source.problem).program if source.problem and not _is_a_program(source) else None
    if path is None or source.problem is None or not (table or _is_a_program(source)):
        raise InputError("a PLC program runs on recorded inputs: absra simulate PROGRAM.st --scans FILE.csv")

    code = table.code if table else read_code([source.problem])
    rows = read_recording(path, code)
    run = run_recording(code, rows)
    console.warn(run.warnings)
    if as_json:
        console.say(data.dumped(data.recording_data(run)))
    else:
        console.show(recording_lines(rows, run))


def _entries(problem: LoweredProblem, value: str) -> list[str]:
    if value in problem.events.all or (" " in (event := _parsed(problem, value)[0]) and event in problem.events.all):
        return [value]
    return [entry for word in value.split() for entry in ([word] if "/" in word else events_in(problem, [word]))]


def _parsed(problem: LoweredProblem, entry: str) -> tuple[str, list[str] | None]:
    """EVENT, EVENT/SENT, or /SENT for the opening. A name may itself hold a slash."""
    for at in (at for at, char in enumerate(entry) if char == "/" and entry not in problem.events.all):
        if entry[:at] in problem.events.all:
            return entry[:at], events_in(problem, [entry[at + 1 :]])
    if entry.startswith("/") and entry not in problem.events.all:
        return OPENING, events_in(problem, [entry[1:]])
    return entry, None


def _show(run: Simulation, first: int) -> None:
    console.show([run_table(run.story, first), *ending(run.story)])


def _ask(prompt: str) -> str:
    console.say(prompt)
    line = sys.stdin.readline()
    if not sys.stdin.isatty() or not line:
        console.say(f"{printable(line.strip())}\n")
    return line.strip() if line else "quit"


def _converse(problem: LoweredProblem, run: Simulation, random: Random, as_attacker: bool) -> None:
    console.show(
        [Text(), Text("Type an event or its number, EVENT/SENT to lie, nothing for a random event, undo, or quit.")]
    )
    if problem.threat.inject:
        console.show([Text("To inject, type EVENT/EVENT,FORGED, or /FORGED before the first event.")])
    while True:
        stolen = set(problem.hijacked).difference(run.story.end.allowed)
        menu = "  ".join(
            f"[{number}] {printable(event)}{' (steal)' * (event in stolen)}"
            for number, event in enumerate(run.possible, 1)
        )
        entry = _ask(f"\n{menu or 'Nothing can occur.'}\n> ")
        if entry in ("quit", "q") and entry not in run.possible:
            return
        try:
            if entry in ("undo", "u") and entry not in run.possible:
                run = run.undo()
            else:
                run = run.step(*_chosen(problem, run, entry, random, as_attacker))
            _show(run, len(run.story.moves))
        except InputError as error:
            console.show([Text(str(error), "yellow")])


def _chosen(
    problem: LoweredProblem, run: Simulation, entry: str, random: Random, as_attacker: bool
) -> tuple[str, list[str] | None]:
    if entry and _parsed(problem, entry)[0] == OPENING:
        return _parsed(problem, entry)
    if not run.possible:
        raise InputError("the run has ended; undo or quit")
    event, sent = _parsed(problem, entry or random.choice(run.possible))
    if event not in run.possible and 0 < (number := whole_number(event) or 0) <= len(run.possible):
        event = run.possible[number - 1]
    if as_attacker and sent is None and event in run.possible and not run.story.end.alarm:
        sent = _asked_reply(problem, event)
    return event, sent


def _asked_reply(problem: LoweredProblem, event: str) -> list[str] | None:
    ways = ["- to drop it", "events in its place"] if event in problem.alterable else []
    if problem.threat.inject and problem.forgeable and event not in problem.events.unobservable:
        ways.append("+ and events to inject after it")
    if not ways:
        return None
    choices = f"{', or '.join(ways)}, from {joined(problem.forgeable, 12)}"
    answer = _ask(f"{printable(event)} occurs. Send what? Type nothing for the truth, or {choices}.\n> ")
    if answer in problem.events.all:
        return [answer]
    if answer == "quit":
        raise InputError("the step was not taken")
    if answer.startswith("+"):
        return [event, *events_in(problem, _entries(problem, answer[1:].strip()))]
    return None if not answer else [] if answer == "-" else events_in(problem, _entries(problem, answer))

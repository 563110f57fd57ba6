"""A supervisor as a CIF automaton, to stand beside its model."""

from collections.abc import Mapping

from absra.errors import InputError
from absra.formats.cif.names import OwnNames, Path, spelled
from absra.formats.cif.printing import Printer
from absra.formats.cif.writer import wrapped_text
from absra.lowering.belief import Belief
from absra.lowering.lowered import LoweredProblem
from absra.lowering.outcomes import outcomes_among
from absra.model.alarm import latching
from absra.model.automaton import Supervisor
from absra.model.expression import TRUE, Expression, any_of, negation
from absra.supervisor import AnySupervisor, conditions_of

_MAPPED_ALARM = """
// A plant automaton blocks a reading that it has no edge for, so in generated code that reading never gets to {sup}.
// Give this definition one instance beside the hardware mapping, with a test for "some input differs from the automaton
// that mirrors it".
supervisor def {name}(alg bool mismatch):
  controllable trip;
  supervisor invariant {{{commands}}} needs armed and not mismatch;
  location armed:
    initial;
    marked;
    edge trip when mismatch goto tripped;
  location tripped:
    marked;
end"""


def supervisor_text(problem: LoweredProblem, supervisor: AnySupervisor, names: OwnNames, with_alarm: bool) -> str:
    path = names.claim((), "sup")
    events = {event: own for event in names.written_events(problem.events.all) if (own := names.event(event))}
    helpers: list[str] = []
    if isinstance(supervisor, Supervisor):
        body = _locations(latching(supervisor) if with_alarm else supervisor, names, path, events)
    else:
        helpers, body = _conditions(problem, conditions_of(supervisor).belief, names, path, events, with_alarm)
    lines = ["", *helpers, f"supervisor automaton {spelled(path)}:", *(f"  {line}" for line in body), "end"]
    commands = [f"^{spelled(own)}" for event, own in events.items() if event in problem.events.controllable]
    if with_alarm and commands:
        name = spelled(names.claim((), "MappedAlarm"))
        lines += _MAPPED_ALARM.format(sup=spelled(path), name=name, commands=", ".join(commands)).split("\n")
    return wrapped_text(lines)


def _conditions(
    problem: LoweredProblem, belief: Belief, names: OwnNames, path: Path, events: Mapping[str, Path], with_alarm: bool
) -> tuple[list[str], list[str]]:
    """The declarations that it needs, and its body."""
    outcomes, commands = outcomes_among(problem.events.all), problem.events.controllable
    guards = {event: any_of(belief.accepts[each] for each in outcomes.get(event, [event])) for event in events}
    readings = [event for event in events if event not in commands]
    alarming = [event for event in readings if with_alarm and event not in problem.events.unobservable]
    running, alarm = (spelled(names.claim(path, each)[-1:]) if with_alarm else "" for each in ("running", "alarm"))
    variables = {name: each.values for name, each in problem.model.system.network.variables.items()}
    printer = Printer(
        names, variables, belief.fields, [belief.starts, *guards.values(), *map(guards.__getitem__, alarming)]
    )
    helpers, printer.scope = list(printer.declarations()), path

    def edge(event: str, guard: Expression, rest: str = "") -> str:
        return (
            f"  edge {printer.reference(events[event])}{'' if guard is TRUE else f' when {printer.test(guard)}'}{rest};"
        )

    body = [
        f"location {running}:" if with_alarm else "location:",
        "  initial;"
        if belief.starts is TRUE or problem.model.network.only_start
        else f"  initial {printer.test(belief.starts)};",
        "  marked;",
        "  // When each command is allowed.",
        *(edge(event, guard) for event, guard in guards.items() if event in commands),
        "  // When each reading is expected." + " Generated code ignores any other." * (not with_alarm),
        *(edge(event, guards[event]) for event in readings),
    ]
    if with_alarm:
        body += ["  // Any other latches the alarm, after which no command is allowed."]
        body += [
            edge(event, negation(guards[event]), f" goto {alarm}") for event in alarming if guards[event] is not TRUE
        ]
        body += [f"location {alarm}:", "  marked;", *(edge(event, TRUE) for event in readings)]
    return helpers, body


def _locations(supervisor: Supervisor, names: OwnNames, path: Path, events: Mapping[str, Path]) -> list[str]:
    if not events.keys() >= set(supervisor.alphabet):
        raise InputError(
            "a supervisor automaton in CIF cannot follow an input variable; use --engine symbolic, or another format"
        )
    states = {state: spelled(names.claim(path, state)[-1:]) for state in supervisor.states}
    labels = {event: "^" * names.is_shadowed(own[0], path) + spelled(own) for event, own in events.items()}
    lines = [f"alphabet {', '.join(labels.values())};"] if labels else []
    for state, name in states.items():
        lines += [f"location {name}:", *["  initial;"] * (state == supervisor.initial), "  marked;"]
        lines += [f"  edge {labels[event]} goto {states[to]};" for event, to in supervisor.moves(state).items()]
    return lines

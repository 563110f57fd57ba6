"""Writes problems, automata and attacks as TOML."""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from absra.formats.document import Document, Output, Part
from absra.formats.toml_text import string, strings
from absra.model.expression import FALSE, TRUE, Expression, Value, all_of, applied, value_text
from absra.model.guarded import HOLDS, Effect, Logic
from absra.model.syntax import text_of
from absra.model.threat import Threat
from absra.model.transducer import Transducer
from absra.model.variables import Variable


def write(document: Document) -> Output:
    """A supervisor alone is one table, so that it can be pasted into a problem."""
    tables = [
        *(list(_variable(each)) for each in document.variables),
        *(list(_component(part)) for part in document.parts),
    ]
    if any(part.role != "supervisor" for part in document.parts):
        events = ["[events]"]
        for key in ("controllable", "unobservable"):
            names = {event for part in document.parts for event in getattr(part.layout, key) or ()}
            events.append(f"{key} = {strings(sorted(names))}")
        tables.insert(0, events)
    if document.threat not in (None, Threat()):
        tables += threat_tables(document.threat or Threat())
    return Output(_joined(tables))


def attack_text(attack: Transducer) -> str:
    rows = (
        f"{string(source)}, {string(event)}, {strings(sent)}, {string(to)}"
        for source, event, sent, to in attack.transitions
    )
    head = ["[[attack]]", f"name = {string(attack.name)}", f"initial = {string(attack.initial)}"]
    return _joined([[*head, f"alphabet = {strings(attack.alphabet)}", *_transitions(rows)]])


def _joined(tables: list[list[str]]) -> str:
    return "\n\n".join(map("\n".join, tables)) + "\n"


def _transitions(rows: Iterable[str]) -> list[str]:
    return ["transitions = [", *(f"  [{row}]," for row in rows), "]"]


def _component(part: Part) -> Iterator[str]:
    layout = part.layout
    states, events = list(map(string, layout.states)), list(map(string, layout.events))
    yield f"[[{part.role or 'plant'}]]"
    yield f"name = {string(layout.name)}"
    if part.damage is not None:
        yield f"damage = {str(part.damage).lower()}"
    if not part.enforced:
        yield "enforced = false"
    logic = part.logic or Logic((Effect(),) * len(layout.arcs))
    if logic.invariant is not TRUE:
        yield f"invariant = {_text(logic.invariant)}"
        return
    if tuple(layout.states) == (HOLDS,) and len(set(logic.effects)) == 1 and not logic.effects[0].updates:
        yield from (f"events = [{', '.join(events)}]", f"needs = {_text(logic.effects[0].guard)}")
        return
    starts = [states[start] for start in layout.initial]
    yield f"initial = {starts[0] if len(starts) == 1 else '[' + ', '.join(starts) + ']'}"
    tests = {"initial_if": logic.initial_if, "marked_if": logic.marked_if}
    yield from (f"{key} = {_text(test)}" for key, test in tests.items() if test is not TRUE)
    isolated = np.ones(len(states), np.bool_)
    isolated[layout.arcs[:, 0::2]] = False
    for key, flags, needed in (
        ("states", isolated, isolated.any() and len(states) > 1),
        ("marked", layout.marked, not layout.marked.all()),
        ("bad", layout.bad, layout.bad.any()),
    ):
        if needed:
            yield f"{key} = [{', '.join(states[state] for state in np.flatnonzero(flags).tolist())}]"
    yield f"alphabet = [{', '.join(events)}]"
    arcs = zip(layout.arcs.tolist(), map(cache(_effect), logic.effects), strict=True)
    yield from _transitions(
        f"{states[source]}, {events[event]}, {states[to]}{effect}" for (source, event, to), effect in arcs
    )


def _text(expression: Expression) -> str:
    return string(text_of(expression))


def _effect(effect: Effect) -> str:
    final = dict(effect.updates)
    agree = (applied("==", [value, final[name]]) for name, value in effect.updates if value is not final[name])
    guard = all_of([effect.guard, *agree])
    keys = [] if guard is TRUE else [f"when = {_text(guard)}"]
    if final:
        keys.append("do = {" + ", ".join(f"{string(name)} = {_text(value)}" for name, value in final.items()) + "}")
    return ", {" + ", ".join(keys) + "}" if keys else ""


def _variable(variable: Variable) -> Iterator[str]:
    def listing(values: Iterable[Value]) -> str:
        return "[" + ", ".join(string(each) if isinstance(each, str) else value_text(each) for each in values) + "]"

    values, starts = variable.values, listing(variable.initial)
    yield from ("[[variable]]", f"name = {string(variable.name)}")
    yield f"range = {listing([values[0], values[-1]])}" if isinstance(values, range) else f"values = {listing(values)}"
    yield f"initial = {starts[1:-1] if len(variable.initial) == 1 else starts}"
    if variable.marked is not TRUE:
        yield f"marked = {_text(variable.marked)}"
    if variable.bad is not FALSE:
        yield f"bad = {_text(variable.bad)}"


def threat_tables(threat: Threat) -> Iterator[list[str]]:
    """A key that the first release did not have is written only where it is set."""
    head = [
        "[threat]",
        f"attacker = {string(threat.attacker)}",
        f"bound = {string(threat.bound) if isinstance(threat.bound, str) else threat.bound}",
        f"exposed = {string(threat.exposed) if isinstance(threat.exposed, str) else strings(threat.exposed)}",
        f"protected = {strings(threat.protected)}",
        f"authenticated = {str(threat.authenticated).lower()}",
    ]
    head += [f"{key} = true" for key in ("inject", "coast") if getattr(threat, key)]
    head += [] if threat.alarm else ["alarm = false"]
    head += [f"hijack = {strings(threat.hijack)}"] if threat.hijack else []
    head += [] if threat.damage is None else [f"damage = {strings(threat.damage)}"]
    yield [*head, f"devices = {string(threat.devices)}"] if isinstance(threat.devices, str) else head
    if threat.devices and not isinstance(threat.devices, str):
        yield ["[threat.devices]", *(f"{string(name)} = {strings(events)}" for name, events in threat.devices.items())]
    if threat.zones:
        yield ["[threat.zones]", *(f"{string(name)} = {strings(devices)}" for name, devices in threat.zones.items())]
    if threat.alterations is not None:
        rows = (f"{string(event)} = [{', '.join(map(strings, row))}]" for event, row in threat.alterations.items())
        yield ["[threat.alterations]", *rows]
    for key, table in (("cost", threat.cost), ("severity", threat.severity)):
        if table:
            numbers = ((name, number if isinstance(number, int) else float(number)) for name, number in table.items())
            yield [f"[threat.{key}]", *(f"{string(name)} = {number}" for name, number in numbers)]

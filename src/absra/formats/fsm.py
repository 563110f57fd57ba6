"""The .fsm files of UMDES, DESUMA and MDESops."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from absra.errors import quoted, unknown
from absra.formats.document import Document, Output, Part, numbered_lines, whole_number
from absra.formats.files import error_at, shown
from absra.model.automaton import numbered_layout

_STATE = "a state as: name, marked (0 or 1), number of transitions"
_TRANSITION = "a transition as: event, target, c or uc, o or uo"
_CONTROL = {"c": "c", "uc": "uc"}
_SIGHT = {"o": "o", "uo": "uo", "0": "o"}  # a zero is a common slip in typed files


def _is_state(fields: list[str]) -> bool:
    return len(fields) == 3 and fields[1] in ("0", "1") and whole_number(fields[2]) is not None


def _is_transition(fields: list[str]) -> bool:
    return len(fields) in (4, 5) and all(re.fullmatch(r"[\d.,/eE+-]+", probability) for probability in fields[4:])


def _has_known_flags(fields: list[str]) -> bool:
    return _is_transition(fields) and fields[2].lower() in _CONTROL and fields[3].lower() in _SIGHT


class _Lines:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.number = path, 1
        self.rest: Iterator[tuple[int, str]] = numbered_lines(text)

    def take(self, expected: str, *tests: Callable[[list[str]], bool]) -> list[str]:
        """A line's fields: between tabs, so that names may hold spaces, or else between any white space.

        They pass the first of the tests that can be passed.
        """
        self.number, line = next(self.rest, (self.number, ""))
        if not line:
            raise error_at(self.path, self.number, f"the file ends early: a count above asks for {expected}")
        readings = [field.strip() for field in line.split("\t") if field.strip()], line.split()
        for fits in tests:
            for fields in filter(fits, readings):
                return fields
        advice = "check the counts above, and use tabs if names hold spaces"
        raise error_at(self.path, self.number, f"expected {expected}, not {quoted(' '.join(line.split()))}; {advice}")

    def flag(self, field: str, meanings: dict[str, str], position: str, choices: str) -> str:
        if field.lower() not in meanings:
            complaint = f"expected a transition, whose {position} field is {choices}, not {quoted(field)}"
            raise error_at(self.path, self.number, complaint)
        return meanings[field.lower()]


def read(path: Path, text: str) -> Document:
    lines = _Lines(path, text)
    count = int(
        lines.take("the number of states", lambda fields: len(fields) == 1 and bool(whole_number(fields[0])))[0]
    )
    marked: dict[str, bool] = {}
    flags: dict[str, tuple[str, str]] = {}
    transitions, places, notes = [], [], list[str]()
    for _ in range(count):
        state, is_marked, leaving = lines.take(_STATE, _is_state)
        if state in marked:
            raise error_at(path, lines.number, f"the state {quoted(state)} is declared twice")
        marked[state] = is_marked == "1"
        for _ in range(int(leaving)):
            event, target, control, sight = lines.take(_TRANSITION, _has_known_flags, _is_transition)[:4]
            if sight == "0" and not notes:
                notes.append(f'{shown(Path(path.name))}: line {lines.number}: the flag "0" is read as "o", observable')
            control, sight = (
                lines.flag(control, _CONTROL, "third", "c or uc"),
                lines.flag(sight, _SIGHT, "fourth", "o or uo"),
            )
            if flags.setdefault(event, (control, sight)) != (control, sight):
                earlier = " ".join(flags[event])
                raise error_at(
                    path, lines.number, f"the event {quoted(event)} is {control} {sight} here, but {earlier} above"
                )
            transitions.append((state, event, target))
            places.append(lines.number)
    for number, line in lines.rest:
        raise error_at(path, number, f"{quoted(line)} follows the last of the {count} states; check the counts")
    for (_, _, target), number in zip(transitions, places, strict=True):
        if target not in marked:
            raise error_at(path, number, unknown("state", target, marked))
    layout = replace(
        numbered_layout(path.stem, list(marked)[:1], transitions, filter(marked.get, marked), states=list(marked)),
        controllable=frozenset(event for event, (control, _) in flags.items() if control == "c"),
        unobservable=frozenset(event for event, (_, sight) in flags.items() if sight == "uo"),
    )
    return Document([Part(layout, path, line_of=places.__getitem__)], notes=notes)


def write(document: Document) -> Output:
    output = Output()
    layout = output.with_alphabet_kept(document.parts[0])
    output.note_states(layout)
    states, events = output.renamed(layout.states, "state", _state_name), output.renamed(layout.events, "event", _field)
    controllable, hidden = layout.controllable or (), layout.unobservable or ()
    flags = [f"{'c' if each in controllable else 'uc'}\t{'uo' if each in hidden else 'o'}" for each in layout.events]
    counts = np.bincount(layout.arcs[:, 0], minlength=len(states)).tolist()
    blocks = [
        [f"{state}\t{int(marked)}\t{count}"] for state, marked, count in zip(states, layout.marked, counts, strict=True)
    ]
    for source, event, target in layout.arcs.tolist():
        blocks[source].append(f"{events[event]}\t{states[target]}\t{flags[event]}")
    output.text = "\n\n".join([str(len(states)), *map("\n".join, blocks)]) + "\n"
    return output


def _field(name: str) -> str:
    return re.sub(r"[\x00-\x1f]|^\s|\s$", "_", name)


def _state_name(name: str) -> str:
    """MDESops fails on a state whose name starts with a bracket."""
    return _field(f"_{name}" if name.startswith("(") else name)

"""TCT's .ads files, and the table of event numbers that goes beside one."""

import re
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from absra.errors import listed, quoted
from absra.formats import toml_text
from absra.formats.document import MAX_STATES, Document, Output, Part, numbered_lines, whole_number
from absra.formats.files import error_at, read_text, shown
from absra.model.automaton import Layout
from absra.model.events import Events

TABLE_SUFFIX = ".events.toml"

MOST_IN_TCT = 999  # the highest event number

_HEADINGS = ("State size", "Marker states", "Vocal states", "Transitions")
_HEADING = re.compile(f"({'|'.join(_HEADINGS)})\\b(?:[^:]*:(.*)|\\s*(?:\\(.*)?)$".replace(" ", r"\s+"), re.IGNORECASE)


def _sections(path: Path, text: str) -> dict[str, list[tuple[int, list[str]]]]:
    """The rows under each heading, with the name under ""."""
    sections: dict[str, list[tuple[int, list[str]]]] = {"": []}
    rows, number = sections[""], 1
    for number, line in numbered_lines(text):
        line = line.partition("#")[0]
        match = _HEADING.match(line)
        if match and (match[2] is not None or sections[""] or match[1].lower().endswith("size")):  # else, the name
            heading, line = " ".join(match[1].split()).capitalize(), match[2] or ""
            if heading in sections:
                raise error_at(path, number, f"a second section {quoted(heading)}")
            rows = sections[heading] = []
        if line.strip():
            rows.append((number, line.split()))
    for heading in _HEADINGS:
        if heading not in sections and heading != "Vocal states":
            raise error_at(path, number, f"there is no section {quoted(heading + ':')}; is the file cut short?")
    return sections


def read(path: Path, text: str) -> Document:
    sections = _sections(path, text)

    def numbers(line: int, fields: list[str], length: int, expected: str) -> list[int]:
        values = [value for value in map(whole_number, fields) if value is not None]
        if not len(values) == len(fields) == length:
            raise error_at(path, line, f"expected {expected}, not {quoted(' '.join(fields))}")
        return values

    sizes = sections["State size"] or [(1, [])]
    (size,) = numbers(sizes[-1][0], [field for _, fields in sizes for field in fields], 1, "the number of states")
    if not 0 < size <= MAX_STATES:
        raise error_at(path, sizes[0][0], f"the number of states must be from 1 to the limit of {MAX_STATES:,}")

    def state(line: int, number: int) -> int:
        if number >= size:
            raise error_at(path, line, f"there is no state {number}: the states are 0 to {size - 1}")
        return number

    marked, all_marked = np.zeros(size, np.bool_), False
    for line, fields in sections["Marker states"]:
        if fields == ["*"]:
            all_marked = True
        else:
            marked[[state(line, each) for each in numbers(line, fields, len(fields), "marker states, or *")]] = True
    vocal = [
        state(line, numbers(line, fields, 2, "a state and its output")[0])
        for line, fields in sections.get("Vocal states", [])
    ]
    events: dict[int, int] = {}
    arcs = []
    for line, fields in sections["Transitions"]:
        source, event, target = numbers(line, fields, 3, "a transition as: source event target")
        arcs.append((state(line, source), events.setdefault(event, len(events)), state(line, target)))

    name = " ".join(sections[""][0][1]) if sections[""] else path.stem
    odd = frozenset(str(event) for event in events if event % 2)
    table, states = np.array(arcs, np.int32).reshape(-1, 3), tuple(map(str, range(size)))
    layout = Layout(name, states, tuple(map(str, events)), table, (0,), marked | all_marked, marked & False, odd)
    notes = [f"{quoted(name)}: the outputs of its vocal states play no part"] if vocal else []
    return Document([Part(layout, path, line_of=lambda arc: sections["Transitions"][arc][0])], notes=notes)


def with_event_names(parts: Sequence[Part], mentioned: Iterable[str]) -> list[Part]:
    """The parts of one problem, with .ads events named by the tables beside the files.

    A file with no table, such as a supervisor that TCT made, is read through the plants' tables. The numbers stay if
    the other files and the names that are `mentioned` elsewhere go by those.
    """
    numbered = [part for part in parts if part.path.suffix.lower() == ".ads"]
    tables = {part.path: table for part in numbered if (table := _table(part.path))}
    shared = _merged(tables) if any(part.role == "plant" for part in numbered) else {}
    others = {event for part in parts if part.path.suffix.lower() != ".ads" for event in part.layout.events}
    others.update(mentioned)

    def named(part: Part) -> Part:
        names, events = shared or tables.get(part.path, {}), part.layout.events
        if len(others & set(names.values())) < len(others & names.keys()) + (not shared):
            return part
        missing = [event for event in events if event.isdigit() and event not in names]
        if missing and part.path in tables:
            raise error_at(_table_path(part.path), None, f"[numbers] has no name for the events {listed(missing)}")
        if len({names.get(event, event) for event in events}) < len(events):  # `alphabet` repeats one, by its name
            events = tuple(event for event in events if event in names or event not in map(names.get, events))
        odd = frozenset(names.get(event, event) for event in part.layout.controllable or ())
        return part.changed(
            events=tuple(names.get(event, event) for event in events),
            controllable=odd if part.role == "plant" else None,
        )

    return [named(part) if part.path.suffix.lower() == ".ads" else part for part in parts]


def _table_path(path: Path) -> Path:
    return path.with_suffix(TABLE_SUFFIX)


def _table(path: Path) -> dict[str, str]:
    """The name of each number."""
    path = _table_path(path)
    table = toml_text.parse(path, read_text(path)).get("numbers") if path.is_file() else None
    names: dict[str, str] = {}
    for name, number in table.items() if isinstance(table, dict) else ():
        if names.setdefault(str(number), name) != name:
            raise error_at(
                path, None, f"[numbers] gives {number} to both {quoted(names[str(number)])} and {quoted(name)}"
            )
    return names


def _merged(tables: dict[Path, dict[str, str]]) -> dict[str, str]:
    by_number: dict[str, tuple[str, str, Path]] = {}
    by_name: dict[str, tuple[str, str, Path]] = {}
    for path, table in tables.items():
        for number, name in table.items():
            for known, key in ((by_number, number), (by_name, name)):
                first_number, first_name, first_path = known.setdefault(key, (number, name, path))
                if (first_number, first_name) != (number, name):
                    complaint = (
                        f"the event tables disagree: {quoted(name)} is {number} here, but {quoted(first_name)} is "
                        f"{first_number} in {shown(_table_path(first_path))}; write all the .ads files again from one "
                        "problem, with `absra convert PROBLEM --component NAME`"
                    )
                    raise error_at(_table_path(path), None, complaint)
    return {number: name for number, name, _ in by_number.values()}


def write(document: Document) -> Output:
    output = Output()
    layout = output.with_alphabet_kept(document.parts[0])
    output.note_states(layout)
    if layout.unobservable:
        output.losses.append(f"the format has no unobservable events; these are {listed(sorted(layout.unobservable))}")
    if any(name not in (str(number), f"s{number}") for number, name in enumerate(layout.states)):
        output.losses.append("the format has no state names; the states are numbered, from 0 for the initial one")
    whole = document.events or Events(layout.events, layout.controllable or frozenset(), frozenset())
    table = _event_numbers(whole)
    numbers = [table[event] for event in layout.events]
    if max(numbers, default=0) > MOST_IN_TCT:
        output.losses.append(f"TCT takes event numbers up to {MOST_IN_TCT}, and these go up to {max(numbers)}")
    if any(name != str(number) for name, number in table.items()):
        rows = (f"{toml_text.string(name)} = {number}\n" for name, number in table.items())
        output.beside[TABLE_SUFFIX] = (
            "# Each event's number in the .ads file. Odd is controllable.\n[numbers]\n" + "".join(rows)
        )
    sections = [
        [re.sub(r"[^\w.-]", "_", layout.name)],
        ["State size (State set will be (0,1....,size-1)):", str(len(layout.states))],
        ["Marker states:", *(["*"] if layout.marked.all() else map(str, np.flatnonzero(layout.marked).tolist()))],
        ["Vocal states:"],
        ["Transitions:", *(f"{source} {numbers[event]} {target}" for source, event, target in layout.arcs.tolist())],
    ]
    output.text = "\n\n".join(map("\n".join, sections)) + "\n"
    return output


def _event_numbers(events: Events) -> dict[str, int]:
    """An event keeps its name if that is a number of the right parity."""
    parities = {event: int(event in events.controllable) for event in events.all}
    kept = {
        event: number
        for event, parity in parities.items()
        if (number := whole_number(event)) is not None and number % 2 == parity and str(number) == event
    }
    free = [(number for number in count(start, 2) if str(number) not in kept) for start in (2, 1)]
    return {event: kept[event] if event in kept else next(free[odd]) for event, odd in parities.items()}

"""Drawings, by Graphviz. Names appear only inside labels, and only escaped."""

import os
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from absra.errors import InputError, OutputError, printable, quoted
from absra.formats.files import shown, write_file
from absra.model.automaton import Automaton
from absra.model.events import Events
from absra.model.expression import TRUE
from absra.model.guarded import GuardedAutomaton, is_rule
from absra.model.story import OPENING
from absra.model.syntax import text_of
from absra.model.transducer import Transducer
from absra.model.variables import Component, ExtendedAutomaton, guarded
from absra.problem import Problem, lowered
from absra.report.sentences.phrases import joined

Drawable = Automaton | GuardedAutomaton | Transducer

FORMATS = ("svg", "png", "pdf", "dot")
MOST_STATES = 60

_MOST_LINES = 6
_FONT = 'fontname="Helvetica,Arial,sans-serif"'


class Node(NamedTuple):
    label: str
    marked: bool = False
    bad: bool = False


class Style(NamedTuple):
    controllable: bool = False
    unobservable: bool = False
    lie: bool = False


@dataclass
class Sketch:
    """A graph to draw. Labels that share their ends and their style share an arrow."""

    title: str = ""
    nodes: list[Node] = field(default_factory=list)
    arrows: dict[tuple[int, int, Style], list[str]] = field(default_factory=dict)
    initial: int | None = 0

    def add(self, source: int, target: int, label: str, style: Style) -> None:
        self.arrows.setdefault((source, target, style), []).append(label)


def draw(
    value: Automaton | ExtendedAutomaton | Transducer | Problem,
    path: str | os.PathLike[str],
    *,
    max_states: int = MOST_STATES,
) -> None:
    """Draw an automaton, a transducer, or a problem's plant components, as .svg, .png, .pdf or .dot.

    An arrow points at the initial state. Marked states have a double ring, and bad ones are red octagons. A bar at an
    arrow's tail is a controllable event, a dashed arrow an unobservable one, and a bold red one a lie. Past
    `max_states`, the states nearest the initial one are drawn, and the title says so.
    """
    if isinstance(value, Problem):
        events, drawn = value.events, drawable(lowered(value).model.plants)
    else:
        events, drawn = None, [guarded(value) if isinstance(value, ExtendedAutomaton) else value]
    write_file(Path(path), rendered(dot([sketch(each, events, max_states) for each in drawn]), format_of(Path(path))))


def format_of(path: Path) -> str:
    if path.suffix.lower()[1:] not in FORMATS:
        raise InputError(f"{shown(path)}: unknown extension {quoted(path.suffix)}; a drawing is .{', .'.join(FORMATS)}")
    return path.suffix.lower()[1:]


def drawable(components: Sequence[Component]) -> list[Drawable]:
    """Conditions and invariants have no graph to speak of, so they are left out where there is anything else."""
    automata = [each if isinstance(each, Automaton) else guarded(each) for each in components]
    graphs: list[Drawable] = [each for each in automata if isinstance(each, Automaton) or not is_rule(each)]
    return graphs or [*automata]


def sketch(value: Drawable, events: Events | None = None, max_states: int = MOST_STATES) -> Sketch:
    if not isinstance(value, Drawable):
        raise InputError(f"cannot draw {quoted(value)}; for an Attack, draw its transducer() or strategy()")
    attributes = events or (value.layout if isinstance(value, GuardedAutomaton) else value)
    controllable, hidden = (getattr(attributes, key, None) or () for key in ("controllable", "unobservable"))
    initial = value.initial if isinstance(value.initial, str) else next(iter(value.initial), value.states[0])
    states = list(value.states) if len(value.states) <= max_states else [initial]
    numbers = {state: number for number, state in enumerate(states)}
    result = Sketch(value.name, initial=numbers[initial])
    for state in states:
        for event, label, target, lie in _leaving(value, state, hidden):
            if target not in numbers and len(states) < max_states:
                numbers[target] = len(states)
                states.append(target)
            if target in numbers:
                result.add(numbers[state], numbers[target], label, Style(event in controllable, event in hidden, lie))
    all_marked = isinstance(value, Transducer) and len(value.marked) == len(value.states)
    result.nodes = [Node(state, state in value.marked and not all_marked, state in value.bad) for state in states]
    if len(states) < len(value.states):
        result.title += f" (the {len(states)} nearest of {len(value.states):,} states)"
    return result


def _leaving(value: Drawable, state: str, hidden: Collection[str]) -> Iterator[tuple[str, str, str, bool]]:
    """The event, label and target of each transition, and whether it is a lie."""
    if isinstance(value, Automaton):
        yield from ((event, event, target, False) for event, target in value.moves(state).items())
    elif isinstance(value, GuardedAutomaton):
        for edge in (edge for edge in value.edges if edge.source == state):
            guard = "" if edge.guard is TRUE else f" when {text_of(edge.guard)}"
            updates = ", ".join(f"{name} := {text_of(result)}" for name, result in edge.updates)
            yield edge.event, f"{edge.event}{guard}{' do ' * bool(updates)}{updates}", edge.target, False
    else:
        for sent, target in value.replies(state, OPENING).items():
            yield OPENING, f"(start) / {joined(sent) or chr(0x3B5)}", target, bool(sent)
        for event in value.alphabet:
            for sent, target in value.replies(state, event).items():
                lie = sent != (event,) and event not in hidden
                yield event, f"{event} / {joined(sent) or chr(0x3B5)}" if lie else event, target, lie


def _label(lines: Sequence[str]) -> str:
    """Graphviz gives a meaning to the backslash, the quotation mark and the ampersand."""
    if len(lines) > _MOST_LINES:
        lines = [*lines[: _MOST_LINES - 1], f"and {len(lines) - _MOST_LINES + 1} more"]
    cut = (printable(line if len(line) <= 100 else line[:97] + "...") for line in lines)
    return (
        'label="'
        + "\\n".join(line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in cut)
        + '"'
    )


def dot(sketches: Sequence[Sketch], layout: str = "rankdir=LR") -> str:
    lines = ["digraph absra {", f"  graph [{layout}, {_FONT}, labelloc=t];"]
    lines += [
        f"  node [{_FONT}, fontsize=12, height=0.36, width=0.5, margin=0.04];",
        f"  edge [{_FONT}, fontsize=11, arrowsize=0.7];",
    ]
    for index, each in enumerate(sketches):
        body = [f"{_label([each.title])};", "peripheries=0;", *_statements(each, f"g{index}_")]
        lines += [f"  subgraph cluster_{index} {{", *(f"    {line}" for line in body), "  }"]
    return "\n".join([*lines, "}\n"])


def _statements(drawn: Sketch, prefix: str) -> Iterator[str]:
    if drawn.initial is not None:
        yield f"{prefix}start [shape=point, style=invis, width=0.01];"
        yield f"{prefix}start -> {prefix}{drawn.initial};"
    for number, node in enumerate(drawn.nodes):
        looks = (
            ', shape=octagon, style=filled, fillcolor="#f9d6d2", color="#b3261e"'
            if node.bad
            else ", peripheries=2" * node.marked
        )
        yield f'{prefix}{number} [{_label([node.label])}{looks}, class="n{number}{" bad" * node.bad}"];'
    for (source, target, style), labels in drawn.arrows.items():
        looks = ", dir=both, arrowtail=nonetee" * style.controllable + ", style=dashed" * style.unobservable
        looks += ', color="#b3261e", fontcolor="#b3261e", penwidth=2' * style.lie
        yield f'{prefix}{source} -> {prefix}{target} [{_label(labels)}{looks}, class="e{source}to{target}"];'


def rendered(source: str, extension: str) -> bytes:
    if extension == "dot":
        return source.encode()
    import pygraphviz

    try:
        with _quiet():
            return bytes(pygraphviz.AGraph(string=source).draw(format=extension, prog="dot"))
    except (OSError, ValueError) as error:
        raise OutputError(f"Graphviz could not draw this: {error}") from None


@contextmanager
def _quiet() -> Iterator[None]:
    """Graphviz warns about layout, and its font library writes about the system's fonts straight to descriptor 2."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere, warnings.catch_warnings(action="ignore"):
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)

"""The pictures and frames of a story's replay: the components that it touches, each cut down to its neighbourhood."""

import re
from collections.abc import Collection
from itertools import pairwise
from typing import Any, NamedTuple
from xml.etree import ElementTree

from absra.errors import printable
from absra.lowering.lowered import LoweredProblem
from absra.model.automaton import Automaton, layout_of
from absra.model.guarded import GuardedAutomaton, is_rule
from absra.model.story import Situation, Story
from absra.report.drawing import Node, Sketch, Style, dot, rendered
from absra.report.sentences.story import local_text

_MOST_COMPONENTS = 3
_WHOLE_UP_TO = 14  # states
_MOST_STATES = 40
_MOST_BELIEFS = 3
_TALLEST_SHOWN_WHOLE = 520  # points; a taller picture scrolls to the current state, and does not shrink

Arc = tuple[str | None, str, str | None]
Subject = Automaton | GuardedAutomaton | None  # None for a variable


class Picture(NamedTuple):
    title: str
    drawing: int  # its number in the gallery
    nodes: dict[str | None, int]
    entry: int  # of the story's states


class Gallery:
    """The drawings of one page. Hundreds of stories share a few dozen."""

    def __init__(self, problem: LoweredProblem) -> None:
        self.problem = problem
        self.drawings: list[str] = []  # SVG that is rebuilt from parsed XML, and so safe to embed
        self._numbers: dict[str, int] = {}

    def pictures(self, story: Story) -> list[Picture]:
        """First the component that is damaged, then those about which the supervisor is wrong, then any that move."""
        subjects, situations = self._subjects(story), story.situations

        def interest(at: int) -> tuple[bool, bool, bool]:
            is_damaged = story.end.plant[at] is None or bool(
                story.end.damage and story.end.damage.component == story.components[at]
            )
            misjudged = any(
                now.believed and now.plant[at] not in {state[at] for state in now.believed} for now in situations[:-1]
            )
            return is_damaged, misjudged, len({now.plant[at] for now in situations}) > 1

        graphs = (at for at, each in enumerate(subjects) if not (isinstance(each, GuardedAutomaton) and is_rule(each)))
        touched = sorted((at for at in graphs if any(interest(at))), key=interest, reverse=True)
        return [self._picture(story, subjects[at], at) for at in sorted(touched[:_MOST_COMPONENTS])]

    def _subjects(self, story: Story) -> list[Subject]:
        """A story speaks either of the model's own components and variables, or of the automata that they unfold to."""
        problem, model = self.problem, self.problem.model
        if not model.is_plain and model.is_direct:
            own: dict[str, Subject] = dict.fromkeys(model.network.variables)
            own |= {each.name: each.automaton for each in model.network.members if each.name not in own}
            entries = zip(story.components, story.start.plant, strict=True)
            if all(name in own and ((known := own[name]) is None or state in known.states) for name, state in entries):
                return [own[name] for name in story.components]
        return [*problem.model.plain.plants, *(model.plain.watchers[at] for at in problem.damage)]

    def _picture(self, story: Story, subject: Subject, at: int) -> Picture:
        situations, events = story.situations, self.problem.events
        states = subject.states if subject else ()
        is_whole = bool(
            subject
            and len(states) <= _WHOLE_UP_TO
            and len(layout_of(subject).arcs if isinstance(subject, Automaton) else subject.edges) <= 60
        )
        visited = [
            state
            for now in situations
            for state in (now.plant[at], *(each[at] for each in now.believed[:_MOST_BELIEFS]))
        ]
        latest = set(list(dict.fromkeys(reversed(visited)))[:_MOST_STATES])
        shown = [*(states if is_whole else ()), *(state for state in visited if state in latest)]
        nodes = {state: number for number, state in enumerate(dict.fromkeys(shown))}
        marked = subject.marked if subject and len(subject.marked) < len(states) else ()
        bad = {None, *(subject.bad if subject else ())}
        if story.end.damage and story.end.damage.component == story.components[at]:
            bad.add(story.end.damage.state)
        drawn = Sketch("", [Node(local_text(state), state in marked, state in bad) for state in nodes])
        drawn.initial = nodes.get(story.start.plant[at])

        used = {event for step in story.moves for event in (step.event, *(step.sent or ()))}
        arcs = [arc for arc in _arcs(subject, nodes) if is_whole or (arc[1] in used and arc[0] != arc[2])]
        moves = zip(situations, story.moves, strict=False)
        taken = [(before.plant[at], step.event, step.after.plant[at]) for before, step in moves]
        for source, event, target in dict.fromkeys([*arcs, *(arc for arc in taken if arc[0] != arc[2])]):
            if source in nodes and target in nodes:
                drawn.add(
                    nodes[source],
                    nodes[target],
                    event,
                    Style(event in events.controllable, event in events.unobservable),
                )
        note = f" ({len(nodes) - (None in nodes)} of {len(states):,} states)" if subject and not is_whole else ""
        return Picture(printable(story.components[at]) + note, self._number(drawn), nodes, at)

    def _number(self, drawn: Sketch) -> int:
        source = dot([drawn], "ranksep=0.18, nodesep=0.3, bgcolor=transparent")
        if source not in self._numbers:
            self._numbers[source] = len(self.drawings)
            self.drawings.append(_embeddable(rendered(source, "svg")))
        return self._numbers[source]


def _arcs(subject: Subject, states: Collection[str | None]) -> list[Arc]:
    if isinstance(subject, Automaton):
        return [(state, event, to) for state in states if state for event, to in subject.moves(state).items()]
    return [edge[:3] for edge in subject.edges] if subject else []


def _embeddable(svg: bytes) -> str:
    """Without ids, which would repeat, and without colours, which the page's styles give."""
    root = ElementTree.fromstring(re.sub(rb"<!DOCTYPE[^>]*>", b"", svg, count=1))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element[:] = [child for child in element if not child.tag.endswith("title")]
        for key in ("id", "fill", "stroke", "font-family", "{http://www.w3.org/XML/1998/namespace}space"):
            element.attrib.pop(key, None)
    root.set("aria-hidden", "true")
    if float(root.attrib["height"].removesuffix("pt")) < _TALLEST_SHOWN_WHOLE:
        root.set("class", "whole")
    return ElementTree.tostring(root, encoding="unicode")


def frames(story: Story, shown: list[Picture]) -> list[list[dict[str, Any]]]:
    """For the start and each step, what to highlight in each picture."""

    def marks(picture: Picture, before: Situation, now: Situation) -> dict[str, Any]:
        source, target = (picture.nodes.get(each.plant[picture.entry]) for each in (before, now))
        believed = {state[picture.entry] for state in now.believed}
        return {
            "truth": target,
            "belief": sorted(picture.nodes[state] for state in believed if state in picture.nodes),
            "edge": None if source == target else f"e{source}to{target}",
            "misled": now.plant[picture.entry] not in believed,
        }

    steps = pairwise((story.start, *story.situations))
    return [[marks(picture, before, now) for picture in shown] for before, now in steps]

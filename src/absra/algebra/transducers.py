"""The paper's operations on attacks (Su, 2016, section II). They spell everything out, and suit small models."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from itertools import product as tuples
from typing import TypeVar

from absra.algebra.automata import minimise, project
from absra.analysis.engine_choice import Job
from absra.analysis.studying import studying
from absra.engine import MOST_TRANSITIONS
from absra.errors import InputError, LimitReached
from absra.model.automaton import Automaton, automaton_from, layout_of
from absra.model.names import Numbered, distinct
from absra.model.story import OPENING
from absra.model.transducer import Label, Transducer, Word, has_opening
from absra.problem import Problem, lowered
from absra.verify.loop import Loop
from absra.verify.properties import Point, explore_impact
from absra.verify.search import Explored

S = TypeVar("S", bound=Hashable)

DUMP = "dump"


def all_out_attack(problem: Problem) -> Transducer:
    """A0: one state, with every label that the threat allows, covert or not.

    Raises:
        LimitReached: there are more than 250,000 labels.
    """
    loop, bound = Loop(lowered(problem), problem.plants[0]), problem.threat.bound
    letters = sorted(loop.rule.forgeable)
    transitions: list[tuple[str, str, Word, str]] = []

    def forged(prefix: Word) -> list[Word]:
        longest = 0 if not letters else MOST_TRANSITIONS if isinstance(bound, str) else bound
        if longest > 1000 or len(transitions) + len(letters) ** longest > MOST_TRANSITIONS:
            raise LimitReached("the all-out attack is too large to spell out; lower the bound")
        return [(*prefix, *string) for length in range(longest + 1) for string in tuples(letters, repeat=length)]

    if problem.threat.inject:
        transitions += [("start", OPENING, string, "y0") for string in forged(())]
    for event in problem.events.all:
        row = loop.rule.row(event)
        strings = [(event,), *forged(())] if row is None else row
        strings += forged((event,)) if loop.rule.injects_after(event) else []
        transitions += [("y0", event, string, "y0") for string in strings]
    return Transducer(
        "all-out attack", "start" if problem.threat.inject else "y0", transitions, alphabet=problem.events.all
    )


def compose(attack: Transducer, supervisor: Automaton) -> Transducer:
    """The sequential composition A o S. A string that S cannot read leads to the unmarked state "dump".

    An unobservable event of the supervisor moves it, and sends nothing.
    """
    events, hidden = sorted({*attack.alphabet, *supervisor.alphabet}), supervisor.unobservable
    own = set(supervisor.alphabet)

    def successors(pair: tuple[str, str] | None) -> Iterator[tuple[Label, tuple[str, str] | None]]:
        state, believed = pair or ("", "")
        for event in () if not pair else [OPENING] if attack.replies(state, OPENING) else events:
            if event not in hidden:
                for sent, following in attack.replies(state, event).items():
                    read = supervisor.step(believed, *filter(own.__contains__, sent))
                    yield (event, sent), (following, read) if read else None
            elif moved := supervisor.step(believed, event):
                yield (event, ()), (state, moved)

    initial: tuple[str, str] | None = attack.initial, supervisor.initial
    return _named(
        f"{attack.name} o {supervisor.name}",
        Explored(initial, successors),
        events,
        lambda pair: "|".join(pair) if pair else DUMP,
        lambda pair: pair is not None and pair[0] in attack.marked and pair[1] in supervisor.marked,
    )


def impact(problem: Problem, attack: Transducer) -> Transducer:
    """G x (A o S) for the problem's plant and today's supervisor. A label is taken only when its event can occur.

    Its marked states are the plant's desirable ones, and its `bad` states the plant's bad ones.
    """
    with studying(problem, None, Job.AUTOMATA) as study:
        loop = study.arena(study.require_today()).loop
        points = explore_impact(loop, attack)

    def merged(point: Point) -> Point:
        return point if point[2] else (point[0], "", None)

    leaving = {merged(point): edges for point, edges in points.edges.items()}

    def name(point: Point) -> str:
        return "|".join([*(state or "violated" for state in point[0]), *((point[1], point[2]) if point[2] else [DUMP])])

    return _named(
        f"impact of {attack.name}",
        Explored(points.initial, lambda point: [(label, merged(to)) for label, to in leaving[point]]),
        list(problem.events.all),
        name,
        lambda point: point[2] is not None and loop.plant.is_marked(point[0]),
        lambda point: loop.plant.damage(point[0]) is not None,
    )


def canonical(problem: Problem, attack: Transducer) -> Transducer:
    """The canonical attack: the impact with every state marked, and with unobservable events left to loop."""
    whole, hidden = impact(problem, attack), problem.events.unobservable
    name, events = f"canonical {attack.name}", list(problem.events.observable)
    leaving = _leaving(whole)

    def closed(states: set[str]) -> frozenset[str]:
        while more := {to for state in states for (event, _), to in leaving[state] if event in hidden} - states:
            states = states | more
        return frozenset(states)

    def successors(states: frozenset[str]) -> Iterator[tuple[Label, frozenset[str]]]:
        following: dict[Label, set[str]] = {}
        for label, target in (edge for state in sorted(states) for edge in leaving[state]):
            following.setdefault(label, set()).add(target)
        return ((label, closed(targets)) for label, targets in following.items() if label[0] not in hidden)

    return _named(
        name, Explored(closed({whole.initial}), successors), events, lambda states: " or ".join(sorted(states))
    )


def union(*attacks: Transducer) -> Transducer:
    """A deterministic transducer whose language is the union of the attacks'."""
    if not attacks:
        raise InputError("a union needs at least one attack")
    events = sorted({event for attack in attacks for event in attack.alphabet})
    States = tuple[str | None, ...]

    opens = any(has_opening(attack) for attack in attacks)

    def successors(states: States) -> Iterator[tuple[Label, States]]:
        for event in [OPENING] if opens and states == initial else events:
            own = zip(attacks, states, strict=True)
            replies = [
                {} if not at else each.openings if event == OPENING else each.replies(at, event) for each, at in own
            ]
            for sent in dict.fromkeys(sent for each in replies for sent in each):
                yield (event, sent), tuple(each.get(sent) for each in replies)

    initial: States = tuple(attack.initial for attack in attacks)
    return _named(
        " + ".join(attack.name for attack in attacks),
        Explored(initial, successors),
        events,
        lambda states: "|".join(state or "-" for state in states),
        lambda states: any(state in attack.marked for attack, state in zip(attacks, states, strict=True)),
    )


def inputs(attack: Transducer) -> Automaton:
    """The input map psi: a minimal automaton of the events that occur."""
    return _image(attack, f"inputs of {attack.name}", attack.alphabet, lambda event, _: (event,) if event else ())


def outputs(attack: Transducer) -> Automaton:
    """The output map theta: a minimal automaton whose Lm is what marked runs send. Its L has every prefix sent."""
    return _image(attack, f"outputs of {attack.name}", (), lambda _, sent: sent)


def _image(attack: Transducer, name: str, alphabet: Word, word: Callable[[str, Word], Word]) -> Automaton:
    """Start each transition with an event of its own, spell its word after that, and project those events away."""
    letters = {*alphabet, *(letter for _, event, sent, _ in attack.transitions for letter in word(event, sent))}
    fresh = "#" * (1 + max(map(len, [*letters, *attack.states])))
    arcs: list[tuple[str, str, str]] = []
    turns = dict.fromkeys(attack.states, 0)
    for number, (source, event, sent, target) in enumerate(attack.transitions):
        turns[source] += 1
        spelled = (f"{fresh}{turns[source]}", *word(event, sent))
        stops = [source, *(f"{fresh}{number}.{at}" for at in range(1, len(spelled))), target]
        arcs += zip(stops, spelled, stops[1:], strict=False)
    spelt = Automaton(name, attack.initial, arcs, marked=attack.marked, bad=attack.bad, alphabet=letters)
    layout = layout_of(minimise(project(spelt, letters)))
    return automaton_from(replace(layout, states=Numbered(len(layout.states))))


def _leaving(attack: Transducer) -> dict[str, list[tuple[Label, str]]]:
    leaving: dict[str, list[tuple[Label, str]]] = {state: [] for state in attack.states}
    for source, event, sent, target in attack.transitions:
        leaving[source].append(((event, sent), target))
    return leaving


def _named(
    title: str,
    graph: Explored[S, Label],
    events: list[str],
    name: Callable[[S], str],
    is_marked: Callable[[S], bool] = lambda _: True,
    is_bad: Callable[[S], bool] = lambda _: False,
) -> Transducer:
    names = dict(zip(graph.edges, distinct(list(map(name, graph.edges))), strict=True))
    transitions = [(names[source], *label, names[to]) for source, edges in graph.edges.items() for label, to in edges]
    marked, bad = ([names[state] for state in names if test(state)] for test in (is_marked, is_bad))
    return Transducer(title, names[graph.initial], transitions, alphabet=events, marked=marked, bad=bad)

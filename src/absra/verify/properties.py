"""The six properties of a given attack, judged on its impact G x (A o S)."""

from collections.abc import Iterator

from absra.errors import InputError, quoted
from absra.lowering.lowered import LoweredProblem
from absra.model.automaton import event_subset
from absra.model.names import FrozenMap
from absra.model.story import OPENING, PlantState
from absra.model.transducer import Label, Transducer
from absra.results import Property
from absra.verify.loop import Loop
from absra.verify.search import Explored

Point = tuple[PlantState, str, str | None]  # plant, attack, and supervisor or None for the dump state
Impact = Explored[Point, Label]

_UNNOTICED = ("admissible", "covert", "complete", "damaging")
CLASS_PROPERTIES = {
    "strong": (*_UNNOTICED, "always_damaging"),
    "weak": _UNNOTICED,
    "risky": ("admissible", "damaging"),
}


def require_fitting(problem: LoweredProblem, attack: Transducer) -> None:
    """An attack must speak of the problem's events, and cannot react to what it does not see."""
    if not isinstance(attack, Transducer):
        raise InputError("expected a Transducer; for an Attack, pass its transducer() or strategy()")
    where = f"attack {quoted(attack.name)}"
    sent = {letter for _, _, string, _ in attack.transitions for letter in string}
    event_subset({*attack.alphabet, *sent}, problem.events.all, where)
    for source, event, string, target in attack.transitions:
        if event in problem.events.unobservable and (string or source != target):
            raise InputError(f"{where}: {quoted(event)} is unobservable, so it can only loop and send nothing")


def moves(loop: Loop, attack: Transducer, point: Point) -> Iterator[tuple[Label, Point]]:
    """After an alarm, a plant that coasts goes on with nothing sent."""
    plant, state, supervisor = point
    events = {OPENING: plant} if attack.replies(state, OPENING) else loop.possible(plant, supervisor)
    for event, target in events.items():
        for sent, following in loop.answers(attack, state, event, supervisor).items():
            settled, informed = loop.told(target, supervisor, sent)
            yield (event, sent), (settled, following, informed)


def explore_impact(loop: Loop, attack: Transducer) -> Impact:
    require_fitting(loop.problem, attack)
    initial: Point = loop.plant.initial, attack.initial, loop.supervisor.initial
    return Explored(initial, lambda point: moves(loop, attack, point))


def judge(loop: Loop, attack: Transducer) -> FrozenMap[Property]:
    impact = explore_impact(loop, attack)
    dangerous = impact.reaching(lambda point: loop.plant.damage(point[0]) is not None)
    failures = {
        "admissible": _inadmissible(loop, impact),
        "covert": _alarms(impact),
        "complete": _unanswered(loop, attack, impact),
        "normal": _abnormal(loop, impact),
        "damaging": iter([] if dangerous else [Property(False, (), "no run reaches a bad state")]),
        "always_damaging": (
            Property(False, impact.run_to(point), "from here no bad state can be reached")
            for point in impact.edges
            if point not in dangerous
        ),
    }
    return FrozenMap({name: next(found, Property(True)) for name, found in failures.items()})


def _inadmissible(loop: Loop, impact: Impact) -> Iterator[Property]:
    for point, edges in impact.edges.items():
        for label, _ in edges:
            if point[2] is not None and not loop.rule.admits(*label):
                yield Property(False, (*impact.run_to(point), label), "the threat does not allow the last reply")


def _alarms(impact: Impact) -> Iterator[Property]:
    for point in impact.edges:
        if point[2] is None:
            yield Property(False, impact.run_to(point), "the supervisor does not expect the last reply")


def _unanswered(loop: Loop, attack: Transducer, impact: Impact) -> Iterator[Property]:
    for point in impact.edges:
        plant, state, supervisor = point
        for event in () if attack.replies(state, OPENING) else loop.possible(plant, supervisor):
            if event not in loop.rule.hijacked and not loop.answers(attack, state, event, supervisor):
                yield Property(False, impact.run_to(point), f"now {quoted(event)} can occur, and there is no reply")


def _abnormal(loop: Loop, impact: Impact) -> Iterator[Property]:
    """Find a string of G that looks like one of the impact's, but is not one.

    The search follows a string with two sets: the points that it reaches, and those that its observation reaches.
    """
    Points = frozenset[Point]

    def after(points: Points, event: str) -> Points:
        edges = (edge for point in points if point[2] for edge in impact.edges[point])
        return frozenset(to for label, to in edges if label[0] == event)

    def closed(points: Points) -> Points:
        while more := frozenset().union(*(after(points, event) for event in loop.hidden)) - points:
            points |= more
        return points

    def successors(sets: tuple[Points, Points]) -> Iterator[tuple[str, tuple[Points, Points]]]:
        own, alike = sets
        for event in loop.plant.moves(next(iter(own))[0]) if own else ():
            following = alike if event in loop.hidden else closed(after(alike, event))
            if following:
                yield event, (after(own, event), following)

    if not loop.hidden:
        return
    start = after(frozenset([impact.initial]), OPENING) or frozenset([impact.initial])
    strings = Explored((start, closed(start)), successors)
    for sets in strings.edges:
        if not sets[0]:
            *events, last = strings.run_to(sets)
            reason = f"the plant has {quoted(last)} next, which is prevented here but not in a run that looks the same"
            yield Property(False, _labelled(impact, events), reason)


def _labelled(impact: Impact, events: list[str]) -> tuple[Label, ...]:
    runs: dict[Point, tuple[Label, ...]] = {
        to: (label,) for label, to in impact.edges[impact.initial] if label[0] == OPENING
    }
    runs = runs or {impact.initial: ()}
    for event in events:
        runs = {to: (*run, label) for at, run in runs.items() for label, to in impact.edges[at] if label[0] == event}
    return next(iter(runs.values()))


def same_impact(loop: Loop, one: Transducer, other: Transducer) -> bool:
    """Whether two attacks take the same labels on every run."""

    def successors(points: tuple[Point, Point] | None) -> Iterator[tuple[None, tuple[Point, Point] | None]]:
        if points is None:
            return
        left, right = dict(moves(loop, one, points[0])), dict(moves(loop, other, points[1]))
        if left.keys() != right.keys():
            yield None, None
        else:
            yield from ((None, (left[label], right[label])) for label in left)

    plant, supervisor = loop.plant.initial, loop.supervisor.initial
    initial: tuple[Point, Point] | None = (plant, one.initial, supervisor), (plant, other.initial, supervisor)
    return None not in Explored(initial, successors).edges

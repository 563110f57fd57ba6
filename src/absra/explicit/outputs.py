"""The game where the plant, or a requirement, reads a given supervisor's outputs, one state at a time.

The kernels keep the plant apart from the supervisor, so they cannot play it. This is plain Python, for small models.
"""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property
from itertools import count
from typing import NamedTuple

from absra import engine
from absra.errors import LimitReached
from absra.explicit.encoding import Controller
from absra.explicit.invariant import certificate_of
from absra.explicit.strategy import named_strategy, strategy_of_story
from absra.explicit.supremal import too_large_to_spell_out
from absra.limits import budget
from absra.lowering.lowered import LoweredProblem
from absra.model.certificate import Proof
from absra.model.story import OPENING, PlantState, Story
from absra.model.transducer import Label, Transducer, Word
from absra.verify.loop import Loop, replay
from absra.verify.search import Explored

Node = tuple[frozenset[PlantState], str]  # a knowledge state
Told = tuple[str, Word | None]
ROOT: Node = frozenset(), ""  # stands before the opening


class _Point(NamedTuple):
    plant: PlantState
    node: Node | None  # None after an alarm


class _Reading(NamedTuple):
    """Where a string leaves the supervisor."""

    state: str
    is_alarmed: bool


class OutputArena(engine.Arena):
    def __init__(self, controller: Controller, problem: LoweredProblem) -> None:
        self.controller, self.problem = controller, problem
        self.readings, self.supremal = cache(self._readings), cache(self._supremal)

    @cached_property
    def loop(self) -> Loop:
        return Loop(self.problem, self.controller.supervisor)

    def has_attack(self, attacker: str) -> bool:
        return self._run(attacker) is not None

    def story(self, attacker: str) -> Story | None:
        run = self._run(attacker)
        return None if run is None else replay(self.loop, run)

    def reached(self, hazards: Iterable[str]) -> frozenset[str]:
        return frozenset(hazard for hazard in hazards if self._run("risky", hazard) is not None)

    def hazard_stories(self, hazards: Iterable[str], with_care: bool = True) -> dict[str, Story]:
        runs = {hazard: self._run("risky", hazard) for hazard in hazards}
        return {hazard: replay(self.loop, run, hazard) for hazard, run in runs.items() if run is not None}

    def size(self, attacker: str) -> int:
        return len(self.supremal(attacker)) - 1

    def certificate(self) -> Proof:
        if not self.controller.is_given:
            raise LimitReached("with outputs, a hardened supervisor's certificate needs --engine symbolic")
        return certificate_of(self.problem, None)

    def _readings(self, state: str, event: str) -> dict[_Reading, Word]:
        """Each outcome of a string for the event, with the truth or else a short string that has it."""
        rule = self.problem.replies
        found: dict[_Reading, Word] = {}
        for beginning, goes_on in rule.beginnings(event):
            queue = [(self._read(state, beginning), beginning)]
            seen = {queue[0][0]}
            for reading, sent in queue:
                found.setdefault(reading, sent)
                if not goes_on or reading.is_alarmed or len(sent) - len(beginning) == rule.bound:
                    continue
                for letter in rule.forgeable:
                    if (following := self._read(reading.state, (letter,))) not in seen:
                        seen.add(following)
                        queue.append((following, (*sent, letter)))
        return found

    def _read(self, state: str, sent: Word) -> _Reading:
        for letter in sent:
            following = self.loop.read(state, (letter,))
            if following is None:
                return _Reading(state, is_alarmed=True)
            state = following
        return _Reading(state, is_alarmed=False)

    def state_at(self, node: Node) -> str:
        return self.loop.supervisor.initial if node == ROOT else node[1]

    def _observable(self, node: Node) -> list[str]:
        if node == ROOT:
            return [OPENING]
        return sorted({event for plant in node[0] for event in self.loop.possible(plant, node[1])} - self.loop.hidden)

    def _edges(self, node: Node) -> Iterator[tuple[Label, Node]]:
        loop = self.loop
        for event in self._observable(node):
            for (state, is_alarmed), sent in self.readings(self.state_at(node), event).items():
                if not is_alarmed and node == ROOT:
                    yield (event, sent), (frozenset(loop.closure([loop.plant.initial], state)), state)
                elif not is_alarmed:
                    yield (event, sent), (frozenset(loop.observed(node[0], event, state)), state)

    @cached_property
    def _game(self) -> dict[Node, list[tuple[Label, Node]]]:
        return Explored(ROOT, self._edges).edges

    def _supremal(self, attacker: str) -> dict[Node, list[tuple[Label, Node]]]:
        """What is reachable after pruning by the class's rules."""
        kept = set(self._game)
        while attacker != "risky" and (removed := self._pruned(kept, is_strong=attacker == "strong")):
            kept -= removed
        return Explored(ROOT, lambda node: [edge for edge in self._game[node] if {node, edge[1]} <= kept]).edges

    def _pruned(self, kept: set[Node], is_strong: bool) -> set[Node]:
        removed = set()
        for node in kept:
            answered = {event for (event, _), target in self._game[node] if target in kept}
            if not (answered | self.loop.rule.hijacked).issuperset(self._observable(node)):
                removed.add(node)
        if removed or not is_strong:
            return removed
        points = [_Point(plant, node) for node in kept for plant in node[0]]

        def successors(point: _Point | None) -> list[tuple[None, _Point]]:
            targets = points if point is None else [target for _, target in self._covert_steps(point, self._game)]
            return [(None, target) for target in targets if target.node in kept]

        runs: Explored[_Point | None, None] = Explored(None, successors)
        dangerous = runs.reaching(lambda point: point is not None and bool(self.loop.plant.harms(point.plant)))
        return {point.node for point in points if point.node and point not in dangerous}

    def _possible(self, point: _Point) -> dict[str, PlantState]:
        if point.node == ROOT:
            return {OPENING: point.plant}
        return self.loop.possible(point.plant, point.node[1] if point.node else None)

    def _covert_steps(self, point: _Point, game: dict[Node, list[tuple[Label, Node]]]) -> Iterator[tuple[Told, _Point]]:
        possible, node = self._possible(point), point.node or ROOT
        unseen = [((event, ()), node) for event in possible if event in self.loop.hidden]
        for (event, sent), following in (*unseen, *game[node]):
            if event in possible:
                yield (event, sent), _Point(self.loop.settled(possible[event], following[1]), following)

    def _risky_steps(self, point: _Point) -> Iterator[tuple[Told, _Point]]:
        """A risky attacker needs no knowledge, so a node here has the supervisor's state alone."""
        loop = self.loop
        for event, target in self._possible(point).items():
            if point.node is None or loop.plant.harms(target):
                yield (event, None), _Point(loop.told(target, None, ())[0], None)
                continue
            for (state, is_alarmed), sent in self.readings(self.state_at(point.node), event).items():
                node = None if is_alarmed else (frozenset[PlantState](), state)
                yield (event, sent), _Point(loop.settled(target, state), node)

    def _run(self, attacker: str, hazard: str | None = None) -> list[Told] | None:
        """A run to damage with the fewest events, and then the fewest lies."""

        def is_damaged(point: _Point) -> bool:
            harms = self.loop.plant.harms(point.plant)
            return bool(harms) if hazard is None else hazard in harms

        if attacker == "risky":
            return self._cheapest(self._risky_steps, is_damaged)
        game = self.supremal(attacker)
        return self._cheapest(lambda point: self._covert_steps(point, game), is_damaged)

    def _cheapest(
        self, steps: Callable[[_Point], Iterable[tuple[Told, _Point]]], is_goal: Callable[[_Point], bool]
    ) -> list[Told] | None:
        order, done = count(), set[_Point]()
        heap = [(0, 0, next(order), _Point(self.loop.plant.initial, ROOT), list[Told]())]
        while heap:
            events, lies, _, point, run = heapq.heappop(heap)
            if is_goal(point):
                return [told for told in run if told != (OPENING, ())]
            if point in done:
                continue
            done.add(point)
            budget().check(len(done))
            for (event, sent), target in steps(point):
                cost = events + (event != OPENING), lies + (sent not in (None, self.loop.rule.truth(event)))
                heapq.heappush(heap, (*cost, next(order), target, [*run, (event, sent)]))
        return None


class OutputSolution:
    """The supremal attack of one class, as transducers."""

    def __init__(self, arena: OutputArena, attacker: str) -> None:
        self.arena, self.attacker, self.loop, self.game = arena, attacker, arena.loop, arena.supremal(attacker)

    def spelled_out(self, most: int) -> Transducer:
        injects, nodes = self.loop.problem.threat.inject, [node for node in self.game if node != ROOT]
        names = {ROOT: "start", **{node: f"y{number}" for number, node in enumerate(nodes)}}
        transitions = []
        for node in self.game if injects else nodes:
            targets = {(event, target[1]): target for (event, _), target in self.game[node]}
            for event in dict.fromkeys(event for event, _ in targets):
                for sent, state in self._covert_strings(self.arena.state_at(node), event, most):
                    if (event, state) in targets:
                        transitions.append((names[node], event, sent, names[targets[event, state]]))
            if len(transitions) > most:
                raise too_large_to_spell_out(self.attacker, most)
        name, alphabet = f"supremal {self.attacker} attack", self.loop.problem.events.observable
        return Transducer(name, "start" if injects else "y0", transitions, alphabet=alphabet)

    def _covert_strings(self, state: str, event: str, most: int) -> Iterator[tuple[Word, str]]:
        loop, letters = self.loop, 0
        queue: list[tuple[Word, str]] = [((), state)]
        row = loop.rule.row(event) or [loop.rule.truth(event)]
        for sent, reached in queue:
            if loop.rule.admits(event, sent):
                yield sent, reached
            for letter, target in loop.covert_letters(reached).items():
                longer = (*sent, letter)
                if loop.rule.admits(event, longer) or any(string[: len(longer)] == longer for string in row):
                    queue.append((longer, target))
                    letters += len(longer)
            if letters > 20 * most:
                raise too_large_to_spell_out(self.attacker, most)

    def strategy(self) -> Transducer:
        """Each reply leads toward damage with the fewest lies, or is the truth where that is as good."""
        if self.attacker == "risky" and (story := self.arena.story("risky")):
            return strategy_of_story(self.loop, story)
        if self.attacker == "strong" and self.loop.hidden:
            raise LimitReached(
                "with outputs and unobservable events, no strong strategy is drawn; leave out --strategy"
            )
        distances = self._distances()

        def replies(node: Node) -> list[tuple[Label, Node]]:
            ranked = sorted(self.game[node], key=lambda edge: (self._through(edge, distances), self._is_lie(edge[0])))
            best = {edge[0][0]: edge for edge in reversed(ranked)}
            return [best[event] for event in sorted(best)]

        (_, opening), first = replies(ROOT)[0]
        edges = Explored(first, replies).edges
        names = {node: f"y{number}" for number, node in enumerate(edges)}
        transitions = [(names[node], *label, names[target]) for node in edges for label, target in edges[node]]
        return named_strategy(self.loop, self.attacker, opening, transitions)

    def _is_lie(self, label: Label) -> bool:
        return label[1] != self.loop.rule.truth(label[0])

    def _through(self, edge: tuple[Label, Node], distances: dict[Node, tuple[float, float]]) -> tuple[float, float]:
        lies, events = distances.get(edge[1], (math.inf, math.inf))
        return lies + self._is_lie(edge[0]), events + 1

    def _distances(self) -> dict[Node, tuple[float, float]]:
        """The lies, and then the events, from each node to one that holds a damaged state."""
        found: dict[Node, tuple[float, float]] = {
            node: (0, 0) for node in self.game if any(map(self.loop.plant.harms, node[0]))
        }
        known = None
        while found != known:
            known = dict(found)
            for node, edges in reversed(self.game.items()):
                ways = [self._through(edge, found) for edge in edges]
                found[node] = min([found.get(node, (math.inf, math.inf)), *ways])
            budget().check()
        return found

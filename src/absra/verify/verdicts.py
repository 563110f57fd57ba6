"""The three verdicts, derived straight from their definitions."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import count

from absra.model.story import OPENING, PlantState
from absra.verify.loop import Loop
from absra.verify.search import Explored

MOST_EDGES = 500_000  # of a plain search, which is some seconds; past that a certificate is quicker

Point = tuple[PlantState, str | None]
Node = tuple[frozenset[PlantState], str]
Pair = tuple[PlantState, Node]


def has_attack(loop: Loop, attacker: str) -> bool:
    """Raises `TooLarge` if the game has more than MOST_EDGES edges."""
    game = _Game(loop)
    return game.has_risky() if attacker == "risky" else game.has_unnoticed(strong=attacker == "strong")


class _Game:
    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.replies = cache(self._replies)
        self.openings = self._replies(loop.supervisor.initial, OPENING)

    def _replies(self, supervisor: str, event: str) -> list[str]:
        """The supervisor states to which some covert reply leads."""
        loop = self.loop
        row, honest = loop.rule.row(event), loop.read(supervisor, loop.rule.truth(event))
        if row is None:
            reached = self._forged(supervisor) | {honest or supervisor}
        else:
            reached = {state for sent in row if (state := loop.read(supervisor, sent))}
        return sorted(reached | self._forged(honest) if honest and loop.rule.injects_after(event) else reached)

    def _forged(self, supervisor: str, spare: int = 0) -> set[str]:
        """The states after the forged strings that leave room for so many more events."""
        loop, bound = self.loop, self.loop.problem.threat.bound
        if not isinstance(bound, str) and bound < spare:
            return set()
        reached = frontier = {supervisor}
        for _ in count() if isinstance(bound, str) else range(bound - spare):
            moves = (move for state in frontier for move in loop.supervisor.moves(state).items())
            frontier = {target for letter, target in moves if letter in loop.rule.forgeable} - reached
            if not frontier:
                break
            reached = reached | frontier
        return reached

    def _alarms(self, supervisor: str, event: str) -> set[str]:
        """The supervisor states in which some string for the event raises an alarm."""
        loop, row = self.loop, self.loop.rule.row(event)
        found = set()
        for sent in [loop.rule.truth(event)] if row is None else row:
            states = [loop.read(supervisor, sent[:length]) for length in range(len(sent) + 1)]
            if states[-1] is None:
                found.add(list(filter(None, states))[-1])
        forging = self._forged(supervisor, spare=1) if row is None else set()
        if loop.rule.injects_after(event) and (honest := loop.read(supervisor, loop.rule.truth(event))):
            forging |= self._forged(honest, spare=1)
        return found | {state for state in forging if not loop.rule.forgeable.issubset(loop.covert_letters(state))}

    def _answered(self, plant: PlantState, supervisor: str | None, event: str) -> Iterator[Point]:
        """Without outputs, any event may be the last that the attacker answers, as if it raised an alarm."""
        loop = self.loop
        if supervisor is None:
            yield loop.told(plant, None, ())
            return
        yield from ((loop.settled(plant, state), state) for state in self.replies(supervisor, event))
        if loop.plant.damage(plant) or not (loop.has_outputs or event == OPENING):
            yield plant, None
        elif loop.has_outputs:
            yield from ((loop.settled(plant, state), None) for state in self._alarms(supervisor, event))

    def has_risky(self) -> bool:
        loop = self.loop

        def successors(point: Point | None) -> Iterator[tuple[str, Point | None]]:
            events = {OPENING: loop.plant.initial} if point is None else loop.possible(*point)
            supervisor = loop.supervisor.initial if point is None else point[1]
            for event, target in events.items():
                yield from ((event, following) for following in self._answered(target, supervisor, event))

        runs = Explored(None, successors, MOST_EDGES)
        return any(point and loop.plant.damage(point[0]) for point in runs.edges)

    def has_unnoticed(self, strong: bool) -> bool:
        loop = self.loop
        starts = [(frozenset(loop.closure([loop.plant.initial], state)), state) for state in self.openings]
        root: Node = frozenset(), ""  # stands before the opening

        def node_edges(node: Node) -> Iterable[tuple[str, Node]]:
            return [(OPENING, start) for start in starts] if node == root else self._node_edges(node)

        def pair_edges(pair: Pair) -> Iterable[tuple[str, Pair]]:
            if pair[1] == root:
                return [(OPENING, (loop.settled(pair[0], start[1]), start)) for start in starts]
            return self._pair_edges(game, pair)

        game = Explored(root, node_edges, MOST_EDGES)
        runs = Explored((loop.plant.initial, root), pair_edges, MOST_EDGES)
        events = {node: self._observable(node) - loop.rule.hijacked for node in game.edges}
        kept = set(game.edges)

        def is_kept(pair: Pair) -> bool:
            return pair[1] in kept

        while True:
            removed = {node for node in kept if events[node] - {e for e, to in game.edges[node] if to in kept}}
            dangerous = runs.reaching(lambda pair: bool(loop.plant.damage(pair[0])), is_kept)
            if strong:
                removed |= {node for node in kept if any((state, node) not in dangerous for state in node[0])}
            if not removed:
                return runs.initial in dangerous
            kept -= removed

    def _observable(self, node: Node) -> set[str]:
        return {event for state in node[0] for event in self.loop.possible(state, node[1])} - self.loop.hidden

    def _node_edges(self, node: Node) -> Iterator[tuple[str, Node]]:
        for event in self._observable(node):
            for state in self.replies(node[1], event):
                yield event, (frozenset(self.loop.observed(node[0], event, state)), state)

    def _pair_edges(self, game: Explored[Node, str], pair: Pair) -> Iterator[tuple[str, Pair]]:
        plant, node = pair
        possible = self.loop.possible(plant, node[1])
        unseen = [(event, node) for event in possible if event in self.loop.hidden]
        for event, following in (*unseen, *game.edges[node]):
            if event in possible:
                yield event, (self.loop.settled(possible[event], following[1]), following)

"""Reads a solved game as an attack: its nodes, and the replies at each."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain

import numpy as np

from absra.errors import LimitReached
from absra.explicit.arena import Arena
from absra.explicit.kernels.game import is_choice, vertex_count, vertex_tags
from absra.explicit.kernels.graph import NONE, edge_span, edges_of
from absra.explicit.kernels.region import reachable
from absra.explicit.kernels.vector import Flags, Ints
from absra.limits import budget
from absra.model.story import OPENING
from absra.model.transducer import Transducer, Word


def too_large_to_spell_out(attacker: str, most: int) -> LimitReached:
    return LimitReached(
        f"the supremal {attacker} attack is too large to spell out: it has more than {most:,} transitions, "
        "or strings without end; use --strategy for one attack with a single reply to each event"
    )


class Supremal:
    """The reachable remainder of the game, in the compact form of the engine."""

    def __init__(self, arena: Arena, attacker: str) -> None:
        region = arena.supremal(attacker)
        self.arena, self.attacker, self.game = arena, attacker, region.game
        self._vertices = reachable(region)

    @cached_property
    def kept(self) -> Flags:
        kept = np.zeros(vertex_count(self.game), np.bool_)
        kept[self._vertices] = True
        return kept

    @cached_property
    def nodes(self) -> Ints:
        return self._vertices[vertex_tags(self.game)[self._vertices] < len(self.arena.controller.moves)]

    def supervisor_state(self, node: int) -> int:
        return self.game.keys[2 * node + 1]

    def options(self, node: int) -> Iterator[tuple[int, dict[int, int]]]:
        """Each observable event that can occur, with the node that follows for each supervisor state on offer."""
        game, observer = self.game, self.game.knowledge.graph
        events = observer.labels.array[slice(*edge_span(observer, game.keys[2 * node]))].tolist()
        for event, target in zip(events, self._targets(node), strict=True):
            if target != NONE:
                nodes = self._targets(target) if is_choice(game, target) else [target]
                yield event, {self.supervisor_state(each): each for each in nodes if self.kept[each]}

    def openings(self) -> dict[int, int]:
        """Where the attacker may speak first, the node that follows for each supervisor state on offer."""
        nodes = self._targets(0) if is_choice(self.game, 0) else []
        return {self.supervisor_state(each): each for each in nodes if self.kept[each]}

    def _targets(self, vertex: int) -> list[int]:
        return list(self.game.graph.targets.array[slice(*edge_span(self.game.graph, vertex))].tolist())

    def _fewest_transitions(self) -> int:
        """Each way from a node to the next needs at least one label."""
        graph, states = self.game.graph, len(self.arena.controller.moves)
        targets = graph.targets.array[edges_of(graph, self.nodes)[1]]
        targets = targets[targets != NONE]
        targets = targets[self.kept[targets]]
        choices, uses = np.unique(targets[vertex_tags(self.game)[targets] >= states], return_counts=True)
        owners, replies = edges_of(graph, choices)
        return int(len(targets) - uses.sum() + uses[owners[self.kept[graph.targets.array[replies]]]].sum())

    def spelled_out(self, most: int) -> Transducer:
        """The attack with a transition for each label."""
        refusal = too_large_to_spell_out(self.attacker, most)
        if len(self.nodes) > most + 1 or self._fewest_transitions() > most:
            raise refusal
        alphabet, names = self.arena.alphabet, {node: f"y{at}" for at, node in enumerate(self.nodes.tolist())}
        strings: dict[tuple[int, int, frozenset[int]], list[tuple[Word, int]]] = {}
        transitions: list[tuple[str, str, Word, str]] = []
        letters = 0
        openings = self.openings() or {0: 0}  # Strings that all leave the supervisor where it is are no choice.
        starts = [("start", 0, [(NONE, openings)])] if self.arena.problem.threat.inject else []
        rows = ((name, self.supervisor_state(node), self.options(node)) for node, name in names.items())
        for name, believed, options in chain(starts, rows):
            for event, following in options:
                key = believed, event, frozenset(following)
                known = key in strings
                for string, state in strings[key] if known else self.arena.reply_strings.every(*key):
                    cause = OPENING if event == NONE else alphabet.events.all[event]
                    transitions.append((name, cause, string, names[following[state]]))
                    letters += len(string)
                    if len(transitions) > most or letters > 20 * most:
                        raise refusal
                    if not known:
                        strings.setdefault(key, []).append((string, state))
            budget().check()
        return Transducer(
            f"supremal {self.attacker} attack",
            "start" if starts else "y0",
            transitions,
            alphabet=alphabet.events.observable,
        )

"""The greatest fixed point behind both supCN and the strong attack.

A vertex is removed when too many of its successors are, or when one of its members cannot reach a goal. Each rule is
a worklist pass, linear in the edges.
"""

from typing import NamedTuple

import numpy as np

from absra.explicit.kernels.game import Game, expand_all, vertex_sets, vertex_tags
from absra.explicit.kernels.graph import NONE, Graph, Reverse, edges_of, reverse
from absra.explicit.kernels.product import BAD
from absra.explicit.kernels.runs import all_runs
from absra.explicit.kernels.runtime import CURSOR, Clock, advance, kernel
from absra.explicit.kernels.table import key_rows
from absra.explicit.kernels.vector import SIZE, Flags, Ints, Vector, filled


class Members(NamedTuple):
    """The graph in which goals must stay reachable."""

    back: Reverse
    goal: Flags
    owner: Ints | None  # each member's vertex, or None if members and vertices are the same


def prune(lives: Ints, forcing: Reverse, members: Members) -> tuple[Flags, Flags]:
    """Return the vertices that survive, and the members that were found unable to reach a goal.

    `lives` is the number of successors along `forcing` edges whose loss removes a vertex. It is used up.
    """
    stranded = np.zeros_like(members.goal)
    removed = lives <= 0
    while True:
        _propagate(forcing, lives, _worklist(removed))
        alive = lives > 0
        open_ = alive if members.owner is None else alive[members.owner]
        stuck = unable_to_reach(members.back, members.goal, open_)
        if not stuck.any():
            return alive, stranded
        stranded |= stuck
        removed = stuck
        if members.owner is not None:
            removed = np.zeros_like(alive)
            removed[members.owner[stuck]] = True
        lives[removed] = 0


def unable_to_reach(back: Reverse, goal: Flags, open_: Flags) -> Flags:
    """The open vertices with no path to a goal through open vertices."""
    stuck = open_ & ~goal
    _reach_back(back, stuck, _worklist(open_ & goal))
    return stuck


def strong_survivors(game: Game) -> Flags:
    """Explore a whole game, and prune it by rules 1 and 2."""
    expand_all(game)
    choices = vertex_tags(game) >= len(game.replies.control.pattern)
    spans = game.graph.spans.first(2 * len(choices))
    lives = filled(len(choices), 1)
    np.subtract(spans[1::2], spans[0::2], out=lives, where=choices)
    back = reverse(game.graph, np.ones_like(choices))
    if game.knowledge.exact:
        members = Members(back, vertex_sets(game) == BAD, None)
    else:
        runs = all_runs(game)
        pairs = key_rows(runs.pairs)
        members = Members(reverse(runs.graph, np.ones(len(pairs), np.bool_)), pairs[:, 0] == BAD, pairs[:, 1])
    forcing = (
        reverse(_without_optional(game, choices), np.ones_like(choices))
        if game.replies.forgery.hijacked.any()
        else back
    )
    return prune(lives, forcing, members)[0]


def _without_optional(game: Game, choices: Flags) -> Graph:
    """The game's graph, less the edges for hijacked events."""
    nodes, observer = np.flatnonzero(~choices).astype(np.int32), game.knowledge.graph
    events = observer.labels.array[edges_of(observer, vertex_sets(game)[nodes])[1]]
    targets = Vector(game.graph.targets.values)
    targets.array[edges_of(game.graph, nodes)[1][game.replies.forgery.hijacked[events]]] = NONE
    return game.graph._replace(targets=targets)


def _worklist(seeds: Flags) -> Vector:
    """A list of the seeds, with room for every vertex."""
    queue = Vector()
    found = np.flatnonzero(seeds)
    queue.adopt(filled(len(seeds) + 2))
    queue.array[: len(found)] = found
    queue[SIZE] = len(found)
    return queue


@kernel
def _propagate(clock: Clock, back: Reverse, lives: Ints, queue: Vector) -> None:
    while clock[CURSOR] < queue[SIZE]:
        vertex = queue[clock[CURSOR]]
        for edge in range(back.first[vertex], back.first[vertex + 1]):
            source = back.sources[edge]
            lives[source] -= 1
            if lives[source] == 0:
                queue[queue[SIZE]] = source
                queue[SIZE] += 1
        advance(clock, back.first[vertex + 1] - back.first[vertex])


@kernel
def _reach_back(clock: Clock, back: Reverse, stuck: Flags, queue: Vector) -> None:
    while clock[CURSOR] < queue[SIZE]:
        vertex = queue[clock[CURSOR]]
        for edge in range(back.first[vertex], back.first[vertex + 1]):
            source = back.sources[edge]
            if stuck[source]:
                stuck[source] = False
                queue[queue[SIZE]] = source
                queue[SIZE] += 1
        advance(clock, back.first[vertex + 1] - back.first[vertex])

"""The runs of a game: its vertices paired with the plant's true state, explored on demand.

An edge's label is the event if that is unobservable or reported truly, the event plus the number of events if the
attacker may lie about it, and twice that number from a choice. Pair 0 is initial.
"""

from typing import NamedTuple

from absra.explicit.kernels.compiler import helper
from absra.explicit.kernels.game import Game, expand_vertex, is_choice, node, work_at
from absra.explicit.kernels.graph import (
    NONE,
    Graph,
    commit_edges,
    edge_span,
    find_edge,
    is_expanded,
    new_graph,
    open_edges,
    write_edge,
)
from absra.explicit.kernels.product import BAD
from absra.explicit.kernels.replies import can_occur
from absra.explicit.kernels.runtime import CURSOR, Clock, advance, kernel
from absra.explicit.kernels.table import Table, intern_pair, key_count, new_table


class Runs(NamedTuple):
    pairs: Table  # (plant state, vertex)
    graph: Graph


def new_runs(game: Game) -> Runs:
    runs = Runs(new_table(2), new_graph())
    intern_pair(runs.pairs, game.knowledge.product.initial, 0)
    return runs


def all_runs(game: Game) -> Runs:
    runs = new_runs(game)
    _expand_all(game, runs)
    return runs


@helper
def expand_pair(game: Game, runs: Runs, pair: int) -> None:
    if not is_expanded(runs.graph, pair):
        _expand(game, runs, pair)


@helper
def _add_edge(runs: Runs, edge: int, label: int, state: int, vertex: int) -> int:
    return write_edge(runs.graph, edge, label, intern_pair(runs.pairs, state, vertex))


@helper
def _expand(game: Game, runs: Runs, pair: int) -> None:
    state, vertex = runs.pairs.words[2 * pair], runs.pairs.words[2 * pair + 1]
    if game.keys[2 * vertex] == BAD:  # Nothing follows, and a spoilt set does not list its members.
        state = BAD
    expand_vertex(game, vertex)
    first, last = edge_span(game.graph, vertex)
    if is_choice(game, vertex):
        written = open_edges(runs.graph, last - first)
        for edge in range(first, last):
            written = _add_edge(runs, written, 2 * len(game.knowledge.hidden), state, game.graph.targets[edge])
        commit_edges(runs.graph, pair, written)
        return

    knowledge, control = game.knowledge, game.replies.control
    plant, observer = knowledge.product.graph, knowledge.graph
    known, believed = game.keys[2 * vertex], game.keys[2 * vertex + 1]
    begin, end = edge_span(plant, state)
    written = open_edges(runs.graph, 3 * (end - begin))
    for edge in range(begin, end):
        event, after = plant.labels[edge], plant.targets[edge]
        if not can_occur(game.replies, believed, event):
            continue
        if knowledge.hidden[event] and not knowledge.exact:
            written = _add_edge(runs, written, event, after, vertex)
            continue
        seen = find_edge(observer, known, event)
        target = game.graph.targets[first + seen - observer.spans[2 * known]]
        if target == NONE:
            continue
        if control.dump != NONE:  # It takes no lie to let the supervisor notice.
            written = _add_edge(runs, written, event, after, node(game, observer.targets[seen], control.dump))
        honest = NONE
        if game.replies.forgery.truthful[event] and control.moves[believed, event] >= 0:
            honest = node(game, observer.targets[seen], control.moves[believed, event])
            written = _add_edge(runs, written, event, after, honest)
        if target != honest:
            written = _add_edge(runs, written, len(knowledge.hidden) + event, after, target)
    commit_edges(runs.graph, pair, written)


@kernel
def _expand_all(clock: Clock, game: Game, runs: Runs) -> None:
    while clock[CURSOR] < key_count(runs.pairs):
        pair = clock[CURSOR]
        expand_pair(game, runs, pair)
        begin, end = edge_span(runs.graph, pair)
        advance(clock, end - begin + work_at(game, runs.pairs.words[2 * pair + 1]))

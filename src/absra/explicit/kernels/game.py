"""The game between plant and attacker, explored on demand.

A *node* is a knowledge state (Q, z), where the plant picks the event. A *choice* is (Q', R): the event has left Q'
possible, and the attacker picks the next supervisor state from the set R. Many events and nodes share one choice, which
is what keeps the game small. Where R has one member the choice is skipped.

Edges carry no labels. Those of a node match, one for one, the observer's edges from Q, with NONE for an event that
cannot occur. Those of a choice match the members of R. Vertex 0 is the initial node or, where the attacker may speak
first, the choice of what it says then.
"""

from typing import NamedTuple

from absra.explicit.kernels.compiler import helper
from absra.explicit.kernels.graph import NONE, Graph, commit_edges, edge_span, is_expanded, new_graph
from absra.explicit.kernels.knowledge import Knowledge, expand_set, initial_set, settle
from absra.explicit.kernels.replies import NO_REPLY, Replies, can_occur, covert_replies
from absra.explicit.kernels.runtime import CURSOR, Clock, advance, collect, kernel
from absra.explicit.kernels.table import Table, intern_pair, key_span, new_table
from absra.explicit.kernels.vector import SIZE, Ints, Vector, demand, push_pair, reserve

_PAGE_BITS = 4


class Game(NamedTuple):
    knowledge: Knowledge
    replies: Replies
    strict: bool  # whether a node with an unanswerable event is lost, so that its other edges need no exploring
    keys: Vector  # for each vertex, its set and its tag: z for a node, the number of z's plus R for a choice
    pages: Table  # Vertices with one set and nearby tags share a page, and with it a cache line.
    numbers: Vector  # for each place on each page, the vertex plus one
    graph: Graph


def new_game(knowledge: Knowledge, replies: Replies, strict: bool) -> Game:
    pages = new_table(2, holds_states=False)
    game = Game(knowledge, replies, strict, Vector(cells_per_state=2), pages, Vector(), new_graph())
    _add_initial(game)
    return game


def vertex_sets(game: Game) -> Ints:
    return game.keys.values[0::2]


def vertex_tags(game: Game) -> Ints:
    return game.keys.values[1::2]


@helper
def vertex_count(game: Game) -> int:
    return game.keys[SIZE] // 2


@helper
def is_choice(game: Game, vertex: int) -> bool:
    return game.keys[2 * vertex + 1] >= len(game.replies.control.pattern)


@helper
def _vertex(pages: Table, numbers: Vector, keys: Vector, known: int, tag: int) -> int:
    page = intern_pair(pages, known, tag >> _PAGE_BITS)
    demand(numbers, (page + 1) << _PAGE_BITS)
    place = page << _PAGE_BITS | tag & ((1 << _PAGE_BITS) - 1)
    if not numbers[place]:
        push_pair(keys, known, tag)
        numbers[place] = keys[SIZE] // 2
    return numbers[place] - 1


@helper
def node(game: Game, known: int, state: int) -> int:
    """The node at which the supervisor is in `state`, once the plant's unobservable moves are allowed for."""
    known = settle(game.knowledge, known, game.replies.control.pattern[state])
    return _vertex(game.pages, game.numbers, game.keys, known, state)


@helper
def expand_vertex(game: Game, vertex: int) -> None:
    if not is_expanded(game.graph, vertex):
        _expand(game, vertex)


@helper
def _next_tag(replies: Replies, state: int, event: int) -> int:
    """The tag of the vertex that follows an event."""
    states = len(replies.control.pattern)
    kind = replies.forgery.kind[event]
    if kind == NONE:
        honest = replies.control.moves[state, event]
        tag = honest if honest >= 0 else states + NO_REPLY
    else:
        tag = _reply_tag(replies, state, kind)
    return replies.control.dump if tag == states + NO_REPLY and replies.control.dump != NONE else tag


@helper
def _reply_tag(replies: Replies, state: int, kind: int) -> int:
    reached = covert_replies(replies, state, kind)
    begin, end = key_span(replies.sets, reached)
    return replies.sets.words[begin] if end - begin == 1 else len(replies.control.pattern) + reached


@helper
def is_optional(game: Game, vertex: int, edge: int) -> bool:
    """Whether a node's edge is for a hijacked event, which the attacker may withhold."""
    observer = game.knowledge.graph
    seen = observer.spans[2 * game.keys[2 * vertex]] + edge - game.graph.spans[2 * vertex]
    return bool(game.replies.forgery.hijacked[observer.labels[seen]])


@helper
def _expand(game: Game, vertex: int) -> None:
    replies, observer, targets = game.replies, game.knowledge.graph, game.graph.targets
    known, tag = game.keys[2 * vertex], game.keys[2 * vertex + 1]
    states = len(replies.control.pattern)
    if tag >= states:
        begin, end = key_span(replies.sets, tag - states)
        first = reserve(targets, end - begin)
        for at in range(begin, end):
            targets[first + at - begin] = node(game, known, replies.sets.words[at])
    else:
        expand_set(game.knowledge, known)
        begin, end = edge_span(observer, known)
        first = reserve(targets, end - begin)
        lost = False
        for edge in range(begin, end):
            event = observer.labels[edge]
            following = _next_tag(replies, tag, event) if can_occur(replies, tag, event) else NONE
            targets[first + edge - begin] = following
            lost = lost or (game.strict and following == states + NO_REPLY and not replies.forgery.hijacked[event])
        for edge in range(begin, end):
            following, after = targets[first + edge - begin], observer.targets[edge]
            if following == NONE or (lost and following != states + NO_REPLY):
                targets[first + edge - begin] = NONE
            elif following < states:
                targets[first + edge - begin] = node(game, after, following)
            else:
                targets[first + edge - begin] = _vertex(game.pages, game.numbers, game.keys, after, following)
    commit_edges(game.graph, vertex, first + end - begin)


@helper
def work_at(game: Game, vertex: int) -> int:
    """About the work of expanding a vertex, with any that the sets behind it took."""
    begin, end = edge_span(game.graph, vertex)
    return 2 * (end - begin + 1) + collect(game.knowledge.debt) + collect(game.replies.debt)


@kernel
def _add_initial(clock: Clock, game: Game) -> None:
    replies = game.replies
    tag = 0 if replies.forgery.opening == NONE else _reply_tag(replies, 0, replies.forgery.opening)
    known = initial_set(game.knowledge, replies.control.pattern[0] if tag == 0 else 0)
    _vertex(game.pages, game.numbers, game.keys, known, tag)


@kernel
def expand_all(clock: Clock, game: Game) -> None:
    while clock[CURSOR] < vertex_count(game):
        vertex = clock[CURSOR]
        expand_vertex(game, vertex)
        advance(clock, work_at(game, vertex))

"""The supremal controllable, normal and nonblocking behaviour of a product, as a supervisor's table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from absra.explicit.kernels.game import new_game, vertex_sets
from absra.explicit.kernels.graph import NONE, reverse, shortest_path, table_of, with_loops
from absra.explicit.kernels.knowledge import new_knowledge, set_count
from absra.explicit.kernels.lookahead import Lookahead, hopeful, new_lookahead, next_to_expand
from absra.explicit.kernels.minimise import minimise
from absra.explicit.kernels.product import BAD, Component, Product, expand_unless_harmed, marked_states, new_product
from absra.explicit.kernels.pruning import Members, prune
from absra.explicit.kernels.replies import Control, honest_forgery, new_replies
from absra.explicit.kernels.runs import all_runs
from absra.explicit.kernels.runtime import Clock, kernel, spend
from absra.explicit.kernels.table import key_rows
from absra.explicit.kernels.vector import Flags, Ints, filled


class Failure(NamedTuple):
    """There is no supervisor. `stranding` is a run that none can stop, after which no marked state is safe to reach."""

    stranding: list[int] | None


def supcn(components: Sequence[Component], controllable: Flags, hidden: Flags) -> Ints | Failure:
    """The minimal automaton of the behaviour's observations, with unobservable events as self-loops.

    The problem is first solved as if everything were seen. What that removes is lost under partial observation too,
    so the observer, if one is needed, is built on the rest alone.
    """
    forced = ~controllable | hidden
    product = new_product(components, len(hidden))
    lookahead = new_lookahead(forced, product.initial)
    _explore_hopeful(product, lookahead)
    marked = marked_states(product, components)
    open_ = hopeful(lookahead, len(marked))
    if not open_[product.initial]:
        return Failure(None)

    members = Members(reverse(product.graph, open_), marked, None)
    alive, stranded = prune(open_.astype(np.int32), reverse(product.graph, open_, forced), members)
    if not alive[product.initial]:
        return Failure(shortest_path(product.graph, product.initial, stranded, forced))
    if not hidden.any():
        return minimise(table_of(product.graph, product.initial, alive, len(hidden))[0])[0]
    targets = product.graph.targets.values[1:]
    targets[~alive[targets]] = BAD
    return _normal_part(product, marked, forced, hidden)


def _normal_part(product: Product, marked: Flags, forced: Flags, hidden: Flags) -> Ints | Failure:
    """Keep or remove each observer state whole. Its members' runs are those of a game with no liar and no control."""
    events = len(hidden)
    knowledge = new_knowledge(product, hidden, bad_spoils=True)
    game = new_game(
        knowledge,
        new_replies(Control(filled((1, events)), filled((1, events)), ~forced, filled(1)), honest_forgery(events)),
        False,
    )
    runs = all_runs(game)
    states, vertices = key_rows(runs.pairs).T
    owner = vertex_sets(game)[vertices]
    open_ = np.arange(set_count(knowledge)) != BAD

    members = Members(reverse(runs.graph, open_[owner]), marked[states], owner)
    alive, stranded = prune(open_.astype(np.int32), reverse(knowledge.graph, open_, forced), members)
    if not alive[owner[0]]:
        return Failure(shortest_path(runs.graph, 0, stranded, forced))
    return with_loops(minimise(table_of(knowledge.graph, int(owner[0]), alive, events)[0])[0], hidden)


@kernel
def _explore_hopeful(clock: Clock, product: Product, lookahead: Lookahead) -> None:
    while True:
        state = next_to_expand(lookahead, product.graph)
        if state == NONE:
            return
        expand_unless_harmed(product, state, lookahead.forced)
        spend(clock, len(lookahead.forced) // 2)

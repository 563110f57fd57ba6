"""A given supervisor: its composition, its observer, and the checks that it must pass with no attacker."""

from collections.abc import Iterator, Sequence

import numpy as np

from absra.explicit.encoding import Alphabet, Controller
from absra.explicit.kernels.graph import NONE, edges_of, reverse, shortest_path, table_of, with_loops
from absra.explicit.kernels.knowledge import members_of, new_knowledge, observe, set_count
from absra.explicit.kernels.minimise import minimise
from absra.explicit.kernels.product import (
    BAD,
    HARM,
    Component,
    bad_states,
    explore,
    local_states,
    marked_states,
    nearest,
)
from absra.explicit.kernels.pruning import unable_to_reach
from absra.explicit.tables import Tables
from absra.lowering.lowered import LoweredProblem
from absra.model.automaton import Automaton
from absra.model.names import distinct
from absra.verify import complaints


def given_supervisor(tables: Tables) -> tuple[Controller, tuple[str, ...]]:
    """The supervisor, and the warnings about it."""
    problem, alphabet = tables.problem, tables.alphabet
    controller = observer(problem.model.plain_supervisors, alphabet)

    # Where the observer lets an event occur, the supervisor itself must have it.
    permits = controller.moves.copy()
    permits[(permits == NONE) & ~alphabet.controllable] = HARM
    strict = [alphabet.component(each, HARM, bad_harms=False) for each in problem.model.plain_supervisors]
    fault = nearest(alphabet.product(*tables.guarded, alphabet.table_component(permits), *strict))
    if fault is not None:
        run = alphabet.names(fault)
        own = ((each, (event for event in run if event in each.alphabet)) for each in problem.model.plain_supervisors)
        raise complaints.refusal(problem, run, accepts=all(each.step(each.initial, *events) for each, events in own))
    parts = [alphabet.component(each, bad_harms=False) for each in problem.model.plain_supervisors]
    return controller, tuple(_doubts(problem, alphabet, [*tables.specification, *parts]))


def observer(automata: Sequence[Automaton], alphabet: Alphabet) -> Controller:
    parts = [alphabet.component(each, bad_harms=False) for each in automata]
    product = alphabet.product(*parts)
    knowledge = new_knowledge(product, alphabet.hidden)
    initial = observe(knowledge)
    moves, sets = table_of(knowledge.graph, initial, np.ones(set_count(knowledge), np.bool_), len(alphabet))
    if not knowledge.exact:
        for row, known in enumerate(sets.tolist()):
            labels = product.graph.labels.array[edges_of(product.graph, members_of(knowledge, known))[1]]
            moves[row, labels[alphabet.hidden[labels]]] = row
        # An uncontrollable event occurs whatever the supervisor says, and an unobservable one raises no alarm.
        with_loops(moves, alphabet.hidden & ~alphabet.controllable)
    moves, firsts = minimise(moves)

    local = [local_states(product, parts, index) for index in range(len(parts))]

    def name(known: int) -> str:
        states = members_of(knowledge, known)[:4].tolist()
        names = ["|".join(each.states[at[state]] for each, at in zip(automata, local, strict=True)) for state in states]
        return names[0] if len(names) == 1 else "{" + ",".join(names[:3] + ["..."] * (len(names) - 3)) + "}"

    states = tuple(distinct([name(known) for known in sets[firsts].tolist()]))
    return Controller(alphabet, moves, "|".join(each.name for each in automata), states)


def _doubts(problem: LoweredProblem, alphabet: Alphabet, components: Sequence[Component]) -> Iterator[str]:
    loop = alphabet.product(*components)
    explore(loop)
    violated = bad_states(loop)
    if (found := shortest_path(loop.graph, loop.initial, violated)) is not None:
        yield complaints.violation(problem, alphabet.names(found))
    finished, everywhere = marked_states(loop, components), np.ones_like(violated)
    finished[BAD] = True  # what follows a violation is not known
    stuck = unable_to_reach(reverse(loop.graph, everywhere), finished, everywhere)
    if (found := shortest_path(loop.graph, loop.initial, stuck)) is not None:
        yield complaints.blocking(alphabet.names(found))

"""Operations on automata and their languages. L(A) is the language of all runs, and Lm(A) that of the marked ones."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from absra.algebra.graphs import Tables, coreachable, restricted
from absra.errors import InputError
from absra.explicit.kernels.graph import NONE, table_of
from absra.explicit.kernels.knowledge import members_of, new_knowledge, observe, set_count
from absra.explicit.kernels.minimise import minimise as minimal_table
from absra.explicit.kernels.product import BLOCKED, HARM, Component, explore, local_states, marked_states
from absra.explicit.kernels.supcn import Failure
from absra.explicit.kernels.supcn import supcn as supcn_table
from absra.explicit.kernels.table import key_count
from absra.explicit.kernels.vector import Flags
from absra.model.automaton import Automaton, automaton_from, event_subset, layout_of
from absra.model.names import as_names, distinct


def product(*automata: Automaton) -> Automaton:
    """The reachable synchronous product. A state is bad if any component's is, and then has no way out.

    >>> from absra import Automaton
    >>> product(Automaton("a", 0, [(0, "x", 1)]), Automaton("b", 0, [(0, "y", 1)])).size
    Size(states=4, transitions=4)
    """
    if not automata:
        raise InputError("a product needs at least one automaton")
    tables = Tables(automata)
    return composed(tables, automata, [tables.halting(automaton) for automaton in automata])


def composed(tables: Tables, automata: Sequence[Automaton], components: Sequence[Component]) -> Automaton:
    """The product of components, with the states named after the first ones, which are the automata."""
    engine = tables.alphabet.product(*components)
    explore(engine)
    everywhere = np.ones(key_count(engine.states), np.bool_)
    moves, states = table_of(engine.graph, engine.initial, everywhere, len(tables.alphabet))
    local = [local_states(engine, components, index)[states] for index in range(len(automata))]
    columns = ([each.states[state] for state in at.tolist()] for each, at in zip(automata, local, strict=True))
    names = distinct(list(map("|".join, zip(*columns, strict=True))))
    bad = np.logical_or.reduce([layout_of(each).bad[at] for each, at in zip(automata, local, strict=True)])
    marked = marked_states(engine, components)[states] & ~bad
    return tables.automaton("|".join(each.name for each in automata), moves, names, marked, bad)


def project(automaton: Automaton, events: Iterable[str]) -> Automaton:
    """The natural projection P of L and Lm onto some events. A state is marked, or bad, if any member of it is."""
    kept = event_subset(events, automaton.alphabet, "events") or frozenset()
    tables = Tables([automaton])
    components = [tables.plain(automaton)]
    engine = tables.alphabet.product(*components)
    knowledge = new_knowledge(engine, ~tables.alphabet.flags(kept))
    initial = observe(knowledge)
    moves, sets = table_of(knowledge.graph, initial, np.ones(set_count(knowledge), np.bool_), len(tables.alphabet))
    local, layout = local_states(engine, components, 0), layout_of(automaton)
    members = [np.sort(local[members_of(knowledge, known)]) for known in sets.tolist()]
    names = distinct(["{" + ",".join(layout.states[state] for state in each.tolist()) + "}" for each in members])
    marked, bad = (np.array([flags[each].any() for each in members]) for flags in (layout.marked, layout.bad))
    return Tables([automaton], kept).automaton(layout.name, moves[:, tables.alphabet.flags(kept)], names, marked, bad)


def inverse_project(automaton: Automaton, events: Iterable[str]) -> Automaton:
    """The inverse projection into a larger alphabet: each of `events` that it lacks loops at every state."""
    layout = layout_of(automaton)
    added = tuple(sorted(set(as_names(events, "events")) - set(layout.events)))
    states, columns = np.divmod(np.arange(len(layout.states) * len(added), dtype=np.int32), max(len(added), 1))
    loops = np.stack([states, columns + len(layout.events), states], axis=1)
    return automaton_from(replace(layout, events=layout.events + added, arcs=np.vstack([layout.arcs, loops])))


def trim(automaton: Automaton) -> Automaton | None:
    """The states that are reachable and can reach a marked one, or None if Lm is empty."""
    return restricted(automaton, coreachable(automaton))


def prefix_closure(automaton: Automaton) -> Automaton | None:
    """An automaton that marks every prefix of Lm, or None if Lm is empty."""
    trimmed = trim(automaton)
    return trimmed and automaton_from(replace(layout_of(trimmed), marked=np.ones(len(trimmed.states), np.bool_)))


def minimise(automaton: Automaton) -> Automaton:
    """The smallest automaton with the same L, Lm and runs to bad states. A state is named after one that it merges."""
    tables, layout = Tables([automaton]), layout_of(automaton)
    moves, states = tables.reachable(automaton, np.ones_like(layout.marked))

    def loops(flags: Flags) -> np.ndarray:
        return np.where(flags[states], np.arange(len(states)), NONE)

    merged, firsts = minimal_table(np.column_stack([moves, loops(layout.marked), loops(layout.bad)]).astype(np.int32))
    return tables.renumbered(automaton, merged[:, :-2], states[firsts])


def supcn(
    plant: Automaton,
    requirement: Automaton,
    controllable: Iterable[str] | None = None,
    unobservable: Iterable[str] | None = None,
) -> Automaton | None:
    """supCN(G, E): the largest controllable sublanguage of Lm(G || E) with a normal closure that avoids bad states.

    Args:
        controllable: default: what the automata say. Likewise `unobservable`.

    Returns:
        A trim automaton of that language, or None if it is empty.
    """
    tables = Tables([plant, requirement], controllable=controllable, unobservable=unobservable)
    alphabet = tables.alphabet
    watched = [alphabet.component(plant, BLOCKED), alphabet.component(requirement, HARM)]
    moves = supcn_table(watched, alphabet.controllable, alphabet.hidden)
    if isinstance(moves, Failure):
        return None
    components = [tables.plain(plant), tables.plain(requirement), alphabet.table_component(moves)]
    return composed(tables, [plant, requirement], components)

"""Carries the algebra's automata to the engine and back."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from absra.errors import InputError, quoted
from absra.explicit.encoding import Alphabet
from absra.explicit.kernels.graph import graph_of, reverse, table_of
from absra.explicit.kernels.product import BLOCKED, Component
from absra.explicit.kernels.pruning import unable_to_reach
from absra.explicit.kernels.vector import Flags, Ints, filled
from absra.model.automaton import Automaton, automaton_from, event_subset, layout_of
from absra.model.events import Events


class Tables:
    """Some automata over their joint alphabet, or over a part of it."""

    def __init__(
        self,
        automata: Sequence[Automaton],
        only: frozenset[str] | None = None,
        *,
        controllable: Iterable[str] | None = None,
        unobservable: Iterable[str] | None = None,
    ) -> None:
        for automaton in automata:
            if not isinstance(automaton, Automaton):
                raise InputError(f"expected an Automaton, not {quoted(automaton)}")
        events = frozenset(event for automaton in automata for event in automaton.alphabet) if only is None else only
        flags = [
            events & {event for automaton in automata for event in getattr(automaton, key)}
            if given is None
            else event_subset(given, events, key) or frozenset()
            for key, given in (("controllable", controllable), ("unobservable", unobservable))
        ]
        self.alphabet = Alphabet(Events(tuple(sorted(events)), *flags))

    def plain(self, automaton: Automaton, missing: int = BLOCKED) -> Component:
        """With bad states taken as ordinary ones."""
        return self.alphabet.component(automaton, missing, bad_harms=False)

    def widened(self, automaton: Automaton, missing: int, foreign_loops: bool) -> Component:
        """Over the whole alphabet. An event that it lacks loops, or is missing everywhere."""
        component = self.plain(automaton, missing)
        moves = filled((len(component.moves), len(self.alphabet)), missing)
        if foreign_loops:
            moves[:] = np.arange(len(moves))[:, np.newaxis]
        moves[:, component.events] = component.moves
        return component._replace(events=np.arange(len(self.alphabet), dtype=np.int32), moves=moves)

    def halting(self, automaton: Automaton) -> Component:
        """A component whose bad states block every event."""
        if not automaton.bad:
            return self.plain(automaton)
        component = self.widened(automaton, BLOCKED, foreign_loops=True)
        component.moves[layout_of(automaton).bad] = BLOCKED
        return component

    def reachable(self, automaton: Automaton, open_: Flags) -> tuple[Ints, Ints]:
        component = self.plain(automaton)
        return table_of(graph_of(component.moves), component.initial, open_, len(self.alphabet))

    def automaton(self, name: str, moves: Ints, states: Sequence[str], marked: Flags, bad: Flags) -> Automaton:
        return automaton_from(replace(self.alphabet.layout(name, moves, tuple(states)), marked=marked, bad=bad))

    def renumbered(self, automaton: Automaton, moves: Ints, states: Ints) -> Automaton:
        """A table whose rows are the given states of the automaton."""
        layout = layout_of(automaton)
        names = [layout.states[state] for state in states.tolist()]
        return self.automaton(layout.name, moves, names, layout.marked[states], layout.bad[states])


def coreachable(automaton: Automaton) -> Flags:
    graph, marked = graph_of(Tables([automaton]).plain(automaton).moves), layout_of(automaton).marked
    everywhere = np.ones_like(marked)
    return ~unable_to_reach(reverse(graph, everywhere), marked, everywhere)


def restricted(automaton: Automaton, open_: Flags) -> Automaton | None:
    """What is reachable within the open states, or None if the initial state is not open."""
    if not open_[layout_of(automaton).initial[0]]:
        return None
    tables = Tables([automaton])
    return tables.renumbered(automaton, *tables.reachable(automaton, open_))

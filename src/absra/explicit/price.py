"""What a hardened supervisor gives up."""

import numpy as np

from absra.explicit.encoding import Controller
from absra.explicit.kernels.graph import breadth_first, edges_of, path_to
from absra.explicit.kernels.product import BAD, HARM, Product, projected_keys
from absra.explicit.kernels.table import key_count
from absra.explicit.kernels.vector import Flags, Ints
from absra.explicit.tables import Tables
from absra.results import Withheld


class Price:
    def __init__(self, tables: Tables, original: Controller) -> None:
        self.tables, self.alphabet, self.original = tables, tables.alphabet, original
        self.total = len(tables.closed_loop(original).graph.targets.values) - 1

    def _side_by_side(self, robust: Controller) -> tuple[Product, Ints, Ints, Flags]:
        """Both supervisors at once: each edge's source and event, and whether the robust one takes it too."""
        both = self.tables.closed_loop(self.original, self.alphabet.table_component(robust.moves, HARM))
        sources, edges = edges_of(both.graph, np.arange(key_count(both.states), dtype=np.int32))
        return both, sources, both.graph.labels.array[edges], both.graph.targets.array[edges] != BAD

    def kept(self, robust: Controller) -> float:
        both, sources, events, taken = self._side_by_side(robust)
        components = [
            *self.tables.guarded,
            *(self.alphabet.table_component(each.moves) for each in (self.original, robust)),
        ]
        original_states = np.unique(projected_keys(both, components), axis=0, return_inverse=True)[1].ravel()
        kept = len(np.unique(original_states[sources[taken]].astype(np.int64) * len(self.alphabet) + events[taken]))
        return kept / self.total if self.total else 1.0

    def withheld(self, robust: Controller) -> tuple[Withheld, ...]:
        """The states were numbered nearest first, so an event's first source has its shortest run."""
        both, sources, events, taken = self._side_by_side(robust)
        tree = breadth_first(both.graph, both.initial, np.ones(key_count(both.states), np.bool_))
        first = dict(zip(events[~taken][::-1].tolist(), sources[~taken][::-1].tolist(), strict=True))
        return tuple(
            Withheld(self.alphabet.events.all[event], self.alphabet.names(path_to(tree, source)))
            for source, event in sorted((source, event) for event, source in first.items())
        )

"""Between the user's names and the engine's numbers."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from absra.explicit.kernels.graph import NONE
from absra.explicit.kernels.product import BLOCKED, HARM, Component, Product, new_product
from absra.explicit.kernels.replies import Control, ForgedStrings, Powers, new_forged_strings
from absra.explicit.kernels.vector import Flags, Ints, filled
from absra.lowering.replies import ReplyRule
from absra.model.automaton import Automaton, Layout, Supervisor, layout_of, supervisor_from
from absra.model.events import Events
from absra.model.names import Numbered


class Alphabet:
    """Numbers the events of one problem."""

    def __init__(self, events: Events) -> None:
        self.events = events
        self.numbers = {event: number for number, event in enumerate(events.all)}
        self.controllable = self.flags(events.controllable)
        self.hidden = self.flags(events.unobservable)

    def __len__(self) -> int:
        return len(self.numbers)

    def flags(self, events: Iterable[str]) -> Flags:
        flags = np.zeros(len(self), np.bool_)
        flags[[self.numbers[event] for event in events]] = True
        return flags

    def names(self, numbers: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.events.all[number] for number in numbers)

    def component(self, automaton: Automaton, missing: int = BLOCKED, bad_harms: bool = True) -> Component:
        """`missing` is what an event of its alphabet does where the automaton has no transition."""
        layout = layout_of(automaton)
        sources, events, targets = layout.arcs.T
        moves = filled((len(layout.states), len(layout.events)), missing)
        moves[sources, events] = np.where(layout.bad[targets], HARM, targets) if bad_harms else targets
        initial = HARM if bad_harms and layout.bad[layout.initial[0]] else layout.initial[0]
        columns = np.array([self.numbers[event] for event in layout.events], np.int32)
        return Component(columns, moves, initial, layout.marked)

    def table_component(self, moves: Ints, missing: int = BLOCKED) -> Component:
        """A table over all events, with every state marked."""
        if missing != NONE:
            moves = np.where(moves == NONE, np.int32(missing), moves)
        return Component(np.arange(len(self), dtype=np.int32), moves, 0, np.ones(len(moves), np.bool_))

    def product(self, *components: Component) -> Product:
        return new_product(components, len(self))

    def layout(self, name: str, moves: Ints, states: Sequence[str] | None = None) -> Layout:
        sources, events = np.nonzero(moves >= 0)
        arcs = filled((len(sources), 3))
        arcs[:, 0], arcs[:, 1], arcs[:, 2] = sources, events, moves[sources, events]
        every, known = np.ones(len(moves), np.bool_), self.events
        names = states or Numbered(len(moves))
        return Layout(name, names, known.all, arcs, (0,), every, ~every, known.controllable, known.unobservable)

    def forged_strings(self, rule: ReplyRule) -> ForgedStrings:
        """The threat's rule in numbers. With nothing to forge, dropping an event is a row of its own."""
        rows, free = dict(rule.rows), rule.replaceable
        if rule.bound == 0:
            rows |= {event: ((event,), ()) for event in free}
            free = ()
        numbered = {}
        for event in sorted(rows):
            numbered[self.numbers[event]] = [[self.numbers[letter] for letter in string] for string in rows[event]]
        powers = Powers(
            free=self.flags(free),
            echoed=self.flags(self.events.observable if rule.injects else ()),
            forgeable=self.flags(rule.forgeable),
            hijacked=self.flags(rule.hijacked),
        )
        return new_forged_strings(numbered, powers, rule.bound)


class Controller:
    """A supervisor in the engine's form. `moves` is minimal, and has unobservable events as self-loops."""

    def __init__(self, alphabet: Alphabet, moves: Ints, name: str, states: Sequence[str] | None = None) -> None:
        self.alphabet, self.moves, self._name, self._states = alphabet, moves, name, states
        self.is_given = states is not None  # only a given supervisor has names for its states
        allowed = moves[:, alphabet.hidden] >= 0
        always, pattern = np.logical_and.reduce(allowed), filled(len(moves))
        distinct = always[np.newaxis]
        if not always.all():  # `always` sorts first, since it lies within every row
            distinct, inverse = np.unique(np.vstack([always, allowed]), axis=0, return_inverse=True)
            pattern[:] = inverse.ravel()[1:]
        self.patterns = np.zeros((len(distinct), len(alphabet)), np.bool_)
        self.patterns[:, alphabet.hidden] = distinct
        self.control = Control(moves, moves, alphabet.controllable, pattern)

    @cached_property
    def ignoring(self) -> Control:
        """With no alarm, it stays where it is on an observable event that it has no transition for."""
        staying = np.arange(len(self.moves), dtype=np.int32)[:, np.newaxis]
        return self.control._replace(moves=np.where((self.moves == NONE) & ~self.alphabet.hidden, staying, self.moves))

    @cached_property
    def supervisor(self) -> Supervisor:
        return supervisor_from(self.alphabet.layout(self._name, self.moves, self._states))


def with_dump(control: Control, forced: Flags) -> Control:
    """With one more state, for after an alarm, in which only the forced events occur."""
    dump = len(control.moves)
    row = np.where(forced, dump, NONE).astype(np.int32)
    moves, transitions = np.vstack([control.moves, row]), np.vstack([control.transitions, row])
    return Control(moves, transitions, control.controllable, filled(dump + 1), dump)

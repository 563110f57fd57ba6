"""Maximal robust supervisors, after Meira-Góes, Lafortune and Marchand (arXiv:2012.12932).

A state is one of today's supervisor, with a *suspicion*: the true plant states that fit all that it was told, each with
what the attacker may still be sending. There, commands are allowed one by one for as long as damage stays avoidable,
which it is if it cannot happen once every command is withheld.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cache
from typing import TypeVar

import numpy as np

from absra.engine import Robust
from absra.explicit.arena import Arena
from absra.explicit.encoding import Controller
from absra.explicit.kernels.graph import NONE, edge_span
from absra.explicit.kernels.minimise import minimise
from absra.explicit.kernels.product import BAD, HARM, expand
from absra.explicit.kernels.replies import after_letter, can_drop, can_stop
from absra.explicit.kernels.vector import Ints
from absra.limits import budget
from absra.verify.search import Explored

S = TypeVar("S", bound=Hashable)
States = frozenset[int]
Suspicion = frozenset[tuple[int, States]]  # the plant states for each position in the string that is being sent
Commands = frozenset[int]

SETTLED = -2  # the position where a string has ended

_MOST_EFFORT = 3_000_000  # about microseconds, for all orders together


class _TooMuch(Exception):
    pass


def grown(arena: Arena, orders: Iterable[Sequence[str]]) -> Iterator[tuple[Robust, int]]:
    """The result for each order, if it is a new one, and the effort that it took."""
    growth, seen = _Growth(arena), set[bytes]()
    for order in orders:
        before = growth.effort
        try:
            table = growth.table([arena.alphabet.numbers[command] for command in order])
        except _TooMuch:
            return
        if table is None:
            return
        table = minimise(table)[0]
        if table.tobytes() in seen:
            continue
        seen.add(table.tobytes())
        found = arena.tables.synthesise("hardened supervisor", arena.alphabet.table_component(table, HARM))
        if isinstance(found, Controller):  # It is maximal unless it had to give up more, so as not to block.
            yield Robust(found, is_maximal=np.array_equal(found.moves, table)), growth.effort - before


class _Growth:
    def __init__(self, arena: Arena) -> None:
        self.forgery, self.product, alphabet = (
            arena.replies.forgery,
            arena.tables.knowledge(None).product,
            arena.alphabet,
        )
        self.today, self.coasts, self.effort = arena.controller.moves.tolist(), arena.problem.threat.coast, 0
        events = range(len(alphabet))
        self.hidden = frozenset(event for event in events if alphabet.hidden[event])
        self.commands = frozenset(event for event in events if alphabet.controllable[event]) - self.hidden
        self.readings = [event for event in events if event not in self.commands | self.hidden]
        self.forced = frozenset(event for event in events if arena.forced[event])
        self.unstoppable = self.forced | self.hidden  # a normal supervisor withholds no unobservable command
        self.silent = self.hidden | {event for event in events if can_drop(self.forgery, event)}
        self.moves, self.image, self.closed = cache(self._moves), cache(self._image), cache(self._closed)
        self.after, self.after_letter = cache(self._after), cache(self._after_letter)
        self.in_doubt, self.is_safe = cache(self._in_doubt), cache(self._is_safe)
        self._doomed: dict[frozenset[int], dict[int, bool]] = {}
        self._lost: dict[tuple[int, int, int], bool] = {}

    def _spend(self, effort: int) -> None:
        self.effort += effort
        if self.effort > _MOST_EFFORT:
            raise _TooMuch

    def table(self, order: Sequence[int]) -> Ints | None:
        """None if damage cannot be avoided from the start."""
        start = self._suspicion(
            [(NONE if self.forgery.opening == NONE else self.forgery.longest, frozenset([self.product.initial]))]
        )
        if not self._is_hopeful(0, start, frozenset()):
            return None
        queue, rows = [(0, start)], list[list[int]]()
        numbers = {queue[0]: 0}
        for state, suspicion in queue:
            moves, allowed, row = self.today[state], Commands(), [NONE] * len(self.today[0])
            for command in order:
                if moves[command] != NONE and self._is_hopeful(state, suspicion, allowed | {command}):
                    allowed |= {command}
            for event in self._accepted(state, allowed):
                following = moves[event], self.after(suspicion, allowed, event)
                row[event] = numbers.setdefault(following, len(queue))
                if row[event] == len(queue):
                    queue.append(following)
            for event in self.hidden:
                row[event] = len(rows)
            rows.append(row)
            self._spend(2 * len(row))
            budget().check(len(queue))
        return np.array(rows, np.int32)

    def _accepted(self, state: int, allowed: Commands) -> list[int]:
        return [event for event in (*self.readings, *sorted(allowed)) if self.today[state][event] != NONE]

    def _is_hopeful(self, state: int, suspicion: Suspicion, allowed: Commands) -> bool:
        if not self.is_safe(suspicion, allowed):
            return False
        for event in self._accepted(state, allowed):
            doubtful = self.in_doubt(self.after(suspicion, allowed, event))
            self._spend(1 + len(doubtful))
            if any(self._is_lost((plant, position, self.today[state][event])) for plant, position in doubtful):
                return False
        return True

    def _moves(self, plant: int) -> dict[int, int]:
        graph = self.product.graph
        expand(self.product, plant)
        edges = slice(*edge_span(graph, plant))
        self._spend(10)
        return dict(zip(graph.labels.array[edges].tolist(), graph.targets.array[edges].tolist(), strict=True))

    def _image(self, plants: States, event: int) -> States:
        self._spend(1 + len(plants) // 4)
        return frozenset(moves[event] for moves in map(self.moves, plants) if event in moves)

    def _closed(self, plants: States, unseen: frozenset[int]) -> States:
        found, queue = set(plants), list(plants)
        for plant in queue:
            fresh = {target for event, target in self.moves(plant).items() if event in unseen} - found
            found |= fresh
            queue += fresh
        self._spend(len(queue))
        return frozenset(found)

    def _settled(self, suspicion: Suspicion, allowed: Commands) -> States:
        """Where the plant may be between two strings."""
        return self.closed(dict(suspicion).get(SETTLED, frozenset()), self.silent & (allowed | self.unstoppable))

    def _is_safe(self, suspicion: Suspicion, allowed: Commands) -> bool:
        """Whether no event that can occur now does damage or, under `coast`, makes it certain."""
        plants = self._settled(suspicion, allowed)
        images = (self.image(plants, event) for event in allowed | self.unstoppable)
        return not any(
            BAD in each or (self.coasts and any(self._is_doomed(plant, self.forced) for plant in each))
            for each in images
        )

    def _after_letter(self, position: int, letter: int) -> int:
        return int(after_letter(self.forgery, position, letter))

    def _sending(self, event: int, letter: int) -> int | None:
        """The position after a first letter for an event: NONE if the string has ended, and None if none starts so."""
        kind = self.forgery.kind[event]
        if kind == NONE:
            return NONE if event == letter else None
        position = self.after_letter(int(self.forgery.start[kind]), letter)
        return None if position == NONE else position

    def _after(self, suspicion: Suspicion, allowed: Commands, letter: int) -> Suspicion:
        plants = self._settled(suspicion, allowed)
        firsts = ((event, self._sending(event, letter)) for event in (allowed | self.unstoppable) - self.hidden)
        found = [(position, self.image(plants, event)) for event, position in firsts if position is not None]
        going_on = ((self.after_letter(position, letter), own) for position, own in suspicion if position != SETTLED)
        return self._suspicion([*found, *(each for each in going_on if each[0] != NONE)])

    def _suspicion(self, parts: Iterable[tuple[int, States]]) -> Suspicion:
        groups: dict[int, States] = {}
        for position, plants in parts:
            self._spend(2 + len(plants) // 16)
            keys = [SETTLED] * (position == NONE or bool(can_stop(self.forgery, position)))
            for key in keys + [position] * (position not in (NONE, len(self.forgery.final))):
                groups[key] = groups[key] | plants if key in groups else plants
        return frozenset(item for item in groups.items() if item[1])

    def _in_doubt(self, suspicion: Suspicion) -> list[tuple[int, int]]:
        """The members from which damage may come with no command, unless an alarm comes first."""
        self._spend(sum(len(plants) for _, plants in suspicion) // 4)
        return [
            (plant, position)
            for position, plants in suspicion
            for plant in plants
            if self._is_doomed(plant, self.unstoppable)
        ]

    def _is_doomed(self, plant: int, events: frozenset[int]) -> bool:
        known = self._doomed.setdefault(events, {BAD: True})
        return (
            known[plant]
            if plant in known
            else self._settle(known, plant, lambda at: [to for event, to in self.moves(at).items() if event in events])
        )

    def _is_lost(self, point: tuple[int, int, int]) -> bool:
        """Whether states of the plant, the string and today's supervisor can come to damage with no command."""
        return self._lost[point] if point in self._lost else self._settle(self._lost, point, self._unstoppable_moves)

    def _unstoppable_moves(self, point: tuple[int, int, int]) -> list[tuple[int, int, int]] | None:
        plant, position, state = point
        letters, found = self._accepted(state, Commands()), list[tuple[int, int, int]]()
        suspicion = frozenset([(position, frozenset([plant]))])
        if not self.is_safe(suspicion, Commands()):
            return None
        for letter in letters:
            found += [
                (*member, self.today[state][letter])
                for member in self.in_doubt(self.after(suspicion, Commands(), letter))
            ]
        return found

    def _settle(self, known: dict[S, bool], start: S, successors: Callable[[S], list[S] | None]) -> bool:
        """Note which points after `start` reach a lost one: one known to be so, or whose successors are None."""
        lost: set[S] = set()

        def edges(point: S) -> list[tuple[None, S]]:
            following = ([] if not known[point] else None) if point in known else successors(point)
            self._spend(5 + len(following or ()))
            if following is None:
                lost.add(point)
            return [(None, each) for each in following or ()]

        graph = Explored(start, edges)
        reaching = graph.reaching(lost.__contains__)
        known.update((point, point in reaching) for point in graph.edges)
        return known[start]

"""Attacks, spelled out as transducers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from absra.errors import InputError, quoted, unknown
from absra.model.automaton import Automaton, Size
from absra.model.display import Displayable
from absra.model.frozen import set_fields
from absra.model.names import Name, as_list, as_name, as_names
from absra.model.story import OPENING

Word = tuple[str, ...]
Label = tuple[str, Word]


def label_text(label: Label) -> str:
    """Different labels get different texts."""
    event, *sent = (re.sub(r"[/,\\]", r"\\\g<0>", name) for name in (label[0], *label[1]))
    return f"{event}/{','.join(sent)}"


@dataclass(frozen=True, init=False, repr=False)
class Transducer(Displayable):
    """A deterministic transducer over labels (event, string sent): the paper's A.

    Args:
        name: what reports call it.
        initial: its initial state.
        transitions: (source, event, sent, target), where `sent` is a list of events. Under `inject`, the initial state
            may instead have transitions with the event "", for what is sent before the first event.
        alphabet: events beyond those on its transitions. An event outside the alphabet passes unchanged.
        marked: the marked states. Default: all, as in every attack.
        bad: the states in which damage is done. Only an impact has them.

    >>> Transducer("all low", "y", [("y", "high", ["low"], "y"), ("y", "low", ["low"], "y")]).replies("y", "high")
    {('low',): 'y'}
    """

    name: str
    initial: str
    transitions: tuple[tuple[str, str, Word, str], ...]
    alphabet: tuple[str, ...]
    states: tuple[str, ...]
    marked: frozenset[str]
    bad: frozenset[str]

    def __init__(
        self,
        name: Name,
        initial: Name,
        transitions: Iterable[Sequence[Any]] = (),
        *,
        alphabet: Iterable[Name] = (),
        marked: Iterable[Name] | None = None,
        bad: Iterable[Name] = (),
    ) -> None:
        start = as_name(initial, "initial")
        arcs: dict[tuple[str, str, Word], str] = {}
        for index, transition in enumerate(as_list(transitions, "transitions", "[source, event, sent, target]"), 1):
            where = f"transitions, number {index}"
            if not isinstance(transition, list | tuple) or len(transition) != 4:
                raise InputError(f"{where}: expected [source, event, [sent...], target], not {quoted(transition)}")
            source, target = (as_name(transition[part], where) for part in (0, 3))
            event = OPENING if transition[1] == OPENING else as_name(transition[1], where)
            sent = as_names(transition[2], where)
            if arcs.setdefault((source, event, sent), target) != target:
                raise InputError(
                    f"{where}: not deterministic: in state {quoted(source)}, {quoted(label_text((event, sent)))} "
                    f"leads to both {quoted(arcs[source, event, sent])} and {quoted(target)}"
                )
        if any(event == OPENING for _, event, _ in arcs) and any(
            (source == start) != (event == OPENING) or target == start for (source, event, _), target in arcs.items()
        ):
            raise InputError(
                'transitions: the event "" is for what is sent before the first event, so only the initial state can '
                "have it, and no other transition may then leave or enter that state"
            )
        states = dict.fromkeys([start, *(state for (source, _, _), to in arcs.items() for state in (source, to))])
        set_fields(
            self,
            name=as_name(name, "name"),
            initial=start,
            transitions=tuple((*key, target) for key, target in arcs.items()),
            alphabet=tuple(sorted({*as_names(alphabet, "alphabet"), *(event for _, event, _ in arcs)} - {OPENING})),
            states=tuple(states),
            marked=frozenset(states) if marked is None else _state_subset(marked, states, "marked"),
            bad=_state_subset(bad, states, "bad"),
        )

    @property
    def size(self) -> Size:
        return Size(len(self.states), len(self.transitions))

    def replies(self, state: str, event: str) -> dict[Word, str]:
        """What it may send for an event in a state, and the state that follows each."""
        if event not in self._events and event != OPENING:
            return {(event,): state}
        return dict(self._table.get((state, event), ()))

    @property
    def openings(self) -> dict[Word, str]:
        """What it may send before the first event, and the state that follows each."""
        return self.replies(self.initial, OPENING) or {(): self.initial}

    def as_automaton(self) -> Automaton:
        """The same graph, with each label as one event named like `high/low,low`."""
        text = cache(label_text)
        arcs = [(source, text((event, sent)), target) for source, event, sent, target in self.transitions]
        return Automaton(self.name, self.initial, arcs, marked=self.marked, bad=self.bad)

    @cached_property
    def _events(self) -> frozenset[str]:
        return frozenset(self.alphabet)

    @cached_property
    def _table(self) -> dict[tuple[str, str], dict[Word, str]]:
        table: dict[tuple[str, str], dict[Word, str]] = {}
        for source, event, sent, target in self.transitions:
            table.setdefault((source, event), {})[sent] = target
        return table

    def __repr__(self) -> str:
        return f"<Transducer {quoted(self.name)}: {self.size}>"


def has_opening(attack: Transducer) -> bool:
    """Whether it has a move before the first event, if only a silent one."""
    return bool(attack.replies(attack.initial, OPENING))


def _state_subset(names: object, states: Mapping[str, None], where: str) -> frozenset[str]:
    chosen = as_names(names, where)
    for name in chosen:
        if name not in states:
            raise InputError(f"{where}: {unknown('state', name, states)}")
    return frozenset(chosen)

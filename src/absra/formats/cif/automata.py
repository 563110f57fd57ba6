"""CIF's automata, with monitors, channels and ranges spelled out as plain guards and updates."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import NamedTuple

from absra.formats.cif import parser
from absra.formats.cif.scopes import Scope
from absra.formats.cif.values import Typed
from absra.model.expression import TRUE, Evaluator, Expression, Value, all_of, any_of, first_of, negation
from absra.model.guarded import Edge

_MOST_VALUATIONS = 5_000  # that are tried for one test, which is some milliseconds

Fields = Mapping[str, Sequence[Value]]


class Drawn(NamedTuple):
    """An edge as it is written, with its event and guard worked out."""

    edge: parser.Edge
    source: str
    event: str
    guard: Expression
    when: Expression  # the guard, and being at the source
    message: Typed | None
    is_default: bool = False  # a monitor's loop, for where it has no other edge


@dataclass
class Draft:
    """An automaton on its way."""

    scope: Scope
    states: list[str]
    drawn: list[Drawn] = field(default_factory=list)
    alphabet: dict[str, None] = field(default_factory=dict)
    lenient: set[str] = field(default_factory=set)  # the events that leave it where it is if it has no edge for them


class Channel:
    """Its event needs one sender and one receiver. Each automaton that could be one is lenient about it."""

    def __init__(self, event: str, drafts: Sequence[Draft]) -> None:
        own = [[each for each in draft.drawn if each.event == event] for draft in drafts]
        self._sent = [(each.when, each.message) for edges in own for each in edges if each.message]
        self._sides = [
            [any_of(each.when for each in edges) for edges in own if edges and edges[0].edge.direction == direction]
            for direction in "!?"
        ]
        self.possible = all_of(map(any_of, self._sides))

    @property
    def message(self) -> Typed | None:
        if not self._sent or any(message.kind == "other" for _, message in self._sent):
            return None
        return Typed(
            self._sent[0][1].kind, first_of(((when, each.value) for when, each in self._sent), self._sent[-1][1].value)
        )

    def ambiguous(self, fields: Fields) -> Expression:
        """Where two automata could send, or two receive."""
        pairs = (all_of(pair) for side in self._sides for pair in combinations(side, 2))
        return all_of([self.possible, any_of(pair for pair in pairs if may_hold(pair, fields))])


def may_hold(test: Expression, fields: Fields) -> bool:
    """False only if trying every value of its few names shows that it never does."""
    names = sorted(test.names)
    if not test.names <= fields.keys() or math.prod(len(fields[name]) for name in names) > _MOST_VALUATIONS:
        return True
    holds = Evaluator({name: place for place, name in enumerate(names)})(test)
    return any(map(holds, product(*(fields[name] for name in names))))


def staying(draft: Draft) -> Iterator[Edge]:
    """The loops for the events that the automaton is lenient about."""
    guards: dict[tuple[str, str], list[Expression]] = {}
    for each in draft.drawn:
        guards.setdefault((each.source, each.event), []).append(each.guard)
    for state, event in product(draft.states, sorted(draft.lenient)):
        if (moves := any_of(guards.get((state, event), ()))) is not TRUE:
            yield Edge(state, event, state, negation(moves), ())

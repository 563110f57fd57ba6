"""An uncontrollable event with several outcomes becomes one event for each: e#1, e#2 and so on.

The edges that compete for an event are those of one plant, or all that send on a channel, or all that receive. Each has
a rank, which is higher than that of every earlier one that can be taken along with it. An outcome is a rank for each
such group.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product

from absra.errors import quoted
from absra.formats.cif.automata import Draft, Drawn, Fields, may_hold
from absra.formats.cif.tokens import Token
from absra.lowering.network import Network
from absra.lowering.system import System
from absra.model.expression import TRUE, all_of, any_of, is_among, named, negation

MAX_OUTCOMES = 1_000
_MOST_STEPS_TO_EXPLORE = 200_000  # guards that are tested, to show that two outcomes never meet

Rivals = list[tuple[Draft, Drawn]]


def outcomes_of(event: str, token: Token, drafts: Sequence[Draft], fields: Fields) -> list[str]:
    """Give the event's edges to its outcomes, and return the names of those."""
    groups = _rivals(event, drafts)
    ranks = [_ranks(group, fields) for group in groups]
    counts = [max(own) + 1 for own in ranks]
    if math.prod(counts) > MAX_OUTCOMES:
        raise token.error(f"{quoted(event)} has more outcomes than the limit of {MAX_OUTCOMES:,}")
    choices = list(product(*map(range, counts)))
    if len(choices) == 1:
        return [event]
    names = [f"{event}#{number}" for number in range(1, len(choices) + 1)]
    owners: dict[int, list[str]] = {}
    for place, (group, own) in enumerate(zip(groups, ranks, strict=True)):
        for (_, drawn), rank in zip(group, own, strict=True):
            owners[id(drawn)] = [name for name, choice in zip(names, choices, strict=True) if choice[place] == rank]
    for draft in (draft for draft in drafts if event in draft.alphabet):
        _relabel(draft, event, names, owners)
    return names


def _rivals(event: str, drafts: Sequence[Draft]) -> list[Rivals]:
    groups: dict[str, Rivals] = {}
    for draft in (draft for draft in drafts if draft.scope.kind == "plant" and event in draft.alphabet):
        _spell_out_monitor(draft, event)
        for drawn in (each for each in draft.drawn if each.event == event):
            groups.setdefault(drawn.edge.direction or draft.scope.name, []).append((draft, drawn))
    return list(groups.values())


def _spell_out_monitor(draft: Draft, event: str) -> None:
    """A monitor stays only where it has no edge for any outcome."""
    own = [each for each in draft.drawn if each.event == event]
    if event not in draft.lenient or not own or own[0].edge.direction:
        return
    draft.lenient.remove(event)
    loop = own[0].edge._replace(updates=(), target=None)
    for state in draft.states:
        stays = negation(any_of(each.guard for each in own if each.source == state))
        is_there = is_among(named(draft.scope.name), [state]) if len(draft.states) > 1 else TRUE
        draft.drawn.append(Drawn(loop, state, event, stays, all_of([is_there, stays]), None, is_default=True))


def _ranks(group: Rivals, fields: Fields) -> list[int]:
    ranks: list[int] = []
    for draft, drawn in group:
        earlier = zip(group, ranks, strict=False)
        competing = [rank for (other, edge), rank in earlier if _compete(drawn, edge, other is draft, fields)]
        ranks.append(max(competing, default=-1) + 1)
    return ranks


def _compete(one: Drawn, other: Drawn, is_one_automaton: bool, fields: Fields) -> bool:
    if one.is_default or other.is_default or (is_one_automaton and one.source != other.source):
        return False
    targets = {each.edge.target.text if each.edge.target else each.source for each in (one, other)}
    are_alike = len(targets) == 1 and not any(each.edge.updates or each.message for each in (one, other))
    return not (is_one_automaton and are_alike) and may_hold(all_of([one.when, other.when]), fields)


def _relabel(draft: Draft, event: str, names: list[str], owners: dict[int, list[str]]) -> None:
    relabelled = []
    for drawn in draft.drawn:
        own = owners.get(id(drawn), names) if drawn.event == event else [drawn.event]
        relabelled += [drawn._replace(event=name) for name in own]
    draft.drawn = relabelled
    del draft.alphabet[event]
    draft.alphabet |= dict.fromkeys(names)
    if event in draft.lenient:
        draft.lenient = draft.lenient - {event} | set(names)


def with_two_outcomes(network: Network, events: Iterable[str]) -> set[str]:
    """Those of the events that have two outcomes in a state that the plant reaches, or may where it is too large."""
    system = System(network)
    clashes = {event: any_of(test for _, test in system.rules[event].clashes) for event in events}
    clashes = {event: all_of([system.rules[event].possible, test]) for event, test in clashes.items()}
    clashes = {event: test for event, test in clashes.items() if may_hold(test, system.fields)}
    if not clashes or network.only_start is None:
        return set(clashes)
    stepper = system.stepper(list(system.fields))
    queue = [stepper.at(network.only_start)]
    seen = set(queue)
    for values in queue:
        if len(queue) * len(system.rules) > _MOST_STEPS_TO_EXPLORE:
            return set(clashes)
        if any(stepper.holds(test, values) for test in clashes.values()):  # What follows the other outcome is unknown.
            return set(clashes)
        targets = (
            stepper.after(values, event) for event, rule in system.rules.items() if stepper.holds(rule.possible, values)
        )
        fresh = set(targets) - seen
        seen |= fresh
        queue += fresh
    return set()


def may_have_outcomes(event: str, drafts: Sequence[Draft], fields: Fields) -> bool:
    """A quick test that changes no draft."""
    copies = [replace(draft, drawn=[*draft.drawn], lenient=set()) for draft in drafts if event in draft.alphabet]
    return any(any(_ranks(group, fields)) for group in _rivals(event, copies))

"""What the attacker may send, and where that can take the supervisor.

The strings for an event are the language of a small automaton, `ForgedStrings`. Its first states are a trie of explicit
strings. Each later state stands for "any k more forged events", so no string is ever listed. Only the set of
supervisor states that the strings reach matters to the game, and equal sets are stored once.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from absra.explicit.kernels.compiler import helper
from absra.explicit.kernels.graph import NONE
from absra.explicit.kernels.runtime import owe
from absra.explicit.kernels.table import Table, intern, intern_set, new_table
from absra.explicit.kernels.vector import (
    SIZE,
    Flags,
    Ints,
    Vector,
    filled,
    first_sight,
    forget,
    get,
    push,
    push_pair,
    put,
)

NO_REPLY = 0


class Control(NamedTuple):
    """A supervisor. State 0 is initial, and an unobservable event that it allows is a self-loop."""

    moves: Ints  # state, event: where being told of it leads, or NONE for an alarm
    transitions: Ints  # the same, with NONE wherever it has no transition
    controllable: Flags
    pattern: Ints  # for each state, its pattern of unobservable events
    dump: int = NONE  # the state after an alarm, where the plant is to coast on


class ForgedStrings(NamedTuple):
    kind: Ints  # for each event, an index into `start`, or NONE if it is always sent unchanged
    start: Ints
    trie: Ints
    final: Flags
    forgeable: Flags
    countdown: int  # 1, or 0 if there is no bound
    truthful: Flags  # whether the event itself is among its strings
    hijacked: Flags
    longest: int  # the state from which a whole forged string can be sent
    opening: int  # the kind of what is sent before the first event, or NONE


class Replies(NamedTuple):
    control: Control
    forgery: ForgedStrings
    sets: Table  # of supervisor states; set NO_REPLY is empty
    known: Vector  # for each (supervisor state, kind), its set plus one
    queue: Vector
    members: Vector
    seen: Vector
    debt: Ints


class Powers(NamedTuple):
    """What the attacker can do with each event."""

    free: Flags  # send any forged string in its place
    echoed: Flags  # send it, and then any forged string
    forgeable: Flags
    hijacked: Flags


def new_forged_strings(rows: Mapping[int, Sequence[Sequence[int]]], powers: Powers, bound: int | None) -> ForgedStrings:
    """An event in `rows` is sent as one of its row's strings. A forged string has 0 to `bound` events."""
    free, echoed, forgeable, hijacked = powers
    events, countdown = len(free), int(bound is not None)
    kind, truthful = filled(events, NONE), np.ones(events, np.bool_)
    children: list[dict[int, int]] = []
    start: list[int] = []
    finals = []
    for event, strings in rows.items():
        kind[event], truthful[event] = len(start), [event] in map(list, strings)
        start.append(len(children))
        children.append({})
        for string in strings:
            node = start[-1]
            for letter in string:
                node = children[node].setdefault(letter, len(children))
                if node == len(children):
                    children.append({})
            finals.append(node)
    roots = {event: len(children) + number for number, event in enumerate(np.flatnonzero(echoed).tolist())}
    children += [{} for _ in roots]
    longest = len(children) + (1 if bound is None else bound)
    for event, root in roots.items():
        kind[event] = len(start)
        start.append(root)
        if free[event]:
            children[root] = dict.fromkeys(np.flatnonzero(forgeable).tolist(), longest - countdown)
            finals.append(root)
        children[root][event] = longest
    trie, final = filled((len(children), events), NONE), np.zeros(len(children), np.bool_)
    for node, following in enumerate(children):
        trie[node, list(following)] = list(following.values())
    final[finals] = True
    kind[free & ~echoed] = len(start)
    opening, starts = len(start) if roots else NONE, np.array([*start, longest], np.int32)
    return ForgedStrings(kind, starts, trie, final, forgeable, countdown, truthful, hijacked, longest, opening)


def honest_forgery(events: int) -> ForgedStrings:
    return new_forged_strings({}, Powers(*[np.zeros(events, np.bool_)] * 4), 1)


def new_replies(control: Control, forgery: ForgedStrings) -> Replies:
    sets = new_table(holds_states=False)
    intern(sets, 0)
    return Replies(control, forgery, sets, Vector(), Vector(), Vector(), Vector(), filled(1))


def never_stuck(control: Control, forgery: ForgedStrings) -> bool:
    """Whether every event that can occur has a covert reply in every supervisor state."""
    accepted = forgery.truthful & ((control.controllable & ~forgery.hijacked) | (control.moves >= 0).all(axis=0))
    return all(can_drop(forgery, event) for event in np.flatnonzero(~accepted).tolist())


@helper
def is_obeyed(replies: Replies, event: int) -> bool:
    """Whether the event needs the supervisor's leave."""
    return bool(replies.control.controllable[event] and not replies.forgery.hijacked[event])


@helper
def can_occur(replies: Replies, state: int, event: int) -> bool:
    return not is_obeyed(replies, event) or replies.control.transitions[state, event] >= 0


@helper
def after_letter(forgery: ForgedStrings, state: int, event: int) -> int:
    """The position after sending one more event, or NONE."""
    if state < len(forgery.final):
        return int(forgery.trie[state, event])
    return state - forgery.countdown if state > len(forgery.final) and forgery.forgeable[event] else NONE


@helper
def can_stop(forgery: ForgedStrings, state: int) -> bool:
    return state >= len(forgery.final) or forgery.final[state]


@helper
def can_drop(forgery: ForgedStrings, event: int) -> bool:
    return forgery.kind[event] != NONE and can_stop(forgery, forgery.start[forgery.kind[event]])


@helper
def covert_replies(replies: Replies, state: int, kind: int) -> int:
    """The set of supervisor states to which a covert string of this kind leads."""
    memo = state * len(replies.forgery.start) + kind
    if not get(replies.known, memo):
        put(replies.known, memo, _search(replies, state, kind) + 1)
    return replies.known[memo] - 1


@helper
def _search(replies: Replies, state: int, kind: int) -> int:
    """Breadth first, so a supervisor state is first met with the most events left to forge, and expanded only once.

    From the trie, the way to a whole forged string is taken first, to keep that order.
    """
    forgery, moves, queue = replies.forgery, replies.control.moves, replies.queue
    queue[SIZE] = replies.members[SIZE] = 0
    forget(replies.seen)
    push_pair(queue, state, forgery.start[kind])
    done = 0
    while done < queue[SIZE]:
        state, position = queue[done], queue[done + 1]
        done += 2
        in_trie = position < len(forgery.final)
        if not in_trie and not first_sight(replies.seen, 2 * state + 1):
            continue
        if can_stop(forgery, position) and first_sight(replies.seen, 2 * state):
            push(replies.members, state)
        for turn in range(2 if in_trie else 1):
            for event in range(len(forgery.kind)):
                following = after_letter(forgery, position, event) if moves[state, event] >= 0 else NONE
                if following != NONE and (not in_trie or (following == forgery.longest) == (turn == 0)):
                    push_pair(queue, moves[state, event], following)
    owe(replies.debt, queue[SIZE] * len(forgery.kind))
    return intern_set(replies.sets, replies.members)

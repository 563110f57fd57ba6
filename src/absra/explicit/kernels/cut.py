"""The cut of hardening: a supervisor's observations, less the dangerous ones and their extensions.

This determinises an attack by what it sends. After an observation the supervisor's state is known, and the attack may
be *settled* at any of several plant sets, or *sending* the rest of a string. A *suspicion* is all of that. Suspicions
are built along the supervisor's own moves, and never past one that is dangerous or bound to become so.
"""

from typing import NamedTuple

from absra.explicit.kernels.compiler import helper
from absra.explicit.kernels.game import node
from absra.explicit.kernels.graph import (
    NONE,
    Graph,
    commit_edges,
    edge_span,
    new_graph,
    open_edges,
    table_of,
    with_loops,
    write_edge,
)
from absra.explicit.kernels.knowledge import Knowledge, expand_set, holds_bad, leads_to_bad, settle
from absra.explicit.kernels.lookahead import Lookahead, hopeful, new_lookahead, next_to_expand
from absra.explicit.kernels.minimise import minimise
from absra.explicit.kernels.region import Region, is_kept
from absra.explicit.kernels.replies import ForgedStrings, after_letter, can_drop, can_occur, can_stop, is_obeyed
from absra.explicit.kernels.runtime import Clock, collect, kernel, owe, spend
from absra.explicit.kernels.table import Table, intern, intern_pair, key_count, key_span, new_table
from absra.explicit.kernels.vector import SIZE, Ints, Vector, first_sight, forget, get, push, put, reserve, sort

DANGER = 0
_START = 1


class Suspicions(NamedTuple):
    """An *arrival* is twice the set that an event leaves possible, plus one if that event was uncontrollable harm."""

    risky: bool
    table: Table  # the supervisor's state, the number of settled sets, those sets, and the strings being sent
    graph: Graph
    strings: Table  # (arrival, position in the string)
    arrivals: Vector  # from here on, the suspicion under construction
    settled: Vector
    sending: Vector
    seen: Vector  # arrivals at 3a, settled sets at 3q + 1, strings at 3s + 2
    longest: Vector  # for each arrival, the most events left to forge


def safe_observations(region: Region, risky: bool) -> tuple[Ints | None, int]:
    """The table of the observations that are left, or None if even the empty one must go; and the suspicions' size."""
    control, hidden = region.game.replies.control, region.game.knowledge.hidden
    strings = new_table(2, holds_states=False)
    work = Suspicions(risky, new_table(), new_graph(), strings, Vector(), Vector(), Vector(), Vector(), Vector())
    intern(work.table, 0)
    lookahead = new_lookahead(~control.controllable, _START)
    _explore(region, work, lookahead)
    open_ = hopeful(lookahead, max(key_count(work.table), _START + 1))
    if not open_[_START]:
        return None, work.table.words[SIZE]
    moves = minimise(table_of(work.graph, _START, open_, len(hidden))[0])[0]
    return with_loops(moves, hidden), work.table.words[SIZE]


@kernel
def _explore(clock: Clock, region: Region, work: Suspicions, lookahead: Lookahead) -> None:
    control, hidden = region.game.replies.control, region.game.knowledge.hidden
    if key_count(work.table) == _START:
        _begin(work)
        forgery = region.game.replies.forgery
        _send(
            forgery, work, 2 * region.game.keys[0], len(forgery.final) if forgery.opening == NONE else forgery.longest
        )
        if _finish(clock, region, work, 0) == DANGER:
            return
    while True:
        suspicion = next_to_expand(lookahead, work.graph)
        if suspicion == NONE:
            return
        begin, end = key_span(work.table, suspicion)
        state = work.table.words[begin]
        first = written = open_edges(work.graph, len(hidden))
        for turn in range(2 * len(hidden)):  # uncontrollable events first, as one dangerous one settles the matter
            event = turn % len(hidden)
            if hidden[event] or control.moves[state, event] < 0 or control.controllable[event] != (turn >= len(hidden)):
                continue
            target = DANGER
            if _receive(region, work, suspicion, event):
                target = _finish(clock, region, work, control.moves[state, event])
            written = write_edge(work.graph, written, event, target)
            if target == DANGER and not control.controllable[event]:
                break
        commit_edges(work.graph, suspicion, written)
        spend(clock, 4 * (end - begin) * (written - first + 1) + collect(region.game.knowledge.debt))


@helper
def _begin(work: Suspicions) -> None:
    work.arrivals[SIZE] = work.settled[SIZE] = work.sending[SIZE] = 0
    forget(work.seen)


@helper
def _arrive(work: Suspicions, arrival: int) -> None:
    if first_sight(work.seen, 3 * arrival):
        push(work.arrivals, arrival)


@helper
def _harms(knowledge: Knowledge, known: int, edge: int) -> bool:
    graph = knowledge.graph
    return holds_bad(knowledge, graph.targets[edge]) and leads_to_bad(knowledge, known, graph.labels[edge])


@helper
def _send(forgery: ForgedStrings, work: Suspicions, arrival: int, position: int) -> None:
    """Note a string that has come to `position`: it may end here, or go on."""
    if position == NONE:
        return
    if can_stop(forgery, position):
        _arrive(work, arrival)
    if position != len(forgery.final):
        _keep_sending(work, arrival, position)


@helper
def _keep_sending(work: Suspicions, arrival: int, position: int) -> None:
    string = intern_pair(work.strings, arrival, position)
    if first_sight(work.seen, 3 * string + 2):
        push(work.sending, string)


@helper
def _receive(region: Region, work: Suspicions, suspicion: int, received: int) -> bool:
    """Start the suspicion that follows one more event. Return False if that event is a command that does harm."""
    knowledge, words = region.game.knowledge, work.table.words
    replies, forgery = region.game.replies, region.game.replies.forgery
    begin, end = key_span(work.table, suspicion)
    state, strings = words[begin], begin + 2 + words[begin + 1]
    _begin(work)
    for at in range(begin + 2, strings):
        first, last = edge_span(knowledge.graph, words[at])
        for edge in range(first, last):
            event = knowledge.graph.labels[edge]
            if (forgery.kind[event] == NONE and event != received) or not can_occur(replies, state, event):
                continue
            arrival = 2 * knowledge.graph.targets[edge]
            if _harms(knowledge, words[at], edge):
                if not is_obeyed(replies, event):
                    arrival += 1
                elif event == received:
                    return False
            if forgery.kind[event] == NONE:
                _arrive(work, arrival)
            else:
                _send(forgery, work, arrival, after_letter(forgery, forgery.start[forgery.kind[event]], received))
    for at in range(strings, end):
        arrival, position = work.strings.words[2 * words[at]], work.strings.words[2 * words[at] + 1]
        _send(forgery, work, arrival, after_letter(forgery, position, received))
    return True


@helper
def _finish(clock: Clock, region: Region, work: Suspicions, state: int) -> int:
    """Add all that the attack can do unseen with the supervisor in `state`, and return the suspicion or DANGER."""
    game = region.game
    knowledge, control, forgery = game.knowledge, game.replies.control, game.replies.forgery
    done = 0
    while done < work.arrivals[SIZE]:
        arrival = work.arrivals[done]
        done += 1
        known = settle(knowledge, arrival // 2, control.pattern[state])
        owe(knowledge.debt, len(knowledge.hidden))
        if game.strict and not is_kept(clock, region, node(game, known, state)):
            continue
        if arrival % 2 or _harmed_unseen(knowledge, known, control.pattern[state]):
            return DANGER
        if not known or not first_sight(work.seen, 3 * known + 1):
            continue
        push(work.settled, known)
        expand_set(knowledge, known)
        first, last = edge_span(knowledge.graph, known)
        for edge in range(first, last):
            event = knowledge.graph.labels[edge]
            if not can_occur(game.replies, state, event):
                continue
            harm = (knowledge.hidden[event] or not is_obeyed(game.replies, event)) and _harms(knowledge, known, edge)
            if harm and work.risky:
                return DANGER
            if knowledge.hidden[event] or can_drop(forgery, event):
                _arrive(work, 2 * knowledge.graph.targets[edge] + harm)
    return _store(forgery, work, state)


@helper
def _harmed_unseen(knowledge: Knowledge, known: int, pattern: int) -> bool:
    if knowledge.exact or not holds_bad(knowledge, known):
        return False
    harmed = False
    for event in range(len(knowledge.hidden)):
        harmed = harmed or (knowledge.patterns[pattern, event] and leads_to_bad(knowledge, known, event))
    return harmed


@helper
def _store(forgery: ForgedStrings, work: Suspicions, state: int) -> int:
    """Number the suspicion. Of the forged strings for one arrival only the longest is kept, as it covers the rest."""
    settled, sending, strings, words = work.settled, work.sending, work.strings.words, work.table.words
    sort(settled)
    sort(sending)
    for index in range(sending[SIZE]):
        put(work.longest, strings[2 * sending[index]], 0)
    for index in range(sending[SIZE]):
        arrival = strings[2 * sending[index]]
        work.longest[arrival] = max(get(work.longest, arrival), strings[2 * sending[index] + 1])

    start = reserve(words, 2 + settled[SIZE] + sending[SIZE])
    words[start], words[start + 1] = state, settled[SIZE]
    end = start + 2
    for index in range(settled[SIZE]):
        words[end] = settled[index]
        end += 1
    for index in range(sending[SIZE]):
        arrival, position = strings[2 * sending[index]], strings[2 * sending[index] + 1]
        if position < len(forgery.final) or position == work.longest[arrival]:
            words[end] = sending[index]
            end += 1
    return intern(work.table, end - start)

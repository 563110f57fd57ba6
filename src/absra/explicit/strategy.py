"""One attack with a single reply to each event, drawn from the supremal one.

The attacker steers one plant state that it thinks possible toward damage, by a way with the fewest lies. To every other
event it answers the truth, or the shortest lie where the truth would leave the supremal attack.

A weak or risky attacker steers the initial state, once. A strong one must keep damage reachable from every possible
state, and under partial observation those may need different replies. So it keeps a queue of them, steers the first,
lets the others follow what it observes, and refills the queue when that is empty.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from absra.explicit.kernels.game import is_choice, vertex_count, vertex_tags
from absra.explicit.kernels.graph import NONE, edge_span, edges_of
from absra.explicit.kernels.guidance import toward_goals
from absra.explicit.kernels.knowledge import members_of
from absra.explicit.kernels.product import BAD
from absra.explicit.kernels.runs import all_runs
from absra.explicit.kernels.table import key_count, key_rows, key_words, pair_number
from absra.explicit.supremal import Supremal
from absra.model.story import OPENING, Story
from absra.model.transducer import Label, Transducer, Word
from absra.verify.loop import Loop
from absra.verify.search import Explored

Memory = tuple[int, tuple[int, ...]]  # a node, and the queue of plant states
_ALARM: Memory = -1, ()


class Solution(NamedTuple):
    """A solved game of the kernels."""

    supremal: Supremal

    @property
    def loop(self) -> Loop:
        return self.supremal.arena.loop

    def spelled_out(self, most: int) -> Transducer:
        return self.supremal.spelled_out(most)

    def strategy(self) -> Transducer:
        return single_replies(self.supremal)


def single_replies(supremal: Supremal) -> Transducer:
    arena = supremal.arena
    if supremal.attacker == "risky" and arena.problem.threat.coast and (story := arena.story("risky")):
        return strategy_of_story(arena.loop, story)
    planner = _Planner(supremal)
    opening, node = planner.opening()
    memories = Explored(planner.memory(node, [supremal.game.knowledge.product.initial]), planner.replies)
    names = {memory: f"y{number}" for number, memory in enumerate(memories.edges)}
    transitions = [(names[at], *label, names[to]) for at, edges in memories.edges.items() for label, to in edges]
    return named_strategy(arena.loop, supremal.attacker, opening, transitions)


def named_strategy(
    loop: Loop, attacker: str, opening: Word, transitions: list[tuple[str, str, Word, str]]
) -> Transducer:
    first = [("start", OPENING, opening, "y0")] if opening else []
    return Transducer(
        f"{attacker} strategy",
        "start" if opening else "y0",
        first + transitions,
        alphabet=loop.problem.events.observable,
    )


def strategy_of_story(loop: Loop, story: Story) -> Transducer:
    """A risky attacker who tells one story's lies, and leaves the rest to a plant that coasts."""
    lies = [(step.event, step.sent) for step in story.steps if step.observable and step.sent is not None]
    transitions = []
    for number in range(len(lies) + 1):
        for event in loop.problem.events.observable:
            row = loop.rule.row(event)
            if number < len(lies) and event == lies[number][0]:
                transitions.append((f"y{number}", *lies[number], f"y{number + 1}"))
            elif row != []:
                transitions.append(
                    (f"y{number}", event, row[0] if row and (event,) not in row else (event,), f"y{len(lies)}")
                )
    return named_strategy(loop, "risky", story.opening.injected if story.opening else (), transitions)


class _Planner:
    def __init__(self, supremal: Supremal) -> None:
        self.supremal, self.game, self.arena = supremal, supremal.game, supremal.arena
        self.alphabet = self.arena.alphabet
        self.shortest, self.plan = cache(self.arena.reply_strings.shortest), cache(self._plan)
        kept = supremal.kept
        self.runs = all_runs(self.game)
        states, vertices = key_rows(self.runs.pairs).T
        goal = states == BAD
        if supremal.attacker == "risky":  # The damaging event needs no lie, so the goal lies one step before it.
            sources, edges = edges_of(self.runs.graph, np.arange(key_count(self.runs.pairs), dtype=np.int32))
            goal[sources[goal[self.runs.graph.targets.array[edges]]]] = True
        goal &= vertex_tags(self.game)[vertices] < len(self.arena.controller.moves)  # a choice is only passed through
        open_ = np.pad(kept, (0, vertex_count(self.game) - len(kept)))[vertices]
        self.toward = toward_goals(self.runs, len(self.alphabet), open_, goal)

    def opening(self) -> tuple[Word, int]:
        """What to send before the first event, if possible nothing, and the node after that."""
        nodes, initial = self.supremal.openings(), self.game.knowledge.product.initial
        hopeful = {
            state for state, node in nodes.items() if self.toward[pair_number(self.runs.pairs, initial, node)] != NONE
        }
        if not nodes:
            return (), 0
        sent, state = self.shortest(0, NONE, frozenset(hopeful))
        return sent, nodes[state]

    def memory(self, node: int, queue: list[int]) -> Memory:
        waiting = [state for state in dict.fromkeys(queue) if self.plan(state, node)]
        if not waiting and self.supremal.attacker == "strong":
            members = members_of(self.game.knowledge, self.game.keys[2 * node]).tolist()
            waiting = [state for state in members if self.plan(state, node)]
        return node, tuple(waiting)

    def replies(self, memory: Memory) -> Iterator[tuple[Label, Memory]]:
        if memory == _ALARM:
            return
        node, queue = memory
        plan = self.plan(queue[0], node) if queue else None
        for event, following in self.supremal.options(node):
            name, steered = self.alphabet.events.all[event], []
            if plan and plan[0] == event:
                steered, following = [plan[1]], {self.supremal.supervisor_state(plan[2]): plan[2]}
            elif name in self.arena.loop.rule.hijacked and not self._passes_unchanged(node, event, following):
                continue  # withheld
            sent, target = self._reply(node, event, following, may_alarm=not steered)
            if target is not None:
                others = (self._follow(state, node, event) for state in queue[1:])
                yield (name, sent), self.memory(target, steered + [state for state in others if state is not None])
            elif self.arena.loop.rule.admits(name, sent):
                yield (name, sent), _ALARM

    def _passes_unchanged(self, node: int, event: int, following: dict[int, int]) -> bool:
        """A risky attacker withholds nothing, as any command may be the one that does the damage."""
        honest = self.arena.replies.control.moves[self.supremal.supervisor_state(node), event]
        return self.supremal.attacker == "risky" or bool(
            self.arena.replies.forgery.truthful[event] and honest in following
        )

    def _reply(self, node: int, event: int, following: dict[int, int], may_alarm: bool) -> tuple[Word, int | None]:
        """The string to send, and the next node or None for an alarm."""
        state, name = self.supremal.supervisor_state(node), self.alphabet.events.all[event]
        honest = int(self.arena.replies.control.moves[state, event])
        if self.arena.replies.forgery.truthful[event] and (
            honest in following or (may_alarm and self.supremal.attacker == "risky")
        ):
            return (name,), following.get(honest)
        if not following:
            return next(iter(self.arena.loop.rule.row(name) or ()), (name,)), None
        sent, reached = self.shortest(state, event, frozenset(following))
        return sent, following[reached]

    def _edges(self, pair: int) -> Iterator[tuple[int, int]]:
        for edge in range(*edge_span(self.runs.graph, pair)):
            yield self.runs.graph.labels[edge] % len(self.alphabet), self.runs.graph.targets[edge]

    def _plan(self, state: int, node: int) -> tuple[int, int, int] | None:
        """The next observable event on the way to damage, with the plant state and node after it; None if there."""
        pair = pair_number(self.runs.pairs, state, node)
        while (following := int(self.toward[pair])) != pair:
            event = self._event_between(pair, following)
            if not self.alphabet.hidden[event]:
                if is_choice(self.game, key_words(self.runs.pairs, following)[1]):
                    following = int(self.toward[following])
                state, node = key_words(self.runs.pairs, following)
                return event, state, node
            pair = following
        return None

    def _event_between(self, pair: int, following: int) -> int:
        """Of the edges that join two pairs, the first that is no lie, if there is one."""
        graph = self.runs.graph
        labels = (graph.labels[edge] for edge in range(*edge_span(graph, pair)) if graph.targets[edge] == following)
        return min(labels) % len(self.alphabet)

    def _follow(self, state: int, node: int, event: int) -> int | None:
        """Some plant state to which unobservable events and then `event` lead."""
        queue = [pair_number(self.runs.pairs, state, node)]
        for pair in queue:
            for label, target in self._edges(pair):
                if label == event:
                    return key_words(self.runs.pairs, target)[0]
                if self.alphabet.hidden[label] and target not in queue:
                    queue.append(target)
        return None

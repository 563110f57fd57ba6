"""Stories from a game: the shortest with the fewest lies while layers are affordable, and else any, shortened."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import count
from typing import NamedTuple

from absra.model.story import OPENING
from absra.model.transducer import Word
from absra.symbolic.game import Game, Goal
from absra.symbolic.machine import SETTLED
from absra.symbolic.moves import Move, in_order
from absra.symbolic.paths import Layers, Run
from absra.symbolic.saturation import Saturation, Trail
from absra.symbolic.shortening import Shortener, Told
from absra.symbolic.space import Set


class Draft(NamedTuple):
    """A story that is yet to be replayed."""

    start: Set
    labels: list[Told]
    is_shortest: bool


class Stories:
    """Those of one class. With `nodes`, the attacker rests only at these pairs."""

    def __init__(self, game: Game, is_risky: bool, nodes: Set | None = None) -> None:
        self.game, self.space, self.forgery, self.is_risky, self.nodes = game, game.space, game.forgery, is_risky, nodes
        self.within = self.space.true if nodes is None else game.region(nodes)
        self.pick = game.machine.picker(game.controller.base, game.quiet_start, further=game.forgery.bits)
        coasts = is_risky and game.goes_on_after_alarm()
        self.alarmed = self.forgery.at(self.forgery.alarmed) if coasts else self.space.false
        self.free = [*game.truths, *(game.alarms() if coasts else ())]  # the moves that take no lie

    @cached_property
    def layers(self) -> Layers:
        game, resting = self.game, self.forgery.silent | self.alarmed
        return Layers(
            game.encoding, game.start, [*self.free, *game.lies], self.pick, self.within, game.forging, resting
        )

    def _goals(self, hazard: str | None, depth: int | None = None) -> list[Goal]:
        """At a depth where outputs do the damage, only those: any other goal takes one more event."""
        goals = self.game.final_steps(self.is_risky, hazard)
        settled = [goal for goal in goals if goal.event == SETTLED]
        if depth is not None and any(self.space.meet(self.layers.layers[depth], goal.where) for goal in settled):
            return settled
        return goals

    def depth(self, most_cost: float, hazard: str | None = None) -> int | None:
        """The events before the last in a shortest story, if that is found at this cost."""
        return self.layers.depth_of([goal.where for goal in self._goals(hazard)], most_cost)

    def best(self, depth: int) -> Draft:
        """A shortest story with the fewest lies. Row l has, by layer, the pairs that need at most l more lies."""
        game, space, layers, goals = self.game, self.space, self.layers.layers, self._goals(None, depth)
        plain = goals if self.is_risky else [Goal(event, where & game.truth_is_covert(event)) for event, where in goals]
        free, lies, forging = (self._merged(own) for own in (self.free, game.lies, game.forging))
        rows: list[list[Set]] = []
        forged: list[list[Set]] = []  # the same, with all from which forging leads there
        for allowed in count():
            row = [space.union(layers[depth] & goal.where for goal in (goals if allowed else plain))]
            for at in reversed(range(depth)):
                ways = self._before(free, row[0]) | (self._before(lies, forged[-1][at + 1]) if allowed else space.false)
                row.insert(0, layers[at] & ways)
            rows.append(row)
            if space.meet(row[0], game.quiet_start):
                start, trail = self.pick(row[0] & game.quiet_start), Trail()
                break
            if allowed and space.meet(forged[-1][0], game.start):
                allowed -= 1
                start = self.pick(forged[-1][0] & game.start)
                trail = self._forge(start, rows[allowed][0])
                break
            forged.append([self._closed_back(forging, each) for each in row])
        for at in range(1, depth + 1):
            state = trail[-1][1] if trail else start
            steps = self._step(self.free, state, rows[allowed][at])
            if not steps:
                allowed -= 1
                steps = self._step(game.lies, state, forged[allowed][at])
                steps += self._forge(steps[0][1], rows[allowed][at])
            trail += steps
        return self._ended(Run(start, trail), [*plain, *goals])

    def _merged(self, moves: Sequence[Move]) -> list[Move]:
        return in_order(self.space, moves, self.game.encoding.level_of)

    def _before(self, moves: Sequence[Move], states: Set) -> Set:
        sources = self.space.false
        for move in moves if states != self.space.false else ():
            self.space.check()
            sources |= move.before(states) & self.layers.reached
        return sources

    def _closed_back(self, forging: Sequence[Move], states: Set) -> Set:
        fresh = states
        while (fresh := self._before(forging, fresh) & ~states) != self.space.false:
            states |= fresh
        return states

    def _step(self, moves: Sequence[Move], state: Set, goal: Set) -> Trail:
        return next(([(move, move.after(state))] for move in moves if self.space.meet(move.after(state), goal)), [])

    def _forge(self, state: Set, goal: Set) -> Trail:
        """The fewest forged events that lead from the middle of a string to a goal."""
        *letters, stop = self.game.forging
        layers, near = Layers(self.game.encoding, state, letters, self.pick), goal | stop.before(goal)
        run = layers.run_to(layers.layers[layers.depth_of([near], math.inf) or 0] & near)
        return (
            run.trail if self.space.meet(run.end, goal) else [*run.trail, (stop, self.pick(stop.after(run.end) & goal))]
        )

    def quick(self, depth: int, hazard: str | None) -> Draft:
        """Any of the shortest stories, with its needless lies taken out."""
        goals, layer = self._goals(hazard, depth), self.layers.layers[depth]
        goal = next(goal for goal in goals if self.space.meet(layer, goal.where))
        return self._shortened(self._ended(self.layers.run_to(layer & goal.where), [goal]), hazard)

    def any(self, searched: float, hazard: str | None = None) -> Draft:
        """From the saturated set, which must hold one. The layers up to the cost `searched` hold none."""
        game, space = self.game, self.space
        if self.nodes is not None:
            saturation, goals = Saturation(game.encoding, game.moves), self._goals(None)
            reached = saturation.closure(game.start, self.within)
            goal = next(goal for goal in goals if space.meet(reached, goal.where))
            run = Run(
                *saturation.trail(game.start, self.within, self.pick(reached & goal.where), self.pick),
                is_shortest=False,
            )
            draft = self._ended(run, [goal])
            return self._shortened(draft, None) if self.nodes == game.resting else draft
        goals = game.risky_goals(hazard) if self.is_risky else game.unnoticed_goals()
        goal = next(goal for goal in goals if space.meet(game.ends, goal.where))
        start, trail = game.forward.trail(game.seeds, space.true, self.pick(game.ends & goal.where), self.pick)
        if not space.meet(start, game.start):
            honest = game.honest.any_run_to(start.exists(space.cube(self.forgery.bits)))
            start, trail = (
                honest.start & self.forgery.silent,
                [*((move, state & self.forgery.silent) for move, state in honest.trail), *trail],
            )
        run = Run(start, trail, is_shortest=False)
        draft = self._ended(run, [goal])
        if not any(event == goal.event and space.meet(run.end, where) for event, where in game.goals(hazard)):
            draft.labels.extend(self._coasting(game.machine.harmless([goal.event])[0].after(run.end), hazard))
        draft = self._shortened(draft, hazard)
        events = sum(event != OPENING for event, _ in draft.labels)
        return draft._replace(
            is_shortest=events <= self.layers.count(searched) + (not game.machine.true_side.output_faults)
        )

    def _coasting(self, state: Set, hazard: str | None) -> list[Told]:
        game = self.game
        goals = [goal for goal in game.goals(hazard) if goal.event not in game.obeyed]
        found = game.machine.paths(state, game.dragging, self.pick).to([goal.where for goal in goals])
        return [(event, None) for event in (*found[0].events, goals[found[1]].event)] if found else []

    def _ended(self, run: Run, goals: Sequence[Goal]) -> Draft:
        """With the event that does the damage, and its reply."""
        game, labels, end = self.game, self._labels(run.trail), run.end
        event = next(goal.event for goal in goals if self.space.meet(end, goal.where))
        if event == SETTLED:
            return Draft(run.start, labels, run.is_shortest)
        if self.is_risky or self.space.meet(end, game.truth_is_covert(event)):
            labels.append((event, None if self.is_risky else (event,)))
        else:
            root = game.machine.move("swap", event, self.forgery.going(0, self.forgery.roots[event]))
            labels += self._labels([(root, end), *self._forge(root.after(end), self.forgery.silent)])
        return Draft(run.start, labels, run.is_shortest)

    def _labels(self, trail: Trail) -> list[Told]:
        labels: list[Told] = [(OPENING, ())]
        for kind, event in (move.label for move, _ in trail):
            if kind == "forge":
                labels[-1] = labels[-1][0], (*(labels[-1][1] or ()), event)
            elif kind == "refused":
                labels[-1] = labels[-1][0], self._completed(labels[-1][0], (*(labels[-1][1] or ()), event))
            elif kind != "stop":
                is_told = kind != "swap" and event not in self.game.problem.events.unobservable
                labels.append((event, None if kind == "alarm" else (event,) if is_told else ()))
        return labels if labels[0][1] else labels[1:]

    def _completed(self, event: str, beginning: Word) -> Word:
        """A string of an alterations table is sent whole, though the alarm goes off within it."""
        strings = self.forgery.rows.get(event, [beginning])
        return next(string for string in strings if string[: len(beginning)] == beginning)

    @cached_property
    def _shortener(self) -> Shortener:
        game = self.game
        return Shortener(game.machine, game.controller.belief, game.problem, self.forgery.truthful)

    def _shortened(self, draft: Draft, hazard: str | None) -> Draft:
        game = self.game
        if game.machine.true_side.outputs:
            return draft
        start = game.machine.start_of(draft.start, game.controller.base) or game.machine.system.network.only_start or {}
        return draft._replace(labels=self._shortener.shortened(draft.labels, start, hazard))

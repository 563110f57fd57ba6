"""A full story, from the initial state, for a hazard that the inside search has reached.

It is a run with no attacker to where the attack can start, and then the shortest run of the events near the hazard.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from absra.model.story import OPENING
from absra.symbolic.game import Goal
from absra.symbolic.local.dependencies import Events, Fields
from absra.symbolic.local.moves import LocalMoves, Powers
from absra.symbolic.local.planning import Planner, Way
from absra.symbolic.local.search import Finding, LocalSearch
from absra.symbolic.moves import Move
from absra.symbolic.paths import Layers, Picker, Run
from absra.symbolic.saturation import Saturation
from absra.symbolic.shortening import Told
from absra.symbolic.space import Set
from absra.symbolic.stories import Draft

_COST_OF_LAYERS = 150_000  # in nodes times moves, which is a fraction of a second; past it, any run will do

_SCENES_TO_COMPARE = 2  # where each needs a way there, which takes some milliseconds


class _Scene(NamedTuple):
    """What runs in the attack itself. Hazards with the same scene share its layers."""

    events: Events
    powers: Powers
    coasts: bool
    fields: Fields


class LocalStories:
    def __init__(self, search: LocalSearch) -> None:
        self.search, self.graph, self.space, self.encoding = search, search.graph, search.space, search.encoding
        self.moves = LocalMoves(search.graph.controller, search.problem, is_free=False)
        self._layers, self._picker = cache(self._new_layers), cache(self._new_picker)
        self._planner, self._bits = Planner(self.graph), self.space.cube(self.moves.forgery.bits)
        controller = self.graph.controller
        self._first_pair = controller.pick_pair(controller.initial_pairs)
        self._first = self._planner.state_in(self._first_pair)
        self._ways: dict[Set, tuple[Set, Way, bool]] = {}

    def best(self, hazard: str, attempts: Sequence[tuple[Powers, Finding]]) -> Draft:
        """A short story under any one of the powers. Its `is_shortest` is false if it may have needless steps."""
        depths = [self.depth(hazard, powers, finding) for powers, finding in attempts]
        scenes = [self._scene(hazard, powers, finding) for powers, finding in attempts]
        if min(depths) < math.inf:
            scene = scenes[depths.index(min(depths))]
            return self._from_the_start(scene, hazard)
        drafts = [self._after_a_way_there(scene, hazard) for scene in scenes[:_SCENES_TO_COMPARE]]
        return min(drafts, key=lambda draft: (not draft.is_shortest, len(draft.labels)))

    def depth(self, hazard: str, powers: Powers, finding: Finding) -> float:
        """The events before the last in a story that needs no way there, or infinity."""
        scene = self._scene(hazard, powers, finding)
        depth = self._depth(scene, self.graph.initial(scene.fields) & self.moves.opening, hazard)
        return math.inf if depth is None else depth

    def _scene(self, hazard: str, powers: Powers, finding: Finding) -> _Scene:
        events, causes = finding.running, frozenset(self.graph.machine.causes(hazard))
        own = powers.on(finding.lied_about)._replace(hijacked=powers.hijacked & (events | causes))
        return _Scene(events, own, self.moves.coasts_to(hazard, powers), finding.read)

    def _from_the_start(self, scene: _Scene, hazard: str) -> Draft:
        run, goal = self._attack(scene, self.graph.initial(scene.fields) & self.moves.opening, hazard)
        controller, start = self.graph.controller, run.start.exists(self._bits)
        first = (
            self._first_pair
            if self.space.meet(start, self._first_pair)
            else controller.pick_pair(controller.initial_pairs & start)
        )
        return Draft(first, self._labels([], run, goal), run.is_shortest)

    def _after_a_way_there(self, scene: _Scene, hazard: str) -> Draft:
        search, moves = self.search, self.search.moves
        goals = self.space.union(goal.where for goal in moves.goals(hazard, scene.powers))
        backward = Saturation(self.encoding, moves.of(scene.events, scene.powers, scene.coasts), backward=True)
        leading = backward.closure(
            goals, search.inside(scene.events, scene.powers.on(scene.events), scene.coasts, scene.fields)
        )
        first, way, is_short = self._way_to(leading, scene.fields)
        state = way[-1][1] if way else self._planner.state_in(first)
        start = self._planner.cube_of(state, scene.fields) & (self.moves.later if way else self.moves.opening)
        run, goal = self._attack(scene, start, hazard)
        return Draft(first, self._labels(way, run, goal), is_short and run.is_shortest)

    def _way_to(self, leading: Set, fields: Fields) -> tuple[Set, Way, bool]:
        """To where an attack can start: the initial pair, the way, and whether that was planned."""
        controller = self.graph.controller
        starts = controller.initial_pairs & (leading & self.search.moves.opening).exists(self._bits)
        if starts != self.space.false:
            return controller.pick_pair(starts), [], True
        target = (leading & self.search.moves.later).exists(self._bits) & self.graph.honest(fields)
        if target not in self._ways:
            if (way := self._planner.way(self._first, target)) is not None:
                self._ways[target] = self._first_pair, way, True
            else:
                honest = controller.honest(frozenset(self.graph.machine.events))
                run = honest.any_run_to(controller.pick_pair(honest.reached & target))
                self._ways[target] = (
                    run.start,
                    [(move.label.event, self._planner.state_in(pair)) for move, pair in run.trail],
                    False,
                )
        return self._ways[target]

    def _new_picker(self, fields: Fields) -> Picker:
        variables = [*self.graph.variables(fields), *self.moves.forgery.bits]
        return Picker(self.encoding, variables, self._planner.cube_of(self._first, fields) & self.moves.silent)

    def _new_layers(self, scene: _Scene, start: Set) -> Layers:
        by_kind: dict[str, list[Move]] = {"event": [], "forge": [], "alarm": []}
        for move in self.moves.of(scene.events, scene.powers, scene.coasts):
            kind = "forge" if move.label.kind == "stop" else move.label.kind
            by_kind.get(kind, by_kind["event"]).append(move)
        pick, resting = self._picker(scene.fields), self.moves.silent | self.moves.alarmed
        return Layers(self.encoding, start, by_kind["event"], pick, None, by_kind["forge"], resting, by_kind["alarm"])

    def _depth(self, scene: _Scene, start: Set, hazard: str) -> int | None:
        goals = [goal.where for goal in self.moves.goals(hazard, scene.powers)]
        return self._layers(scene, start).depth_of(goals, _COST_OF_LAYERS)

    def _attack(self, scene: _Scene, start: Set, hazard: str) -> tuple[Run, Goal]:
        goals, depth = self.moves.goals(hazard, scene.powers), self._depth(scene, start, hazard)
        if depth is not None:
            layers = self._layers(scene, start)
            goal = next(goal for goal in goals if self.space.meet(layers.layers[depth], goal.where))
            return layers.run_to(layers.earliest(layers.layers[depth] & goal.where)), goal
        saturation = Saturation(self.encoding, self.moves.of(scene.events, scene.powers, scene.coasts))
        reached, pick = saturation.closure(start), self._picker(scene.fields)
        goal = next(goal for goal in goals if self.space.meet(reached, goal.where))
        first, trail = saturation.trail(start, self.space.true, pick(reached & goal.where), pick)
        return Run(first, trail, is_shortest=False), goal

    def _labels(self, way: Way, run: Run, goal: Goal) -> list[Told]:
        labels: list[Told] = [(OPENING, ())]
        for kind, event in [*(("truth", event) for event, _ in way), *(move.label for move, _ in run.trail)]:
            if kind == "forge":
                labels[-1] = labels[-1][0], (*(labels[-1][1] or ()), event)
            elif kind == "coast":
                labels.append((event, None))
            elif event:
                is_told = kind in ("truth", "echo") and event not in self.search.problem.events.unobservable
                labels.append((event, (event,) if is_told else ()))
        labels.append((goal.event, None))
        return labels if labels[0][1] else labels[1:]

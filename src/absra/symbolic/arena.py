"""One supervisor against one threat: the three verdicts, and their stories."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice

from absra import engine
from absra.errors import LimitReached
from absra.limits import OutOfWork, budget
from absra.lowering.lowered import LoweredProblem
from absra.model.certificate import Proof
from absra.model.names import FrozenMap
from absra.model.story import Story
from absra.symbolic import narrowing
from absra.symbolic.control import Controller, Synthesised
from absra.symbolic.encoding import BELIEF, TRUTH
from absra.symbolic.export import diagram_of
from absra.symbolic.game import Game, Goal
from absra.symbolic.outputs import game_of
from absra.symbolic.space import Set
from absra.symbolic.stories import Draft, Stories
from absra.verify.loop import Loop, coasting, replay

_COST_OF_A_GLANCE = 400_000  # of layers, in nodes times moves; enough for a story of a few events
_FIRST_WORK_TO_SATURATE = 2_000_000  # about two seconds; each later turn has four times as much
_WORK_TO_NARROW = 5_000_000  # some seconds; a narrow threat that needs more is no short cut
_PARTS_OF_A_QUICK_CLOSURE = 150_000  # diagrams that saturation closes in a second or two
_MOST_NARROW_THREATS = 40  # each may take a quick closure, so all take about a minute


def partly_observed(what: str) -> LimitReached:
    return LimitReached(f"with unobservable events, {what} needs the explicit engine; use --engine explicit")


class Arena(engine.Arena):
    controller: Controller

    def __init__(self, controller: Controller, problem: LoweredProblem) -> None:
        self.controller, self.problem, self.machine = controller, problem, controller.machine
        self._verdicts: dict[str, bool] = {}
        self._reached: set[str] = set()  # the hazards that are known to be
        self._witnesses: dict[str, Arena] = {}  # for some of those, the narrow threat in which that was shown
        self._found: dict[str, Story] = {}
        self._stories: dict[str, Stories] = {}

    @cached_property
    def game(self) -> Game:
        return game_of(self.controller, self.problem)

    def has_attack(self, attacker: str) -> bool:
        if attacker not in self._verdicts:
            self._verdicts[attacker] = self._decide(attacker)
        return self._verdicts[attacker]

    def _decide(self, attacker: str) -> bool:
        game = self.game
        if attacker != "risky":
            if not self.has_attack("weak" if attacker == "strong" else "risky"):
                return False
            if self.problem.events.unobservable:
                raise partly_observed(f"the {attacker} verdict")
        if attacker == "strong" and self._narrowed is not None:
            return True
        if attacker == "risky" or (attacker == "weak" and not game.stuck):
            goals = game.conceivable(game.risky_goals() if attacker == "risky" else game.unnoticed_goals())
            return bool(goals) and self._reaches(goals, self.stories_of(attacker))
        return self.survives(attacker)

    def survives(self, attacker: str) -> bool:
        return self.game.space.meet(self.game.start, self.game.dangerous(self.nodes(attacker)))

    def _reaches(self, goals: list[Goal], stories: Stories) -> bool:
        """Layers and saturation take turns, since either can be hopeless where the other is quick. Both resume."""
        cost, work = _COST_OF_A_GLANCE, _FIRST_WORK_TO_SATURATE
        while stories.depth(cost) is None:
            if cost > self.machine.most_cost or work >= budget().work_left:
                return self.game.reaches(goals)
            with suppress(OutOfWork), budget().allowing(work):
                return self.game.reaches(goals)
            cost, work = 4 * cost, 4 * work
        return True

    @cached_property
    def _narrowed(self) -> "Arena | None":
        """On a large model, a narrow threat that has a strong attack."""
        for problem in islice(self.narrow_threats(), _MOST_NARROW_THREATS) if self.machine.is_large else ():
            narrow = Arena(self.controller, problem)
            with suppress(OutOfWork), budget().allowing(min(_WORK_TO_NARROW, budget().work_left / 2)):
                if narrow.survives("strong"):
                    return narrow
        return None

    def narrow_threats(self) -> Iterator[LoweredProblem]:
        if (story := self.story("weak")) and (problem := narrowing.around(self.problem, story)):
            yield problem

    def nodes(self, attacker: str) -> Set:
        """The pairs at which the class's supremal attack may rest."""
        if attacker == "risky":
            return self.game.resting
        return self.game.never_noticed if attacker == "weak" else self.game.always_damaging

    def stories_of(self, attacker: str) -> Stories:
        if attacker not in self._stories:
            game = self.game
            is_pruned = (
                attacker != "risky" and (attacker == "strong" or game.stuck) and self.nodes(attacker) != game.resting
            )
            stories = self._stories[attacker] = Stories(
                game, attacker == "risky", self.nodes(attacker) if is_pruned else None
            )
            if attacker != "risky" and not is_pruned and not game.goes_on_after_alarm():
                stories.layers = self.stories_of("risky").layers
        return self._stories[attacker]

    def story(self, attacker: str) -> Story | None:
        if not self.has_attack(attacker):
            return None
        if attacker == "strong" and self._narrowed and (weak := self.story("weak")):
            story = self._narrowed.shortest_story(attacker)
            return replace(story, shortest=weak.shortest and len(story.steps) == len(weak.steps))
        if attacker not in self._found:
            self._found[attacker] = self.shortest_story(attacker)
        return self._found[attacker]

    def shortest_story(self, attacker: str) -> Story:
        stories = self.stories_of(attacker)
        depth = stories.depth(self.machine.most_cost)
        return self._replayed(
            stories.any(self.machine.most_cost) if depth is None else stories.best(depth), attacker == "risky"
        )

    def any_story(self, attacker: str) -> Story | None:
        if not self.machine.is_large or attacker == "strong":
            return self.story(attacker)
        return self.quick_story(self.stories_of(attacker), _COST_OF_A_GLANCE) if self.has_attack(attacker) else None

    def quick_story(self, stories: Stories, most_cost: float, hazard: str | None = None) -> Story:
        depth = stories.depth(most_cost, hazard)
        if depth is not None and stories.nodes is not None:
            return self._replayed(stories.best(depth), is_risky=False)
        return self._replayed(
            stories.any(most_cost, hazard) if depth is None else stories.quick(depth, hazard), stories.is_risky, hazard
        )

    def reached(self, hazards: Iterable[str]) -> frozenset[str]:
        open_ = list(filter(self._is_conceivable, hazards))
        pending = set(open_) - self._reached
        if pending and self.machine.is_large and not self.game.is_quick(_PARTS_OF_A_QUICK_CLOSURE):
            self._find_witnesses(pending)
        self._reached.update(each for each in sorted(pending) if self.game.reaches(self.game.risky_goals(each)))
        return frozenset(self._reached.intersection(open_))

    def _find_witnesses(self, pending: set[str]) -> None:
        """Takes away the hazards that narrow threats reach."""
        for problem in islice(narrowing.toward(self.problem, pending), _MOST_NARROW_THREATS):
            narrow = Arena(self.controller, problem)
            if narrow.game.is_quick(_PARTS_OF_A_QUICK_CLOSURE):
                shown = narrow.reached(sorted(pending))
                self._witnesses |= dict.fromkeys(shown, narrow)
                self._reached |= shown
                pending -= shown

    def near(self, hazards: Iterable[str]) -> list[str]:
        stories = self.stories_of("risky")
        return [
            each
            for each in hazards
            if self._is_conceivable(each) and stories.depth(self.machine.most_cost, each) is not None
        ]

    def shortest_within(self, lengths: Mapping[str, int]) -> Iterator[tuple[str, Story | None]]:
        if self.problem.replies.bound is None:  # The first layer alone would hold every belief that can be forged.
            return
        stories = self.stories_of("risky")
        for hazard, events in lengths.items():
            depth = stories.depth(_COST_OF_A_GLANCE, hazard)
            if depth is not None and depth + 1 < events:
                yield hazard, self.quick_story(stories, _COST_OF_A_GLANCE, hazard)
            elif depth is not None:
                yield hazard, None

    def hazard_stories(self, hazards: Iterable[str], with_care: bool = True) -> dict[str, Story]:
        stories, most_cost = self.stories_of("risky"), self.machine.most_cost
        if self.machine.is_large and not with_care:
            most_cost = 0
        open_ = list(filter(self._is_conceivable, hazards))
        deep = [each for each in open_ if stories.depth(most_cost, each) is None]
        found = {each: self.quick_story(stories, most_cost, each) for each in open_ if each not in deep}
        for each in sorted(self.reached(deep)):
            if witness := self._witnesses.get(each):
                found[each] = replace(witness.quick_story(witness.stories_of("risky"), 0, each), shortest=False)
            else:
                found[each] = self.quick_story(stories, most_cost, each)
        return found

    def _is_conceivable(self, hazard: str) -> bool:
        return hazard in self._reached or bool(self.game.conceivable(self.game.risky_goals(hazard)))

    def _replayed(self, draft: Draft, is_risky: bool, hazard: str | None = None) -> Story:
        start = self.machine.start_of(draft.start, self.controller.base)
        loop = self.loop if start is None else Loop(self.problem, self.controller.supervisor, start)
        return replay(
            loop, coasting(self.problem, draft.labels) if is_risky else draft.labels, hazard, draft.is_shortest
        )

    @cached_property
    def loop(self) -> Loop:
        controller = self.controller
        start = self.machine.start_of(controller.pick_pair(controller.initial_pairs), controller.base)
        return Loop(self.problem, controller.supervisor, start)

    def size(self, attacker: str) -> int:
        """The pairs of the class's supremal attack."""
        game, encoding = self.game, self.game.encoding
        nodes = self.nodes(attacker)
        if nodes != game.resting:
            nodes &= game.forward.closure(game.start, game.region(nodes))
        variables = [
            *encoding.variables(TRUTH, self.machine.true_fields),
            *encoding.variables(BELIEF, self.controller.base.fields),
        ]
        return game.space.count(nodes, len(variables) + len(game.forgery.bits))

    def forging_sets(self) -> list[Set]:
        """The invariant of a certificate."""
        return self.game.forgery.by_events_left(self.game.covert)

    def dangerous_beliefs(self) -> dict[str, Set] | None:
        """For each command, the beliefs at which to withhold it, where those are known with no search of the whole."""
        return None

    def certificate(self) -> Proof:
        game, controller, forging = self.game, self.controller, self.forging_sets()
        honest = controller.honest(frozenset(self.machine.events)).reached
        after_alarm = game.after_alarm()
        guards = controller.guards if isinstance(controller, Synthesised) else {}
        sides = ((TRUTH, self.machine.true_fields), (BELIEF, controller.base.fields))
        slots = [(side, name) for name in game.encoding.fields for side, names in sides if name in names]
        diagram, roots = diagram_of(game.encoding, [*guards.values(), honest, after_alarm, *forging], slots)
        supervisor = FrozenMap(zip(guards, roots, strict=False)) if isinstance(controller, Synthesised) else None
        honest_root, after_alarm_root, *invariant = roots[len(guards) :]
        return Proof(supervisor, diagram, tuple(invariant), honest_root, after_alarm_root)

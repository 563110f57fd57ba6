"""One supervisor against one threat on a large model: each hazard in its own neighbourhood, where that can be done."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice

from absra.limits import OutOfWork, budget
from absra.lowering.lowered import LoweredProblem
from absra.model.story import Story
from absra.symbolic import narrowing
from absra.symbolic.arena import Arena
from absra.symbolic.encoding import TRUTH
from absra.symbolic.local.locality import Locality
from absra.symbolic.local.moves import Powers, powers_of
from absra.symbolic.local.search import Finding
from absra.symbolic.shortening import Shortener
from absra.symbolic.space import AND, Set
from absra.symbolic.stories import Draft
from absra.verify.loop import coasting, replay

# The rounds of widening and the work in each pass over the hazards, so that a hard one does not hide an easy one.
_PASSES = ((1, 200_000), (3, 2_000_000), (None, math.inf))
_HAZARDS_TO_COMPARE = 30  # for the story of a verdict; each takes some milliseconds
_WORK_FOR_A_SHORTEST_STORY = 2_000_000  # about two seconds, on the whole plant


class LocalArena(Arena):
    def __init__(self, locality: Locality, problem: LoweredProblem) -> None:
        super().__init__(locality.controller, problem)
        self.locality, self.search, self.powers = locality, locality.search(problem), powers_of(problem.replies)
        self._too_hard: set[tuple[str, int]] = set()  # hazards, with the rounds of the pass that they overran
        self._whole_plant_is_too_large = False

    def _decide(self, attacker: str) -> bool:
        if attacker == "risky":
            return next(self.reached_hazards(), None) is not None
        if attacker == "weak" and self.has_attack("risky") and self._without_alarms:
            return self._without_alarms.has_attack("risky")
        return super()._decide(attacker)

    def reached_hazards(self) -> Iterator[str]:
        """Those of the first pass that finds any."""
        pending, is_found = list(self.problem.hazards), False
        for most_rounds, work in _PASSES:
            hazards, pending = pending, []
            for hazard in () if is_found else hazards:
                finding = self._attempt(hazard, most_rounds, work) if most_rounds else self.find(hazard)
                if finding is None:
                    pending.append(hazard)
                elif finding.is_reached:
                    is_found = True
                    yield hazard

    def _attempt(self, hazard: str, most_rounds: int, work: float) -> Finding | None:
        if (hazard, most_rounds) in self._too_hard:
            return None
        self.search.relevant(hazard)
        with budget().trying(work):
            return self.search.try_to_find(hazard, self.powers, most_rounds)
        self._too_hard.add((hazard, most_rounds))
        return None

    def find(self, hazard: str) -> Finding:
        return self.search.find(hazard, self.powers)

    @cached_property
    def _without_alarms(self) -> "LocalArena | None":
        """Where no event is ever without a covert reply, the weak attacker is the risky one of this arena."""
        if self.problem.events.unobservable or not self.search.is_never_stuck(self.powers):
            return None
        return LocalArena(self.locality, self.problem.with_threat(coast=False)) if self.problem.threat.coast else self

    def reached(self, hazards: Iterable[str]) -> frozenset[str]:
        return frozenset(hazard for hazard in hazards if self.find(hazard).is_reached)

    def hazard_stories(self, hazards: Iterable[str], with_care: bool = True) -> dict[str, Story]:
        return {hazard: self.story_by(hazard, [self.powers]) for hazard in hazards if self.find(hazard).is_reached}

    def story_by(self, hazard: str, attempts: Iterable[Powers]) -> Story:
        """Each of the powers must reach the hazard, and lie within this threat."""
        return self.told(self.draft(hazard, attempts), hazard)

    def draft(self, hazard: str, attempts: Iterable[Powers]) -> Draft:
        findings = [(powers, self.search.find(hazard, powers)) for powers in attempts]
        return self.locality.stories(self.problem).best(hazard, findings)

    def told(self, draft: Draft, hazard: str | None, is_risky: bool = True) -> Story:
        start = self.machine.start_of(draft.start, self.controller.base)
        labels = draft.labels
        if not draft.is_shortest:  # It is any run of a saturated set.
            first = start or self.machine.system.network.only_start or {}
            shortener = Shortener(self.machine, self.controller.belief, self.problem, set(self.machine.events))
            labels = shortener.shortened(labels, first, hazard)
        loop, is_shortest = self.locality.loop(self.problem, start), sum(bool(event) for event, _ in labels) == 1
        story = replay(loop, coasting(self.problem, labels), hazard, is_shortest)
        if is_risky:
            return story
        event, before = labels[-1][0], story.situations[-2].supervisor
        is_expected = before is not None and loop.read(before, (event,)) is not None
        return replay(loop, [*labels[:-1], (event, (event,) if is_expected else ())], hazard, is_shortest)

    def any_story(self, attacker: str) -> Story | None:
        return self._local_story(attacker, 1) if self._is_local(attacker) else super().any_story(attacker)

    def _is_local(self, attacker: str) -> bool:
        return attacker == "risky" or (attacker == "weak" and self.has_attack("risky") and bool(self._without_alarms))

    def _local_story(self, attacker: str, most_hazards: int) -> Story | None:
        arena = self if attacker == "risky" else self._without_alarms or self
        best: tuple[float, str] | None = None
        stories = self.locality.stories(arena.problem)
        for hazard in islice(arena.reached_hazards(), most_hazards):
            depth = stories.depth(hazard, self.powers, arena.find(hazard))
            if best is None or depth < best[0]:
                best = depth, hazard
            if depth == 0:
                break
        return best and arena.told(arena.draft(best[1], [self.powers]), best[1], attacker == "risky")

    def shortest_story(self, attacker: str) -> Story:
        """The whole plant's layers prove a story the shortest, where they are affordable."""
        local = self._local_story(attacker, _HAZARDS_TO_COMPARE) if self._is_local(attacker) else None
        if local is None:
            return super().shortest_story(attacker)
        if not local.shortest and not (attacker == "weak" and self._whole_plant_is_too_large):
            work = min(_WORK_FOR_A_SHORTEST_STORY * (budget().limits.effort or 1), budget().work_left / 2)
            with suppress(OutOfWork), budget().allowing(work):
                stories = self.stories_of(attacker)
                if (depth := stories.depth(self.machine.most_cost)) is not None:
                    return self._replayed(stories.best(depth), attacker == "risky")
            self._whole_plant_is_too_large = True
        return local

    def narrow_threats(self) -> Iterator[LoweredProblem]:
        """Also the events near each hazard that is reached, the fewest first."""
        yield from super().narrow_threats()
        hazards = islice(self.reached_hazards(), _HAZARDS_TO_COMPARE)
        exposed = {self.find(hazard).near.events & self.powers.alterable for hazard in hazards}
        for events in sorted(exposed, key=lambda events: (len(events), sorted(events))):
            if problem := narrowing.exposing(self.problem, events):
                yield problem

    def forging_sets(self) -> list[Set]:
        """The outside searches together, with what holds of every belief."""
        graph, search, moves = self.locality.graph, self.search, self.search.moves
        if self.machine.has_clashes() or self.problem.replies.has_table:  # The checker must see that none is reached.
            return super().forging_sets()
        agreeing = graph.shared - search.doubtful(graph.shared, self.powers)
        facts = [self.controller.states, graph.encoding.same(agreeing), graph.encoding.valid(TRUTH, graph.true_fields)]
        for finding in map(self.find, self.problem.hazards):
            is_forged = not self.powers.forgeable.isdisjoint(finding.near.events)
            # Where nothing near can be forged, what is still to be sent plays no part.
            facts.append(
                finding.pairs if is_forged else moves.forgery.by_events_left(finding.pairs, is_counted=False)[0]
            )
        return moves.forgery.by_events_left(
            graph.space.intersection(dict.fromkeys(facts)), is_counted=not moves.is_free
        )

    def dangerous_beliefs(self) -> dict[str, Set] | None:
        """For each command, all beliefs at which it may do damage. None if an event that is no command does some."""
        graph, search, found = self.locality.graph, self.search, dict[str, Set]()
        for hazard in self.problem.hazards:
            finding = self.find(hazard)
            for event, where in search.moves.goals(hazard, self.powers) if finding.is_reached else ():
                if not search.moves.is_obeyed(event, self.powers):
                    return None
                fields = graph.touched(event) | finding.near.fields
                agreement, _ = search.agreeing(fields, search.doubtful(fields, self.powers))
                unseen = [*graph.encoding.variables(TRUTH, fields & graph.true_fields), *search.moves.forgery.bits]
                beliefs = (finding.pairs & agreement).apply_exists(AND, where, graph.space.cube(unseen))
                found[event] = found.get(event, graph.space.false) | beliefs
        return found

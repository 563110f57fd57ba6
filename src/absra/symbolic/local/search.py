"""Decides whether a hazard is reached, by two searches on a few fields that close in on the answer.

Both start from every honest pair, since the attacker can wait for any of them. The *outside* search lets every other
field have any value, so it has too many runs. The *inside* search lets the rest of the plant stand still, so it has too
few. While neither decides, more fields are kept. With all of them, the two are the search of the whole plant.
"""

from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

from absra.errors import VerificationError, quoted
from absra.lowering.lowered import LoweredProblem
from absra.symbolic.encoding import BELIEF, TRUTH
from absra.symbolic.game import Goal
from absra.symbolic.local.dependencies import ALWAYS, Dependencies, Events, Fields
from absra.symbolic.local.moves import LocalMoves, Powers, powers_of
from absra.symbolic.moves import Move
from absra.symbolic.saturation import Saturation
from absra.symbolic.space import AND, Set

_EVENTS_OF_A_LARGE_SEARCH = 24  # With more, each is first tried alone.


class Neighbourhood(NamedTuple):
    """The fields that are kept, and the events that run: all that change those, and perhaps some more."""

    fields: Fields
    events: Events


class Finding(NamedTuple):
    is_reached: bool
    near: Neighbourhood
    read: Fields  # all that the searches looked at
    pairs: Set  # all that the outside search reached
    running: Events = frozenset()  # where it is reached, the events that are enough
    lied_about: Events = frozenset()  # and those of them about which lies are enough


class LocalSearch:
    """For one supervisor and one bound, with or without `inject` and `coast`. Each question names its own powers."""

    def __init__(self, graph: Dependencies, problem: LoweredProblem) -> None:
        rule = problem.replies
        self.graph, self.problem, self.space, self.encoding = graph, problem, graph.space, graph.encoding
        is_free = rule.injects and rule.bound is None and not rule.unobservable
        self._observable = frozenset(problem.events.observable)
        self.moves = LocalMoves(graph.controller, problem, is_free)
        # A table's strings are read letter by letter, so all of its events always run.
        self._of_table = powers_of(rule).alterable | powers_of(rule).forgeable if rule.has_table else frozenset()
        self.inside, self._outside = cache(self._inside_pairs), cache(self._outside_pairs)
        self._blurred, self.agreeing = cache(self._blurred_move), cache(self._agreement)
        self.relevant, self._sources = cache(self._relevant), partial(graph.sources, has_alarm=rule.has_alarm)

    def find(self, hazard: str, powers: Powers) -> Finding:
        finding = self.try_to_find(hazard, powers, most_rounds=None)
        if finding is None:
            raise VerificationError(f"the two searches for {quoted(hazard)} differ on the whole plant")
        return finding

    def try_to_find(self, hazard: str, powers: Powers, most_rounds: int | None) -> Finding | None:
        relevant, otherwise = self.relevant(hazard)
        if otherwise.is_reached or all(map(relevant.isdisjoint, powers)):
            return otherwise
        return self._closing_in(hazard, powers, most_rounds)

    def _relevant(self, hazard: str) -> tuple[Events, Finding]:
        """Some events, and the answer for every attacker who has no power over any of them."""
        graph, causes = self.graph, frozenset(self.graph.machine.causes(hazard))
        direct = causes.union(self._of_table, *map(self._sources, graph.named.get(hazard, ()))) - {ALWAYS}
        others = self._observable - direct
        finding = self._closing_in(hazard, Powers(others, others, frozenset()), most_rounds=1, only_outside=True)
        if finding:
            return direct | finding.near.events, finding
        nothing = frozenset[str]()
        finding = self._closing_in(hazard, Powers(nothing, nothing, nothing), most_rounds=None)
        if finding is None:
            raise VerificationError(f"the two searches for {quoted(hazard)} differ with no attacker")
        return causes.union(finding.near.events, *map(self._sources, finding.read)) - {ALWAYS}, finding

    def _closing_in(
        self, hazard: str, powers: Powers, most_rounds: int | None, only_outside: bool = False
    ) -> Finding | None:
        graph, goals = self.graph, self.moves.goals(hazard, powers)
        coasts, at_goal = self.moves.coasts_to(hazard, powers), graph.touched_by(graph.machine.causes(hazard))
        circles: dict[Powers, Events] = {}  # Few lies are far less work than many, and are mostly enough.
        for near in islice(self.neighbourhoods(hazard, powers), most_rounds):
            self.space.check()
            circles.setdefault(powers.lying_about(near.events), near.events)
            read = graph.touched_by(near.events) | near.fields | at_goal
            pairs = self.outside(near, powers, coasts)
            if not any(self._may_meet(pairs, goal, near.fields, powers) for goal in goals):
                return Finding(False, near, read, pairs)
            if only_outside:
                continue
            singles = sorted(near.events & powers.events) if len(near.events) > _EVENTS_OF_A_LARGE_SEARCH else []
            attempts = [(frozenset([event]), frozenset([event])) for event in singles if len(circles) == 1]
            for running, lied_about in [*attempts, *((near.events, each) for each in circles.values())]:
                inside = self.inside(
                    running, powers.on(lied_about)._replace(hijacked=powers.hijacked & running), coasts, read
                )
                if any((inside & goal.where) != self.space.false for goal in goals):
                    return Finding(True, near, read, pairs, running, lied_about)
        return None

    def neighbourhoods(self, hazard: str, powers: Powers) -> Iterator[Neighbourhood]:
        """Wider and wider ones, up to one on which the two searches are the same."""
        graph, extra = self.graph, self._of_table
        named = frozenset(graph.named.get(hazard, ()))
        at_goal = graph.touched_by(graph.machine.causes(hazard))
        fields = self.doubtful(named, powers)
        while True:
            events = graph.events_on(fields) | extra
            yield Neighbourhood(fields, events)
            if wider := (named | graph.touched_by(events)) - fields or at_goal - fields:
                fields |= wider
            elif openers := self._openers(events, powers):
                extra |= frozenset(islice(openers, len(extra) + 1))
            else:
                return

    def _openers(self, events: Events, powers: Powers) -> list[str]:
        """The other events, after which one of these can be forged."""
        if not self._can_be_opened(events, powers):
            return []
        return sorted((self._observable if self.moves.may_open else powers.alterable) - events)

    def _can_be_opened(self, events: Events, powers: Powers) -> bool:
        moves = self.moves
        if moves.is_free or not moves.forgery.longest or not powers.forgeable or powers.forgeable.isdisjoint(events):
            return False
        return not events.issuperset(self._observable if moves.may_open else powers.alterable)

    def doubtful(self, fields: Fields, powers: Powers) -> Fields:
        """Those of the fields about which the supervisor may be wrong."""
        return frozenset(name for name in fields if self._is_doubtful(self._sources(name), powers))

    def _is_doubtful(self, sources: Events, powers: Powers) -> bool:
        if not self.moves.has_alarm and not sources.isdisjoint(powers.hijacked):  # A stolen command is ignored.
            return True
        return ALWAYS in sources or not (sources.isdisjoint(powers.alterable) and sources.isdisjoint(powers.forgeable))

    def _inside_pairs(self, events: Events, powers: Powers, coasts: bool, read: Fields) -> Set:
        start = self.graph.honest(read) & self.moves.later
        if self.moves.later != self.moves.opening:
            start |= self.graph.initial(read) & self.moves.opening
        return Saturation(self.encoding, self.moves.of(events, powers, coasts)).closure(start)

    def outside(self, near: Neighbourhood, powers: Powers, coasts: bool) -> Set:
        doubtful = self.doubtful(self.graph.touched_by(near.events) - near.fields, powers)
        return self._outside(near, powers.on(near.events), coasts, doubtful, self._can_be_opened(near.events, powers))

    def _outside_pairs(self, near: Neighbourhood, powers: Powers, coasts: bool, doubtful: Fields, opens: bool) -> Set:
        graph, moves = self.graph, self.moves.without_events(coasts, opens)
        for event in sorted(near.events):
            touched = graph.touched(event)
            for kind in self.moves.kinds(event, powers, coasts):
                moves.append(self._blurred(kind, event, touched - near.fields, touched & doubtful))
        start = graph.honest(near.fields) & self.moves.opening
        return Saturation(self.encoding, moves).closure(start, graph.plausible(near.fields))

    def _blurred_move(self, kind: str, event: str, others: Fields, doubtful: Fields) -> Move:
        move = self.moves.move(kind, event)
        if not others:
            return move
        agreement, variables = self.agreeing(others, doubtful)
        kept = [bit for bit in self.space.variables_of(move.change.now) if self.encoding.field_at(bit) not in others]
        return Move(move.relation.apply_exists(AND, agreement, variables), self.encoding.change(kept), move.label)

    def _agreement(self, fields: Fields, doubtful: Fields) -> tuple[Set, Set]:
        """What is known of fields that are not kept, and their variables."""
        graph = self.graph
        valid = self.encoding.valid(TRUTH, fields & graph.true_fields) & self.encoding.valid(
            BELIEF, fields & graph.believed
        )
        variables = graph.variables(fields)
        return valid & self.encoding.same(fields - doubtful), self.space.cube(
            [*variables, *(each + 1 for each in variables)]
        )

    def blurred_goal(self, goal: Goal, fields: Fields, powers: Powers, with_care: bool = True) -> Set:
        """Where the goal may be met, on these fields. Care also rules out the beliefs that no string leads to."""
        touched = self.graph.touched(goal.event)
        others = touched - fields
        agreement, variables = self.agreeing(others, self.doubtful(others, powers))
        may_follow_an_alarm = self.moves.coasts and not self.moves.is_obeyed(goal.event, powers)
        where = goal.where & self.graph.plausible(touched) if with_care and not may_follow_an_alarm else goal.where
        return where.apply_exists(AND, agreement, variables)

    def _may_meet(self, pairs: Set, goal: Goal, fields: Fields, powers: Powers) -> bool:
        sets = (self.blurred_goal(goal, fields, powers, with_care) for with_care in (False, True))
        return all((pairs & each) != self.space.false for each in sets)

    def is_never_stuck(self, powers: Powers) -> bool:
        """Whether every event that can occur is shown to have a covert reply."""
        graph, rule = self.graph, self.problem.replies
        if not rule.has_alarm:
            return True
        for event in sorted(self._observable - self.problem.events.controllable):
            if event not in powers.alterable or not rule.may_be_dropped(event):
                refused = graph.machine.possible(event) & ~graph.controller.accepts(event)
                if self._may_meet(self.space.true, Goal(event, refused), frozenset(), powers):
                    return False
        return not powers.hijacked

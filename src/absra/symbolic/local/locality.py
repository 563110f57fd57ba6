"""The local searches of one supervisor, which share what they have worked out."""

from functools import cached_property

from absra.lowering.lowered import LoweredProblem
from absra.symbolic.control import Controller
from absra.symbolic.local.dependencies import Dependencies
from absra.symbolic.local.search import LocalSearch
from absra.symbolic.local.stories import LocalStories
from absra.verify.loop import Loop
from absra.verify.plant import Start


class Locality:
    def __init__(self, controller: Controller) -> None:
        self.controller = controller
        self._searches: dict[object, LocalSearch] = {}
        self._stories: dict[LocalSearch, LocalStories] = {}

        self._loops: dict[object, Loop] = {}

    def loop(self, problem: LoweredProblem, start: Start | None) -> Loop:
        """Replays share the states that they pass through, whatever their threats are."""
        key = start and tuple(start.values())
        if key not in self._loops:
            self._loops[key] = Loop(problem, self.controller.supervisor, start)
        return self._loops[key].under(problem)

    @cached_property
    def graph(self) -> Dependencies:
        return Dependencies(self.controller)

    @staticmethod
    def serves(problem: LoweredProblem) -> bool:
        """The attacker must be able to wait, by telling the truth. Outputs tie the two sides together."""
        rule = problem.replies
        return all(map(rule.may_be_true, rule.rows)) and not problem.model.has_outputs

    def search(self, problem: LoweredProblem) -> LocalSearch:
        """Threats that differ only in which events they expose share one."""
        rule, threat = problem.replies, problem.threat
        key = rule.bound, threat.inject, threat.coast, threat.alarm, tuple(rule.rows.items()), rule.has_table
        if key not in self._searches:
            widest = problem if rule.has_table else problem.with_threat(exposed="observable", protected=())
            self._searches[key] = LocalSearch(self.graph, widest)
        return self._searches[key]

    def stories(self, problem: LoweredProblem) -> LocalStories:
        search = self.search(problem)
        if search not in self._stories:
            self._stories[search] = LocalStories(search)
        return self._stories[search]

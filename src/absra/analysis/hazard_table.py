"""The search for each hazard's story and causes: device by device, or on a large model hazard by hazard."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from absra.analysis import threats
from absra.analysis.cut_sets import causing_alone
from absra.analysis.side_questions import side_question
from absra.analysis.subsets import Prices
from absra.engine import AnyStudy
from absra.limits import OutOfWork, budget
from absra.model.names import FrozenMap
from absra.model.story import AnyStory
from absra.parallel.workers import Workers
from absra.results import Hazard

_WORK_FOR_A_QUICK_HAZARD = 2_000_000  # about two seconds; one that needs more waits until the rest are done
_HAZARDS_IN_A_JOB = 24  # Neighbours in the model share their searches, so a worker takes several.


@dataclass
class Facts:
    """What is known of one hazard."""

    is_decided: bool = False
    story: AnyStory | None = None
    causes: dict[str, AnyStory | None] = field(default_factory=dict)  # the devices that cause it alone
    has_all_causes: bool = False
    needs_attacker: bool = True


class HazardTable:
    """`facts` holds what is known at any moment, so that it is of use when a limit stops the search."""

    def __init__(self, workers: Workers, all_stories: bool) -> None:
        self.workers, self.study, self.problem = workers, workers.study, workers.study.problem
        self.all_stories = all_stories
        self.facts = {name: Facts() for name in self.problem.hazards}

    def run(self) -> None:
        if self.study.searches_locally:
            self._by_hazard()
            with side_question(self.study, "Looking for shorter stories"):
                self._take_shortest()
        else:
            self._by_device()

    def _by_hazard(self) -> None:
        """A hazard that takes long is put off, so that a limit leaves as many as it can."""
        for work in (_WORK_FOR_A_QUICK_HAZARD, math.inf):
            pending = [name for name, facts in self.facts.items() if not facts.is_decided]
            size = _HAZARDS_IN_A_JOB if self.workers.executor and work < math.inf else 1
            jobs = [(pending[at : at + size], self.all_stories, work) for at in range(0, len(pending), size)]
            done = len(self.facts) - len(pending)
            for found in self.workers.map(_examined, jobs):
                self.facts |= found
                done += len(found)
                budget().task = f"Hazards: {done:,} of {len(self.facts):,}"

    def _take_shortest(self) -> None:
        """A glance at the whole plant finds the shortest stories of shallow hazards, with all devices at once."""
        lengths = {
            name: len(facts.story.steps)
            for name, facts in self.facts.items()
            if facts.story and not facts.story.shortest
        }
        for name, story in self.study.own_arena.shortest_within(lengths):
            known = self.facts[name].story
            self.facts[name].story = story or (known and replace(known, shortest=True))

    def _by_device(self) -> None:
        """What is quick comes first. A hazard that is too deep takes its story from a device that causes it alone."""
        problem, arena = self.problem, self.study.arena(self.study.require_today())
        budget().task = "Finding a story for each hazard"
        slow, deep, work = [], [], _WORK_FOR_A_QUICK_HAZARD
        for name in problem.hazards:
            try:
                with budget().allowing(work):
                    if arena.near([name]):
                        self._decide(name, arena.hazard_stories([name]).get(name))
                    else:
                        deep.append(name)
            except OutOfWork:
                slow.append(name)
                work //= 2
        self._find_causes(problem.hazards if self.all_stories else [*deep, *slow])
        deep += [name for name in slow if not arena.near([name])]
        for name in deep:
            causes = self.facts[name].causes.items()
            if own := [story for device, story in causes if story and threats.is_no_stronger_alone(problem, device)]:
                self._decide(name, replace(min(own, key=lambda story: (len(story.steps), story.lies)), shortest=False))
        rest = [name for name, facts in self.facts.items() if not facts.is_decided]
        found = arena.hazard_stories(rest)
        for name in rest:
            self._decide(name, found.get(name))

    def _decide(self, name: str, story: AnyStory | None) -> None:
        self.facts[name].is_decided, self.facts[name].story = True, story

    def _find_causes(self, with_stories: Sequence[str]) -> None:
        devices = self.problem.exposed_devices
        found = self.workers.map(_alone, ((device, with_stories) for device in devices))
        for number, device in enumerate(devices, 1):
            budget().task = f"Hazards: device {number} of {len(devices)}"
            for name, story in next(found).items():
                self.facts[name].causes[device] = story
        for facts in self.facts.values():
            facts.has_all_causes = True

    def hazards(self) -> tuple[Hazard, ...]:
        """Those that are decided, the worst first."""
        severities, table = Prices(self.problem.severities), []
        for name, facts in self.facts.items():
            if facts.is_decided:
                causes = sorted(facts.causes.items())
                stories = FrozenMap((device, own) for device, own in causes if own and self.all_stories)
                severity, alone = severities.shown(severities.units[name]), tuple(device for device, _ in causes)
                table.append(
                    Hazard(
                        name,
                        severity,
                        facts.story,
                        alone,
                        stories,
                        facts.has_all_causes,
                        needs_attacker=facts.needs_attacker,
                    )
                )
        return tuple(
            sorted(
                table,
                key=lambda each: (each.needs_attacker, -each.severity, each.story is None, -len(each.alone), each.name),
            )
        )


def _alone(study: AnyStudy, asked: tuple[str, Sequence[str]]) -> dict[str, AnyStory | None]:
    """The hazards that a device causes alone, with the stories of those that are asked for."""
    device, wanted = asked
    arena = study.arena(study.require_today(), study.problem.only([device]))
    reached = arena.reached(study.problem.hazards)
    stories = arena.hazard_stories((name for name in wanted if name in reached), with_care=False)
    return {name: stories.get(name) for name in sorted(reached)}


def _examined(study: AnyStudy, asked: tuple[Sequence[str], bool, float]) -> dict[str, Facts]:
    """Those of the hazards that take no more than so much work each."""
    hazards, all_stories, work = asked
    found = {}
    for hazard in hazards:
        with budget().trying(work):
            found[hazard] = _facts_of(study, hazard, all_stories)
    return found


def _facts_of(study: AnyStudy, hazard: str, all_stories: bool) -> Facts:
    alone = causing_alone(study, hazard)
    causes = {device: study.story_by(hazard, [frozenset([device])]) if all_stories else None for device in alone}
    open_ = [frozenset([device]) for device in alone if threats.is_no_stronger_alone(study.problem, device)]
    if open_ and not study.finds_shortest_stories:
        story: AnyStory | None = study.story_by(hazard, open_)
    else:
        story = study.own_arena.hazard_stories([hazard]).get(hazard)
    needs_attacker = not study.problem.model.program or study.reaching(hazard, frozenset()) is None
    return Facts(True, story, causes, has_all_causes=True, needs_attacker=needs_attacker)

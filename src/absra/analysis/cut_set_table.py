"""The cut sets of every hazard, the small ones first, so that a limit leaves each list complete up to some size."""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

from absra.analysis.cut_sets import CutSets, Known
from absra.engine import AnyStudy
from absra.limits import budget
from absra.lowering.mentions import Mentions
from absra.model.story import AnyStory
from absra.parallel.workers import Workers
from absra.results import CutSet, Hazard

_WORK_FOR_A_QUICK_HAZARD = 2_000_000  # about two seconds; one that needs more waits until the rest are done
_HAZARDS_IN_A_JOB = 24  # Neighbours in the model share their searches, so a worker takes several.


class CutSetTable:
    """`known` and `stories` hold what is known at any moment."""

    def __init__(self, workers: Workers, hazards: Sequence[Hazard], most_order: int | None) -> None:
        self.workers, self.most_order, self._hazards = workers, most_order, {each.name: each for each in hazards}
        names = [name for name in workers.study.problem.hazards if name in self._hazards]
        self.known = {name: Known.of_single(self._hazards[name].alone) for name in names}
        self.stories: dict[str, dict[CutSet, AnyStory]] = {
            each.name: {(device,): story for device, story in each.stories.items()} for each in hazards
        }

    def run(self) -> None:
        self._search(list(self.known), self.most_order, _WORK_FOR_A_QUICK_HAZARD)
        for order in range(1, (self.most_order or len(self.workers.study.problem.devices)) + 1):
            pending = [name for name, known in self.known.items() if not known.is_complete and known.order <= order]
            self._search(pending, order, math.inf)

    def _search(self, hazards: Sequence[str], order: int | None, work: float) -> None:
        size = _HAZARDS_IN_A_JOB if self.workers.executor and work < math.inf else 1
        batches = [hazards[at : at + size] for at in range(0, len(hazards), size)]
        jobs = (({name: self.known[name] for name in batch}, order, work) for batch in batches)
        for number, found in enumerate(self.workers.map(_extended, jobs), 1):
            self.known |= found
            budget().task = f"Cut sets: {min(number * size, len(hazards)):,} of {len(hazards):,} hazards"

    def tell(self, hazards: Container[str]) -> None:
        """Find a story for each cut set of these hazards."""
        asked = [
            (name, [each for each in self._listed(name) if each not in self.stories[name]])
            for name in self.known
            if name in hazards
        ]
        for number, ((name, _), found) in enumerate(zip(asked, self.workers.map(_told, asked), strict=True), 1):
            self.stories[name] |= found
            budget().task = f"Stories of cut sets: {number:,} of {len(asked):,} hazards"

    def _listed(self, hazard: str) -> tuple[CutSet, ...]:
        found = self.known[hazard].found
        return tuple(sorted(tuple(sorted(each)) for each in found if len(each) <= (self.most_order or math.inf)))

    def hazards(self) -> tuple[Hazard, ...]:
        mentions, table = Mentions(self.workers.study.problem), []
        for name, hazard in self._hazards.items():
            known, listed, stories = self.known[name], self._listed(name), self.stories[name]
            order = self.most_order if known.is_complete else known.order
            table.append(
                replace(
                    hazard,
                    cut_sets=listed,
                    indirect=tuple(each for each in listed if not mentions.devices(name).issuperset(each)),
                    complete_up_to=None if known.is_complete and len(listed) == len(known.found) else order,
                    cut_set_stories=tuple((each, stories[each]) for each in listed if each in stories),
                )
            )
        return tuple(table)


def _extended(study: AnyStudy, asked: tuple[Mapping[str, Known], int | None, float]) -> dict[str, Known]:
    """Up to an order, as far as so much work for each hazard goes."""
    before, order, work = asked
    after = {}
    for hazard, known in before.items():
        search = CutSets(study, hazard, known)
        with budget().trying(work):
            search.run(order)
        after[hazard] = search.known
    return after


def _told(study: AnyStudy, asked: tuple[str, Sequence[CutSet]]) -> dict[CutSet, AnyStory]:
    hazard, cut_sets = asked
    return {each: study.story_by(hazard, [frozenset(each)]) for each in cut_sets}

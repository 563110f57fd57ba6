"""Threats within a problem's own, in which few events are exposed.

Lies about many things at once can make the covert runs too many for a diagram, and an attacker need not tell them. So
an attack in a narrow threat settles a question. That it has none settles nothing. A table of alterations is never
narrowed, since its rows may lack the truth.
"""

from collections.abc import Collection, Iterator, Set

from absra.lowering.lowered import LoweredProblem
from absra.model.story import Story


def around(problem: LoweredProblem, story: Story) -> LoweredProblem | None:
    """Only the plant components that a story lies about."""
    used = {event for step in story.moves if step.is_lie for event in (step.event, *(step.sent or ()))}
    alphabets = (layout.events for layout in problem.model.layouts[: len(problem.model.plants)])
    return exposing(problem, used.union(*(each for each in alphabets if not used.isdisjoint(each))))


def toward(problem: LoweredProblem, hazards: Collection[str]) -> Iterator[LoweredProblem]:
    """Pairs of events, so that either can be sent for the other. One of each changes what a hazard depends on.

    The caller may take away hazards as it goes.
    """
    rules, events = problem.model.system.rules, problem.alterable
    faults = [fault for rule in rules.values() for fault in rule.faults]

    def dependants(event: str) -> int:
        changed = rules[event].updates.keys()
        return len({each.hazard for each in faults if each.hazard in hazards and changed & each.when.names})

    for at in sorted(range(len(events)), key=lambda at: -dependants(events[at])):
        if dependants(events[at]) and (narrow := exposing(problem, {events[at], events[at - 1]})):
            yield narrow


def exposing(problem: LoweredProblem, events: Set[str]) -> LoweredProblem | None:
    """None if the threat cannot be narrowed to these."""
    own = events & set(problem.exposed)
    is_narrower = problem.threat.alterations is None and len(own) < len(problem.exposed)
    return problem.with_threat(exposed=own) if is_narrower else None

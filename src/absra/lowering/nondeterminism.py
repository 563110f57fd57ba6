"""Whether the subset construction keeps what an automaton means, and the advice that follows from that."""

from itertools import product

import numpy as np

from absra.model.automaton import Layout

_MOST_PAIRS = 100_000  # of states; past this nothing is promised


def advice_on_nondeterminism(layout: Layout | None, is_alone: bool = False) -> str:
    """With None, the automaton is too large to tell."""
    if layout is not None and survives_determinising(layout, is_alone):
        return "`absra convert --determinise` can mend this"
    return "give each outcome an event of its own"


def survives_determinising(layout: Layout, is_alone: bool) -> bool:
    """Merging two outcomes hides a dead end if only one of them can go on to a marked state.

    That cannot be if states that one string leads to always offer the same events and are marked alike. In a model of
    one automaton it also cannot be if both get to a marked state whatever the supervisor does.
    """
    targets: list[dict[int, list[int]]] = [{} for _ in layout.states]
    for source, event, target in layout.arcs.tolist():
        targets[source].setdefault(event, []).append(target)
    finishing = _finishing_unaided(layout) if is_alone else set()

    pairs = list(product(layout.initial, repeat=2))
    seen = set(pairs)
    for one, other in pairs:
        is_alike = targets[one].keys() == targets[other].keys() and layout.marked[one] == layout.marked[other]
        if layout.bad[one] != layout.bad[other] or not (is_alike or {one, other} <= finishing):
            return False
        for event in targets[one].keys() & targets[other].keys():
            fresh = set(product(targets[one][event], targets[other][event])) - seen
            seen |= fresh
            pairs += fresh
        if len(pairs) > _MOST_PAIRS:
            return False
    return True


def _finishing_unaided(layout: Layout) -> set[int]:
    """The states from which uncontrollable events lead to a marked one."""
    sources: dict[int, list[int]] = {}
    for source, event, target in layout.arcs.tolist():
        if layout.events[event] not in (layout.controllable or ()):
            sources.setdefault(target, []).append(source)
    queue = np.flatnonzero(layout.marked).tolist()
    found = set(queue)
    for state in queue:
        fresh = set(sources.get(state, ())) - found
        found |= fresh
        queue += fresh
    return found

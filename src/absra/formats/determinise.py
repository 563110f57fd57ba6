"""The subset construction, for files that are not deterministic."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from absra.errors import quoted
from absra.formats.document import Part
from absra.formats.files import error_at
from absra.limits import budget
from absra.lowering.nondeterminism import survives_determinising
from absra.model.automaton import Layout
from absra.model.names import distinct

MAX_STATES = 200_000
MAX_STEPS = 20_000_000


def doubts_about_determinising(parts: Sequence[Part]) -> Iterator[str]:
    for part in parts:
        layout = part.layout.tidied()
        if not _is_deterministic(layout) and not survives_determinising(layout, is_alone=len(parts) == 1):
            yield (
                f"determinising {quoted(part.layout.name)} merges states that behave differently, so a supervisor for "
                "the result may lead the real plant into a dead end; better give each outcome an event of its own"
            )


def determinised(part: Part) -> Part:
    """A set of states is marked if any member is, and bad if any member is. A deterministic part stays as it is.

    An event that a guard refuses in any member is refused in the set, since that member may be the true one.
    """
    layout = part.layout.tidied()
    if _is_deterministic(layout):
        return part
    leaving: dict[int, list[tuple[int, int]]] = {}
    for source, event, target in layout.arcs.tolist():
        leaving.setdefault(source, []).append((event, target))
    sets = [tuple(sorted(layout.initial))]
    numbers, arcs, steps = {sets[0]: 0}, [], 0
    for source, members in enumerate(sets):
        following: dict[int, set[int]] = {}
        for member in members:
            steps += len(leaving.get(member, ()))
            for event, target in leaving.get(member, ()):
                following.setdefault(event, set()).add(target)
        for event, targets in sorted(following.items()):
            if any((member, layout.events[event]) in part.objections for member in members):
                continue
            key = tuple(sorted(targets))
            if numbers.setdefault(key, len(sets)) == len(sets):
                sets.append(key)
            arcs.append((source, event, numbers[key]))
        budget().check(len(sets))
        if len(sets) > MAX_STATES or steps > MAX_STEPS:
            limit = f"{MAX_STATES:,} states or {MAX_STEPS:,} steps"
            raise error_at(part.path, None, f"determinising {quoted(layout.name)} passes the limit of {limit}")

    names = [",".join(layout.states[member] for member in members) for members in sets]
    result = replace(
        layout,
        states=tuple(
            distinct([name if len(members) == 1 else f"{{{name}}}" for name, members in zip(names, sets, strict=True)])
        ),
        arcs=np.array(arcs, np.int32).reshape(-1, 3),
        initial=(0,),
        marked=np.array([layout.marked[list(members)].any() for members in sets]),
        bad=np.array([layout.bad[list(members)].any() for members in sets]),
    )
    if layout.bad.any():
        result = result.with_bad_state(layout.states[int(layout.bad.argmax())])
    return replace(part, layout=result, objections=frozenset())


def _is_deterministic(layout: Layout) -> bool:
    has_one_target_each = len(np.unique(layout.arcs[:, :2], axis=0)) == len(layout.arcs)
    return not layout.initial or (len(layout.initial) == 1 and has_one_target_each)

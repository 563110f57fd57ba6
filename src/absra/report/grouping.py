"""Hazards by the definition that they come from, and by the instance that they are about."""

import re
from collections.abc import Sequence
from itertools import takewhile

from absra.lowering.lowered import LoweredProblem
from absra.model.names import distinct

_PATH = re.compile(r"([\w$]+(?:\.[\w$]+)*)")


def definitions(problem: LoweredProblem) -> dict[str, str]:
    """For each hazard, a title that it shares with the other instances of the same line of the model."""
    groups: dict[str, list[str]] = {}
    members = () if problem.model.is_plain else problem.model.network.members
    origins = {each.name: each.automaton.logic.origin for each in members}
    for hazard in problem.hazards:
        component, _, state = hazard.rpartition(":")
        origin = origins.get(hazard) or (origins.get(component) and f"{origins[component]}:{state}")
        groups.setdefault(origin or hazard, []).append(hazard)
    titles = distinct([_title(names) for names in groups.values()])
    return {name: title for title, names in zip(titles, groups.values(), strict=True) for name in names}


def _title(names: Sequence[str]) -> str:
    """What the names have in common, with * for the rest."""
    pieces = [_PATH.split(name) for name in names]
    if len({len(own) for own in pieces}) > 1:
        return f"{names[0]}, and the like"
    return "".join(map(_common_end, zip(*pieces, strict=True)))


def _common_end(paths: Sequence[str]) -> str:
    if len(set(paths)) == 1:
        return paths[0]
    columns = zip(*(reversed(path.split(".")) for path in paths), strict=False)
    shared = [own[0] for own in takewhile(lambda own: len(set(own)) == 1, columns)]
    return ".".join(["*", *reversed(shared)])


def instance(hazard: str) -> str:
    """The component in the first path of its name."""
    path = _PATH.search(hazard)
    return (path[1].rpartition(".")[0] or path[1]) if path else hazard

"""A result of CIF's synthesis, as a plant with a given supervisor.

A former requirement has two jobs. It restricts the commands by the supervisor's copy of the state, and it may be
damage, which is judged on the true state. So it stays a requirement, and the supervisor gains a condition on it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from absra.errors import listed
from absra.formats.document import Document, Part
from absra.formats.files import shown
from absra.model.automaton import numbered_layout
from absra.model.expression import FALSE, TRUE, Expression, all_of, any_of, is_among, named
from absra.model.guarded import HOLDS, Effect, Logic

OBEYED = "the former requirements"


def with_roles_settled(document: Document) -> Document:
    results = [part for part in document.parts if part.synthesis == "supervisor"]
    if not results:
        return document
    former = [part for part in document.parts if part.synthesis == "requirement"]
    others = [part for part in document.parts if not part.synthesis]
    has_damage, taken = _names_damage(others, document), {part.layout.name for part in others}
    as_requirements = [
        replace(part, role="requirement", damage=False if has_damage and not _names_some(document) else None)
        for part in former
        if part.layout.name not in taken and not (has_damage and _is_stateless(part) and part.path != others[0].path)
    ]
    names = listed(part.layout.name for part in results)
    note = f"{shown(Path(results[0].path.name))} is read as a result of CIF's synthesis: {names} is the supervisor"
    if former:
        note += ", together with its former requirements" + ", which are also the damage" * (not has_damage)
    elif not has_damage:
        as_requirements = [each for part in results for each in _own_conditions(part)]
        note += "; no requirement is left, so its own conditions, judged on the true state, are the damage"
    parts = [replace(part, synthesis=None) for part in (*others, *as_requirements, *results, *_obeyed(former))]
    return replace(document, parts=parts, notes=[*document.notes, note])


def _names_some(document: Document) -> bool:
    """The threat's own list of damage replaces every default."""
    return bool(document.threat and document.threat.damage is not None)


def _names_damage(parts: Sequence[Part], document: Document) -> bool:
    """That a variable stays in its range is no damage that anybody named."""
    return (
        any(part.role == "plant" and part.layout.bad.any() for part in parts)
        or any(part.role == "requirement" and part.damage is not False and not part.is_implied for part in parts)
        or any(each.bad is not FALSE for each in document.variables)
    )


def _is_stateless(part: Part) -> bool:
    return len(part.layout.states) == 1 and not part.guarded().writes


def _condition(like: Part, role: str, name: str, needs: Mapping[str, Expression], invariant: Expression = TRUE) -> Part:
    layout = numbered_layout(name, [HOLDS], [(HOLDS, event, HOLDS) for event in needs])
    origin = like.logic.origin if like.logic else ""
    logic = Logic(tuple(map(Effect, needs.values())), invariant=invariant, origin=origin)
    return Part(layout, like.path, role, marking_is_explicit=True, logic=logic)


def _enabled(part: Part) -> dict[str, Expression]:
    """For each event of its alphabet, where it has an edge."""
    automaton = part.guarded()
    edges: dict[str, list[Expression]] = {event: [] for event in automaton.alphabet}
    for edge in automaton.edges:
        at_source = is_among(named(automaton.name), [edge.source]) if len(automaton.states) > 1 else TRUE
        edges[edge.event].append(all_of([at_source, edge.guard]))
    return {event: any_of(tests) for event, tests in edges.items()}


def _obeyed(former: Sequence[Part]) -> Iterator[Part]:
    needs: dict[str, Expression] = {}
    for part in former:
        for event, test in _enabled(part).items():
            needs[event] = all_of([needs.get(event, TRUE), test])
        if part.logic and part.logic.invariant is not TRUE:
            yield _condition(part, "supervisor", OBEYED, {}, part.logic.invariant)
    if needs:
        yield _condition(former[0], "supervisor", OBEYED, needs)


def _own_conditions(result: Part) -> Iterator[Part]:
    for command, test in _enabled(result).items():
        if test is not TRUE:
            yield _condition(
                result, "requirement", f"{command} needs its guard in {result.layout.name}", {command: test}
            )

"""What a file holds, on its way in or out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from absra.errors import InputError, as_argument, listed, quoted, unknown
from absra.formats.files import error_at, shown
from absra.lowering.network import Member, Network
from absra.lowering.nondeterminism import advice_on_nondeterminism
from absra.lowering.unfolding import Group, Unfolded, decides_marking, groups_of, unfold
from absra.model.automaton import Automaton, Layout, NotDeterministic, automaton_from
from absra.model.conventions import Conventions
from absra.model.events import Events
from absra.model.guarded import GuardedAutomaton, Logic, with_logic
from absra.model.names import as_names, chosen, distinct, matching
from absra.model.st.code import Code, SourceLine
from absra.model.threat import Threat
from absra.model.variables import ExtendedAutomaton, Variable, as_extended

ROLES = ("plant", "requirement", "supervisor")
MAX_STATES = 5_000_000


@dataclass(frozen=True)
class Part:
    """An automaton in a file. `role` is None where the format has no roles."""

    layout: Layout
    path: Path
    role: str | None = None
    damage: bool | None = None
    line_of: Callable[[int], int | None] = lambda arc: None
    members: tuple[str, ...] = ()  # the components that were unfolded into it
    marking_is_explicit: bool = False
    logic: Logic | None = None  # guards, updates and the like; the layout is then only its graph
    enforced: bool = True
    objections: frozenset[tuple[int, str]] = frozenset()  # where the guards that were unfolded into it refuse an event
    is_implied: bool = False  # by the format's rules, as that a variable stays in its range
    has_no_kind: bool = False  # It is a plant only for want of another role.
    synthesis: str | None = None  # in a result of CIF's synthesis: "supervisor", or "requirement" for a former one
    broken: InputError | None = None  # why it cannot be read. That matters only if it is used.

    def automaton(self, is_one_of_many: bool = False) -> Automaton:
        advice = f"; to leave it out, use --without {as_argument(self.layout.name)}" if is_one_of_many else ""
        if self.broken:
            raise InputError(f"{self.broken}{advice}")
        try:
            return automaton_from(self.layout)
        except NotDeterministic as error:
            complaint = f"{error}; {advice_on_nondeterminism(self.layout, is_alone=not is_one_of_many)}{advice}"
            raise error_at(self.path, error.arc and self._line(error.arc), complaint) from None
        except InputError as error:
            raise error_at(self.path, None, f"{error}{advice}") from None

    def component(self, is_one_of_many: bool = False) -> Automaton | ExtendedAutomaton:
        return as_extended(self.guarded()) if self.logic else self.automaton(is_one_of_many)

    def guarded(self) -> GuardedAutomaton:
        return with_logic(self.layout, self.logic)

    def changed(self, **changes: object) -> "Part":
        return replace(self, layout=replace(self.layout, **changes))  # type: ignore[arg-type]

    def _line(self, arc: tuple[str, str, str]) -> int | None:
        layout = self.layout
        numbers = layout.states.index(arc[0]), layout.events.index(arc[1]), layout.states.index(arc[2])
        return self.line_of(int(np.flatnonzero((layout.arcs == numbers).all(axis=1))[0]))


class ProgramTable(NamedTuple):
    """The table [program], with its files read."""

    code: Code
    keys: Mapping[str, Any]
    origin: SourceLine


@dataclass
class Document:
    """`controllable` and `unobservable` are set where the file replaces what its parts say."""

    parts: list[Part]
    threat: Threat | None = None
    controllable: frozenset[str] | None = None
    unobservable: frozenset[str] | None = None
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    locate: Callable[[str], str] = lambda complaint: complaint
    events: Events | None = None  # those of the whole problem, where the parts are only some of it
    variables: list[Variable] = field(default_factory=list)
    conventions: Conventions = field(default_factory=Conventions)
    program: ProgramTable | None = None

    def include(self, other: "Document") -> None:
        self.parts += other.parts
        self.variables += other.variables
        self.notes += other.notes
        self.files += other.files

    def leave_out(self, names: Iterable[str], where: str) -> None:
        """A component goes by its own name, or by the one that tells it from its namesakes, such as `tank~2`."""
        own = [part.layout.name for part in self.parts]
        printed = distinct(own)
        unwanted = {each for name in names for each in chosen(name, dict.fromkeys(printed), "component", where)}
        if not unwanted:
            return
        before = self._hazards()
        self.parts = [part for part, *known in zip(self.parts, own, printed, strict=True) if unwanted.isdisjoint(known)]
        if self.threat:
            self.threat = _without_hazards(self.threat, before, self._hazards())

    def _hazards(self) -> list[str]:
        """The names that the parts give to what can be damage."""
        found = []
        for part in self.parts:
            layout = part.layout
            if part.role in ("plant", None):
                found += [f"{layout.name}:{layout.states[state]}" for state in np.flatnonzero(layout.bad).tolist()]
            else:
                found.append(layout.name)
        return found

    def unfolded(self, is_wanted: Callable[[Part], bool] = lambda _: True) -> list[Part]:
        """The wanted parts as plain automata. Only what those depend on is looked at."""
        wanted = [part for part in self.parts if is_wanted(part)]
        has_logic = any(part.logic for part in self.parts if part.role == "plant" or is_wanted(part))
        if not has_logic and not any(decides_marking(each) for each in self.variables):
            return wanted
        for part in self.parts:  # It might write what the others read.
            if part.broken and (is_wanted(part) or any(each.logic for each in wanted)):
                part.automaton(is_one_of_many=True)
        parts = [part for part in self.parts if not part.broken]
        network = self.network()
        named = {member.name: part for member, part in zip(network.members, parts, strict=True)}
        groups = (group for group in groups_of(network) if any(is_wanted(named[each.name]) for each in group.subjects))
        return [_unfolded_part(named[group.subjects[0].name], group, unfold(network, group)) for group in groups]

    def network(self) -> Network:
        """Of the parts that are not broken."""
        members = [Member(part.role or "plant", part.guarded()) for part in self.parts if not part.broken]
        return Network(members, self.variables)

    def mark_the_unmarked(self) -> None:
        """A model file with no marked state is read as all marked."""
        for index, part in enumerate(self.parts):
            if not part.marking_is_explicit and not part.layout.marked.any():
                self.parts[index] = part.changed(marked=~part.layout.marked)
                self.notes.append(
                    f"{shown(Path(part.path.name))}: {quoted(part.layout.name)} marks no state; all are taken as marked"
                )


def _without_hazards(threat: Threat, before: Sequence[str], after: Sequence[str]) -> Threat:
    """What the threat says only of components that were left out is no error."""

    def remains(pattern: str) -> bool:
        return bool(matching(pattern, after)) or not matching(pattern, before)

    return replace(
        threat,
        severity={name: weight for name, weight in threat.severity.items() if remains(name)},
        damage=threat.damage and tuple(filter(remains, threat.damage)),
    )


def _unfolded_part(first: Part, group: Group, found: Unfolded) -> Part:
    if found.layout is first.layout:
        return replace(first, logic=None)
    line = first.line_of(0) if len(first.layout.arcs) else None
    members = tuple(each.name for each in group.subjects)
    own = {"layout": found.layout, "members": members, "objections": found.objections}
    return replace(first, **own, logic=None, line_of=lambda _: line, marking_is_explicit=True)  # type: ignore[arg-type]


@dataclass
class Output:
    """The text of a file, further files by suffix, and what the format could not hold."""

    text: str = ""
    beside: dict[str, str] = field(default_factory=dict)
    losses: list[str] = field(default_factory=list)

    def renamed(self, names: Sequence[str], kind: str, clean: Callable[[str], str]) -> list[str]:
        """The names as the format can hold them. Those that it can hold as they are keep their spelling."""
        cleaned = [clean(name) for name in names]
        order = sorted(range(len(names)), key=lambda index: cleaned[index] != names[index])
        for index, name in zip(order, distinct([cleaned[index] for index in order]), strict=True):
            cleaned[index] = name
        if changed := [(old, new) for old, new in zip(names, cleaned, strict=True) if old != new]:
            examples = ", ".join(f"{quoted(old)} to {quoted(new)}" for old, new in changed[:5])
            self.losses.append(f"the format cannot hold {len(changed)} of the {kind} names; renamed {examples}")
        return cleaned

    def note_states(self, layout: Layout) -> None:
        """For a format that has no bad states."""
        if layout.bad.any():
            names = listed(layout.states[state] for state in np.flatnonzero(layout.bad).tolist())
            self.losses.append(f"the format has no bad states; name {names} under `bad` beside `file`, or with --bad")
        if not layout.marked.any():
            self.losses.append("no state is marked, so absra will read this file as all marked")

    def with_alphabet_kept(self, part: Part) -> Layout:
        """For a format that knows only the events on transitions, and whose first state is initial.

        An event that a supervisor or requirement has no transition for is forbidden, so it must not be dropped.
        """
        layout = _initial_first(part.layout)
        unused = np.setdiff1d(np.arange(len(layout.events)), layout.arcs[:, 1])
        if not len(unused):
            return layout
        names = listed(layout.events[event] for event in unused.tolist())
        if part.role not in ("requirement", "supervisor"):
            self.losses.append(
                f"the format drops events with no transition; name {names} under `alphabet` beside `file`"
            )
            return layout
        self.losses.append(f"the format has no alphabet, so an unreachable state was added that loops on {names}")
        spare = np.full_like(unused, len(layout.states))
        return replace(
            layout,
            states=distinct([*layout.states, "unreachable"]),
            arcs=np.vstack([layout.arcs, np.stack([spare, unused, spare], axis=1)]),
            marked=np.append(layout.marked, False),
            bad=np.append(layout.bad, False),
        )


def with_states(parts: Sequence[Part], key: str, names: object, where: str | None = None) -> list[Part]:
    """Name the "marked" states of the parts that have them, or add "bad" ones to those that the file gives."""
    wanted = as_names(names, where or key)
    known = {state for part in parts for state in part.layout.states}
    for name in wanted:
        if name not in known:
            raise InputError(f"{where or key}: {unknown('state', name, known)}")
    result = []
    for part in parts:
        flags = part.layout.flags(set(wanted).intersection(part.layout.states), key)
        if key == "bad":
            result.append(part.changed(bad=flags | part.layout.bad))
        else:
            result.append(part.changed(marked=flags) if flags.any() or not wanted else part)
    return result


def _initial_first(layout: Layout) -> Layout:
    swap = np.arange(len(layout.states), dtype=np.int32)
    swap[0], swap[layout.initial[0]] = layout.initial[0], 0
    arcs = layout.arcs.copy()
    arcs[:, 0::2] = swap[arcs[:, 0::2]]
    states = [layout.states[state] for state in swap.tolist()]
    return replace(
        layout, states=states, arcs=arcs, initial=(0,), marked=layout.marked[swap], bad=layout.bad[swap]
    ).tidied()


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, trimmed."""
    return ((number, line) for number, raw in enumerate(text.split("\n"), 1) if (line := raw.strip()))


def whole_number(token: str) -> int | None:
    return int(token) if token.isascii() and token.isdigit() and len(token) <= 100 else None

"""The CIF names under which a model's parts are written."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import count

from absra.errors import InputError, quoted
from absra.formats.cif.meaning import NAMELESS
from absra.formats.cif.tokens import KEYWORDS
from absra.formats.document import Document, Part
from absra.model.expression import Value
from absra.model.guarded import HOLDS

Path = tuple[str, ...]


def spelled(path: Path) -> str:
    return ".".join(f"${name}" if name in KEYWORDS else name for name in path)


def is_condition(part: Part) -> bool:
    """Whether it is written as conditions and invariants, and not as an automaton."""
    logic = part.logic
    is_single = tuple(part.layout.states) == (HOLDS,) and len(part.layout.arcs) == len(
        set(part.layout.arcs[:, 1].tolist())
    )
    return bool(
        logic
        and is_single
        and len(part.layout.arcs) == len(part.layout.events)
        and not any(each.updates for each in logic.effects)
    )


class OwnNames:
    """Those of a model that was read from CIF."""

    def __init__(self, outermost: Collection[str], events: Collection[str], enumerations: Mapping[Path, str]) -> None:
        self._taken: dict[Path, str] = {(name,): "" for name in outermost}
        self._events, self._enumerations = events, enumerations

    def event(self, name: str) -> Path | None:
        """None for the change of an input variable, which is no event in CIF."""
        return tuple(name.split(".")) if name in self._events and "#" not in name else None

    def written_events(self, events: Sequence[str]) -> list[str]:
        """As the file has them: the outcomes of an event are one."""
        return list(dict.fromkeys(event if self.event(event) else event.partition("#")[0] for event in events))

    def variable(self, name: str) -> Path:
        return tuple(name.split("."))

    def location(self, component: str, state: str) -> Path:
        return (*component.split("."), state)

    def literal(self, value: str, values: Sequence[Value]) -> Path:
        if tuple(values) not in self._enumerations:
            raise InputError(f"cannot name the enumeration of {quoted(value)}")
        return (*filter(None, self._enumerations[tuple(map(str, values))].split(".")), value)

    def is_shadowed(self, name: str, scope: Path) -> bool:
        return any((*scope[:end], name) in self._taken for end in range(1, len(scope) + 1))

    def claim(self, scope: Path, wish: str, kind: str = "") -> Path:
        """A free name in a scope, as like the wish as CIF allows."""
        plain = re.sub(r"^(?=\d)|\W", "_", wish, flags=re.ASCII) or "_"
        path = next(
            path for number in count(1) if (path := (*scope, plain + f"_{number}" * (number > 1))) not in self._taken
        )
        self._taken[path] = kind
        return path


class Names(OwnNames):
    """Those of any other model. A dot in a name makes a group, where it can."""

    def __init__(self, document: Document) -> None:
        super().__init__((), (), {})
        self.renamed: list[tuple[str, str]] = []
        parts = sorted(
            (part for part in document.parts if not is_condition(part)), key=lambda part: -part.layout.name.count(".")
        )
        events = sorted({event for part in document.parts for event in part.layout.events})
        self._reserved = {tuple(name.split(".")) for name in events}
        self.automata = {part.layout.name: self._placed(part.layout.name, "automaton") for part in parts}
        self.events = {event: self._placed(event, "event") for event in events}
        self.locations = {
            (part.layout.name, state): self.claim(self.automata[part.layout.name], state)
            for part in parts
            for state in part.layout.states
            if state != NAMELESS or len(part.layout.states) > 1
        }
        self.writers: dict[str, list[str]] = {each.name: [] for each in document.variables}
        for part in parts:
            for name in part.guarded().writes if part.logic else ():
                self.writers[name].append(part.layout.name)
        self.holders: dict[str, Path] = {}  # the automata of their own that some variables need
        self.variables = {name: self._variable(name, writers) for name, writers in self.writers.items()}
        self.enumerations: dict[Path, dict[Value, Path]] = {}
        for members in _merged([each.values for each in document.variables if isinstance(each.values[0], str)]):
            group = self.claim((), "values", "group")
            self.enumerations[self.claim(group, "Value")] = {each: self.claim(group, str(each)) for each in members}
        self.renamed += [(state, path[-1]) for (_, state), path in self.locations.items() if state != path[-1]]

    def _placed(self, name: str, kind: str) -> Path:
        *outer, last = name.split(".")
        scope: Path = ()
        while outer and re.fullmatch(r"[A-Za-z_]\w*", outer[0], re.ASCII) and self._taken.get(scope) != "automaton":
            holder = self._taken.setdefault((*scope, outer[0]), "group")
            if holder != "group" and (holder != "automaton" or kind == "automaton"):
                break
            scope = (*scope, outer.pop(0))
        wish = "_".join([*outer, last])
        path = self.claim(scope, f"{wish}_" if kind != "event" and (*scope, wish) in self._reserved else wish, kind)
        if ".".join(path) != name:
            self.renamed.append((name, ".".join(path)))
        return path

    def _variable(self, name: str, writers: Sequence[str]) -> Path:
        """In CIF a variable belongs to the one automaton that assigns it."""
        owner = writers[0] if len(writers) == 1 else None if writers else name.rpartition(".")[0]
        if owner not in self.automata:
            self.holders[name] = self.claim((), name, "automaton")
        path = self.claim(self.holders.get(name) or self.automata[owner or ""], name.rpartition(".")[2])
        if ".".join(path) != name:
            self.renamed.append((name, ".".join(path)))
        return path

    def event(self, name: str) -> Path:
        return self.events[name]

    def variable(self, name: str) -> Path:
        return self.variables[name]

    def location(self, component: str, state: str) -> Path:
        return self.locations[component, state]

    def literal(self, value: str, values: Sequence[Value]) -> Path:
        return next(members[value] for members in self.enumerations.values() if value in members)


def _merged(enumerations: Sequence[Sequence[Value]]) -> list[list[Value]]:
    """Enumerations that share a member become one, since their variables may be compared."""
    merged: list[list[Value]] = []
    for members in enumerations:
        touching = [each for each in merged if not set(each).isdisjoint(members)]
        merged = [each for each in merged if each not in touching]
        merged.append(list(dict.fromkeys(member for each in (*touching, members) for member in each)))
    return merged

"""A plant with its requirements, supervisor and threat."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

from absra.errors import InputError, listed, quoted, unknown
from absra.lowering.components import Model
from absra.lowering.exposure import Exposure, weights
from absra.lowering.outcomes import outcomes_among, spelled_out, with_rows_for_outcomes
from absra.lowering.system import System
from absra.model.automaton import Automaton, Layout, event_subset
from absra.model.conventions import Conventions
from absra.model.events import Events
from absra.model.names import as_list, as_names, chosen
from absra.model.requirement import Requirement
from absra.model.threat import Threat
from absra.model.variables import Component, Variable


def _unfolded(name: str) -> Any:
    """A field that is worked out when it is first read."""
    return cached_property(lambda problem: getattr(problem._model.flattened, name))


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Problem:
    """Everything that an analysis needs.

    Args:
        plants: the plant's components: automata, extended automata, conditions and invariants.
        requirements: `Requirement`s, or bare components.
        supervisors: the components of a given supervisor. With none, one is synthesised.
        threat: what the attacker can do. Default: `Threat()`.
        variables: those that the components read and write.
        controllable: the controllable events. Default: what the automata say.
        unobservable: the unobservable events. Default: what the automata say.
        name: what messages and reports call it.
        notes: warnings from reading its files.
        files: the files that it was read from.

    The attributes `plants`, `requirements` and `supervisors` hold plain automata, so reading one unfolds any variables.
    """

    plants: tuple[Automaton, ...] = _unfolded("plants")
    requirements: tuple[Requirement, ...] = _unfolded("requirements")
    supervisors: tuple[Automaton, ...] = _unfolded("supervisors")
    threat: Threat = field(default_factory=Threat)
    controllable: frozenset[str] | None = None
    unobservable: frozenset[str] | None = None
    name: str = "problem"
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()

    def __init__(
        self,
        plants: Iterable[Component],
        requirements: Iterable[Requirement | Component] = (),
        supervisors: Iterable[Component] = (),
        threat: Threat | None = None,
        *,
        variables: Iterable[Variable] = (),
        controllable: Iterable[str] | None = None,
        unobservable: Iterable[str] | None = None,
        name: str = "problem",
        notes: Iterable[str] = (),
        files: Iterable[Path] = (),
        _conventions: Conventions | None = None,
    ) -> None:
        watchers = as_list(requirements, "requirements", "automata")
        model = Model(
            _each(plants, Component, "plants", "an Automaton"),
            tuple(each if isinstance(each, Requirement) else Requirement(each) for each in watchers),
            _each(supervisors, Component, "supervisors", "an Automaton"),
            _each(variables, Variable, "variables", "a Variable"),
            _conventions or Conventions(),
        )
        if not model.plants:
            raise InputError("there is no plant; add a [[plant]]")
        if not isinstance(threat, Threat | None):
            raise InputError(f"threat: expected a Threat, not {quoted(threat)}")
        self._adopt(model, threat or Threat(), controllable, unobservable, name, tuple(notes), tuple(files))

    def _adopt(self, model: Model, threat: Threat, controllable: Any, unobservable: Any, *labels: Any) -> None:
        vars(self).update(zip(("name", "notes", "files"), labels, strict=True), _given=model, threat=threat)
        if outcomes := outcomes_among(self._alphabet):
            vars(self)["threat"] = threat = with_rows_for_outcomes(threat, outcomes)
            unobservable = unobservable and spelled_out(as_names(unobservable, "[events] unobservable"), outcomes)
        vars(self).update(
            controllable=event_subset(controllable, self._alphabet, "[events] controllable"),
            unobservable=event_subset(unobservable, self._alphabet, "[events] unobservable"),
        )
        self._exposure, self._named_damage, threat.severity and self._severities  # noqa: B018 (these check the threat)

    def _changed(self, **changes: Any) -> "Problem":
        """Like `dataclasses.replace`, but with nothing unfolded."""
        problem = object.__new__(Problem)
        problem._adopt(*(self.__getstate__() | changes).values())
        return problem

    def __getstate__(self) -> dict[str, Any]:
        keys = ("_given", "threat", "controllable", "unobservable", "name", "notes", "files")
        return {key: vars(self)[key] for key in keys}

    @property
    def _model(self) -> Model:
        model: Model = vars(self)["_given"]
        return model

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self._model.variables

    @cached_property
    def events(self) -> Events:
        return Events(
            self._alphabet,
            self._said(lambda layout: layout.controllable) if self.controllable is None else self.controllable,
            self._said(lambda layout: layout.unobservable) if self.unobservable is None else self.unobservable,
        )

    @property
    def exposed(self) -> tuple[str, ...]:
        """The exposed events, protected or not."""
        return self._exposure.exposed

    @property
    def protected(self) -> tuple[str, ...]:
        """The protected events."""
        return self._exposure.protected

    @property
    def alterable(self) -> tuple[str, ...]:
        """The events that are exposed and not protected."""
        return self._unprotected(self.exposed)

    @property
    def hijacked(self) -> tuple[str, ...]:
        """The commands that the attacker controls. A protected one is not among them."""
        return self._unprotected(self._exposure.hijack)

    @cached_property
    def forgeable(self) -> tuple[str, ...]:
        """The events that the attacker can make up."""
        return self.alterable if self.threat.authenticated else self.exposed

    @property
    def devices(self) -> Mapping[str, tuple[str, ...]]:
        """The events of each device. An event in no other device is one of its own."""
        return self._exposure.devices

    @cached_property
    def hazards(self) -> tuple[str, ...]:
        """The names of the ways to be damaged. Ways that have the same name are one hazard."""
        model = self._model
        return tuple(
            dict.fromkeys([*model.plant_hazards, *(model.names[len(model.plants) + at] for at in self._damage)])
        )

    @cached_property
    def damage_requirements(self) -> tuple[Automaton, ...]:
        """The requirements, and any given supervisors, that are part of the plant G."""
        return tuple(self._model.plain.watchers[at] for at in self._damage)

    @cached_property
    def other_requirements(self) -> tuple[Automaton, ...]:
        """The requirements that the supervisor must obey, but whose violation is no damage."""
        return tuple(self._model.plain.watchers[at] for at in self._enforced if at not in self._damage)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (*self.notes, *self._doubts())

    def with_threat(self, **changes: Any) -> "Problem":
        """The same problem with some keys of the threat changed. Alterations go with their event's exposure."""
        return self._changed(threat=self._threat_with(changes))

    def _threat_with(self, changes: Mapping[str, Any]) -> Threat:
        keys = [each.name for each in fields(Threat)]
        for key in changes:
            if key not in keys:
                raise InputError(f"[threat]: {unknown('key', key, keys)}")
        threat = replace(self.threat, **changes)
        if threat.alterations and "alterations" not in changes:
            exposed = Exposure(replace(threat, alterations=None), self._model, self.events).exposed
            threat = replace(
                threat, alterations={key: row for key, row in threat.alterations.items() if key in exposed}
            )
        return threat

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        model = self._model
        counts = (
            f"{len(model.plants)} plant, {len(model.requirements)} requirement and {len(model.supervisors)} supervisor"
        )
        return f"<Problem {quoted(self.name)}: {counts} components, {len(self._alphabet)} events>"

    @property
    def _identity(self) -> tuple[object, ...]:
        return self._model, self.threat, self.controllable, self.unobservable

    @cached_property
    def _exposure(self) -> Exposure:
        return Exposure(self.threat, self._model, self.events)

    @cached_property
    def _severities(self) -> dict[str, Fraction]:
        """A requirement may have a severity though it is not damage under this threat."""
        model = self._model
        candidates = dict.fromkeys([*model.plant_hazards, *model.names[len(model.plants) :]])
        found = weights(self.threat.severity, candidates, "hazard", "[threat.severity]")
        return {hazard: found[hazard] for hazard in self.hazards}

    @cached_property
    def _named_damage(self) -> frozenset[int]:
        """The plant's own hazards may be named too, though they are damage anyway."""
        names = self._model.names[len(self._model.plants) :]
        found: set[str] = set()
        for pattern in self.threat.damage or ():
            known = dict.fromkeys([*names, *self._model.plant_hazards])
            found.update(chosen(pattern, known, "requirement", "[threat] damage"))
        return frozenset(at for at, name in enumerate(names) if name in found)

    @cached_property
    def _damage(self) -> tuple[int, ...]:
        """The numbers of the watchers whose violation is damage."""

        def is_damage(requirement: Requirement) -> bool:
            if requirement.damage is not None:
                return requirement.damage
            return self.threat.damage is None and not (requirement.enforced and self._model.has_bad_states)

        own = (at for at, each in enumerate(self._model.requirements) if is_damage(each))
        return tuple(sorted(self._named_damage.union(own)))

    @property
    def _enforced(self) -> tuple[int, ...]:
        """The numbers of the watchers that a synthesised supervisor obeys."""
        return tuple(at for at, each in enumerate(self._model.requirements) if each.enforced)

    @property
    def _damage_at_start(self) -> tuple[int, ...]:
        """The numbers of the watchers that it is an input error to violate in every initial state."""
        if self._model.conventions.requirements_pick_start:
            return tuple(at for at in self._damage if at not in self._enforced)
        return self._damage

    @property
    def _given_supervisors(self) -> range:
        """The numbers of the watchers that are the given supervisor."""
        return range(len(self._model.requirements), len(self._model.watchers))

    @cached_property
    def _true_side(self) -> System:
        """The rules that the true state follows under attack. Each output must have one value that can be known."""
        model = self._model
        if model.has_outputs:
            outputs = f"{self.name}: the model reads {listed(sorted(model.network.outputs))} of a given supervisor"
            if not model.is_direct:
                raise InputError(
                    f"{outputs}; attacks on that need each of its variables to have no other writer, "
                    "and no guard to read a next value"
                )
            for event in sorted(self.events.unobservable):
                if not model.system.rules[event].updates.keys().isdisjoint(model.system.believed):
                    raise InputError(f"{outputs}, which cannot depend on the unobservable event {quoted(event)}")
        return model.true_side

    def _unprotected(self, events: Iterable[str]) -> tuple[str, ...]:
        protected = set(self.protected)
        return tuple(event for event in events if event not in protected)

    @property
    def _plant_layouts(self) -> tuple[Layout, ...]:
        return self._model.layouts[: len(self._model.plants)]

    @cached_property
    def _alphabet(self) -> tuple[str, ...]:
        return tuple(sorted(_events_of(self._model.layouts)))

    def _said(self, attribute: Callable[[Layout], frozenset[str] | None]) -> frozenset[str]:
        """The plants decide for their own events, and the other automata for the rest."""
        plants = self._plant_layouts
        by_plants, by_others = (
            {event for layout in layouts for event in attribute(layout) or ()}
            for layouts in (plants, self._model.layouts[len(plants) :])
        )
        return frozenset(by_plants | (by_others - _events_of(plants)))

    def _doubts(self) -> Iterator[str]:
        if strays := sorted(set(self._alphabet) - _events_of(self._plant_layouts)):
            yield f"events that no plant component has are always possible; check the spelling of {listed(strays)}"
        if not self._model.is_plain:
            yield from dict.fromkeys(self._model.network.doubts())
        for word in ("controllable", "unobservable"):
            denied = {
                event
                for layout in self._plant_layouts
                if getattr(layout, word) is not None
                for event in set(layout.events) - getattr(layout, word)
            }
            if getattr(self, word) is None and (disputed := sorted(denied & getattr(self.events, word))):
                yield f"the plant files disagree about {listed(disputed)}; taken as {word}"
        for at in self._given_supervisors:
            layout = self._model.layouts[len(self._model.plants) + at]
            if layout.bad.any():
                yield f"supervisor {quoted(layout.name)} has bad states; they are taken as ordinary states"
        if not self.exposed and not self.hijacked:
            yield "no event is exposed, so there is no attacker"
        elif self.threat.alterations is not None and not self.threat.alterations:
            yield "the alterations table is empty, so every event is sent unchanged"


def _events_of(layouts: Iterable[Layout]) -> set[str]:
    return {event for layout in layouts for event in layout.events}


def _each(values: object, kind: Any, where: str, expected: str) -> tuple[Any, ...]:
    members = tuple(as_list(values, where, "automata" if kind is Component else where))
    for value in members:
        if not isinstance(value, kind):
            raise InputError(f"{where}: expected {expected}, not {quoted(value)}")
    return members

"""A problem in the form that engines, analyses and reports take: every name resolved, and every default decided."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

from absra.errors import InputError, listed, quoted, unknown
from absra.lowering.components import Model
from absra.lowering.exposure import Exposure, weights
from absra.lowering.outcomes import outcomes_among, spelled_out, with_rows_for_outcomes
from absra.lowering.replies import ReplyRule, reply_rule
from absra.lowering.st.step import Question, Step
from absra.lowering.st.threat import events_of, in_its_own_names, require_applicable
from absra.lowering.system import System
from absra.model.automaton import Layout, event_subset
from absra.model.events import Events
from absra.model.names import as_names, chosen
from absra.model.st.wiring import PROGRAM_ERROR
from absra.model.threat import ATTACKERS, Threat, with_preset


@dataclass(frozen=True)
class LoweredProblem:
    """`lower` makes one. Its variants under other threats share the model, and so the work of compiling that.

    A *watcher* is a requirement or a component of a given supervisor. Watchers are numbered from 0, in that order.
    """

    model: Model
    threat: Threat
    said_controllable: frozenset[str] | None  # in place of what the components say
    said_unobservable: frozenset[str] | None
    name: str = field(compare=False)
    notes: tuple[str, ...] = field(compare=False)
    files: tuple[Path, ...] = field(compare=False)
    events: Events = field(compare=False)
    exposure: Exposure = field(compare=False)
    named_damage: frozenset[int] = field(compare=False)  # the watchers that the threat names as damage

    def with_threat(self, **changes: Any) -> "LoweredProblem":
        """The same problem with some keys of the threat changed. Alterations go with their event's exposure."""
        return self.under(self.threat_with(changes))

    def under(self, threat: Threat, **said: Iterable[str]) -> "LoweredProblem":
        """With another threat and, if they are given, other `controllable` or `unobservable` events."""
        attributes = {"controllable": self.said_controllable, "unobservable": self.said_unobservable} | said
        return lower(self.model, threat, **attributes, name=self.name, notes=self.notes, files=self.files)

    def only(self, devices: Iterable[str]) -> "LoweredProblem":
        """Only these devices' events are exposed or hijacked, and none is protected."""
        own = {event for device in devices for event in self.devices[device]}
        return self.with_threat(
            exposed=own.intersection(self.exposed), hijack=own.intersection(self.exposure.hijack), protected=()
        )

    def threat_with(self, changes: Mapping[str, Any]) -> Threat:
        """A preset leaves the devices as they are, if the problem declares any."""
        if self.model.program:
            require_applicable(changes)
        if "preset" in changes:
            changes = with_preset({"devices": self.threat.devices, **changes} if self.threat.devices else changes)
        keys = [*(each.name for each in fields(Threat)), "preset"]
        for key in changes:
            if key not in keys:
                raise InputError(f"[threat]: {unknown('key', key, keys)}")
        threat = replace(self.threat, **changes)
        if not threat.alterations or "alterations" in changes:
            return threat
        exposed = Exposure(replace(threat, alterations=None), self.model, self.events).exposed
        return replace(
            threat, alterations={event: row for event, row in threat.alterations.items() if event in exposed}
        )

    @property
    def exposed(self) -> tuple[str, ...]:
        """Protected or not."""
        return self.exposure.exposed

    @property
    def protected(self) -> tuple[str, ...]:
        return self.exposure.protected

    @cached_property
    def alterable(self) -> tuple[str, ...]:
        return self._unprotected(self.exposed)

    @cached_property
    def hijacked(self) -> tuple[str, ...]:
        return self._unprotected(self.exposure.hijack)

    @property
    def forgeable(self) -> tuple[str, ...]:
        return self.alterable if self.threat.authenticated else self.exposed

    @property
    def devices(self) -> Mapping[str, tuple[str, ...]]:
        return self.exposure.devices

    @cached_property
    def exposed_devices(self) -> list[str]:
        """Those that have an event that is exposed or hijacked, whether it is protected or not."""
        return self._devices_with({*self.exposed, *self.exposure.hijack})

    @cached_property
    def unprotected_devices(self) -> list[str]:
        """Those that it may help to protect."""
        return self._devices_with({*self.alterable, *self.hijacked})

    def _devices_with(self, events: set[str]) -> list[str]:
        return [name for name, own in self.devices.items() if not events.isdisjoint(own)]

    @cached_property
    def replies(self) -> ReplyRule:
        return reply_rule(self.threat, self.exposure, self.events)

    def _unprotected(self, events: Iterable[str]) -> tuple[str, ...]:
        protected = set(self.protected)
        return tuple(event for event in events if event not in protected)

    @cached_property
    def damage(self) -> tuple[int, ...]:
        """The watchers whose violation is damage."""
        found = set(self.named_damage)
        for number, requirement in enumerate(self.model.requirements):
            by_default = self.threat.damage is None and (
                bool(self.model.program) or not (requirement.enforced and self.model.has_bad_states)
            )
            if by_default if requirement.damage is None else requirement.damage:
                found.add(number)
        return tuple(sorted(found))

    @property
    def enforced(self) -> tuple[int, ...]:
        """The watchers that a synthesised supervisor obeys."""
        return self.model.enforced

    @property
    def given_supervisors(self) -> range:
        """The watchers that are the given supervisor."""
        return range(len(self.model.requirements), len(self.model.watchers))

    @property
    def damage_at_start(self) -> tuple[int, ...]:
        """The watchers that it is an input error to violate in every initial state."""
        if self.model.conventions.requirements_pick_start:
            return tuple(sorted(set(self.damage).difference(self.enforced)))
        return self.damage

    @cached_property
    def hazards(self) -> tuple[str, ...]:
        """Ways to be damaged that have the same name are one hazard."""
        named = [*self.model.plant_hazards, *map(self.model.watcher_name, self.damage)]
        return tuple(dict.fromkeys([*named, *[PROGRAM_ERROR] * self.model.may_fail]))

    @property
    def attackers(self) -> tuple[str, ...]:
        """The classes that are defined for it, the strongest claim first."""
        return ("risky",) if self.model.program else ATTACKERS

    @cached_property
    def question(self) -> Question:
        """For a program. With no alarm to heed, the run goes on as it does under `coast`."""
        return Question(
            frozenset(self.damage), frozenset(self.exposure.hijack), self.threat.coast or not self.threat.alarm
        )

    @property
    def step(self) -> Step:
        return self.model.step(self.question)

    @cached_property
    def severities(self) -> dict[str, Fraction]:
        """A requirement may have a severity though it is not damage under this threat."""
        found = weights(self.threat.severity, _possible_hazards(self.model), "hazard", "[threat.severity]")
        return {hazard: found[hazard] for hazard in self.hazards}

    @cached_property
    def true_side(self) -> System:
        """The rules that the true state follows under attack. Each output must have one value that can be known."""
        model = self.model
        if not model.has_outputs:
            return model.system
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

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        if self.model.program:
            unexposed = ["no input is exposed, so there is no attacker"] * (not self.exposed and not self.hijacked)
            return (*self.notes, *self.step.warnings, *dict.fromkeys(self.model.network.doubts()), *unexposed)
        return (*self.notes, *self._doubts_about_events(), *self._doubts_about_roles())

    def _doubts_about_events(self) -> Iterator[str]:
        plants = self.model.plant_layouts
        if strays := sorted(set(self.events.all) - _events_of(plants)):
            yield f"events that no plant component has are always possible; check the spelling of {listed(strays)}"
        if not self.model.is_plain:
            yield from dict.fromkeys(self.model.network.doubts())
        for word, said in (("controllable", self.said_controllable), ("unobservable", self.said_unobservable)):
            denied: set[str] = set()
            for layout in plants:
                if (own := getattr(layout, word)) is not None:
                    denied |= set(layout.events) - own
            if said is None and (disputed := sorted(denied & getattr(self.events, word))):
                yield f"the plant files disagree about {listed(disputed)}; taken as {word}"

    def _doubts_about_roles(self) -> Iterator[str]:
        for number in self.given_supervisors:
            layout = self.model.layouts[len(self.model.plants) + number]
            if layout.bad.any():
                yield f"supervisor {quoted(layout.name)} has bad states; they are taken as ordinary states"
        if not self.exposed and not self.hijacked:
            yield "no event is exposed, so there is no attacker"
        elif self.threat.alterations is not None and not self.threat.alterations:
            yield "the alterations table is empty, so every event is sent unchanged"

    def __getstate__(self) -> dict[str, Any]:
        """A worker compiles the model for itself."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __repr__(self) -> str:
        return f"<LoweredProblem {quoted(self.name)}>"


def lower(
    model: Model,
    threat: Threat,
    controllable: Iterable[str] | None,
    unobservable: Iterable[str] | None,
    name: str,
    notes: tuple[str, ...],
    files: tuple[Path, ...],
) -> LoweredProblem:
    """Resolve and check every name of the threat. The model is compiled when an engine first asks for a form of it."""
    if outcomes := outcomes_among(model.alphabet):
        threat = with_rows_for_outcomes(threat, outcomes)
        unobservable = unobservable and spelled_out(as_names(unobservable, "[events] unobservable"), outcomes)
    commands = event_subset(controllable, model.alphabet, "[events] controllable")
    hidden = event_subset(unobservable, model.alphabet, "[events] unobservable")
    events = Events(
        model.alphabet,
        model.controllable if commands is None else commands,
        model.unobservable if hidden is None else hidden,
    )
    if model.program:
        if commands or hidden:
            raise InputError(
                "[events]: beside a program, every event is physics, which it can neither see nor withhold"
            )
        threat, events = in_its_own_names(threat, model.program), events_of(model.program)
    exposure, named_damage = Exposure(threat, model, events), _named_damage(model, threat)
    if threat.severity:
        weights(threat.severity, _possible_hazards(model), "hazard", "[threat.severity]")  # refuses unknown names
    return LoweredProblem(model, threat, commands, hidden, name, notes, files, events, exposure, named_damage)


def _possible_hazards(model: Model) -> dict[str, None]:
    return dict.fromkeys(
        [*model.plant_hazards, *model.names[len(model.plants) :], *[PROGRAM_ERROR] * bool(model.program)]
    )


def _named_damage(model: Model, threat: Threat) -> frozenset[int]:
    """The plant's own hazards may be named too, though they are damage anyway."""
    if not threat.damage:
        return frozenset()
    known, found = _possible_hazards(model), set[str]()
    for pattern in threat.damage:
        found.update(chosen(pattern, known, "requirement", "[threat] damage"))
    return frozenset(number for number in range(len(model.watchers)) if model.watcher_name(number) in found)


def _events_of(layouts: Iterable[Layout]) -> set[str]:
    return {event for layout in layouts for event in layout.events}

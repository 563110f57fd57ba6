"""A threat's names, worked out for one model: which events, devices and requirements they stand for."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import chain

from absra.errors import InputError, quoted, unknown
from absra.lowering.components import Model
from absra.lowering.outcomes import outcomes_among, spelled_out
from absra.model.events import Events
from absra.model.names import FrozenMap, chosen, distinct
from absra.model.threat import Threat

_NO_GROUPS = FrozenMap[Sequence[str]]()


class Exposure:
    """Making one checks the threat."""

    def __init__(self, threat: Threat, model: Model, events: Events) -> None:
        self._events, self._known = events, frozenset(events.all)
        self._outcomes = outcomes_among(events.all)
        self._is_program = model.program is not None
        self._word = "input or output" if self._is_program else "event"
        self.devices = self._devices(threat.devices, model)
        self.zones = FrozenMap((name, self._zone(name, members)) for name, members in sorted(threat.zones.items()))
        observable = frozenset(events.observable)
        if threat.exposed == "uncontrollable":
            self.exposed = tuple(event for event in events.observable if event not in events.controllable)
        elif threat.exposed == "observable":
            self.exposed = events.observable
        else:
            readings = observable - events.controllable if self._is_program else observable
            self.exposed = self._named(threat.exposed, readings, "[threat] exposed")
        self.protected = self._named(threat.protected, self._known, "[threat] protected")
        self.hijack = self._named(threat.hijack, observable & events.controllable, "[threat] hijack")
        self._check_rows(threat.alterations or {})
        for name in threat.cost:
            owner = next((device for device, own in self.devices.items() if name in own), name)
            if name not in self.devices and name not in self.zones and owner != name:
                complaint = f"{quoted(name)} is part of the device {quoted(owner)}; give the cost of that"
                raise InputError(f"[threat.cost]: {complaint}")
        kind = "device" if threat.devices else self._word
        self.costs = weights(threat.cost, self.devices, kind, "[threat.cost]", self.zones)

    def _zone(self, name: str, members: Sequence[str]) -> tuple[str, ...]:
        where = f"[threat.zones] {quoted(name)}"
        if not members:
            raise InputError(f"{where}: a zone needs devices")
        return tuple(sorted({device for member in members for device in chosen(member, self.devices, "device", where)}))

    def _devices(self, declared: str | Mapping[str, Sequence[str]], model: Model) -> FrozenMap[tuple[str, ...]]:
        owners = dict(model.owning_components) if isinstance(declared, str) else self._declared_owners(declared)
        groups: dict[str, list[str]] = {name: [] for name in owners.values()}
        for event in sorted(owners):
            groups[owners[event]].append(event)
        for name, own in self._outcomes.items() if model.conventions.numbers_outcomes else ():
            if name not in groups and (free := [event for event in own if event not in owners]):
                groups[name] = free
                owners |= dict.fromkeys(free, name)
        rest = [event for event in self._events.all if event not in owners]
        members = [*map(tuple, groups.values()), *((event,) for event in rest)]
        return FrozenMap(zip(distinct([*groups, *rest]), members, strict=True))

    def _declared_owners(self, declared: Mapping[str, Sequence[str]]) -> dict[str, str]:
        owners: dict[str, str] = {}
        for name, patterns in declared.items():
            where = f"[threat.devices] {quoted(name)}"
            for pattern in patterns:
                for event in self._matching(pattern, (), where):
                    if owners.setdefault(event, name) != name:
                        raise InputError(f"{where}: {quoted(event)} is in the device {quoted(owners[event])} too")
            if not patterns or (name in self._known and owners.get(name) != name):
                raise InputError(f"{where}: a device needs events, and a name that no other event has")
        return owners

    def _matching(self, name: str, devices: Collection[str], where: str) -> list[str]:
        """The events, and those of the devices, that a name or a pattern stands for."""
        if name in self._known:
            return [name]
        found = chosen(name, self._known.union(self._outcomes, devices), self._word, where)
        own = (self.devices[each] if each in devices and each not in self._known else [each] for each in found)
        return sorted(set(spelled_out(chain.from_iterable(own), self._outcomes)))

    def _named(self, names: Iterable[str], fitting: Collection[str], where: str) -> tuple[str, ...]:
        """An event that is named must fit. A device or a pattern stands for those of its events that do."""
        found: set[str] = set()
        for name in names:
            if name in self.zones and name not in self.devices and name not in self._known:
                events = [event for device in self.zones[name] for event in self.devices[device]]
            else:
                events = self._matching(name, self.devices, where)
            if not any(event in fitting for event in events):
                raise InputError(f"{where}: {self._unfit(events[0], hijacked=where.endswith('hijack'))}")
            found.update(event for event in events if event in fitting)
        return tuple(sorted(found))

    def _unfit(self, event: str, hijacked: bool) -> str:
        if self._is_program:
            return f"{quoted(event)} is " + ("an input; expose it" if hijacked else "an output; hijack it")
        if not hijacked:
            return f"{quoted(event)} is unobservable, so there is no reading of it to alter"
        cause = "unobservable" if event in self._events.controllable else "uncontrollable, as a sensor is"
        return f"{quoted(event)} is {cause}; only a controllable, observable command can be hijacked"

    def _check_rows(self, rows: Mapping[str, Sequence[Sequence[str]]]) -> None:
        for event, row in rows.items():
            where = f"[threat.alterations] {quoted(event)}"
            for place, letter in [
                ("[threat.alterations]", event),
                *((where, each) for string in row for each in string),
            ]:
                if letter not in self._known:
                    raise InputError(f"{place}: {unknown('event', letter, self._known)}")
                if letter in self._events.unobservable:
                    raise InputError(f"{place}: {self._unfit(letter, hijacked=False)}")
            if event not in self.exposed:
                raise InputError(f"{where}: this event is not exposed; expose it, or remove its row")


def weights(
    table: Mapping[str, float],
    known: Collection[str],
    kind: str,
    where: str,
    groups: Mapping[str, Sequence[str]] = _NO_GROUPS,
) -> dict[str, Fraction]:
    """Each name's number exactly as it was written, or 1. An exact name wins, and then the last pattern or group."""
    found = dict.fromkeys(known, Fraction(1))
    for key in sorted(table, key=lambda key: key in known):
        names = groups[key] if key in groups and key not in known else chosen(key, known, kind, where)
        found |= dict.fromkeys(names, Fraction(str(table[key])))
    return found

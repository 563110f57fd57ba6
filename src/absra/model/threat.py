"""What the attacker can do."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from absra.errors import InputError, quoted, unknown
from absra.model.frozen import set_fields
from absra.model.names import FrozenMap, as_list, as_name, as_names

ATTACKERS = ("strong", "weak", "risky")
GOALS = ("keep", "live", "any")
METHODS = ("best", "cut")
MAX_BOUND = 10**9

PRESETS: Mapping[str, Mapping[str, object]] = {
    # An intruder on the sensors' network.
    "fieldbus": {
        "exposed": "uncontrollable",
        "devices": "components",
        "authenticated": True,
        "inject": True,
        "bound": "unbounded",
        "attacker": "risky",
    }
}


def choice(kind: str, value: object, choices: Iterable[str], where: str) -> str:
    """The value, which must be one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{where}: {unknown(kind, str(value), choices)}")
    return value


def with_preset(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Keys of the threat, with `preset` replaced by those that it stands for. The others override it."""
    own = {key: value for key, value in keys.items() if key != "preset"}
    if "preset" not in keys:
        return own
    return {**PRESETS[choice("preset", keys["preset"], PRESETS, "[threat] preset")], **own}


@dataclass(frozen=True, kw_only=True)
class Threat:
    """The `[threat]` table of a problem.

    Attributes:
        attacker: the class to defend against: "strong", "weak" or "risky".
        bound: the most events sent in place of one, or "unbounded".
        exposed: the events within the attacker's reach: "observable", "uncontrollable", or a list.
        protected: events that cannot be changed or dropped.
        authenticated: whether protected events cannot be forged either.
        alterations: for an exposed event, exactly the strings that may be sent for it: the paper's A0.
        cost: what protecting a device costs, where that is not 1.
        inject: whether the attacker can also send a forged string at the start, and after any true event.
        hijack: the commands that the attacker can give and withhold.
        coast: whether uncontrollable and hijacked events go on after an alarm.
        alarm: whether the supervisor stops at an event that it does not expect. If not, it stays where it is.
        damage: the requirements and given supervisors whose violation is damage, in place of the default.
        devices: sets of events that are protected together, by name; or "components", for one to each plant component.
        severity: how much each hazard weighs, where that is not 1.
        zones: sets of devices that an intruder takes at once, by name.

    A name that matches nothing exactly may be a pattern with `*`, and a device's name stands for its events.
    """

    attacker: str = "weak"
    bound: int | str = 1
    exposed: str | Sequence[str] = "observable"
    protected: Sequence[str] = ()
    authenticated: bool = False
    alterations: Mapping[str, Sequence[Sequence[str]]] | None = None
    cost: Mapping[str, float] = field(default_factory=FrozenMap)
    inject: bool = False
    hijack: Sequence[str] = ()
    coast: bool = False
    damage: Sequence[str] | None = None
    devices: str | Mapping[str, Sequence[str]] = field(default_factory=FrozenMap)
    severity: Mapping[str, float] = field(default_factory=FrozenMap)
    alarm: bool = True
    zones: Mapping[str, Sequence[str]] = field(default_factory=FrozenMap)

    def __post_init__(self) -> None:
        choice("class", self.attacker, ATTACKERS, "[threat] attacker")
        for key in ("authenticated", "inject", "coast", "alarm"):
            if not isinstance(getattr(self, key), bool):
                raise InputError(f"[threat] {key}: expected true or false, not {quoted(getattr(self, key))}")
        if self.inject and self.alterations is not None:
            raise InputError(
                "[threat] inject: an alterations table lists all that can be sent, so nothing can be injected; "
                "remove one of the two"
            )
        if not isinstance(self.exposed, str):
            set_fields(self, exposed=_sorted_names(self.exposed, "[threat] exposed"))
        elif self.exposed not in ("observable", "uncontrollable"):
            complaint = unknown("word", self.exposed, ("observable", "uncontrollable"))
            raise InputError(f"[threat] exposed: {complaint} (events go in a list)")
        set_fields(
            self,
            bound=_bound(self.bound),
            protected=_sorted_names(self.protected, "[threat] protected"),
            alterations=None if self.alterations is None else _alterations(self.alterations),
            cost=_weights(self.cost, "[threat.cost]"),
            hijack=_sorted_names(self.hijack, "[threat] hijack"),
            damage=None if self.damage is None else _sorted_names(self.damage, "[threat] damage"),
            devices=_devices(self.devices),
            zones=_groups(self.zones, "[threat.zones]"),
            severity=_weights(self.severity, "[threat.severity]"),
        )

    def price(self, event: str) -> Fraction:
        """The cost of protecting an event, exactly as it was written, so that 0.1 + 0.2 is 0.3."""
        return Fraction(str(self.cost.get(event, 1)))


def _sorted_names(names: object, where: str) -> tuple[str, ...]:
    return tuple(sorted(set(as_names(names, where))))


def _bound(bound: object) -> int | str:
    if bound == "unbounded":
        return "unbounded"
    if isinstance(bound, bool) or not isinstance(bound, Integral) or int(bound) < 0:
        raise InputError(f'[threat] bound: expected 0, 1, 2, ... or "unbounded", not {quoted(bound)}')
    if int(bound) > MAX_BOUND:
        raise InputError(f'[threat] bound: the limit is {MAX_BOUND:,}; use "unbounded"')
    return int(bound)


def _rows(table: object, where: str) -> list[tuple[str, object]]:
    if not isinstance(table, Mapping):
        raise InputError(f"{where}: expected a table with a key for each name, not {quoted(table)}")
    return [(as_name(event, where), value) for event, value in table.items()]


def _alterations(table: object) -> FrozenMap[tuple[tuple[str, ...], ...]]:
    rows = {}
    for event, row in _rows(table, "[threat.alterations]"):
        where = f"[threat.alterations] {quoted(event)}"
        strings = as_list(row, where, 'strings, such as [["low"], []]')
        if any(isinstance(string, str | int) for string in strings):
            raise InputError(f'{where}: each string is itself a list of events, as in [["low"], []]')
        rows[event] = tuple(dict.fromkeys(as_names(string, where) for string in strings))
    return FrozenMap(rows)


def _devices(table: object) -> str | FrozenMap[tuple[str, ...]]:
    if isinstance(table, str):
        return choice("word", table, ["components"], "[threat] devices")
    return _groups(table, "[threat.devices]")


def _groups(table: object, where: str) -> FrozenMap[tuple[str, ...]]:
    return FrozenMap((name, _sorted_names(members, f"{where} {quoted(name)}")) for name, members in _rows(table, where))


def _weights(table: object, where: str) -> FrozenMap[object]:
    rows = _rows(table, where)
    for event, cost in rows:
        if isinstance(cost, bool) or not isinstance(cost, Real) or cost <= 0 or not cost < 1e100 or math.isnan(cost):
            raise InputError(f"{where} {quoted(event)}: expected a positive number, not {quoted(cost)}")
    return FrozenMap(rows)

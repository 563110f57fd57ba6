"""What the keys of a threat mean for a PLC program, whose inputs and outputs stand where events would."""

from collections.abc import Mapping
from dataclasses import replace

from absra.errors import InputError
from absra.model.events import Events
from absra.model.st.wiring import Wiring
from absra.model.threat import Threat

DEFAULTS = {"attacker": "risky", "authenticated": True}
_NOT_FOR_A_PROGRAM = ("bound", "inject", "authenticated", "alterations", "preset")


def require_applicable(keys: Mapping[str, object]) -> None:
    """The keys that a user has set."""
    for key in (key for key in _NOT_FOR_A_PROGRAM if keys.get(key) is not None):
        raise InputError(
            f"[threat] {key}: this does not apply to a PLC program, where an exposed input reads whatever the "
            "attacker chooses, and a protected one is true"
        )
    if keys.get("attacker", "risky") != "risky":
        raise InputError('[threat] attacker: for a PLC program only "risky" is defined')


def events_of(wiring: Wiring) -> Events:
    names = (*(each.name for each in wiring.inputs), *wiring.outputs)
    return Events(tuple(sorted(names)), frozenset(wiring.outputs), frozenset())


def in_its_own_names(threat: Threat, wiring: Wiring) -> Threat:
    """A variable may be named in any letter case, and with its instance. The name of a device or zone stays."""
    devices = {} if isinstance(threat.devices, str) else threat.devices

    def own(name: str) -> str:
        return name if name in devices or name in threat.zones else wiring.canonical(name)

    return replace(
        threat,
        exposed="uncontrollable" if isinstance(threat.exposed, str) else list(map(own, threat.exposed)),
        protected=list(map(own, threat.protected)),
        hijack=list(map(own, threat.hijack)),
        devices={device: list(map(wiring.canonical, names)) for device, names in devices.items()},
        zones={zone: list(map(own, names)) for zone, names in threat.zones.items()},
        cost={own(name): cost for name, cost in threat.cost.items()},
    )

"""The problem file that `absra init --from` writes for a user's own model."""

from collections.abc import Iterator
from pathlib import Path

from absra.formats.files import relative
from absra.formats.registry import format_of
from absra.formats.toml_text import string, strings
from absra.lowering.lowered import LoweredProblem
from absra.model.names import distinct
from absra.model.threat import Threat


def starter_for(problem: LoweredProblem, model: Path, target: Path) -> str:
    file = string(relative(model, target.parent))
    lines = [
        "# Give each device its cost and each hazard its severity. Then run `absra hazards --curve` on this file.",
        "",
    ]
    lines += (
        [f"model = {file}"]
        if format_of(model).holds_many
        else ["[[plant]]", f"file = {file}", "bad = []  # the states that are damage"]
    )
    lines += ["", *_threat_of_the_starter(), *_damage(problem)]
    surveyed = problem.under(Threat(exposed="uncontrollable", devices="components"))
    devices = _sensors(surveyed)
    lines += ["", "[threat.devices]  # events that are protected together; regroup them as the wiring is"]
    lines += [f"{string(name)} = {strings(events)}" for name, events in devices.items()]
    lines += ["", "[threat.zones]  # devices that an intruder takes at once", '# cabinet = ["gate*", "level"]']
    lines += ["", "[threat.cost]  # what protecting each device costs", *(f"{string(name)} = 1" for name in devices)]
    lines += ["", "[threat.severity]  # how much each hazard weighs"]
    return "\n".join([*lines, *(f"{string(name)} = 1" for name in surveyed.hazards), ""])


def _threat_of_the_starter() -> list[str]:
    return [
        "[threat]",
        'preset = "fieldbus"  # an intruder on the network of the sensors, who can drop and forge their readings',
        "coast = true         # an alarm stops commands, but the plant goes on by itself",
        "protected = []       # devices whose readings are signed, and sure to arrive",
        "hijack = []          # commands that the attacker can give, whatever the supervisor allows",
    ]


def _damage(problem: LoweredProblem) -> Iterator[str]:
    if problem.model.supervisors and not problem.hazards:
        names = strings(problem.model.names[len(problem.model.plants) :])
        yield f"damage = {names}  # the model names no damage, so breaking the supervisor's own rules counts"
    elif problem.model.requirements:
        yield '# damage = ["gate*"]        # only these requirements are about safety; then list only those below'


def _sensors(problem: LoweredProblem) -> dict[str, list[str]]:
    """The exposed events of each component. A device may not have the name of an event that is not in it."""
    exposed = set(problem.exposed)
    own = {name: [event for event in problem.devices[name] if event in exposed] for name in problem.exposed_devices}
    names = distinct(
        [f"{name} sensors" if name in problem.events.all and name not in own[name] else name for name in own]
    )
    return dict(zip(names, own.values(), strict=True))

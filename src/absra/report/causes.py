"""Each hazard with each of its cut sets, the news first."""

from typing import NamedTuple

from absra.model.story import AnyStory
from absra.problem import lowered
from absra.results import Audit, CutSet, Hazard


class Cause(NamedTuple):
    hazard: Hazard
    devices: CutSet
    is_indirect: bool
    is_open: bool  # false if the hazard is not reached as the plant is protected, or one of the devices is protected
    story: AnyStory | None


def causes(result: Audit) -> list[Cause]:
    """Where no cut sets were asked for, the devices that cause a hazard alone."""
    problem, found = lowered(result.problem), []
    unprotected = frozenset(problem.unprotected_devices)
    for hazard in result.hazards or ():
        stories = {(device,): story for device, story in hazard.stories.items()} | dict(hazard.cut_set_stories)
        single: list[CutSet] = [(device,) for device in hazard.alone] if hazard.needs_attacker else [()]
        for devices in single if hazard.cut_sets is None else hazard.cut_sets:
            # Without authentication, a protected event can still be forged.
            is_stopped = problem.threat.authenticated and not unprotected.issuperset(devices)
            is_open = hazard.story is not None and not is_stopped
            found.append(Cause(hazard, devices, devices in hazard.indirect, is_open, stories.get(devices)))
    return sorted(found, key=_rank)


def _rank(cause: Cause) -> tuple[object, ...]:
    hazard = cause.hazard
    return (
        bool(cause.devices),
        not cause.is_indirect,
        not cause.is_open,
        -hazard.severity,
        hazard.name,
        len(cause.devices),
        cause.devices,
    )


def has_cut_sets(result: Audit) -> bool:
    return any(each.cut_sets is not None for each in result.hazards or ())

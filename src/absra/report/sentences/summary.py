"""What a manager needs to know of a table of hazards, and what it assumes."""

from collections.abc import Sequence

from absra.errors import printable
from absra.problem import lowered
from absra.report.causes import Cause, causes, has_cut_sets
from absra.report.purchases import knee
from absra.report.ranking import total_severity, zone_ranking
from absra.report.sentences.phrases import counted, joined, number_text
from absra.report.sentences.programs import timing_text
from absra.report.sentences.supervisor import supervisor_text
from absra.report.sentences.threat import not_damage_text, threat_text
from absra.results import Audit, Hazard


def opening(result: Audit) -> list[str]:
    if not any(each.story for each in result.hazards or ()):
        return []
    found = [each for each in causes(result) if each.is_open]
    sentences = (
        _unattacked(found),
        _single_points(result, found),
        _combinations(result, found),
        _worst_zone(result),
        _first_purchase(result),
    )
    return [each for each in sentences if each]


def _share(part: float, whole: float) -> str:
    """Only all of it is 100%, and only nothing is 0%."""
    percent = round(100 * part / whole)
    return f"{min(max(percent, 1), 99) if 0 < part < whole else percent}%"


def _unattacked(found: Sequence[Cause]) -> str:
    names = [each.hazard.name for each in found if not each.devices]
    return f"First mend what goes wrong with no attacker at all: {joined(names, 2)}." if names else ""


def _single_points(result: Audit, found: Sequence[Cause]) -> str:
    caused: dict[str, list[Hazard]] = {}
    for each in found:
        if len(each.devices) == 1:
            caused.setdefault(each.devices[0], []).append(each.hazard)
    if not caused:
        is_sure = all(each.complete and each.cut_sets != ((),) for each in result.hazards or ())
        return "No single device is enough for an attack." * (is_sure and "hazards" not in result.unfinished)
    worst = min(caused, key=lambda device: (-total_severity(result, caused[device]), device))
    its = counted(len(caused[worst]), "hazard")
    if len(caused) == 1:
        return f"One device is a single point of failure: {printable(worst)} alone can cause {its}."
    devices = len(lowered(result.problem).exposed_devices)
    return (
        f"{len(caused):,} of the {devices:,} devices are single points of failure; "
        f"the worst is {printable(worst)}, which alone can cause {its}."
    )


def _combinations(result: Audit, found: Sequence[Cause]) -> str:
    if not has_cut_sets(result):
        return ""
    larger = sum(len(each.devices) > 1 for each in found)
    indirect = sum(each.is_indirect for each in found)
    clauses = [f"{counted(larger, 'combination')} of devices can defeat a redundancy"] * bool(larger)
    clauses += [f"{counted(indirect, 'cause')} cannot be read off the hazard's own rule"] * bool(indirect)
    if clauses:
        return ", and ".join(clauses) + "."
    is_complete = all(each.complete_up_to is None for each in result.hazards or ())
    return "No combination of devices adds to that, and each cause stands in its hazard's own rule." * is_complete


def _worst_zone(result: Audit) -> str:
    zones = zone_ranking(result)
    if not zones or not zones[0].hazards:
        return "No single zone is enough for an attack." * bool(zones)
    share = _share(zones[0].severity, total_severity(result, result.hazards or ()))
    return (
        f"The worst zone is {printable(zones[0].name)}: with none of it protected, an intruder there can cause "
        f"{counted(zones[0].hazards, 'hazard')}, {share} of all severity."
    )


def _first_purchase(result: Audit) -> str:
    best = knee(result.curve)
    if best is None:
        return "No purchase was found that lowers the severity." * bool(result.curve)
    first, last = result.curve[0], result.curve[-1]
    removed = _share(first.remaining - best.remaining, first.remaining)
    devices = joined(best.set) if len(best.set) <= 2 else counted(len(best.set), "device")
    text = f"Protecting {devices}, at a cost of {number_text(best.cost)}, removes {removed} of the severity"
    if best is last:
        return f"{text}."
    rest = "all of it" if not last.remaining else _share(first.remaining - last.remaining, first.remaining)
    return f"{text}; removing {rest} costs {number_text(last.cost)}."


def assumptions(result: Audit) -> list[tuple[str, str]]:
    """Each topic, with what was assumed of it."""
    problem = lowered(result.problem)
    if program := problem.model.program:
        return [
            ("Program", supervisor_text(result)),
            ("Attacker", "knows the plant and the program, and sits between the sensors and the PLC"),
            ("Threat", threat_text(problem)),
            ("Timing", timing_text(program)),
            ("Protection", "a protected device's values arrive, and are true"),
            *([("Not damage", harmless)] if (harmless := not_damage_text(problem)) else []),
        ]
    forgery = "and cannot be forged" if problem.threat.authenticated else "but can still be forged"
    rows = [
        ("Supervisor", supervisor_text(result) if result.supervisor else ""),
        ("Attacker", "knows the plant and its supervisor, and sits between the sensors and the supervisor"),
        ("Threat", threat_text(problem)),
        ("Alarm", "the controller stops at a reading that it does not expect" * problem.threat.alarm),
        ("Protection", f"a protected device's messages arrive unchanged, {forgery}"),
        ("Not damage", not_damage_text(problem)),
        ("Never allowed", joined(result.never_allowed, 12)),
    ]
    return [row for row in rows if row[1]]

"""Sentences about cut sets."""

from collections import Counter
from collections.abc import Sequence

from absra.errors import printable
from absra.report.causes import Cause, has_cut_sets
from absra.report.sentences.phrases import counted
from absra.results import Audit, Change, Changes, CutSet

INDIRECT = "An indirect cut set holds a device that the hazard's own rule does not mention."


def cut_set_text(devices: CutSet, most: int | None = None) -> str:
    if most is not None and len(devices) > most + 1:
        return f"{cut_set_text(devices[:most])} + {len(devices) - most} more"
    return " + ".join(map(printable, devices)) or "no attacker at all"


def kind_text(cause: Cause) -> str:
    return ", ".join(["indirect"] * cause.is_indirect + ["stopped by protection"] * (not cause.is_open))


def census_text(found: Sequence[Cause]) -> str:
    """How many there are of each size."""
    sizes = Counter(min(len(each.devices), 3) for each in found)
    words = {0: "empty one", 1: "single device", 2: "pair", 3: "larger set"}
    parts = ", ".join(counted(sizes[size], words[size]) for size in sorted(sizes))
    indirect = sum(each.is_indirect for each in found)
    news = f"{indirect:,} {'is' if indirect == 1 else 'are'} indirect" if indirect else "None is indirect"
    return f"{counted(len(found), 'cut set')}: {parts}. {news}." if found else "No cut set was found."


def completeness_text(result: Audit) -> str:
    if not has_cut_sets(result):
        return "Only single devices were tried; --cut-sets finds the combinations."
    orders = [each.complete_up_to for each in result.hazards or () if each.complete_up_to is not None]
    if not orders:
        return "The list is complete."
    return (
        f"The list is complete up to {counted(min(orders), 'device')}. "
        f"{counted(len(orders), 'hazard')} may have larger cut sets that are not listed."
    )


def change_text(change: Change) -> str:
    by = "" if change.cut_set is None else f", by {cut_set_text(change.cut_set)}"
    return printable(change.hazard) + by


def changes_text(changes: Changes) -> str:
    if not changes.new and not changes.gone:
        return "Nothing has changed since the baseline."
    return f"Since the baseline: {len(changes.new):,} new, {len(changes.gone):,} gone."

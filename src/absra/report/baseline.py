"""What changed since an earlier output of `hazards --json`."""

import json
import math
import operator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from absra.errors import InputError
from absra.formats.files import error_at, read_text, shown
from absra.model.names import as_name, as_names
from absra.report.causes import has_cut_sets
from absra.report.sentences.limits import undecided_hazards
from absra.results import Audit, Change, Changes, CutSet, Hazard


class Entry(NamedTuple):
    """What one table says of a hazard."""

    is_reached: bool = False
    alone: frozenset[CutSet] = frozenset()
    cut_sets: frozenset[CutSet] | None = frozenset()
    order: float = math.inf  # its cut sets are complete up to this size


class Baseline:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            data = json.loads(read_text(path))
        except json.JSONDecodeError as error:
            raise error_at(path, error.lineno, f"this is not JSON: {error.msg}") from None
        except (RecursionError, ValueError):
            raise error_at(path, None, "this is not an output of `absra hazards --json`") from None
        if not isinstance(data, dict) or not isinstance(data.get("hazards"), list):
            raise error_at(path, None, 'it has no list "hazards"; a baseline is an output of `absra hazards --json`')
        self.entries: dict[str, Entry] = {}
        for number, hazard in enumerate(data["hazards"], 1):
            try:
                self.entries[as_name(hazard["name"], "name")] = _stored(hazard)
            except (KeyError, TypeError, InputError):
                raise error_at(
                    path, None, f"hazard number {number} is not as `absra hazards --json` writes it"
                ) from None

    @property
    def has_cut_sets(self) -> bool:
        return any(each.cut_sets is not None for each in self.entries.values())

    def compared(self, result: Audit) -> Audit:
        """The result with its `changes`. What a limit left open is neither new nor gone."""
        if result.hazards is None:
            return result
        now, undecided = {each.name: _entry(each) for each in result.hazards}, set(undecided_hazards(result))
        unsure = {each.name for each in result.hazards if not each.complete}
        new, gone = list[Change](), list[Change]()
        for name in sorted({*now, *self.entries} - undecided):
            before, after = self.entries.get(name, Entry()), now.get(name, Entry())
            new += _only_in(name, after, before)
            gone += [] if name in unsure else _only_in(name, before, after)
        warnings = result.warnings
        if has_cut_sets(result) and not self.has_cut_sets:
            warnings += (f"{shown(self.path)} has no cut sets, so only single devices are compared",)
        elif orders := [each.order for each in self.entries.values() if each.order < math.inf]:
            warnings += (f"{shown(self.path)} is complete up to size {min(orders)}; larger cut sets are not compared",)
        return replace(result, changes=Changes(tuple(new), tuple(gone)), warnings=warnings)


def _stored(hazard: dict[str, Any]) -> Entry:
    alone: frozenset[CutSet] = frozenset((device,) for device in as_names(hazard["alone"], "alone"))
    alone |= frozenset([()] * (hazard.get("needs_attacker") is False))
    if "cut_sets" not in hazard:
        return Entry(hazard["story"] is not None, alone, None)
    cut_sets = frozenset(tuple(sorted(as_names(each, "cut_sets"))) for each in hazard["cut_sets"])
    order = operator.index(hazard["complete_up_to"]) if "complete_up_to" in hazard else math.inf
    return Entry(hazard["story"] is not None, alone, cut_sets, order)


def _entry(hazard: Hazard) -> Entry:
    cut_sets = None if hazard.cut_sets is None else frozenset(hazard.cut_sets)
    alone: frozenset[CutSet] = frozenset([(device,) for device in hazard.alone] if hazard.needs_attacker else [()])
    return Entry(hazard.story is not None, alone, cut_sets, hazard.complete_up_to or math.inf)


def _only_in(hazard: str, one: Entry, other: Entry) -> list[Change]:
    if one.cut_sets is None or other.cut_sets is None:
        extra = one.alone - other.alone
    else:
        extra = frozenset(each for each in one.cut_sets - other.cut_sets if len(each) <= other.order)
    if one.is_reached and not other.is_reached:  # Perhaps only a protection differs, which cut sets do not show.
        return [Change(hazard, each) for each in sorted(extra or one.cut_sets or one.alone)] or [Change(hazard, None)]
    return [Change(hazard, each) for each in sorted(extra)]

"""Hazards, devices and the curve on one screen."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from absra.errors import printable
from absra.model.names import abbreviated
from absra.problem import lowered
from absra.report.causes import has_cut_sets
from absra.report.purchases import differences, knee, spread
from absra.report.ranking import Rank, ranking, zone_ranking
from absra.report.sentences.phrases import joined, number_text
from absra.report.sentences.protection import difference_text
from absra.report.sentences.story import length_text
from absra.report.terminal.cut_sets import change_lines, cut_set_lines, cut_set_story_lines
from absra.report.terminal.defences import residual_lines
from absra.report.terminal.layout import Lines, heading, notes, part_of, ruled_table
from absra.report.terminal.story import story_lines
from absra.report.terminal.verdicts import assumption_lines, verdict_lines
from absra.results import Audit, Hazard, Purchase

_MOST_HAZARDS = 8
_MOST_DEVICES = 6
_MOST_POINTS = 8
_NARROWEST_NAME, _WIDEST_NAME = 24, 58
_WIDTH_OF_NUMBERS = 25  # characters for the severity, the attack, and the gaps between the columns


def hazards_screen(result: Audit, opened: Collection[str], budget: float | None) -> Lines:
    """With some hazards `opened`, their stories take the place of the tables."""
    yield from verdict_lines(result)
    if result.changes:
        yield from change_lines(result.changes)
    if result.hazards is None or not result.damage_reachable:
        return
    for hazard in result.hazards:
        yield from _opened(result, hazard) if hazard.name in opened else ()
    if not opened:
        yield from _tables(result, result.hazards)
    if result.curve and result.curve[0].remaining:
        yield from _curve(result.curve) if budget is None else _purchase(result, budget)
    yield from (*residual_lines(result), *assumption_lines(result))
    if not opened and any(each.story for each in result.hazards):
        yield from notes(
            ["Add a part of a hazard's name to see its story. --report, --json and --csv have everything."], "dim"
        )


def _tables(result: Audit, hazards: Sequence[Hazard]) -> Lines:
    if any(each.story or each.alone for each in hazards):
        yield from _hazards(hazards)
    if has_cut_sets(result):
        yield from cut_set_lines(result)
    ranks, zones = ranking(result), zone_ranking(result)
    harmful = [each for each in ranks if each.hazards]
    yield from _ranks("Devices, by the severity that each can cause alone", "Device", harmful, len(ranks))
    yield from _ranks("Zones, by the severity that each gives away", "Zone", zones, len(zones))


def _opened(result: Audit, hazard: Hazard) -> Lines:
    name = f"{printable(hazard.name)} (severity {number_text(hazard.severity)})"
    if hazard.story:
        yield from story_lines(
            lowered(result.problem),
            name + ("" if hazard.story.shortest else "; a shorter story may exist"),
            hazard.story,
        )
    else:
        yield from heading(name, ": no attack under this threat")
    if hazard.zones is not None:
        yield Text(f"Zones that cause it: {joined(hazard.zones) or 'none'}.")
    if hazard.cut_sets is not None:
        yield from cut_set_story_lines(result, hazard)
    elif not hazard.needs_attacker:
        yield Text("It needs no attacker.")
    elif hazard.alone or hazard.story:
        rest = "" if hazard.complete else ", of those that were asked before the limit"
        yield Text(f"Caused alone by {joined(hazard.alone) or 'no device'}{rest}.")


def _hazards(hazards: Sequence[Hazard]) -> Lines:
    yield from heading("Hazards, the worst first", part_of(_MOST_HAZARDS, len(hazards)))
    yield _HazardTable(hazards)


@dataclass(frozen=True)
class _HazardTable:
    """A name is shortened to fit its column, since one that is broken across lines cannot be copied."""

    hazards: Sequence[Hazard]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        shown, names = self.hazards[:_MOST_HAZARDS], [each.name for each in self.hazards]
        longest_device = max((len(device) + 1 for each in shown for device in each.alone[:3]), default=0)
        room = options.max_width - _WIDTH_OF_NUMBERS - max(longest_device, len("no single device"))
        width = min(max(room, _NARROWEST_NAME), _WIDEST_NAME)
        table = ruled_table("Severity", "Hazard", "Attack", "Caused alone by")
        table.columns[0].no_wrap = table.columns[2].no_wrap = True
        shortened = [printable(abbreviated(each.name, names, width)) for each in shown]
        table.columns[1].no_wrap = max(map(len, shortened)) <= room
        for each, name in zip(shown, shortened, strict=True):
            attack = Text(length_text(each.story), "red") if each.story else Text("none", "green")
            alone = joined(each.alone, 2) or ("no single device" if each.story else "")
            alone = alone if each.needs_attacker else "no attacker at all"
            alone = alone if each.complete else joined([*each.alone[:2], "(not finished)"])
            table.add_row(Text(number_text(each.severity)), Text(name), attack, Text(alone))
        yield table


def _ranks(title: str, kind: str, ranks: Sequence[Rank], total: int) -> Lines:
    if shown := ranks[:_MOST_DEVICES]:
        yield from heading(title, part_of(len(shown), total))
        table = ruled_table("Severity", kind, "Hazards", "Cost")
        for each in shown:
            cells = number_text(each.severity), printable(each.name), f"{each.hazards:,}", number_text(each.cost)
            table.add_row(*map(Text, cells))
        yield table


def _curve(curve: Sequence[Purchase]) -> Lines:
    shown, best = spread(curve, _MOST_POINTS), knee(curve)
    yield from heading("What a budget buys", part_of(len(shown), len(curve)) + " points" * (len(shown) < len(curve)))
    table = ruled_table("Cost", "Severity left", "Protect")
    table.columns[1].no_wrap = True
    for each in differences(shown):
        left = number_text(each.point.remaining) + ("" if each.point.proved else " (not proved least)")
        left += " (best value)" * (each.point is best and len(curve) > 2)
        table.add_row(Text(number_text(each.point.cost)), Text(left), Text(difference_text(each, 3)))
    yield table


def _purchase(result: Audit, budget: float) -> Lines:
    first, best = result.curve[0], result.curve[-1]
    yield from heading(f"What a budget of {number_text(budget)} buys")
    if best.set:
        yield Text(f"Protect {joined(best.set)} (cost {number_text(best.cost)}).")
        before, after = number_text(first.remaining), number_text(best.remaining)
        yield Text(f"The severity that an attacker can reach falls from {before} to {after}.")
    else:
        yield Text(f"No set within that budget was found that lowers the severity of {number_text(first.remaining)}.")
    if "curve" in result.unfinished or not best.proved:
        yield Text("A limit stopped the search, so a better purchase may exist.", "yellow")

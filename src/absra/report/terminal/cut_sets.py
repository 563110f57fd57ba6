"""Cut sets on the screen."""

from dataclasses import replace

from rich.text import Text

from absra.errors import printable
from absra.model.names import abbreviated
from absra.problem import lowered
from absra.report.causes import causes
from absra.report.sentences.cut_sets import (
    INDIRECT,
    census_text,
    change_text,
    changes_text,
    completeness_text,
    cut_set_text,
    kind_text,
)
from absra.report.sentences.phrases import number_text
from absra.report.terminal.layout import Lines, grid, heading, notes, part_of, ruled_table
from absra.report.terminal.story import story_lines
from absra.results import Audit, Changes, Hazard

_MOST_CUT_SETS = 10
_MOST_DEVICES = 4  # of one cut set
_MOST_CHANGES = 20  # of each kind
_WIDEST_NAME = 44


def cut_set_lines(result: Audit) -> Lines:
    found, names = causes(result), result.problem.hazards
    if news := [each for each in found if each.is_indirect or len(each.devices) != 1]:
        yield from heading("Cut sets that are indirect, or no single device", part_of(_MOST_CUT_SETS, len(news)))
        table = ruled_table("Severity", "Hazard", "Cut set", "")
        for each in news[:_MOST_CUT_SETS]:
            name = printable(abbreviated(each.hazard.name, names, _WIDEST_NAME))
            cells = number_text(each.hazard.severity), name, cut_set_text(each.devices, _MOST_DEVICES)
            table.add_row(*map(Text, cells), Text(kind_text(each), "yellow"))
        yield table
    yield from notes([f"{census_text(found)} {completeness_text(result)}"])
    if any(each.is_indirect for each in found):
        yield Text(INDIRECT, "dim")


def cut_set_story_lines(result: Audit, hazard: Hazard) -> Lines:
    for each in causes(replace(result, hazards=(hazard,))):
        title = f"By {cut_set_text(each.devices)}" + (f" ({kind_text(each)})" if kind_text(each) else "")
        yield from story_lines(lowered(result.problem), title, each.story) if each.story else heading(title)
    yield from notes([completeness_text(replace(result, hazards=(hazard,)))])


def change_lines(changes: Changes) -> Lines:
    yield from heading(changes_text(changes))
    rows: list[tuple[Text, str]] = []
    for word, own in ((Text("new", "red"), changes.new), (Text("gone", "green"), changes.gone)):
        rows += [(word, change_text(each)) for each in own[:_MOST_CHANGES]]
        if len(own) > _MOST_CHANGES:
            rows.append((word, f"and {len(own) - _MOST_CHANGES:,} more, which --json lists"))
    if rows:
        yield grid(rows)

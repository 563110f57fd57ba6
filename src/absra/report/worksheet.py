"""The risk worksheet: a spreadsheet for the plant's owner, with empty columns for the assessor."""

import io
import os
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from absra.errors import InputError, printable
from absra.formats.files import write_file
from absra.problem import lowered
from absra.report.causes import causes
from absra.report.purchases import differences, knee
from absra.report.ranking import ranking, zone_ranking
from absra.report.sentences.assumptions import alarm_text, not_covered_text, wider_text
from absra.report.sentences.cut_sets import INDIRECT, census_text, changes_text, completeness_text, cut_set_text
from absra.report.sentences.limits import undecided_hazards
from absra.report.sentences.phrases import joined, yes_or_no
from absra.report.sentences.residual import residual_risks
from absra.report.sentences.story import story_sentence
from absra.report.sentences.summary import assumptions, opening
from absra.report.sentences.verdict import verdict
from absra.report.techniques import countermeasure, techniques
from absra.results import Audit

Cell = str | float | None
_WIDEST_COLUMN = 60  # characters; longer text wraps
_LINE_HEIGHT, _TALLEST_ROW = 15, 409  # points; the second is the format's limit
_LONGEST_CELL = 16_000  # characters, which fit the format's limit in any alphabet
_FOR_THE_ASSESSOR = ("Likelihood", "Owner", "Decision")


class Sheet(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    widest: int = _WIDEST_COLUMN


def write_worksheet(result: Audit, path: str | os.PathLike[str]) -> None:
    """Write the result of `hazards` as an .xlsx file. It is fullest with `cut_sets`, `curve` and `all_stories`."""
    from xlsxwriter import Workbook

    if result.hazards is None:
        raise InputError("a worksheet needs the table that `hazards` gives")
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties(
            {"title": f"Sensor attacks on {printable(result.problem.name)}", "created": datetime(2000, 1, 1)}
        )  # A fixed date gives the same bytes.
        for sheet in _sheets(result):
            _fill(book, sheet)
    write_file(Path(path), content.getvalue(), result.problem.files)


def _sheets(result: Audit) -> Iterator[Sheet]:
    yield Sheet("Summary", ["Topic", "Finding"], list(_summary(result)), widest=2 * _WIDEST_COLUMN)
    yield _risks(result)
    yield _hazards(result)
    yield Sheet(
        "Devices",
        [
            "Device",
            "Severity that it can cause alone",
            "Hazards that it can cause alone",
            "Cost",
            "Cut sets that it is in",
            "Protected",
        ],
        _devices(result),
    )
    if zones := zone_ranking(result):
        members = lowered(result.problem).exposure.zones
        yield Sheet(
            "Zones",
            ["Zone", "Severity that it gives away", "Hazards", "Cost", "Devices"],
            [[*each, joined(members[each.name])] for each in zones],
        )
    if result.curve:
        yield _purchases(result)
    if result.changes:
        rows = [
            [kind, each.hazard, each.cut_set and cut_set_text(each.cut_set)]
            for kind, own in result.changes._asdict().items()
            for each in own
        ]
        yield Sheet("Changes", ["Change", "Hazard", "Cut set"], rows)


def _summary(result: Audit) -> Iterator[tuple[str, str]]:
    yield from (("Problem", result.problem.name), ("Verdict", verdict(result).text))
    yield from (("In short", sentence) for sentence in opening(result))
    yield "Cut sets", f"{census_text(causes(result))} {completeness_text(result)}"
    if result.changes:
        yield "Changes", changes_text(result.changes)
    yield from ((f"Not finished: {part}", reason) for part, reason in result.unfinished.items())
    yield from ((f"Assumed: {topic.lower()}", text) for topic, text in assumptions(result))
    yield from (
        ("What remains", text) for text in (wider_text(result), alarm_text(result), *residual_risks(result)) if text
    )
    yield "Not covered", not_covered_text(result)
    yield from (("Warning", warning) for warning in result.warnings)
    yield (
        "How to read it",
        f"A cut set is a least set of devices that can cause a hazard when none is protected. {INDIRECT}",
    )
    yield "Your part", f"On the sheet Risks, the columns {joined(_FOR_THE_ASSESSOR)} are for the assessor."


def _risks(result: Audit) -> Sheet:
    headers = [
        "Hazard",
        "Severity",
        "Cut set",
        "Devices",
        "Indirect",
        "Status",
        "Story",
        "ATT&CK for ICS",
        "Countermeasure",
    ]
    rows: list[list[Cell]] = []
    for each in causes(result):
        used = techniques(each.story) if each.story else []
        rows.append(
            [
                each.hazard.name,
                each.hazard.severity,
                cut_set_text(each.devices),
                len(each.devices),
                yes_or_no(each.is_indirect),
                "open" if each.is_open else "stopped by protection",
                story_sentence(each.story) if each.story else None,
                "; ".join(f"{technique.identifier} {technique.name}" for technique in used),
                countermeasure(each, result.problem.threat.authenticated),
            ]
        )
    listed = {row[0] for row in rows}
    for hazard in result.hazards or ():
        if hazard.story and hazard.name not in listed:
            rows.append(
                [
                    hazard.name,
                    hazard.severity,
                    "(larger than those that were asked)",
                    None,
                    None,
                    "open",
                    story_sentence(hazard.story),
                ]
            )
    return Sheet("Risks", [*headers, *_FOR_THE_ASSESSOR], rows)


def _hazards(result: Audit) -> Sheet:
    rows: list[list[Cell]] = [
        [
            each.name,
            each.severity,
            yes_or_no(each.story is not None),
            None if each.cut_sets is None else len(each.cut_sets),
            each.complete_up_to,
            joined(each.zones or ()),
        ]
        for each in result.hazards or ()
    ]
    rows += [[name, None, "unknown"] for name in undecided_hazards(result)]
    return Sheet(
        "Hazards",
        ["Hazard", "Severity", "Reached", "Cut sets", "Complete only up to size", "Zones that cause it"],
        rows,
    )


def _devices(result: Audit) -> list[list[Cell]]:
    uses = Counter(device for each in causes(result) for device in each.devices)
    unprotected = set(lowered(result.problem).unprotected_devices)
    return [[*each, uses[each.name], yes_or_no(each.name not in unprotected)] for each in ranking(result)]


def _purchases(result: Audit) -> Sheet:
    best, rows = knee(result.curve), list[list[Cell]]()
    for point, added, dropped in differences(result.curve):
        note = ", ".join(["best value"] * (point is best) + ["not proved least"] * (not point.proved))
        rows.append([point.cost, point.remaining, note, joined(added), joined(dropped), joined(point.set)])
    return Sheet(
        "Purchases",
        ["Cost", "Severity left", "Note", "Added to the row above", "Dropped from it", "All to protect"],
        rows,
    )


def _fill(book: Any, sheet: Sheet) -> None:
    page = book.add_worksheet(sheet.title)
    heading = book.add_format({"bold": True, "bg_color": "#DDE3EA", "bottom": 1, "valign": "top"})
    plain = book.add_format({"text_wrap": True, "valign": "top", "align": "left"})
    text = book.add_format({"text_wrap": True, "valign": "top", "num_format": "@"})  # It stays text when it is edited.
    widths = []
    for column, header in enumerate(sheet.headers):
        longest = max((len(str(row[column] or "")) for row in sheet.rows if column < len(row)), default=0)
        room = 2 * len(header) if header in _FOR_THE_ASSESSOR else len(header) + 4  # with the filter's button
        widths.append(max(room, min(longest + 2, sheet.widest)))
        page.set_column(column, column, widths[-1], plain)
        page.write_string(0, column, header, heading)
    for number, row in enumerate(sheet.rows, 1):
        for column, cell in enumerate(row):
            if isinstance(cell, str) and cell:
                _write_text(page, number, column, printable(cell), text)
            elif isinstance(cell, int | float):
                page.write_number(number, column, cell, plain)
        page.set_row(number, _height(sheet, row, widths))
    page.freeze_panes(1, 1)
    page.autofilter(0, 0, len(sheet.rows), len(sheet.headers) - 1)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.repeat_rows(0)


def _write_text(page: Any, row: int, column: int, text: str, style: Any) -> None:
    text = text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}... (cut short)"
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup.
        page.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        page.write_string(row, column, text, style)


def _height(sheet: Sheet, row: Sequence[Cell], widths: Sequence[int]) -> int:
    """The whole set of a purchase is there to be copied, and would make each row a page."""
    cells = zip(row, widths, sheet.headers, strict=False)
    lines = (len(textwrap.wrap(str(cell), width)) for cell, width, header in cells if header != "All to protect")
    return min(_LINE_HEIGHT * max(1, *lines), _TALLEST_ROW)

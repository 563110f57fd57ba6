"""The table of a sweep."""

from rich.text import Text

from absra.report.sentences.sweep import sweep_grid
from absra.report.sentences.verdict import verdict
from absra.report.terminal.layout import BLANK, Lines, ruled_table, title
from absra.report.terminal.verdicts import assumption_lines, no_answer
from absra.results import Audit, Scenario


def sweep_screen(result: Audit) -> Lines:
    if not result.sweep or not result.damage_reachable:
        yield from no_answer(result)
        return
    yield from (title(result, *verdict(result)), BLANK)
    columns, rows = sweep_grid(result)
    table = ruled_table("Threat", *(f"bound {bound}\n{attacker}" for bound, attacker in columns))
    for name, cells in rows.items():
        table.add_row(Text(name), *map(_sweep_cell, cells))
    legend = "A number is the events in the shortest attack; - is no attack; ? reached a limit."
    if not all(cell.shortest for cell in result.sweep):
        legend += " After <=, a shorter one may exist."
    yield from (table, Text(legend, "dim"), *assumption_lines(result))


def _sweep_cell(cell: Scenario) -> Text:
    if cell.attack:
        return Text(f"{'' if cell.shortest else '<='}{cell.story_length}", "red")
    return Text("?" if cell.attack is None else "-")

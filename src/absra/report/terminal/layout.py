"""The pieces that terminal text is made of. Every string becomes a Rich `Text`, so that no name is read as markup."""

from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.console import RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from absra.errors import printable
from absra.problem import lowered
from absra.report.sentences.phrases import joined
from absra.report.sentences.programs import timing_text
from absra.report.sentences.supervisor import supervisor_text
from absra.report.sentences.threat import not_damage_text, preset_hint, threat_text
from absra.results import Audit

Lines = Iterator[RenderableType]

STYLES = {"danger": "bold red", "caution": "bold yellow", "good": "bold green", "unknown": "bold yellow"}
_RULED = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)
BLANK = Text()


def title(result: Audit, tone: str, text: str) -> Text:
    return Text.assemble(f"{printable(result.problem.name)}: ", (text, STYLES[tone]))


def facts(result: Audit, *more: tuple[str, str]) -> Lines:
    yield BLANK
    never = [("Never allows", joined(result.never_allowed, 8))] if result.never_allowed else []
    harmless, program = not_damage_text(lowered(result.problem)), lowered(result.problem).model.program
    yield grid(
        [
            ("Program" if program else "Supervisor", supervisor_text(result)),
            *never,
            ("Threat", threat_text(lowered(result.problem))),
            *([("Timing", timing_text(program))] if program else []),
            *([("", hint)] if (hint := preset_hint(lowered(result.problem))) else []),
            *([("Not damage", harmless)] if harmless else []),
            *more,
        ]
    )


def heading(text: str, aside: str = "") -> Lines:
    yield from (BLANK, Text.assemble((text, "bold"), (aside, "dim")))


def part_of(shown: int, total: int) -> str:
    """The aside of a heading, where not all is shown."""
    return f"; {shown} of {total:,}" if shown < total else ""


def grid(rows: Iterable[Sequence[str | Text]]) -> Padding:
    table = Table.grid(padding=(0, 2))
    for row in rows:
        table.add_row(*(Text(cell, overflow="fold") if isinstance(cell, str) else cell for cell in row))
    return Padding(table, (0, 0, 0, 2), expand=False)


def ruled_table(*headers: str) -> Table:
    table = Table(box=_RULED, show_edge=False, padding=(0, 1, 0, 0))
    for header in headers:
        table.add_column(Text(header), overflow="fold")
    return table


def indented(lines: Iterable[str]) -> Lines:
    return (Padding(Text(line), (0, 0, 0, 2)) for line in lines)


def notes(texts: Iterable[str], style: str = "") -> Lines:
    """Those that are not empty, after a blank line."""
    if lines := [Text(text, style) for text in texts if text]:
        yield from (BLANK, *lines)

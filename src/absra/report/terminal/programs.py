"""The runs of a PLC program as terminal text."""

from collections.abc import Sequence

from rich.table import Table
from rich.text import Text

from absra.errors import printable
from absra.model.st.code import Row
from absra.model.st.story import ScanStory
from absra.model.st.types import Shown
from absra.report.sentences.phrases import counted
from absra.report.sentences.programs import changed, damage_in, scan_lines, source_lines, values_text
from absra.report.terminal.layout import Lines, heading, indented, ruled_table
from absra.verify.st.recorded import Recorded

_MOST_SCANS = 40  # of a story; a longer one loses its middle
_LOUD = ("LIE", "HIJACK", "alarm")


def scan_story_lines(title: str, story: ScanStory) -> Lines:
    table, count = Table.grid(padding=(0, 2)), len(story.steps)
    for is_text in (False, False, True):
        table.add_column(no_wrap=not is_text, overflow="fold")
    if story.start:
        table.add_row(Text("0"), Text("plant"), Text(values_text(story.start, 12)))
    for number in range(1, count + 1):
        if number <= _MOST_SCANS // 2 or number > count - _MOST_SCANS // 2:
            for at, (label, text) in enumerate(scan_lines(story, number) or [("", "(nothing changes)")]):
                style = "bold yellow" if label in _LOUD else ""
                table.add_row(Text("" if at else str(number)), Text(label, style), Text(text, style))
        elif number == _MOST_SCANS // 2 + 1:
            table.add_row(Text("..."), Text(), Text("see --json or --report"))
    yield from (*heading(title, ", scan by scan"), table, Text(f"Damage: {damage_in(story)}.", "bold red"))
    for sentence, where in source_lines(story):
        yield Text(f"{sentence} in {where}:" if where else f"{sentence}.")
        yield from indented([printable(where.text)] if where else [])


def recording_lines(rows: Sequence[Row], run: Recorded) -> Lines:
    table, before = ruled_table("Scan", "ms", "Outputs that change"), dict[str, Shown]()
    for number, (row, outputs) in enumerate(zip(rows, run.scans, strict=False), 1):
        if news := changed(outputs, before):
            table.add_row(Text(str(number)), Text(str(row.milliseconds)), Text(values_text(news)))
        before = outputs
    yield from (table, Text(f"{counted(len(run.scans), 'scan')} in all. --json has every output of each."))

"""The runs of a PLC program as terminal text."""

from collections.abc import Sequence

from rich.text import Text

from absra.model.st.code import Row
from absra.model.st.types import Shown
from absra.report.sentences.phrases import counted
from absra.report.sentences.programs import changed, values_text
from absra.report.terminal.layout import Lines, ruled_table
from absra.verify.st.recorded import Recorded


def recording_lines(rows: Sequence[Row], run: Recorded) -> Lines:
    table, before = ruled_table("Scan", "ms", "Outputs that change"), dict[str, Shown]()
    for number, (row, outputs) in enumerate(zip(rows, run.scans, strict=False), 1):
        if news := changed(outputs, before):
            table.add_row(Text(str(number)), Text(str(row.milliseconds)), Text(values_text(news)))
        before = outputs
    yield from (table, Text(f"{counted(len(run.scans), 'scan')} in all. --json has every output of each."))

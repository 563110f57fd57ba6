"""Recorded scans: a CSV file with the column `ms`, and one for each variable that is set before a scan."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from absra.errors import InputError, quoted
from absra.formats.files import error_at, read_text
from absra.formats.st.values import value_of
from absra.model.st.code import Code, Row
from absra.model.st.types import TIME


def read_recording(path: Path, code: Code) -> list[Row]:
    """An empty cell leaves its variable as it is."""
    text = read_text(path)
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.partition("\n")[0].count))
    rows: list[Row] = []
    try:
        headers = [each.strip() for each in next(reader, [])]
        if [each.lower() for each in headers].count("ms") != 1:
            raise InputError('the first row must name one column "ms", and a variable for each other')
        cells = [None if name.lower() == "ms" else code.names.require(name) for name in headers]
        for texts in (each for each in reader if "".join(each).strip()):
            rows.append(_row(code, headers, cells, texts))
            if len(rows) > 1 and rows[-1].milliseconds < rows[-2].milliseconds:
                raise InputError("the time goes back")
    except (InputError, csv.Error) as error:
        raise error_at(path, max(reader.line_num, 1), error) from None
    return rows


def _row(code: Code, headers: Sequence[str], cells: Sequence[int | None], texts: Sequence[str]) -> Row:
    if len(texts) != len(headers):
        raise InputError(f"this row has {len(texts)} values, and the first has {len(headers)}")
    values = {}
    for name, cell, text in zip(headers, cells, texts, strict=True):
        try:
            if cell is None or text.strip():
                values[cell] = value_of(TIME if cell is None else code.cells[cell].type, text)
        except InputError as error:
            raise InputError(f"{quoted(name)}: {error}") from None
    return Row(int(values[None]), {cell: value for cell, value in values.items() if cell is not None})

"""The words in which a PLC program and its stories are told."""

import json
from collections.abc import Mapping

from absra.errors import printable
from absra.model.st.types import Shown
from absra.report.sentences.phrases import joined


def value_text(value: Shown) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    return printable(value) if isinstance(value, str) else json.dumps(value)


def values_text(table: Mapping[str, Shown], most: int | None = None) -> str:
    return joined((f"{name} = {value_text(value)}" for name, value in table.items()), most)


def changed(now: Mapping[str, Shown], before: Mapping[str, Shown]) -> dict[str, Shown]:
    return {
        name: value
        for name, value in now.items()
        if name not in before or value_text(value) != value_text(before[name])
    }

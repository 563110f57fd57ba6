"""Runs a program in real time, on recorded inputs."""

from collections.abc import Iterable
from typing import NamedTuple

from absra.limits import budget
from absra.model.st.code import Code, Row, left_out, refused
from absra.model.st.slicing import Slice
from absra.model.st.types import Shown
from absra.verify.st.interpreter import Failure, Interpreter


class Recorded(NamedTuple):
    scans: list[dict[str, Shown]]  # the outputs after each
    failure: Failure | None  # what ended the run before its last row
    warnings: tuple[str, ...]


def run_recording(code: Code, rows: Iterable[Row]) -> Recorded:
    if mattering := Slice(code, code.outputs, in_real_time=True).refusals:
        raise refused(mattering, "an output")
    interpreter, scans = Interpreter(code), list[dict[str, Shown]]()
    warnings = (*code.notes, *left_out(code.refusals, "an output"))
    names = {cell: code.names.shortest(cell) for cell in code.outputs}
    for row in rows:
        budget().check()
        interpreter.now = row.milliseconds
        for cell, value in row.values.items():
            interpreter.memory[cell] = value
        try:
            interpreter.scan()
        except Failure as failure:
            return Recorded(
                scans, failure, (*warnings, f"{failure.where}: {failure.what} ends the run in scan {len(scans) + 1}")
            )
        scans.append({name: code.cells[cell].type.shown(interpreter.memory[cell]) for cell, name in names.items()})
    return Recorded(scans, None, warnings)

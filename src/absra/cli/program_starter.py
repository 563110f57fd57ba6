"""The problem file that `absra init` writes for a PLC program."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from absra.errors import printable
from absra.formats.files import relative
from absra.formats.toml_text import string, strings
from absra.model.st.code import Code


def program_starter(code: Code, files: Sequence[Path], target: Path) -> str:
    names = [relative(each, target.parent) for each in files]
    lines = [
        "# 1. Say what damage is, in the [[requirement]] below. One invariant is enough to begin with.",
        f"# 2. Run: absra hazards {printable(target.name)} --cut-sets",
        "# 3. For accidents that take time, add physics with [[variable]] and [[plant]], and wire the inputs to it.",
        "",
        "[program]",
        f"file = {string(names[0]) if len(names) == 1 else strings(names)}",
        '# alarm = "Fault"  # holds once the program has noticed that something is wrong',
        "scans = 1  # that the program gets after each change in the plant, before the next one",
    ]
    if code.timers:
        lines.append("instant = []  # the timers that are much faster than the plant")
        lines += _comment(f"The timers: {', '.join(map(code.timer_name, code.timers))}")
    lines += ["", *_inputs(code), "", *_requirement(code), "", _PHYSICS, *_THREAT]
    return "\n".join([*lines, ""])


_PHYSICS = """# [[variable]]
# name = "level"
# range = [0, 4]
# bad = "level == 4"
#
# [[plant]]
# name = "tank"
# initial = "s"
# transitions = [["s", "rises", "s", { when = "Pump", do = { level = "level + 1" } }]]
"""

_THREAT = (
    "[threat]",
    "# exposed = []  # the inputs that an attacker can forge; with no list, all of them",
    "protected = []  # inputs and outputs whose values are signed, and sure to arrive",
    "hijack = []     # outputs that the attacker can set",
    "coast = false   # true if nobody stops the plant when the program raises its alarm",
)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 120, initial_indent="# ", subsequent_indent="#   ", break_long_words=False)


def _inputs(code: Code) -> Iterator[str]:
    yield "[program.inputs]"
    yield '# With {} an input is free: it truly has any value. To wire it, write "level >= 3".'
    yield '# To limit what a forger can make it read, write { reads = "level * 25", range = [0, 100] }.'
    yield from (_entry(code, cell) for cell in code.inputs)
    if code.unset:
        yield "# The program reads these and never writes them. Delete any that nothing else sets."
        yield from (_entry(code, cell) for cell in code.unset)


def _entry(code: Code, cell: int) -> str:
    name, type_ = code.names.shortest(cell), code.cells[cell].type
    kind = ", ".join(member for member, _ in type_.members) or type_.name
    return f"{name if re.fullmatch(r'[A-Za-z0-9_]+', name) else string(name)} = {{}}  # {kind}"


def _requirement(code: Code) -> Iterator[str]:
    outputs = (f"{code.names.shortest(cell)} ({code.cells[cell].type.name})" for cell in code.outputs)
    yield from _comment(
        f"The outputs: {', '.join(outputs)}"
        if code.outputs
        else "The program declares no output. Name any of its variables."
    )
    yield "# Here an input's name means its true value, and not what the program reads."
    output, sensor = (
        _first_switch(code, code.outputs, "Valve"),
        _first_switch(code, (*code.inputs, *code.unset), "HighSwitch"),
    )
    yield from (
        "# [[requirement]]",
        f'# name = "{output} is off while {sensor} is on"',
        f'# invariant = "not ({output} and {sensor})"',
    )


def _first_switch(code: Code, cells: Iterable[int], otherwise: str) -> str:
    names = (code.names.shortest(cell) for cell in cells if code.cells[cell].type.kind == "bool")
    return next((name for name in names if not name.startswith("%")), otherwise)

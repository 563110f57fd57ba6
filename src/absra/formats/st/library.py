"""The units of all files by name, and the standard ones."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from absra.errors import InputError, quoted
from absra.formats.st.text import Source
from absra.formats.st.units import ROUTINES, Node, Unit, units_in
from absra.model.st.code import SourceLine

# The names that CODESYS and TwinCAT have for inputs of the standard blocks.
OTHER_NAMES = {"reset": "r", "load": "ld", "set": "s", "set1": "s1", "reset1": "r1"}
TIMERS = ("TON", "TOF", "TP")
_STANDARD = Path(__file__).with_name("standard.st")


@cache
def _standard(counted_in: str = "INT") -> dict[str, Unit]:
    text = re.sub(r"\bINT\b", counted_in, _STANDARD.read_text(encoding="utf-8"))
    return {unit.name.lower(): replace(unit, is_standard=True) for unit in units_in(Source(_STANDARD, text))}


class Library:
    def __init__(self, paths: Sequence[Path]) -> None:
        self.units = [unit for path in paths for unit in units_in(Source(path))]
        self.file_names = {path.stem.lower() for path in paths}
        self.routines: dict[str, Unit] = {}
        self.types: dict[str, tuple[Node, Source]] = {}
        for unit in self.units:
            if unit.kind in ROUTINES:
                self._claim(unit.name, unit.passage.where())
                self.routines[unit.name.lower()] = unit
            for declaration in unit.passage.parsed("types").children if unit.kind == "TYPE" else ():
                name, source = declaration.children[0], unit.passage.source
                self._claim(name, source.where(name.line))
                self.types[name.lower()] = declaration, source

    def _claim(self, name: str, where: SourceLine) -> None:
        if name.lower() in self.routines or name.lower() in self.types:
            raise InputError(f"{where}: {quoted(name)} is defined twice")

    def routine(self, name: str) -> Unit | None:
        """The user's own comes first."""
        key = name.lower()
        if key in self.routines or key in self.types:
            return self.routines.get(key)
        if counter := re.fullmatch(r"(ctud|ctu|ctd)_(u?[sdl]?int)", key):
            return _standard(counter[2].upper())[counter[1]]
        return _standard().get(key[1:] if key in ("lton", "ltof", "ltp") else key)

    def words_from(self, unit: Unit) -> set[str]:
        """The names in a unit, and in every unit that it names."""
        queue, words = [unit], set[str]()
        for each in queue:
            fresh = (each.words | set(re.findall(r"\w+", each.passage.text.lower()))) - words
            words |= fresh
            queue += [self.routines[word] for word in sorted(fresh) if word in self.routines]
        return words

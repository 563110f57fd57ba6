"""A file's text, with all that is no code blanked, and every line where it was."""

import re
from bisect import bisect_right
from pathlib import Path
from xml.parsers import expat

from absra.formats.files import error_at, read_text
from absra.model.st.code import SourceLine

TWINCAT = (".tcpou", ".tcgvl", ".tcdut")
EXTENSIONS = (".st", ".exp", ".iecst", *TWINCAT)
FOREIGN_CODE, CONDITIONAL, GRAPHICAL = "__C__", "__IF__", "__GRAPHICAL__"  # These stand where something unreadable did.
_OPENING = re.compile(r"""\(\*|/\*|//|\{\{?|['"]""")
_STRING = {quote: re.compile(rf"{quote}(?:\$.|[^{quote}$\n])*+{quote}") for quote in "'\""}
_CLOSING = {"/*": "*/", "{": "}", "{{": "}}"}
_COMMENT_MARK = re.compile(r"\(\*|\*\)")
_HARMLESS_PRAGMA = re.compile(r"\{\s*(attribute|text|info|warning|error|(end)?region)\b", re.IGNORECASE)


class Source:
    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path, text = path, read_text(path) if text is None else text
        self._lines = text.split("\n")
        if path.suffix.lower() in TWINCAT:
            text = _TwinCat(path).code_in(text)
            self._lines = text.split("\n")
        elif text.lstrip().startswith("<"):
            raise error_at(path, 1, "this is XML; give the Structured Text that the editor generates, such as plc.st")
        self.text = self._blanked(text)
        self._starts = [0, *(each.end() for each in re.finditer("\n", self.text))]

    def line_at(self, offset: int) -> int:
        return bisect_right(self._starts, offset)

    def where(self, line: int) -> SourceLine:
        return SourceLine(str(self.path), line, " ".join(self._lines[line - 1].split()))

    def _blanked(self, text: str) -> str:
        pieces, at = [], 0
        while opening := _OPENING.search(text, at):
            start, mark = opening.start(), opening[0]
            end = _end_of(text, start, mark)
            if end is None:
                what = "string" if mark in _STRING else "pragma" if "{" in mark else "comment"
                raise error_at(self.path, text.count("\n", 0, start) + 1, f"this {what} is never closed")
            pieces += [text[at:start], _stand_in(text[start:end], mark), "\n" * text.count("\n", start, end)]
            at = end
        return "".join([*pieces, text[at:]])


def _end_of(text: str, start: int, mark: str) -> int | None:
    if mark in _STRING:
        string = _STRING[mark].match(text, start)
        return string and string.end()
    if mark == "//":
        return end if (end := text.find("\n", start)) >= 0 else len(text)
    if mark == "(*":
        return _end_of_comment(text, start)
    end = text.find(_CLOSING[mark], start + len(mark))
    return end + len(_CLOSING[mark]) if end >= 0 else None


def _end_of_comment(text: str, start: int) -> int | None:
    """CODESYS nests comments, and matiec does not. Only one reading of a text that either takes has all closed."""
    depth, first = 0, None
    for mark in _COMMENT_MARK.finditer(text, start):
        depth += 1 if mark[0] == "(*" else -1
        if mark[0] == "*)":
            first = first or mark.end()
        if not depth:
            return mark.end()
    return first


def _stand_in(passage: str, mark: str) -> str:
    if mark in _STRING:
        return "''"
    if re.match(r"\{\s*(IF|ELSIF|ELSE)\b", passage, re.IGNORECASE):
        return f" {CONDITIONAL} "
    if "{" in mark and ";" in passage and not _HARMLESS_PRAGMA.match(passage):
        return " ".join(["", FOREIGN_CODE, *re.findall(r"[^\W\d]\w*", passage), FOREIGN_CODE, ""])
    return " "


class _TwinCat:
    """Takes the declarations and bodies out of TwinCAT's XML."""

    def __init__(self, path: Path) -> None:
        self._path, self._parser = path, expat.ParserCreate()
        self._open: list[str] = []
        self._pieces: list[str] = []
        self._line = 1

    def code_in(self, text: str) -> str:
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = lambda _: self._open.pop()
        self._parser.CharacterDataHandler = self._characters
        self._parser.StartDoctypeDeclHandler = self._refuse_entities
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            raise error_at(self._path, error.lineno, f"this is not XML: {expat.ErrorString(error.code)}") from None
        return "".join(self._pieces)

    def _refuse_entities(self, *_: object) -> None:
        raise error_at(self._path, self._parser.CurrentLineNumber, "TwinCAT writes no DOCTYPE")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._open[-1:] == ["Implementation"] and tag != "ST":
            self._add(f" {GRAPHICAL} ")
        elif tag == "Action":
            self._add(f"ACTION {attributes.get('Name', '')} ")
        self._open.append(tag)

    def _characters(self, text: str) -> None:
        if self._open[-1] in ("Declaration", "ST"):
            self._add(text)
        elif "Implementation" in self._open:  # The names in a drawing tell what it may write.
            self._add(" ".join(["", *re.findall(r"[^\W\d]\w*", text), ""]))

    def _add(self, text: str) -> None:
        behind = max(self._parser.CurrentLineNumber - self._line, 0)
        self._pieces += ["\n" * behind, text]
        self._line += behind + text.count("\n")

"""The units of a file, each parsed only when it is used, so that one which is outside the subset spoils no other."""

import re
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple, cast

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from absra.errors import InputError, quoted
from absra.formats.st.text import CONDITIONAL, FOREIGN_CODE, GRAPHICAL, Source
from absra.model.st.code import Refusal, SourceLine

ROUTINES = ("FUNCTION_BLOCK", "FUNCTION", "PROGRAM")
_MEMBERS = ("METHOD", "ACTION", "PROPERTY")
_KINDS = "|".join([*ROUTINES, *_MEMBERS, "TYPE", "CONFIGURATION", "INTERFACE", "CLASS", "VAR_GLOBAL", "VAR_CONFIG"])
_START = re.compile(rf"[\s;]*+(?:({_KINDS})\b|\Z)", re.IGNORECASE)
_NEXT = re.compile(
    rf"^[ \t]*({'|'.join([*ROUTINES, *_MEMBERS, 'TYPE', 'CONFIGURATION'])})[ \t]+[^\W\d]", re.IGNORECASE | re.MULTILINE
)
_HEADER = re.compile(
    r"\s*(?:(?:PUBLIC|PRIVATE|PROTECTED|INTERNAL|FINAL|ABSTRACT)\s+)*(\w+)(\s+EXTENDS\s+[\w.]+)?"
    r"(?:\s+IMPLEMENTS\s+[\w.]+(?:\s*,\s*[\w.]+)*)?"
    r"(?:\s*:\s*((?:ARRAY\s*\[[^\]]*\]\s*OF\s+|\w+\s+TO\s+)*[\w.]+(?:[ \t]*[(\[]\w+[)\]])?))?[ \t]*;?",
    re.IGNORECASE,
)
_UNREADABLE = {
    rf"\b{GRAPHICAL}\b": "a graphical body",
    r"\bINITIAL_STEP\b": "a sequential function chart",
    r"\A\s*(\w+\s*:\s*)?(LDN?|CAL)\s+[\w%]": "an instruction list",
    rf"\b{FOREIGN_CODE}\b": "C code in a pragma",
    rf"\b{CONDITIONAL}\b": "conditional compilation",
    r"\bJMP\s+\w": "JMP",
    r"\b(THIS|SUPER)\s*\^": "THIS or SUPER",
    r"\b__TRY\b": "__TRY",
}


class Node(Tree[Any]):
    """What its children are follows from the grammar: nodes, tokens, and None for a part that is left out."""

    children: list[Any]


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(
        grammar, parser="lalr", tree_class=Node, start=["types", "sections", "result", "configuration", "block"]
    )


class Passage(NamedTuple):
    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    def where(self, offset: int = 0) -> SourceLine:
        return self.source.where(self.source.line_at(self.start + offset))

    def parsed(self, rule: str) -> Node:
        """Its tokens have the lines of the file."""
        text = "\n" * (self.where().line - 1) + self.text
        try:
            return cast(Node, _parser().parse(text, start=rule))
        except UnexpectedInput as error:
            where = self.source.where(error.line) if error.line > 0 else self.where(len(self.text))
            raise InputError(f"{where}: {_complaint(error)}, in {quoted(where.text)}") from None


def _complaint(error: UnexpectedInput) -> str:
    if isinstance(error, UnexpectedCharacters):
        return f"cannot read {quoted(error.char)}"
    if not isinstance(error, UnexpectedToken):
        return "something is missing at the end"
    if error.token == CONDITIONAL:
        return "conditional compilation of declarations is not supported"
    accepted = error.accepts or error.expected
    ends = [name for name in sorted(accepted) if name.startswith("END_") or name in ("THEN", "DO", "OF", "UNTIL")]
    hint = '";"' if "SEMICOLON" in accepted and "NAME" not in accepted else " or ".join(ends)
    found = "the text ends too soon" if error.token.type == "$END" else f"unexpected {quoted(error.token)}"
    return found + f" (is {hint} missing?)" * bool(hint)


@dataclass(eq=False)
class Unit:
    kind: str
    passage: Passage  # between its keyword and its end
    members: list[Passage] = field(default_factory=list)  # its methods, actions and properties
    is_standard: bool = False

    @cached_property
    def _header(self) -> re.Match[str]:
        header = _HEADER.match(self.passage.text)
        if header is None:
            raise InputError(f"{self.passage.where()}: a {self.kind} needs a name")
        return header

    @property
    def name(self) -> str:
        return self._header[1]

    @property
    def inherits(self) -> bool:
        return bool(self._header[2])

    def _part(self, start: int, end: int) -> Passage:
        return Passage(self.passage.source, self.passage.start + start, self.passage.start + end)

    @cached_property
    def result(self) -> Node | None:
        return self._part(*self._header.span(3)).parsed("result").children[0] if self._header[3] else None

    @cached_property
    def _end_of_sections(self) -> int:
        ends = re.finditer(r"\bEND_VAR\b", self.passage.text, re.IGNORECASE)
        return max([self._header.end(), *(each.end() for each in ends)])

    @cached_property
    def sections(self) -> list[Node]:
        return self._part(self._header.end(), self._end_of_sections).parsed("sections").children

    @cached_property
    def _body(self) -> Passage:
        start = self._end_of_sections
        begin = re.compile(r"\s*BEGIN\b(?!\s*[:.(\[])", re.IGNORECASE).match(self.passage.text, start)
        return self._part(begin.end() if begin else start, len(self.passage.text))

    @cached_property
    def body(self) -> Node | Refusal:
        for pattern, what in _UNREADABLE.items():
            if found := re.search(pattern, self._body.text, re.IGNORECASE):
                return Refusal(f"{what}, in {quoted(self.name)}", self._body.where(found.end() - 1))
        return self._body.parsed("block")

    @cached_property
    def words(self) -> frozenset[str]:
        """Every name in its body and its members, in lower case."""
        texts = (each.text.lower() for each in (self._body, *self.members))
        return frozenset(word for text in texts for word in re.findall(r"%[\w.]+|\w+", text))


def units_in(source: Source) -> list[Unit]:
    """CODESYS and TwinCAT may leave out a unit's end, and put its methods and actions after it."""
    units: list[Unit] = []
    text, at = source.text, 0
    while (start := _START.match(text, at)) and start[1]:
        kind = start[1].upper()
        end, at = _ends(text, kind, start.end())
        passage = Passage(source, start.start(1) if kind.startswith("VAR") else start.end(), end)
        owners = [each for each in units if each.kind in ROUTINES]
        if kind in _MEMBERS and owners:
            owners[-1].members.append(passage)
        else:
            units.append(Unit(kind, passage))
    if start is None:
        where = source.where(source.line_at(len(text) - len(text[at:].lstrip(" \t\n;"))))
        raise InputError(
            f"{where}: expected {', '.join(ROUTINES)}, TYPE, VAR_GLOBAL or CONFIGURATION, not {quoted(where.text)}"
        )
    return units


def _ends(text: str, kind: str, start: int) -> tuple[int, int]:
    """Where a unit's own text ends, and where the next unit may start."""
    word = "END_VAR" if kind.startswith("VAR") else f"END_{kind}"
    if kind in _MEMBERS:  # The end of its block may follow it.
        word = rf"(END_{kind}\b[\s;]*)?END_(FUNCTION_BLOCK|PROGRAM)|END_{kind}"
    closing = re.compile(rf"\b({word})\b", re.IGNORECASE).search(text, start)
    stop = closing.start() if closing else len(text)
    following = _NEXT.search(text, start, stop) if kind in (*ROUTINES, *_MEMBERS) else None
    is_chart = closing and following and re.search(r"\bINITIAL_STEP\b", text[start:stop], re.IGNORECASE)
    if following and not is_chart:  # A chart's actions are its own.
        return following.start(), following.start()
    if closing is None:
        return stop, stop
    return closing.end() if kind.startswith("VAR") else stop, closing.end()


def line_of(node: Node | Token) -> int:
    token = first_token(node)
    return token.line or 1 if token else 1


def first_token(node: Node | Token) -> Token | None:
    if isinstance(node, Token):
        return node
    return next((token for child in node.children if child is not None and (token := first_token(child))), None)

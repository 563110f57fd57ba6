"""A model's own text as one file that CIF's controller checker and code generators take, given a supervisor for it.

Those tools refuse requirements. The supervisor's guards hold them all, so a condition is hidden in a comment, and an
automaton becomes a supervisor that only monitors. absra reads what is hidden, and so still knows the damage.
"""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from absra.formats.cif.names import spelled
from absra.formats.cif.parser import Body, Component, Outline, Parser, looks_synthesised
from absra.formats.cif.scopes import imported_path
from absra.formats.cif.tokens import FOR_ABSRA, FOR_CIF, MARKS, Source, Token
from absra.formats.document import Document
from absra.formats.files import read_text


@dataclass
class _Group:
    """Groups of one name in several files merge."""

    pieces: list["str | _Group"] = field(default_factory=list)
    groups: dict[str, "_Group"] = field(default_factory=dict)

    def inner(self, name: str) -> "_Group":
        if name not in self.groups:
            self.groups[name] = _Group()
            self.pieces += [f"group {spelled((name,))}:", self.groups[name], "end\n"]
        return self.groups[name]

    def __str__(self) -> str:
        return "".join(map(str, self.pieces))


class _Edit(NamedTuple):
    start: int
    stop: int
    text: str


def disarmed(path: Path, text: str, earlier: Document, with_alarm: bool) -> str:
    """`earlier` is what the text reads as. With an alarm, no supervisor that is already there may block a reading."""
    rewriter = _Rewriter(earlier, with_alarm)
    rewriter.add_file(path, text)
    return re.sub(r"\n(\s*\n){2,}", "\n\n", str(rewriter.root)).strip() + "\n"


class _Rewriter:
    def __init__(self, earlier: Document, with_alarm: bool) -> None:
        self.root, self._seen, self._with_alarm = _Group(), set[str](), with_alarm
        self._results = {
            part.layout.name.rpartition(".")[2] for part in earlier.parts if part.synthesis == "supervisor"
        }
        self._has_former = any(part.synthesis == "requirement" for part in earlier.parts)

    def add_file(self, path: Path, text: str) -> None:
        self._seen.add(os.path.realpath(path))
        source = Source(path, re.sub(MARKS, "", text, flags=re.DOTALL) + "\n")
        body, group = Parser(source, []).file(), self.root
        for name in body.namespace.text.split(".") if body.namespace else ():
            group = group.inner(name)
        self._fill(group, source, body, 0, len(source.text))

    def _fill(self, group: _Group, source: Source, body: Body, at: int, stop: int) -> None:
        edits = list(self._passage_edits(body))
        inner: dict[int, Component | Token] = {}
        for member in body.members:
            if isinstance(member, Token):
                inner[member.offset] = member
            elif member.kind == "group" and member.parameters is None and member.outline:
                inner[member.outline.first.offset] = member
            else:
                edits += self._component_edits(member)
        for offset, member in sorted(inner.items()):
            group.pieces.append(_edited(source.text, at, offset, edits))
            if isinstance(member, Token):
                at, path = offset, imported_path(member)
                if os.path.realpath(path) not in self._seen:
                    self.add_file(path, read_text(path))
            elif outline := member.outline:
                at = outline.end.offset + len("end")
                self._fill(
                    group.inner(member.name.text), source, member.body, outline.colon.offset + 1, outline.end.offset
                )
        group.pieces.append(_edited(source.text, at, stop, edits))

    def _is_requirement(self, kind: str) -> bool:
        return kind == "requirement" or (kind == "supervisor" and bool(self._results))

    def _passage_edits(self, body: Body, filler: str = "") -> Iterator[_Edit]:
        for kind, tokens in body.passages:
            if self._is_requirement(kind):
                words = ("requirement" if each.kind == "supervisor" else _spelling(each) for each in tokens)
                yield _replaced(tokens, FOR_ABSRA.format(" ".join(words)) + filler)
            elif kind in ("import", "namespace", "output") or (kind == "supervisor" and self._with_alarm):
                yield _replaced(tokens, filler * (kind == "supervisor"))

    def _component_edits(self, component: Component) -> Iterator[_Edit]:
        body, outline = component.body, component.outline
        if outline is None:
            return
        is_result = component.kind == "supervisor" and component.name.text in self._results and looks_synthesised(body)
        if is_result and self._has_former:  # The new supervisor has its guards, and they are no damage.
            yield _Edit(outline.first.offset, outline.end.offset + len("end"), "")
            return
        yield from self._passage_edits(body)
        for member in body.members:
            yield from () if isinstance(member, Token) else self._component_edits(member)
        for _, location in body.locations:  # CIF has no location with a colon and nothing after it.
            is_bare = not (location.edges or location.initial or location.marked)
            yield from self._passage_edits(location, FOR_CIF.format("supervisor invariant true;") * is_bare)
        yield from self._heading_edits(component, outline)

    def _heading_edits(self, component: Component, outline: Outline) -> Iterator[_Edit]:
        monitors = [tokens for kind, tokens in component.body.passages if kind == "monitor"]
        inside = outline.colon.offset + 1
        if component.body.has_no_kind:
            yield _replaced([outline.keyword], "plant automaton")
        elif self._is_requirement(component.kind):
            yield _replaced([outline.keyword], FOR_ABSRA.format("requirement") + FOR_CIF.format("supervisor"))
            yield _Edit(inside, inside, " " + FOR_CIF.format("monitor;"))
            yield from (_replaced(own, FOR_ABSRA.format(" ".join(map(_spelling, own)))) for own in monitors)
        elif component.kind == "supervisor" and self._with_alarm:
            yield _Edit(inside, inside, " monitor;")
            yield from (_replaced(own, "") for own in monitors)


def _spelling(token: Token) -> str:
    if token.kind != "name":
        return token.text.replace("*/", "* /")
    names = token.text.lstrip(".^")
    return token.text.removesuffix(names) + spelled(tuple(names.split(".")))


def _replaced(tokens: Sequence[Token], text: str) -> _Edit:
    """The last token is no name, so its text is as it was written."""
    return _Edit(tokens[0].offset, tokens[-1].offset + len(tokens[-1].text), text)


def _edited(text: str, start: int, stop: int, edits: Iterable[_Edit]) -> str:
    """A stretch of the text. An edit belongs to the stretch in which it starts, and may reach into the next."""
    pieces, at = [], start
    for edit in sorted(edits):
        if start <= edit.start < stop:
            pieces += [text[at : edit.start], edit.text]
        if edit.start < stop:
            at = max(at, edit.stop)
    return "".join([*pieces, text[at:stop]])

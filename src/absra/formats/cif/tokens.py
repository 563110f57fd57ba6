"""CIF's tokens, with their places."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from absra.errors import InputError, quoted
from absra.formats.files import shown

MAX_CHARACTERS = 8 << 20

_WORDS = """alg alphabet any attr automaton bool break case const cont continue controllable def der dict disables
disc dist do edge elif else end enum equation event false file final for func goto group id if import initial input
int invariant list location marked monitor namespace needs now post pre print printfile real return self set string
svgcopy svgfile svgin svgmove svgout switch tau text time to true tuple type uncontrollable urgent value void when
while plant requirement supervisor and div in mod not or sample sub"""
_FUNCTIONS = """abs acos acosh asin asinh atan atanh bernoulli beta binomial cbrt ceil constant cos cosh del empty
erlang exp exponential floor fmt gamma geometric ln log lognormal max min normal poisson pop pow random round scale
sign sin sinh size sqrt tan tanh triangle uniform weibull"""
FUNCTIONS = frozenset(_FUNCTIONS.split())
KEYWORDS = frozenset(_WORDS.split()) | FUNCTIONS

_IDENTIFIER = r"\$?[A-Za-z_][A-Za-z0-9_]*+"
# A file that absra writes for CIF's code generators has text that only one of the two reads.
FOR_ABSRA, FOR_CIF = "/*@absra {} @absra*/", "/*@cif*/ {} /*cif@*/"
MARKS = r"/\*@absra\s|\s@absra\*/|/\*@cif\*/.*?/\*cif@\*/"
_TOKEN = re.compile(
    rf"""(?:{MARKS}|\s|//[^\n]*+|/\*.*?\*/)*+(?:
    (?P<name>[.^]?{_IDENTIFIER}(?:\.{_IDENTIFIER})*+)
    | (?P<decimal>[0-9]++(?:\.[0-9]++(?:[eE][-+]?[0-9]++)?|[eE][-+]?[0-9]++))
    | (?P<number>[0-9]++)
    | (?P<quoted>"(?:[^\\"\n]|\\.)*+")
    | (?P<annotation>@@?{_IDENTIFIER}(?::{_IDENTIFIER})*+)
    | (?P<sign><=>|:=|<=|>=|!=|=>|\.\.|/(?!\*)|[-+*,;:'!?~<=>{{}}()\[\]])
    | (?P<stop>\Z) | (?P<stray>.))""",
    re.VERBOSE | re.DOTALL,
)


class Source(NamedTuple):
    path: Path
    text: str


class Token(NamedTuple):
    kind: str  # a keyword or sign is its own kind; else "name", "number", "decimal", "quoted", "annotation" or "stop"
    text: str
    offset: int
    source: Source

    @property
    def place(self) -> str:
        text = self.source.text
        line, column = text.count("\n", 0, self.offset) + 1, self.offset - text.rfind("\n", 0, self.offset)
        return f"{shown(self.source.path)}: line {line}, column {column}"

    def error(self, complaint: str) -> "PlacedError":
        return PlacedError(f"{self.place}: {complaint}")


class PlacedError(InputError):
    """Its message starts with the place."""


class Refusal(Exception):
    """A construct that is valid CIF, but out of scope. Reading goes on, so that all of them can be listed."""

    def __init__(self, token: Token, construct: str) -> None:
        self.token, self.construct = token, construct


def refusals_error(refusals: Iterable[Refusal]) -> InputError:
    places: dict[str, dict[Token, None]] = {}
    for refusal in refusals:
        places.setdefault(refusal.construct, {})[refusal.token] = None
    items = [
        f"{construct} ({next(iter(tokens)).place}{f', and {len(tokens) - 1} more' if len(tokens) > 1 else ''})"
        for construct, tokens in places.items()
    ]
    return InputError(f"the model uses what is not supported: {'; '.join(items)}")


def tokens_of(source: Source) -> list[Token]:
    if len(source.text) > MAX_CHARACTERS:
        raise InputError(
            f"{shown(source.path)}: the file is larger than the limit of {MAX_CHARACTERS >> 20} MiB for CIF"
        )
    tokens = []
    for match in _TOKEN.finditer(source.text):
        kind = match.lastgroup or ""
        text = match[kind]
        is_fixed = kind == "sign" or (kind == "name" and text in KEYWORDS)
        tokens.append(
            Token(
                text if is_fixed else kind, text.replace("$", "") if kind == "name" else text, match.start(kind), source
            )
        )
        if kind == "stray":
            unclosed = {"/": "this comment is never closed", '"': "this text is never closed"}
            raise tokens[-1].error(unclosed.get(text, f"unexpected character {quoted(text)}"))
        if kind == "stop":
            break
    return tokens

"""What Eclipse ESCET's tools ask of a file, as their manual and their checks of preconditions state it.

The type checker's rules are those that absra's own reader lets pass. The others are those of the tools with decision
diagrams, the controller checker and the PLC generator.
"""

import re
from itertools import pairwise

from absra.formats.cif.parser import Parser
from absra.formats.cif.tokens import FUNCTIONS, Source


def as_cif_reads_it(path):
    """To CIF, absra's marks are plain comments."""
    return re.sub(r"/\*.*?\*/", " ", path.read_text(), flags=re.DOTALL)


def _bodies(body, kind="group"):
    yield kind, body
    for member in body.members:
        yield from _bodies(member.body, member.kind) if hasattr(member, "body") else ()
    for _, location in body.locations:
        yield "location", location


def _parsed(path):
    parser = Parser(Source(path, as_cif_reads_it(path)), [])
    return list(_bodies(parser.file())), parser.tokens


def type_errors(path):
    bodies, tokens = _parsed(path)
    for rule in (rule for _, body in bodies for rule in body.rules):
        if rule.label and rule.events and any(token.kind == "{" for token in rule.tokens):
            yield f"{rule.label.text}: a named invariant has a set of events"
    for first, _, colon, following in zip(tokens, tokens[1:], tokens[2:], tokens[3:], strict=False):
        if (first.kind, colon.kind) == ("location", ":") and following.kind in ("location", "end"):
            yield "a location has a colon and no body"


def diagram_errors(path):
    """No functions, no negative numbers, and a minus only as the outermost step of an assignment."""
    yield from type_errors(path)
    may_subtract, depth = False, 0
    for before, token in pairwise(_parsed(path)[1]):
        depth += (token.kind in ("(", "if")) - (token.kind == ")" or (token.kind == "end" and depth > 0))
        may_subtract = token.kind == ":=" or (may_subtract and token.kind not in (",", ";"))
        if token.kind in FUNCTIONS:
            yield f"a call of {token.kind}"
        if token.kind == "-":
            if depth or not may_subtract or before.kind == ":=":
                yield f"a minus at {token.place}"
            may_subtract = False


def controller_errors(path):
    yield from diagram_errors(path)
    for kind, body in _parsed(path)[0]:
        if kind == "requirement" or body.has_no_kind:
            yield "an automaton is neither a plant nor a supervisor"
        if any(rule.kind == "requirement" for rule in body.rules):
            yield "a requirement invariant"
        if any(rule.events is None and rule.test.op != "true" for rule in body.rules):
            yield "a state invariant"
        if kind != "location" and body.initial:
            yield "an initial predicate outside a location"
        if any(not hasattr(member, "body") for member in body.members):
            yield "an import, whose file may break these rules"

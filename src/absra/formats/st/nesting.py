"""Refuses code that is nested more deeply than the passes after the reader, which all recurse, can follow."""

from collections.abc import Sequence

from absra.errors import InputError
from absra.model.st.code import (
    After,
    Apply,
    Assign,
    Block,
    If,
    Loop,
    Pick,
    Routine,
    SourceLine,
    Statement,
    Switch,
    Term,
)

# In levels of an expression, so that every pass stays within Python's usual limit of 1,000 calls.
_DEEPEST = 240
_LEVELS_OF_A_STATEMENT = 2


def check_nesting(body: Block, file: str) -> None:
    """With calls spelled out, the depth of a routine adds to that of its caller."""
    waiting: list[tuple[Statement | Term, int, SourceLine | str]] = [(each, 0, file) for each in body]
    while waiting:
        node, depth, where = waiting.pop()
        if isinstance(node, Apply | Pick | Assign | Switch | Loop):
            where = node.where
        depth += 1 if isinstance(node, Term) else _LEVELS_OF_A_STATEMENT
        if depth > _DEEPEST:
            raise InputError(f"{where}: statements or expressions are nested too deeply")
        waiting += [(each, depth, where) for each in _parts(node)]


def _parts(node: Statement | Term) -> Sequence[Statement | Term]:
    match node:
        case Apply(_, _, operands):
            return operands
        case Assign(_, value):
            return [value]
        case Pick(_, index, _, options):
            return [index, *options]
        case After(_, body, result):
            return [*body, result]
        case If(branches, otherwise):
            return [*(each for test, block in branches for each in (test, *block)), *otherwise]
        case Switch(index, _, blocks):
            return [index, *(each for block in blocks for each in block)]
        case Loop(body, tail):
            return [*body, *tail]
        case Routine(body):
            return body
    return []

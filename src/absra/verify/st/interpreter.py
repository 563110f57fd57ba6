"""Runs a program's code on plain values. Each statement and term becomes a function once."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

from absra.errors import InputError
from absra.model.st.code import (
    After,
    Apply,
    Assign,
    Block,
    Code,
    Constant,
    If,
    Jump,
    Load,
    Loop,
    Pick,
    Routine,
    SourceLine,
    Statement,
    Switch,
    Term,
)
from absra.model.st.operations import COUNTS_MILLISECONDS, ELAPSED, NOW, PASSED, function_of
from absra.model.st.types import Number

Evaluate = Callable[[], Any]
Execute = Callable[[], str | None]  # It returns the kind of a jump that is under way.
_MOST_ROUNDS = 1_000_000  # of one loop


class Failure(Exception):
    """A division by zero, or an index out of range."""

    def __init__(self, what: str, where: SourceLine) -> None:
        self.what, self.where = what, where


class Interpreter:
    """With `now` None it runs in steps, and a timer runs out when its cell `due` says so.

    What is outside the subset reads as zero and writes nothing, so the caller must know that it cannot matter.
    """

    def __init__(self, code: Code, watched: Collection[int] = ()) -> None:
        self.code, self._watched = code, frozenset(watched)
        self.memory: list[Number] = []
        self.now: int | None = None  # in milliseconds
        self.changed_at: dict[int, SourceLine] = {}  # for the watched cells, the latest last
        self.written_at: dict[int, SourceLine] = {}
        self._scan = self._block(code.body)
        self.restart()

    def restart(self) -> None:
        self.memory[:] = [each.initial for each in self.code.cells]
        self.changed_at.clear()
        self.written_at.clear()

    def scan(self) -> None:
        self._scan()

    def _block(self, block: Block) -> Execute:
        statements = [self._statement(each) for each in block]

        def run() -> str | None:
            for statement in statements:
                if jump := statement():
                    return jump
            return None

        return statements[0] if len(statements) == 1 else run

    def _statement(self, statement: Statement) -> Execute:
        match statement:
            case Assign():
                return self._assignment(statement)
            case If():
                return self._choice(statement)
            case Switch(index, low, options, where):
                return _picking(self._term(index), low, [self._block(each) for each in options], where)
            case Loop():
                return self._loop(statement)
            case Jump(kind):
                return lambda: kind
            case Routine(body):
                run = self._block(body)
                return lambda: run() and None
        return lambda: None

    def _assignment(self, statement: Assign) -> Execute:
        memory, cell, value = self.memory, statement.cell, self._term(statement.value)

        def assign() -> None:
            memory[cell] = value()

        def assign_and_note() -> None:
            new = value()
            if new != memory[cell]:
                self.changed_at.pop(cell, None)
                self.changed_at[cell] = statement.where
            memory[cell], self.written_at[cell] = new, statement.where

        return assign_and_note if cell in self._watched else assign

    def _choice(self, statement: If) -> Execute:
        branches = [(self._term(test), self._block(block)) for test, block in statement.branches]
        otherwise = self._block(statement.otherwise)

        def choose() -> str | None:
            for test, run in branches:
                if test():
                    return run()
            return otherwise()

        return choose

    def _loop(self, loop: Loop) -> Execute:
        body, tail = self._block(loop.body), self._block(loop.tail)

        def repeat() -> str | None:
            for _ in range(_MOST_ROUNDS):
                jump = body()
                if jump in (None, "continue"):
                    jump = tail()
                if jump:
                    return jump if jump == "return" else None
            raise InputError(f"{loop.where}: this loop has not ended after {_MOST_ROUNDS:,} rounds")

        return repeat

    def _term(self, term: Term) -> Evaluate:
        match term:
            case Constant(_, value):
                return lambda: value
            case Load(_, cell):
                return partial(self.memory.__getitem__, cell)
            case Apply():
                return self._operation(term)
            case Pick(_, index, low, options, where):
                return _picking(self._term(index), low, [self._term(each) for each in options], where)
            case After(_, body, result):
                run, evaluate = self._block(body), self._term(result)
                return lambda: run() or evaluate()
        return partial(term.type.fitted, 0)

    def _operation(self, term: Apply) -> Evaluate:
        operands, function = [self._term(each) for each in term.operands], self._function(term)

        def apply() -> Number:
            try:
                return function(*[each() for each in operands])
            except ZeroDivisionError:
                raise Failure("a division by zero", term.where) from None

        return apply

    def _function(self, term: Apply) -> Callable[..., Number]:
        timing: dict[str, Callable[..., Number]] = {
            NOW: lambda: self.now or 0,
            PASSED: lambda due, began, preset: due if self.now is None else self.now - began >= preset,
            ELAPSED: lambda began, _: (self.now or 0) - began,
            COUNTS_MILLISECONDS: lambda: False,
        }
        return timing.get(term.op) or function_of(term.op, term.type)


def _picking(index: Evaluate, low: int, options: Sequence[Evaluate], where: SourceLine) -> Evaluate:
    def pick() -> Any:
        at = index()
        if not 0 <= at - low < len(options):
            raise Failure(f"the index {at} is outside {low}..{low + len(options) - 1}", where)
        return options[at - low]()

    return pick

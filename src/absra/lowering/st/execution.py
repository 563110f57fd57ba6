"""Runs the code of one scan on the values of a circuit. Branches are merged, and loops are unrolled."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import NamedTuple, TypeVar

from absra.errors import LimitReached
from absra.limits import budget
from absra.lowering.st.arithmetic import Arithmetic, Value, as_word, fixed
from absra.lowering.st.circuit import FALSE, TRUE
from absra.lowering.st.clauses import Clauses
from absra.lowering.st.words import constant, narrowed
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
    Refusal,
    Routine,
    SourceLine,
    Spoil,
    Statement,
    Switch,
    Term,
)
from absra.model.st.operations import COUNTS_MILLISECONDS, ELAPSED, NOW, PASSED
from absra.model.st.types import BOOL

_JUMP = -1  # a cell of its own, for the jump that is under way
_JUMPS = {"continue": 1, "exit": 2, "return": 3}
_MOST_ROUNDS = {True: 100_000, False: 1024}  # of a loop, by whether it is known to end
_MOST_GATES = 3_000_000  # about 1 GiB


T = TypeVar("T")
R = TypeVar("R")


class _Branch(NamedTuple):
    """Statements run on the assumption that a test holds."""

    test: int
    path: int  # the condition for getting here
    replaced: dict[int, Value | None]  # what the cells that they set had before
    otherwise: Mapping[int, Value]  # what is set where the test does not hold


class Execution:
    def __init__(self, code: Code, arithmetic: Arithmetic, before: Callable[[int], Value]) -> None:
        """`before` gives a cell's value at the start of the scan."""
        self.code, self.arithmetic, self._before = code, arithmetic, before
        self.circuit, self.words = arithmetic.circuit, arithmetic.words
        self.failures: list[int] = []  # each a condition for one division by zero, or index out of range
        self.endless: list[Refusal] = []
        self.written_at: dict[int, SourceLine] = {}
        self._values: dict[int, Value] = {_JUMP: constant(0)}
        self._branches: list[_Branch] = []

    def value(self, cell: int) -> Value:
        return self._values[cell] if cell in self._values else self._before(cell)

    def run(self, block: Block) -> None:
        depth = len(self._branches)
        for statement in block:
            self._statement(statement)
            if not self._go_on():
                break
        self._merge_down_to(depth)

    @property
    def _path(self) -> int:
        return self._branches[-1].path if self._branches else TRUE

    def _set(self, cell: int, value: Value) -> None:
        if self._branches:
            self._branches[-1].replaced.setdefault(cell, self._values.get(cell))
        self._values[cell] = value
        if cell != _JUMP and self.code.cells[cell].type.kind == "bool" and not self.code.cells[cell].is_temporary:
            self.circuit.mark(as_word(value).bits[0])

    def _assume(self, test: int, otherwise: Mapping[int, Value] | None = None) -> None:
        self._branches.append(_Branch(test, self.circuit.both(self._path, test), {}, otherwise or {}))

    def _undo(self) -> dict[int, Value]:
        """Leave the innermost branch, and return what it set."""
        replaced = self._branches.pop().replaced
        changes = {cell: self._values.pop(cell) for cell in replaced}
        self._values |= {cell: value for cell, value in replaced.items() if value is not None}
        return changes

    def _merge_down_to(self, depth: int) -> None:
        while len(self._branches) > depth:
            test, _, _, otherwise = self._branches[-1]
            changes = self._undo()
            for cell in {**changes, **otherwise}:
                is_local = cell not in self._values and self.code.cells[cell].is_temporary
                if not is_local:
                    sides = (own[cell] if cell in own else self.value(cell) for own in (changes, otherwise))
                    self._set(cell, self.arithmetic.choose(test, *sides))

    def _go_on(self) -> bool:
        """Whether some run has not jumped. What follows then runs on that assumption."""
        jump = as_word(self._values[_JUMP])
        stays = TRUE if jump.high == 0 else self.words.equal(jump, constant(0))
        if stays not in (FALSE, TRUE):
            self._assume(stays)
        if stays != FALSE and jump.high:
            self._set(_JUMP, constant(0))
        return stays != FALSE

    def _land(self, kind: str) -> None:
        jump, code = as_word(self._values[_JUMP]), _JUMPS[kind]
        others = set(jump.possible(len(_JUMPS) + 1) or ()) - {code} | {0}
        if code in (jump.possible(len(_JUMPS) + 1) or ()):
            landed = self.words.choose(self.words.equal(jump, constant(code)), constant(0), jump)
            self._set(_JUMP, narrowed(landed._replace(values=frozenset(others)), 0, max(others)))

    def _statement(self, statement: Statement) -> None:
        match statement:
            case Assign(cell, value, where):
                self._set(cell, self._term(value))
                self.written_at[cell] = where
                self._require_room(where)
            case If():
                self._if(statement)
            case Switch(index, low, options, where):
                self._each_option(index, low, options, where, self.run)
            case Loop():
                self._loop(statement)
            case Jump(kind):
                self._set(_JUMP, constant(_JUMPS[kind]))
            case Routine(body):
                self.run(body)
                self._land("return")
            case Spoil(_, refusal):
                for cell in self.code.spoilt_by(statement):
                    self._set(cell, self.arithmetic.anything(self.code.cells[cell].type, refusal))

    def _require_room(self, where: SourceLine) -> None:
        budget().check()
        if len(self.circuit) > _MOST_GATES:
            raise LimitReached(f"{where}: by here, one scan takes more gates than the limit of {_MOST_GATES:,}")

    def _if(self, statement: If) -> None:
        depth, last = len(self._branches), statement.otherwise
        for term, block in statement.branches:
            test = self.words.truth(as_word(self._term(term)))
            if test == TRUE:
                last = block
                break
            if test != FALSE:
                self._assume(test)
                self.run(block)
                self._assume(test ^ 1, self._undo())
        self.run(last)
        self._merge_down_to(depth)

    def _each_option(
        self, index: Term, low: int, options: Sequence[T], where: SourceLine, run: Callable[[T], R]
    ) -> list[tuple[int, R]]:
        words, at, results = self.words, as_word(self._term(index)), []
        self._fail_if(
            self.circuit.either(words.less(at, constant(low)), words.less(constant(low + len(options) - 1), at))
        )
        for number in range(max(low, at.low), min(low + len(options) - 1, at.high) + 1):
            if (test := words.equal(at, constant(number))) != FALSE:
                depth = len(self._branches)
                self._assume(test)
                results.append((test, run(options[number - low])))
                self._merge_down_to(depth)
        self._require_room(where)
        return results

    def _fail_if(self, test: int) -> None:
        if (failure := self.circuit.both(self._path, test)) != FALSE:
            self.failures.append(failure)

    def _loop(self, loop: Loop) -> None:
        depth = len(self._branches)
        for rounds in count(1):
            self.run(loop.body)
            self._land("continue")
            if not self._go_on():
                break
            self.run(loop.tail)
            if not self._go_on():
                break
            is_time_to_ask = not loop.is_counted and rounds & (rounds - 1) == 0
            if is_time_to_ask and not self._clauses.can_hold([self._path, *(each ^ 1 for each in self.failures)]):
                break
            if rounds >= _MOST_ROUNDS[loop.is_counted] or (
                not loop.is_counted and len(self.circuit) > _MOST_GATES // 10
            ):
                self.endless.append(Refusal(f"a loop that may not end within {rounds:,} rounds", loop.where))
                break
        self._merge_down_to(depth)
        self._land("exit")

    @cached_property
    def _clauses(self) -> Clauses:
        return Clauses(self.circuit)

    def _term(self, term: Term) -> Value:
        match term:
            case Constant(type_, value):
                return fixed(type_, value)
            case Load(_, cell):
                return self.value(cell)
            case Apply():
                return self._operation(term)
            case Pick(type_, index, low, options, where):
                *others, (_, result) = self._each_option(index, low, options, where, self._term) or [
                    (TRUE, fixed(type_, 0))
                ]
                for test, option in others:
                    result = self.arithmetic.choose(test, option, result)
                return result
            case After(_, body, last):
                self.run(body)
                return self._term(last)
        return self.arithmetic.anything(term.type, term.refusal)

    def _operation(self, term: Apply) -> Value:
        arithmetic, operands = self.arithmetic, [self._term(each) for each in term.operands]
        if term.op in (NOW, PASSED):
            return operands[0] if operands else constant(0)
        if term.op == COUNTS_MILLISECONDS:
            return arithmetic.anything(BOOL, term.where)
        if term.op == ELAPSED:
            preset = as_word(operands[1])
            time = arithmetic.guess_for(term.where)(0, max(preset.high, 0))
            return self.words.choose(self.words.less(time, preset), time, constant(0))
        if term.op in ("/", "mod"):
            self._fail_if(arithmetic.truth(operands[1], term.where) ^ 1)
        return arithmetic.apply(term.op, term.type, operands, term.where)

"""Leaves out the statements that can affect neither some cells, nor whether the scan fails or ends."""

from collections.abc import Iterable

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
    Spoil,
    Statement,
    Switch,
    Term,
    Unknown,
)
from absra.model.st.operations import PASSED


class Slice:
    """Without `keeps_failures`, only the cells count. Only `in_real_time` does a timer depend on its preset time."""

    def __init__(
        self, code: Code, cells: Iterable[int], keeps_failures: bool = True, in_real_time: bool = False
    ) -> None:
        self.code, self.cells = code, set(cells)
        self._keeps_failures, self._in_real_time = keeps_failures, in_real_time
        self.refusals: set[Refusal] = set()
        while True:
            known = len(self.cells)
            self.body = self._block(code.body)
            if len(self.cells) == known:
                return

    def _matters(self, statement: Statement, with_jumps: bool = True) -> bool:
        """A jump matters only inside something else that does."""
        match statement:
            case Assign(cell, value):
                return cell in self.cells or self._has_effect(value)
            case If(branches, otherwise):
                blocks = (otherwise, *(block for _, block in branches))
                return any(self._has_effect(test) for test, _ in branches) or self._any(blocks, with_jumps)
            case Switch(index, _, options):
                return self._keeps_failures or self._has_effect(index) or self._any(options, with_jumps)
            case Loop(body, tail, is_counted):
                may_hang = self._keeps_failures and not is_counted
                return may_hang or self._any((body, tail), with_jumps=False) or (with_jumps and _returns(body))
            case Routine(body):
                return self._any([body], with_jumps=False)
            case Spoil():
                return not self.cells.isdisjoint(self.code.spoilt_by(statement))
        return with_jumps

    def _any(self, blocks: Iterable[Block], with_jumps: bool) -> bool:
        return any(self._matters(each, with_jumps) for block in blocks for each in block)

    def _has_effect(self, term: Term) -> bool:
        match term:
            case Apply(_, op, operands):
                is_safe = op not in ("/", "mod") or (isinstance(operands[1], Constant) and operands[1].value != 0)
                return (self._keeps_failures and not is_safe) or any(map(self._has_effect, operands))
            case Pick(_, index, _, options):
                may_fail = self._keeps_failures and index.type.kind != "bool"
                return may_fail or any(map(self._has_effect, (index, *options)))
            case After(_, body, result):
                return self._any([body], with_jumps=False) or self._has_effect(result)
        return False

    def _block(self, block: Block) -> Block:
        """From the end, so that one pass finds most of what is needed."""
        return tuple([self._statement(each) for each in reversed(block) if self._matters(each)][::-1])

    def _statement(self, statement: Statement) -> Statement:
        match statement:
            case Assign(cell, value, where):
                return Assign(cell, self._term(value), where)
            case If(branches, otherwise):
                return If(
                    tuple((self._term(test), self._block(block)) for test, block in branches), self._block(otherwise)
                )
            case Switch(index, low, options, where):
                return Switch(self._term(index), low, tuple(map(self._block, options)), where)
            case Loop(body, tail, is_counted, where):
                return Loop(self._block(body), self._block(tail), is_counted, where)
            case Routine(body):
                return Routine(self._block(body))
            case Spoil(_, refusal):
                self.refusals.add(refusal)
                return Spoil(tuple(each for each in self.code.spoilt_by(statement) if each in self.cells), refusal)
        return statement

    def _term(self, term: Term) -> Term:
        match term:
            case Load(_, cell):
                self.cells.add(cell)
            case Unknown(_, refusal):
                self.refusals.add(refusal)
            case Apply(type_, op, (due, *_), where) if op == PASSED and not self._in_real_time:
                return Apply(type_, op, (self._term(due),), where)
            case Apply(type_, op, operands, where):
                return Apply(type_, op, tuple(map(self._term, operands)), where)
            case Pick(type_, index, low, options, where):
                return Pick(type_, self._term(index), low, tuple(map(self._term, options)), where)
            case After(type_, body, result):
                value = self._term(result)
                return After(type_, self._block(body), value)
        return term


def _returns(block: Block) -> bool:
    """Whether it may end the routine around it."""
    for statement in block:
        match statement:
            case Jump("return"):
                return True
            case If(branches, otherwise) if any(map(_returns, (otherwise, *(own for _, own in branches)))):
                return True
            case Loop(body) if _returns(body):
                return True
    return False

"""Arithmetic on fields with many values, by bit vectors. On few values it is quicker to go through them one by one."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache, reduce
from itertools import groupby

from absra.engine import Unsupported
from absra.lowering.bit_vectors import Arithmetic, BitVector
from absra.model.expression import ARITHMETIC, COMPARISONS, Expression, Value, parts_of
from absra.symbolic.space import Set, Space

MOST_VALUES_TO_LIST = 32
_BITS_TO_INTERLEAVE = 7  # With fewer, a diagram that remembers one field's value until the next is still small.


class NotANumber(Exception):
    """An expression can have a name as its value."""


def wide_fields(fields: Mapping[str, Sequence[Value]]) -> frozenset[str]:
    return frozenset(name for name, own in fields.items() if isinstance(own, range) and len(own) > MOST_VALUES_TO_LIST)


def tied_numbers(
    fields: Mapping[str, Sequence[Value]], tests: Iterable[Expression], updates: Iterable[tuple[str, Expression]]
) -> list[frozenset[str]]:
    """Groups of wide fields that are compared or assigned to one another, so that their bits should alternate."""
    widths = {name: (len(fields[name]) - 1).bit_length() for name in wide_fields(fields)}
    group_of = {name: frozenset([name]) for name, width in widths.items() if width >= _BITS_TO_INTERLEAVE}
    if len(group_of) < 2:
        return []
    assigned = list(updates)
    parts = parts_of([*tests, *(value for _, value in assigned)])
    ties = [value.names | {name} for name, value in assigned if name in group_of]
    for names in (*ties, *(part.names for part in parts if part.op in COMPARISONS)):
        joined = frozenset[str]().union(*(group_of.get(name, ()) for name in names))
        if all(len(joined) <= widths[name] for name in joined):  # Each member may add a bit to remember.
            group_of.update(dict.fromkeys(joined, joined))
    return [group for group in dict.fromkeys(group_of[name] for name in sorted(group_of)) if len(group) > 1]


class Numbers:
    """The vectors of expressions on one side. It is told the values of wide fields, tests, and narrow parts."""

    def __init__(
        self,
        space: Space,
        wide: Collection[str],
        field: Callable[[str], BitVector[Set]],
        test: Callable[[Expression], Set],
        cases: Callable[[Expression], Mapping[Value, Set]],
    ) -> None:
        self.space, self.arithmetic = space, Arithmetic(space.true)
        self._wide, self._field, self._test, self._cases = wide, field, test, cases
        self.vector = cache(self._vector)

    def is_wide(self, expression: Expression) -> bool:
        return not expression.names.isdisjoint(self._wide)

    def holds(self, test: Expression) -> Set:
        """A comparison, an "in", or a number that is taken as true unless it is zero."""
        arithmetic = self.arithmetic
        if test.op in COMPARISONS:
            return arithmetic.compare(test.op, *map(self.vector, test.operands))
        if test.op != "in":
            return ~arithmetic.equal(self.vector(test), arithmetic.constant(0))
        number, values = self.vector(test.operands[0]), sorted(each for each in test.data if isinstance(each, int))
        runs = ([value for _, value in run] for _, run in groupby(enumerate(values), lambda pair: pair[1] - pair[0]))
        return self.space.union(arithmetic.between(number, run[0], run[-1]) for run in runs)

    def _vector(self, expression: Expression) -> BitVector[Set]:
        arithmetic, op, operands = self.arithmetic, expression.op, expression.operands
        self.space.check()
        if expression.is_test:
            return arithmetic.unsigned([self._test(expression)])
        if op == "table" or not self.is_wide(expression):
            return self._listed(self._cases(expression))
        if op == "name":
            return self._field(expression.data)
        if op in ARITHMETIC:
            return reduce(lambda left, right: self._combined(op, left, right), map(self.vector, operands))
        result = self.vector(operands[-1])
        for test, then in reversed(list(zip(operands[:-1:2], operands[1::2], strict=True))):
            result = arithmetic.choose(self._test(test), self.vector(then), result)
        return result

    def _listed(self, cases: Mapping[Value, Set]) -> BitVector[Set]:
        result = None
        for value, where in cases.items():
            if isinstance(value, str):
                raise NotANumber
            own = self.arithmetic.constant(int(value))
            result = own if result is None else self.arithmetic.choose(where, own, result)
        return result or self.arithmetic.constant(0)

    def _combined(self, op: str, left: BitVector[Set], right: BitVector[Set]) -> BitVector[Set]:
        arithmetic = self.arithmetic
        if max(len(left.bits), len(right.bits)) > 64:
            raise Unsupported("an expression may need numbers of more than 63 bits")
        if op in ("//", "%"):
            undefined = arithmetic.equal(right, arithmetic.constant(0))
            if (undefined | left.sign | right.sign if op == "%" else undefined) != self.space.false:
                raise NotANumber  # Going through the values tells whether that is so in a state, and in which.
            return arithmetic.divide(left, right)[op == "%"]
        operations = {"+": arithmetic.add, "-": arithmetic.subtract, "*": arithmetic.multiply}
        return (operations | {"min": arithmetic.minimum, "max": arithmetic.maximum})[op](left, right)

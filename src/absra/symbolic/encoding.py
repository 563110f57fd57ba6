"""Fields as bits, and expressions as diagrams.

Each bit of a field has four variables side by side: its true value, the next one, its believed value, and the next one.
What the attacker still has to send has its own bits at the bottom, so that the events above stay local.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from absra.engine import Unsupported
from absra.errors import InputError
from absra.lowering.bit_vectors import Arithmetic, BitVector
from absra.model.expression import COMPARISONS, Expression, Value, compute, named
from absra.symbolic.moves import Change, change_of
from absra.symbolic.numbers import NotANumber, Numbers, wide_fields
from absra.symbolic.space import AND, Set, Space

TRUTH, BELIEF = 0, 2  # the two sides
FORGERY_BITS = 32  # enough for the largest bound

_MOST_PAIRS_OF_VALUES = 1 << 20  # in one operation, which is some seconds

Slot = tuple[int, str]  # a side and a field
Cases = dict[Value, Set]


class Encoding:
    def __init__(
        self, fields: Mapping[str, Sequence[Value]], outputs: Mapping[str, str], tied: Iterable[Collection[str]] = ()
    ) -> None:
        """The fields are in the order of the diagram, but that the bits of `tied` ones alternate, on one level.

        The name of an output stands for its field's believed value.
        """
        groups = {name: [each for each in fields if each in group] for group in tied for name in group}
        levels = list(dict.fromkeys(tuple(groups.get(name, [name])) for name in fields))
        self.fields, self._outputs = {name: fields[name] for level in levels for name in level}, outputs
        self._firsts: dict[str, list[int]] = {name: [] for name in fields}  # of the four variables of each bit
        self._owners: list[str] = []
        self.level_of: list[int] = []
        for number, level in enumerate(levels):
            bits = [(at, name) for name in level for at in range((len(fields[name]) - 1).bit_length())]
            for _, name in sorted(bits, key=lambda bit: -bit[0]):
                self._firsts[name].append(len(self._owners))
                self._owners += [name] * 4
                self.level_of += [number] * 4
        self.forgery_start = len(self._owners)
        self.space = Space(self.forgery_start + 2 * FORGERY_BITS)
        self.level_of += [len(levels)] * (2 * FORGERY_BITS)
        self._numbers = {side: self._numbers_on(side) for side in (TRUTH, BELIEF)}
        self._valid: dict[Slot, Set] = {}
        self._tests: dict[tuple[Expression, int], Set] = {}
        self._cases: dict[tuple[Expression, int], Cases] = {}
        self._values: dict[Slot, Cases] = {}
        self._changes: dict[tuple[int, ...], Change] = {}

    def _numbers_on(self, side: int) -> Numbers:
        wide = wide_fields(self.fields)
        wide |= {output for output, name in self._outputs.items() if name in wide}
        vector, test = partial(self._field_vector, side=side), partial(self.test, side=side)
        return Numbers(self.space, wide, vector, test, partial(self.cases, side=side))

    def _field_vector(self, name: str, side: int) -> BitVector[Set]:
        if name in self._outputs:
            side, name = BELIEF, self._outputs[name]
        arithmetic = Arithmetic(self.space.true)
        code = arithmetic.unsigned([self.space.variables[bit] for bit in reversed(self.bits(side, name))])
        return arithmetic.add(code, arithmetic.constant(int(self.fields[name][0])))

    def bits(self, side: int, name: str) -> list[int]:
        """Its variables, the highest bit first. With a side plus one, those of its next value."""
        return [first + side for first in self._firsts[name]]

    def variables(self, side: int, names: Iterable[str]) -> list[int]:
        return [first + side for name in names for first in self._firsts[name]]

    def field_at(self, variable: int) -> str | None:
        """None for a bit of what the attacker still has to send."""
        return self._owners[variable] if variable < self.forgery_start else None

    def fields_in(self, states: Set) -> frozenset[str]:
        return frozenset(filter(None, map(self.field_at, self.space.support(states))))

    def differing(self, one: Set, other: Set) -> frozenset[str]:
        """The fields in which two single states differ."""
        ours, theirs = one.pick_cube() or [], other.pick_cube() or []
        return frozenset(filter(None, (self.field_at(at) for at, bit in enumerate(ours) if bit != theirs[at])))

    def change(self, variables: Iterable[int]) -> Change:
        key = tuple(sorted(variables))
        if key not in self._changes:
            self._changes[key] = change_of(self.space, key)
        return self._changes[key]

    def number(self, variables: Sequence[int], code: int) -> Set:
        return self.space.literals((variable, bool(code >> at & 1)) for at, variable in enumerate(reversed(variables)))

    def values(self, side: int, name: str) -> Cases:
        if (side, name) not in self._values:
            bits = self.bits(side, name)
            cases = {}
            for code, value in enumerate(self.fields[name]):
                self.space.step()
                cases[value] = self.number(bits, code)
            self._values[side, name] = cases
        return self._values[side, name]

    def valid(self, side: int, names: Iterable[str]) -> Set:
        """Where the bits of these fields stand for values."""
        parts = []
        for name in names:
            if (side, name) not in self._valid:
                self._valid[side, name] = self._codes_below(self.bits(side, name), len(self.fields[name]))
            parts.append(self._valid[side, name])
        return self.space.intersection(parts)

    def _codes_below(self, variables: Sequence[int], end: int) -> Set:
        if end >> len(variables):
            return self.space.true
        below = self.space.false
        for at, variable in enumerate(reversed(variables)):
            is_clear = ~self.space.variables[variable]
            below = is_clear | below if end >> at & 1 else is_clear & below
        return below

    def same(self, names: Iterable[str]) -> Set:
        """Where the belief about these fields is true."""
        variables = self.space.variables
        return self.space.intersection(
            variables[bit].equiv(variables[bit + BELIEF]) for bit in sorted(self.variables(TRUTH, names))
        )

    def state(self, cube: Set, side: int, names: Iterable[str]) -> dict[str, Value]:
        """The values in a single state."""
        bits = cube.pick_cube() or []
        codes = {
            name: sum(bool(bits[bit]) << at for at, bit in enumerate(reversed(self.bits(side, name)))) for name in names
        }
        return {name: self.fields[name][code] for name, code in codes.items()}

    def relation(self, side: int, updates: Mapping[str, Expression], names: Collection[str]) -> tuple[Set, list[int]]:
        """Between these fields' values and their next ones; and the variables that it writes."""
        written = [name for name in updates if name in names]
        parts = [self._assignment(side, name, updates[name]) for name in written]
        return self.space.intersection(parts), self.variables(side, written)

    def _assignment(self, side: int, name: str, value: Expression) -> Set:
        numbers = self._numbers[side]
        if isinstance(self.fields[name], range) and (numbers.is_wide(value) or numbers.is_wide(named(name))):
            with suppress(NotANumber):
                is_equal = numbers.arithmetic.equal(self._field_vector(name, side + 1), numbers.vector(value))
                return is_equal & self.valid(side + 1, [name])
        following, cases = self.values(side + 1, name), self.cases(value, side)
        return self.space.union(where & following[each] for each, where in cases.items() if each in following)

    def next_bits(self, side: int, name: str, value: Expression) -> list[Set]:
        """Where an assignment sets each bit of the field, the highest first."""
        relation, bits = self._assignment(side, name, value), self.bits(side + 1, name)
        return [relation.apply_exists(AND, self.space.variables[bit], self.space.cube(bits)) for bit in bits]

    def test(self, expression: Expression, side: int) -> Set:
        if (expression, side) not in self._tests:
            self._tests[expression, side] = self._test(expression, side)
        return self._tests[expression, side]

    def cases(self, expression: Expression, side: int) -> Cases:
        """Where it has each of its values."""
        if (expression, side) not in self._cases:
            found: dict[Value, list[Set]] = {}
            for value, where in self._outcomes(expression, side):
                self.space.step()
                if where != self.space.false:
                    found.setdefault(value, []).append(where)
            self._cases[expression, side] = {value: self.space.union(own) for value, own in found.items()}
        return self._cases[expression, side]

    def _test(self, expression: Expression, side: int) -> Set:
        op, operands, space = expression.op, expression.operands, self.space
        if op == "not":
            return ~self.test(operands[0], side)
        if op in ("and", "or"):
            tests = [self.test(each, side) for each in operands]
            return space.intersection(tests) if op == "and" else space.union(tests)
        if self._numbers[side].is_wide(expression):
            with suppress(NotANumber):
                return self._numbers[side].holds(expression)
        if op == "in":
            return space.union(
                where for value, where in self.cases(operands[0], side).items() if value in expression.data
            )
        if op == "==":
            left, right = (self.cases(each, side) for each in operands)
            return space.union(where & right[value] for value, where in left.items() if value in right)
        return space.union(where for value, where in self.cases(expression, side).items() if value)

    def _outcomes(self, expression: Expression, side: int) -> Iterable[tuple[Value, Set]]:
        op, operands = expression.op, expression.operands
        if op == "value":
            return [(expression.data, self.space.true)]
        if op == "name" and expression.data in self._outputs:
            return self.values(BELIEF, self._outputs[expression.data]).items()
        if op == "name":
            return self.values(side, expression.data).items()
        if op in ("not", "and", "or", "in", "=="):
            return [(True, self.test(expression, side)), (False, ~self.test(expression, side))]
        if op in COMPARISONS and self._numbers[side].is_wide(expression):
            with suppress(NotANumber):
                holds = self._numbers[side].holds(expression)
                return [(True, holds), (False, ~holds)]
        if op == "table":
            table = dict(expression.data)
            return [(table.get(value, value), where) for value, where in self.cases(operands[0], side).items()]
        if op == "if":
            found, rest = list[tuple[Value, Set]](), self.space.true
            for test, result in zip([*operands[:-1:2], None], [*operands[1::2], operands[-1]], strict=True):
                chosen = rest if test is None else rest & self.test(test, side)
                found += [(value, where & chosen) for value, where in self.cases(result, side).items()]
                rest &= ~chosen
            return found
        left = self.cases(Expression(op, operands[:-1]) if len(operands) > 2 else operands[0], side)
        return self._combined(op, left, self.cases(operands[-1], side))

    def _combined(self, op: str, left: Cases, right: Cases) -> Iterable[tuple[Value, Set]]:
        if len(left) * len(right) > _MOST_PAIRS_OF_VALUES:
            raise Unsupported(f"an expression combines more than {_MOST_PAIRS_OF_VALUES:,} pairs of values")
        for one, here in left.items():
            self.space.step()
            for other, there in right.items():
                if (both := here & there) != self.space.false:
                    try:
                        yield compute(op, one, other), both
                    except InputError as error:
                        raise Unsupported(f"an expression has no value in some states ({error})") from None

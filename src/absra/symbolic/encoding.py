"""Fields as bits, and expressions as diagrams.

Each bit of a field has four variables side by side: its true value, the next one, its believed value, and the next one.
What the attacker still has to send has its own bits at the bottom, so that the events above stay local.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import accumulate

from absra.engine import Unsupported
from absra.errors import InputError
from absra.model.expression import Expression, Value, compute
from absra.symbolic.moves import Change, change_of
from absra.symbolic.space import Set, Space

TRUTH, BELIEF = 0, 2  # the two sides
FORGERY_BITS = 32  # enough for the largest bound

_MOST_PAIRS_OF_VALUES = 1 << 20  # in one operation, which is some seconds

Slot = tuple[int, str]  # a side and a field
Cases = dict[Value, Set]


class Encoding:
    def __init__(self, fields: Mapping[str, Sequence[Value]], outputs: Mapping[str, str]) -> None:
        """The fields are in the order of the diagram. The name of an output stands for its field's believed value."""
        self.fields, self._outputs = fields, outputs
        self._widths = {name: (len(values) - 1).bit_length() for name, values in fields.items()}
        *starts, self.forgery_start = accumulate((4 * width for width in self._widths.values()), initial=0)
        self._starts = dict(zip(fields, starts, strict=True))
        self.space = Space(self.forgery_start + 2 * FORGERY_BITS)
        self.level_of = [level for level, width in enumerate(self._widths.values()) for _ in range(4 * width)]
        self.level_of += [len(fields)] * (2 * FORGERY_BITS)
        self._order = list(fields)
        self._valid: dict[Slot, Set] = {}
        self._tests: dict[tuple[Expression, int], Set] = {}
        self._cases: dict[tuple[Expression, int], Cases] = {}
        self._values: dict[Slot, Cases] = {}
        self._changes: dict[tuple[int, ...], Change] = {}

    def bits(self, side: int, name: str) -> range:
        """Its variables, the highest bit first. With a side plus one, those of its next value."""
        return range(self._starts[name] + side, self._starts[name] + 4 * self._widths[name], 4)

    def variables(self, side: int, names: Iterable[str]) -> list[int]:
        return [variable for name in names for variable in self.bits(side, name)]

    def field_at(self, variable: int) -> str | None:
        """None for a bit of what the attacker still has to send."""
        return self._order[self.level_of[variable]] if variable < self.forgery_start else None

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
        written, parts = [name for name in updates if name in names], []
        for name in written:
            following, cases = self.values(side + 1, name), self.cases(updates[name], side)
            parts.append(
                self.space.union(where & following[value] for value, where in cases.items() if value in following)
            )
        return self.space.intersection(parts), self.variables(side, written)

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

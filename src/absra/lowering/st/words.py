"""Whole numbers as vectors of literals, each as wide as its range needs. Arithmetic is exact until `wrapped`."""

import operator
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from absra.lowering.st.circuit import FALSE, TRUE, Circuit
from absra.lowering.st.usage import Usage
from absra.model.st.types import Type

_MOST_VALUES = 64  # that are listed for one word


class Word(NamedTuple):
    bits: tuple[int, ...]  # two's complement, from the lowest bit to the sign
    low: int
    high: int
    values: frozenset[int] | None = None  # all that it can be, where those are few
    copies: frozenset[int] = frozenset()  # the sources whose value it may simply be
    family: int | None = None

    def bit(self, place: int) -> int:
        return self.bits[min(place, len(self.bits) - 1)]

    def possible(self, most: int) -> Collection[int] | None:
        if self.values is not None and len(self.values) <= most:
            return sorted(self.values)
        return range(self.low, self.high + 1) if self.high - self.low < most else None

    def value_under(self, holds: Callable[[int], bool]) -> int:
        pattern = sum(1 << place for place, bit in enumerate(self.bits) if holds(bit))
        return pattern - (holds(self.bits[-1]) << len(self.bits))


def width_of(low: int, high: int) -> int:
    return max(max(high, 0).bit_length(), max(-low - 1, 0).bit_length()) + 1


@lru_cache(4096)
def constant(value: int) -> Word:
    return Word(tuple(value >> place & 1 for place in range(width_of(value, value))), value, value, frozenset([value]))


def flag(literal: int) -> Word:
    return constant(literal) if literal in (FALSE, TRUE) else Word((literal, FALSE), 0, 1)


def narrowed(word: Word, low: int, high: int) -> Word:
    """The caller knows that it lies in this range whenever it matters."""
    bits = [word.bit(place) for place in range(width_of(low, high))]
    bits[-1] = FALSE if low >= 0 else TRUE if high < 0 else bits[-1]
    values = word.values and frozenset(each for each in word.values if low <= each <= high)
    if low >= high:
        return constant(low)
    result = Word(tuple(bits), low, high, values or None, word.copies, word.family)
    return constant(result.value_under(bool)) if max(bits) <= TRUE else result


class Words:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self.usage = circuit, Usage()

    def _source(self, make: Callable[[int, bool], int], low: int, high: int, default: int) -> Word:
        places = range(width_of(low, high) - (low >= 0) if low < high else 0)
        bits = [make(place, bool(default >> place & 1)) for place in places]
        if len(bits) < 2:
            return Word((*bits, FALSE) if low >= 0 else tuple(bits), low, high) if bits else constant(low)
        nodes = tuple(each >> 1 for each in bits)
        self.circuit.words |= dict.fromkeys(nodes, nodes)
        return Word((*bits, FALSE) if low >= 0 else tuple(bits), low, high, None, frozenset(nodes[:1]), nodes[0])

    def latch(self, name: str, low: int, high: int, initial: int) -> Word:
        return self._source(lambda place, bit: self.circuit.latch(f"{name}#{place}", bit), low, high, initial)

    def store(self, latch: Word, value: Word) -> None:
        for place, bit in enumerate(latch.bits):
            if bit > TRUE:
                self.circuit.set_next(bit, value.bit(place))
        self.usage.relate(latch.family, value.family)
        for source in value.copies:
            self.usage.copied_to[source] |= latch.copies
        self.usage.wide |= frozenset() if latch.copies else value.copies

    def any(self, low: int, high: int) -> Word:
        """Whatever new inputs choose. With those false, it is as near to zero as it can be."""
        default = min(max(low, 0), high)
        word = self._source(lambda _, bit: self.circuit.input() ^ bit, low, high, default)
        chosen = self.choose(self.is_valid(word), word, constant(default))
        return chosen._replace(values=None) if low < high else word

    def is_valid(self, word: Word) -> int:
        """Whether its bits are within its range, which only a run from the initial state makes sure of."""
        limit = 1 << (len(word.bits) - 1)
        raw = Word(word.bits, 0 if word.low >= 0 else -limit, limit - 1)
        return self.circuit.both(self.less(raw, constant(word.low)) ^ 1, self.less(raw, constant(word.high + 1)))

    def choose(self, test: int, then: Word, otherwise: Word) -> Word:
        if test in (FALSE, TRUE) or then == otherwise:
            return then if test == TRUE else otherwise
        if (
            min(then.low, otherwise.low) >= 0
            and max(then.high, otherwise.high) <= 1
            and not then.copies | otherwise.copies
        ):
            return flag(self.circuit.choose(test, then.bits[0], otherwise.bits[0]))
        low, high = min(then.low, otherwise.low), max(then.high, otherwise.high)
        bits = tuple(
            self.circuit.choose(test, then.bit(place), otherwise.bit(place)) for place in range(width_of(low, high))
        )
        ours, theirs = then.possible(_MOST_VALUES), otherwise.possible(_MOST_VALUES)
        values = frozenset([*ours, *theirs]) if ours and theirs else None
        return Word(
            bits, low, high, values, then.copies | otherwise.copies, self.usage.relate(then.family, otherwise.family)
        )

    def of_cases(self, cases: Sequence[tuple[int, int]], family: int | None = None) -> Word:
        """Exactly one of the tests holds, and gives its value."""
        values = frozenset(value for test, value in cases if test != FALSE) or frozenset([0])
        low, high = min(values), max(values)
        bits = tuple(
            self.circuit.any(test for test, value in cases if value >> place & 1)
            for place in range(width_of(low, high))
        )
        return narrowed(Word(bits, low, high, values, family=family), low, high)

    def truth(self, word: Word) -> int:
        if word.low >= 0 and word.high <= 1 and not word.copies:
            return word.bits[0]
        return self.equal(word, constant(0)) ^ 1

    def _compared(self, one: Word, other: Word, for_one: tuple[int, ...], for_other: tuple[int, ...]) -> None:
        """Each side is cut at the other's values, plus these offsets."""
        for own, opposite, offsets in ((one, other, for_one), (other, one, for_other)):
            values = opposite.possible(_MOST_VALUES) if own.copies and not opposite.copies else None
            for source in own.copies:
                if values is None:
                    self.usage.wide.add(source)
                else:
                    self.usage.cuts[source].update(value + offset for value in values for offset in offsets)
        self.usage.relate(one.family, other.family)

    def less(self, one: Word, other: Word) -> int:
        self._compared(one, other, (0,), (1,))
        if one.high < other.low or one.low >= other.high:
            return TRUE if one.high < other.low else FALSE
        circuit, width, result = self.circuit, max(len(one.bits), len(other.bits)), FALSE
        for place in range(width):
            sign = place == width - 1
            result = self._majority(one.bit(place) ^ 1 ^ sign, other.bit(place) ^ sign, result)
        return circuit.mark(result)

    def _majority(self, one: int, other: int, third: int) -> int:
        circuit = self.circuit
        if min(one, other) <= TRUE:
            fixed, free = sorted((one, other))
            return circuit.either(free, third) if fixed == TRUE else circuit.both(free, third)
        return circuit.either(circuit.both(one, other), circuit.both(third, circuit.either(one, other)))

    def equal(self, one: Word, other: Word) -> int:
        self._compared(one, other, (0, 1), (0, 1))
        if (
            one.high < other.low
            or one.low > other.high
            or (one.values and other.values and one.values.isdisjoint(other.values))
        ):
            return FALSE
        return self.differ(one, other) ^ 1

    def differ(self, one: Word, other: Word) -> int:
        """This counts as no use of either."""
        places = range(max(len(one.bits), len(other.bits)))
        return self.circuit.any(self.circuit.differ(one.bit(place), other.bit(place)) for place in reversed(places))

    def compare(self, op: str, one: Word, other: Word) -> int:
        if op in ("=", "<>"):
            return self.equal(one, other) ^ (op == "<>")
        return self.less(*((one, other) if op in ("<", ">=") else (other, one))) ^ (op in ("<=", ">="))

    def _result(self, bits: Iterable[int], low: int, high: int, *operands: Word) -> Word:
        family = None
        for each in operands:
            self.usage.wide |= each.copies
            family = self.usage.relate(family, each.family)
        return narrowed(Word(tuple(bits), low, high, family=family), low, high)

    def _with_values(self, result: Word, function: Callable[[int, int], int], one: Word, other: Word) -> Word:
        ours, theirs = one.possible(_MOST_VALUES), other.possible(_MOST_VALUES)
        if ours and theirs and len(ours) * len(theirs) <= _MOST_VALUES:
            return result._replace(values=frozenset(function(left, right) for left in ours for right in theirs))
        return result

    def _sum(self, ours: Iterable[int], theirs: Iterable[int], carry: int = FALSE) -> list[int]:
        bits = []
        for one, other in zip(ours, theirs, strict=True):
            bits.append(self.circuit.differ(self.circuit.differ(one, other), carry))
            carry = self._majority(one, other, carry)
        return bits

    def add(self, one: Word, other: Word) -> Word:
        low, high = one.low + other.low, one.high + other.high
        places = range(width_of(low, high))
        bits = self._sum(map(one.bit, places), map(other.bit, places))
        return self._with_values(self._result(bits, low, high, one, other), operator.add, one, other)

    def subtract(self, one: Word, other: Word) -> Word:
        low, high = one.low - other.high, one.high - other.low
        places = range(width_of(low, high))
        bits = self._sum(map(one.bit, places), (other.bit(place) ^ 1 for place in places), TRUE)
        return self._with_values(self._result(bits, low, high, one, other), operator.sub, one, other)

    def multiply(self, one: Word, other: Word, most_bits: int = 1024) -> Word:
        """If it needs more bits than so many, only those are right."""
        corners = [left * right for left in (one.low, one.high) for right in (other.low, other.high)]
        low, high = min(corners), max(corners)
        if one.low == one.high:
            one, other = other, one
        width = min(width_of(low, high), most_bits)
        bits = [FALSE] * width
        for shift in (each for each in range(width) if other.bit(each) != FALSE):
            row = [self.circuit.both(other.bit(shift), one.bit(place)) for place in range(width - shift)]
            bits[shift:] = self._sum(bits[shift:], row)
        if width < width_of(low, high):
            return self._result(bits, -(1 << (width - 1)), (1 << (width - 1)) - 1, one, other)
        return self._with_values(self._result(bits, low, high, one, other), operator.mul, one, other)

    def negated_if(self, test: int, word: Word) -> Word:
        return word if test == FALSE else self.choose(test, self.subtract(constant(0), word), word)

    def absolute(self, word: Word) -> Word:
        return narrowed(self.negated_if(word.bits[-1], word), max(word.low, -word.high, 0), max(word.high, -word.low))

    def divide(self, one: Word, other: Word) -> tuple[Word, Word]:
        """The quotient, rounded toward zero, and the remainder. For a divisor of zero they mean nothing."""
        top, bottom = self.absolute(one), self.absolute(other)
        rest, bits = constant(0), []
        for bit in reversed(top.bits[:-1]):
            rest = narrowed(Word((bit, *rest.bits), 0, 0, family=top.family), 0, 2 * rest.high + 1)
            bits.append(self.less(rest, bottom) ^ 1)
            rest = narrowed(
                self.choose(bits[-1], self.subtract(rest, bottom), rest), 0, min(rest.high, max(bottom.high - 1, 0))
            )
        quotient = self._result([*reversed(bits), FALSE], 0, top.high // max(bottom.low, 1), one, other)
        return self.negated_if(self.circuit.differ(one.bits[-1], other.bits[-1]), quotient), self.negated_if(
            one.bits[-1], rest
        )

    def bitwise(self, op: str, one: Word, other: Word) -> Word:
        gate = {"and": self.circuit.both, "or": self.circuit.either, "xor": self.circuit.differ}[op]
        bits = [gate(one.bit(place), other.bit(place)) for place in range(max(len(one.bits), len(other.bits)))]
        return self._of_bits(bits, one, other)

    def _of_bits(self, bits: Sequence[int], *operands: Word) -> Word:
        most = sum(1 << place for place, bit in enumerate(bits[:-1]) if bit != FALSE)
        return self._result(bits, 0 if bits[-1] == FALSE else -(1 << (len(bits) - 1)), most, *operands)

    def inverted(self, word: Word) -> Word:
        return self._result((each ^ 1 for each in word.bits), ~word.high, ~word.low, word)

    def wrapped(self, word: Word, type_: Type) -> Word:
        if not type_.bits or type_.low <= word.low <= word.high <= type_.high:
            return word
        return self._of_bits([*map(word.bit, range(type_.bits)), *[FALSE] * (not type_.is_signed)], word)

    def shifted(self, op: str, word: Word, by: Word, type_: Type) -> Word:
        width = type_.bits
        bits = [word.bit(place) for place in range(width)]
        for stage in range(width.bit_length() - 1):
            step = 1 << stage if op in ("shl", "rol") else -(1 << stage)
            sources = [(place - step) % width if op in ("rol", "ror") else place - step for place in range(width)]
            moved = [bits[place] if 0 <= place < width else FALSE for place in sources]
            bits = [self.circuit.choose(by.bit(stage), new, old) for new, old in zip(moved, bits, strict=True)]
        if op in ("shl", "shr"):
            fits = self.circuit.both(self.less(by, constant(0)) ^ 1, self.less(by, constant(width)))
            bits = [self.circuit.both(fits, each) for each in bits]
        return self.wrapped(self._of_bits([*bits, FALSE], word, by), type_)

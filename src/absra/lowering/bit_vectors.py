"""Whole numbers as vectors of bits, with adders and comparators. A bit is anything that has &, |, ^ and ~."""

from collections.abc import Iterable, Sequence
from typing import Generic, NamedTuple, Protocol, Self, TypeVar


class Bit(Protocol):
    def __and__(self, other: Self, /) -> Self: ...
    def __or__(self, other: Self, /) -> Self: ...
    def __xor__(self, other: Self, /) -> Self: ...
    def __invert__(self) -> Self: ...


B = TypeVar("B", bound=Bit)


class BitVector(NamedTuple, Generic[B]):
    """In two's complement, the lowest bit first. Its value always lies between `least` and `most`."""

    bits: tuple[B, ...]
    least: int
    most: int

    @property
    def sign(self) -> B:
        return self.bits[-1]

    def padded(self, width: int) -> tuple[B, ...]:
        """Exactly so many bits."""
        return (self.bits + (self.sign,) * width)[:width]


def _width(least: int, most: int) -> int:
    return 1 + max((each if each >= 0 else ~each).bit_length() for each in (least, most))


class Arithmetic(Generic[B]):
    """Every result is exact, and has as many bits as it needs. Only `wrapped` loses any."""

    def __init__(self, true: B) -> None:
        self.true, self.false = true, ~true

    def constant(self, value: int) -> BitVector[B]:
        bits = (self.true if value >> at & 1 else self.false for at in range(_width(value, value)))
        return BitVector(tuple(bits), value, value)

    def unsigned(self, bits: Sequence[B]) -> BitVector[B]:
        return BitVector((*bits, self.false), 0, (1 << len(bits)) - 1)

    def signed(self, bits: Sequence[B]) -> BitVector[B]:
        half = 1 << (len(bits) - 1)
        return BitVector(tuple(bits), -half, half - 1)

    def within(self, number: BitVector[B], least: int, most: int) -> BitVector[B]:
        """A number that is known to lie in a range."""
        bits = number.padded(_width(least, most))
        return BitVector(bits if least < 0 else (*bits[:-1], self.false), least, most)

    def wrapped(self, number: BitVector[B], width: int, is_signed: bool) -> BitVector[B]:
        result = self.signed(number.padded(width)) if is_signed else self.unsigned(number.padded(width))
        return number if result.least <= number.least and number.most <= result.most else result

    def _sum(self, ours: Iterable[B], theirs: Iterable[B], carry: B) -> BitVector[B]:
        bits = []
        for one, other in zip(ours, theirs, strict=True):
            bits.append(one ^ other ^ carry)
            carry = (one & other) | (carry & (one | other))
        return self.signed(bits)

    def add(self, left: BitVector[B], right: BitVector[B]) -> BitVector[B]:
        ends = left.least + right.least, left.most + right.most
        width = _width(*ends)
        return self.within(self._sum(left.padded(width), right.padded(width), self.false), *ends)

    def subtract(self, left: BitVector[B], right: BitVector[B]) -> BitVector[B]:
        ends = left.least - right.most, left.most - right.least
        width = _width(*ends)
        return self.within(self._sum(left.padded(width), (~bit for bit in right.padded(width)), self.true), *ends)

    def negate(self, number: BitVector[B]) -> BitVector[B]:
        return self.subtract(self.constant(0), number)

    def multiply(self, left: BitVector[B], right: BitVector[B]) -> BitVector[B]:
        corners = [one * other for one in (left.least, left.most) for other in (right.least, right.most)]
        width = _width(min(corners), max(corners))
        narrow, wide = sorted((left, right), key=lambda each: each.most - each.least)
        total = self.constant(0)
        for at, bit in enumerate(narrow.padded(width)):
            if bit != self.false:
                row = (self.false,) * at + tuple(bit & each for each in wide.padded(width - at))
                total = self._sum(total.padded(width), row, self.false)
        return self.within(total, min(corners), max(corners))

    def absolute(self, number: BitVector[B]) -> BitVector[B]:
        if number.least >= 0:
            return number
        return self.within(self.choose(number.sign, self.negate(number), number), 0, max(-number.least, number.most))

    def divide(self, left: BitVector[B], right: BitVector[B]) -> tuple[BitVector[B], BitVector[B]]:
        """The quotient, rounded toward zero, and the remainder. Both are arbitrary where `right` is zero."""
        dividend, divisor = self.absolute(left), self.absolute(right)
        rest, bits = self.constant(0), list[B]()
        for bit in reversed(dividend.bits[:-1]):
            doubled = BitVector((bit, *rest.bits), 0, 2 * rest.most + 1)
            fits = ~self.less(doubled, divisor)
            reduced = self.choose(fits, self.subtract(doubled, divisor), doubled)
            rest = self.within(reduced, 0, min(doubled.most, max(divisor.most - 1, 0)))
            bits.append(fits)
        whole = self.within(self.unsigned(bits[::-1]), 0, dividend.most // max(divisor.least, 1))
        return self.choose(left.sign ^ right.sign, self.negate(whole), whole), self.choose(
            left.sign, self.negate(rest), rest
        )

    def choose(self, test: B, then: BitVector[B], otherwise: BitVector[B]) -> BitVector[B]:
        if test == self.false or then == otherwise:
            return otherwise
        if test == self.true:
            return then
        width = max(len(then.bits), len(otherwise.bits))
        pairs = zip(then.padded(width), otherwise.padded(width), strict=True)
        bits = tuple(one if one == other else (test & one) | (~test & other) for one, other in pairs)
        return BitVector(bits, min(then.least, otherwise.least), max(then.most, otherwise.most))

    def equal(self, left: BitVector[B], right: BitVector[B]) -> B:
        if left.most < right.least or right.most < left.least:
            return self.false
        width, result = max(len(left.bits), len(right.bits)), self.true
        for one, other in zip(left.padded(width), right.padded(width), strict=True):
            result &= ~(one ^ other)
        return result

    def less(self, left: BitVector[B], right: BitVector[B]) -> B:
        if left.most < right.least or left.least >= right.most:
            return self.true if left.most < right.least else self.false
        width, result = max(len(left.bits), len(right.bits)), self.false
        for one, other in zip(left.padded(width)[:-1], right.padded(width)[:-1], strict=True):
            result = (~one & other) | (result & (~one | other))
        return (left.sign & ~right.sign) | (result & (left.sign | ~right.sign))

    def compare(self, op: str, left: BitVector[B], right: BitVector[B]) -> B:
        """`op` is as Python writes it."""
        if op in ("==", "!="):
            return self.equal(left, right) if op == "==" else ~self.equal(left, right)
        is_less = self.less(left, right) if op in ("<", ">=") else self.less(right, left)
        return is_less if op in ("<", ">") else ~is_less

    def between(self, number: BitVector[B], least: int, most: int) -> B:
        return ~self.less(number, self.constant(least)) & ~self.less(self.constant(most), number)

    def minimum(self, left: BitVector[B], right: BitVector[B]) -> BitVector[B]:
        chosen = self.choose(self.less(left, right), left, right)
        return self.within(chosen, min(left.least, right.least), min(left.most, right.most))

    def maximum(self, left: BitVector[B], right: BitVector[B]) -> BitVector[B]:
        chosen = self.choose(self.less(left, right), right, left)
        return self.within(chosen, max(left.least, right.least), max(left.most, right.most))

"""REAL values, exact as far as they are constants or monotone functions of one word. Any other result is a guess."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

from absra.lowering.st.circuit import FALSE, TRUE
from absra.lowering.st.keys import infinite_key, key_of, value_at
from absra.lowering.st.words import Word, Words, constant
from absra.model.st.operations import COMPARISONS, function_of
from absra.model.st.types import Type

_MOST_VALUES = 1024  # of one word, or pairs of values of two, that are worked out one by one
_MOST_CASES = 2048  # of one value


class Operation(NamedTuple):
    op: str
    type: Type
    before: tuple[float, ...] = ()  # the constant operands, on either side
    after: tuple[float, ...] = ()


class Curve(NamedTuple):
    """A monotone function of a word, which is either a whole number or the key of a floating-point one."""

    word: Word
    keyed: Type | None
    operations: tuple[Operation, ...] = ()

    def at(self, number: int) -> float:
        value = value_at(number, self.keyed) if self.keyed else float(number)
        for op, type_, before, after in self.operations:
            value = function_of(op, type_)(*before, value, *after)
        return value


Piece = float | Curve
Guess = Callable[[int, int], Word]  # any number in a range, for what cannot be worked out


@dataclass(frozen=True)
class Real:
    cases: tuple[tuple[int, Piece], ...]  # Exactly one of the tests holds.

    @classmethod
    def of(cls, piece: Piece) -> "Real":
        return cls(((TRUE, piece),))

    def value_under(self, holds: Callable[[int], bool]) -> float:
        piece = next((piece for test, piece in self.cases if holds(test)), 0.0)
        return piece.at(piece.word.value_under(holds)) if isinstance(piece, Curve) else piece


def key_range(type_: Type) -> tuple[int, int]:
    return -infinite_key(type_), infinite_key(type_) + 1


class Reals:
    def __init__(self, words: Words) -> None:
        self.words, self.circuit = words, words.circuit

    def _merged(self, cases: Iterable[tuple[int, Piece]]) -> Real:
        tests: dict[Piece, int] = {}
        for test, piece in cases:
            if test != FALSE:
                tests[piece] = self.circuit.either(tests.get(piece, FALSE), test)
        return (
            Real(tuple((test, piece) for piece, test in tests.items()))
            if len(tests) > 1
            else Real.of(next(iter(tests), 0.0))
        )

    def choose(self, test: int, then: Real, otherwise: Real) -> Real:
        if then == otherwise:
            return then
        sides = ((test, then), (test ^ 1, otherwise))
        return self._merged((self.circuit.both(side, own), piece) for side, real in sides for own, piece in real.cases)

    def of_whole(self, word: Word, type_: Type) -> Real:
        piece = Curve(word, None, (Operation("convert", type_),))
        return Real.of(piece.at(word.low) if word.low == word.high else piece)

    def _listed(self, piece: Piece, most: int = _MOST_VALUES) -> list[tuple[int, float]] | None:
        if not isinstance(piece, Curve):
            return [(TRUE, piece)]
        values = piece.word.possible(most)
        return (
            None
            if values is None
            else [(self.words.equal(piece.word, constant(each)), piece.at(each)) for each in values]
        )

    def _guessed(self, guess: Guess, low: int, high: int, *pieces: Piece) -> Word:
        """The operands keep all their values. With fewer, the result might be worked out, and lack some runs."""
        for piece in pieces:
            self.words.usage.wide |= piece.word.copies if isinstance(piece, Curve) else frozenset()
        return guess(low, high)

    def apply(self, op: str, type_: Type, operands: Sequence[Real], guess: Guess) -> Real:
        every_piece = [piece for each in operands for _, piece in each.cases]
        anything = cache(lambda: Curve(self._guessed(guess, *key_range(type_), *every_piece), type_))
        cases: list[tuple[int, Piece]] = []
        for combination in product(*(each.cases for each in operands)):
            test, pieces = self.circuit.all(own for own, _ in combination), [piece for _, piece in combination]
            found = self._exactly(op, type_, pieces) if test != FALSE else []
            for own, piece in [(TRUE, anything())] if found is None else found:
                cases.append((self.circuit.both(test, own), piece))
            if len(cases) > _MOST_CASES:
                return Real.of(anything())
        return self._merged(cases)

    def _exactly(self, op: str, type_: Type, pieces: Sequence[Piece]) -> Sequence[tuple[int, Piece]] | None:
        curves = [(at, each) for at, each in enumerate(pieces) if isinstance(each, Curve)]
        numbers = tuple(each for each in pieces if not isinstance(each, Curve))
        if len(curves) == 1 and _is_monotone(op, curves[0][0], numbers):
            at, curve = curves[0]
            is_exact = (
                op == "convert" and curve.keyed is not None and not curve.operations and type_.bits >= curve.keyed.bits
            )
            operation = Operation(op, type_, numbers[:at], numbers[at:])
            return [(TRUE, curve if is_exact else curve._replace(operations=(*curve.operations, operation)))]
        sizes = [len(curve.word.possible(_MOST_VALUES) or range(_MOST_VALUES + 1)) for _, curve in curves]
        if math.prod(sizes) > _MOST_VALUES:
            return None
        function, found = function_of(op, type_), []
        for combination in product(*(self._listed(each) or () for each in pieces)):
            values = [value for _, value in combination]
            result = 0.0 if op == "/" and not values[1] else function(*values)  # The run has failed by then.
            found.append((self.circuit.all(test for test, _ in combination), result))
        return found

    def compare(self, op: str, one: Real, other: Real, guess: Guess) -> int:
        if op == "<>":
            return self.compare("=", one, other, guess) ^ 1
        anything = cache(guess)
        pairs = (
            (self.circuit.both(ours, theirs), left, right) for ours, left in one.cases for theirs, right in other.cases
        )
        return self.circuit.any(
            self.circuit.both(test, self._compared(op, left, right, anything))
            for test, left, right in pairs
            if test != FALSE
        )

    def _compared(self, op: str, left: Piece, right: Piece, guess: Guess) -> int:
        circuit, mirrored = self.circuit, op.translate({ord("<"): ">", ord(">"): "<"})
        if not isinstance(right, Curve):
            return self._threshold(op, left, right) if isinstance(left, Curve) else int(COMPARISONS[op](left, right))
        if not isinstance(left, Curve):
            return self._threshold(mirrored, right, left)
        if _are_in_the_order_of_their_words(left, right):
            return circuit.all(
                [self._is_number(left), self._is_number(right), self.words.compare(op, left.word, right.word)]
            )
        for curve, other, own in ((left, right, op), (right, left, mirrored)):
            if (values := self._listed(other)) is not None:
                return circuit.any(circuit.both(test, self._threshold(own, curve, value)) for test, value in values)
        return self._guessed(guess, 0, 1, left, right).bits[0]

    def _is_number(self, curve: Curve) -> int:
        if curve.keyed is None or curve.word.high <= infinite_key(curve.keyed):
            return TRUE
        return self.words.less(curve.word, constant(infinite_key(curve.keyed) + 1))

    def _threshold(self, op: str, curve: Curve, number: float) -> int:
        """The answer changes at most once along the word's range, and bisection finds where."""
        if op == "=":
            return self.circuit.both(self._threshold("<=", curve, number), self._threshold(">=", curve, number))
        low = curve.word.low
        end = min(curve.word.high, infinite_key(curve.keyed) if curve.keyed else curve.word.high) + 1
        first = COMPARISONS[op](curve.at(low), number)
        while low < end:
            middle = (low + end) // 2
            low, end = (middle + 1, end) if COMPARISONS[op](curve.at(middle), number) == first else (low, middle)
        return self.circuit.both(self._is_number(curve), self.words.less(curve.word, constant(low)) ^ (not first))

    def as_key(self, real: Real, type_: Type, guess: Guess) -> Word:
        def word_of(piece: Piece) -> Word:
            if isinstance(piece, Curve) and piece.keyed == type_ and not piece.operations:
                return piece.word
            return self._mapped(piece, lambda value: key_of(value, type_), key_range(type_), guess)

        return self._one_word(real, word_of)

    def as_whole(self, op: str, real: Real, type_: Type, guess: Guess) -> Word:
        def word_of(piece: Piece) -> Word:
            if isinstance(piece, Curve) and _is_its_word(piece):
                return self.words.wrapped(piece.word, type_)
            return self._mapped(piece, lambda value: int(function_of(op, type_)(value)), _ends(piece, type_), guess)

        return self._one_word(real, word_of)

    def _mapped(self, piece: Piece, function: Callable[[float], int], ends: tuple[int, int], guess: Guess) -> Word:
        values = self._listed(piece)
        if values is None:
            return self._guessed(guess, *ends, piece)
        family = piece.word.family if isinstance(piece, Curve) else None
        return self.words.of_cases([(test, function(value)) for test, value in values], family)

    def _one_word(self, real: Real, word_of: Callable[[Piece], Word]) -> Word:
        result = word_of(real.cases[-1][1])
        for test, piece in real.cases[:-1]:
            result = self.words.choose(test, word_of(piece), result)
        return result


def _is_monotone(op: str, place: int, numbers: Sequence[float]) -> bool:
    """In the operand at that place, with no NaN from a number."""
    if op == "convert":
        return True
    is_plain = len(numbers) == 1 and math.isfinite(numbers[0])
    return is_plain and (op in ("+", "-") or (numbers[0] != 0 and (op == "*" or (op == "/" and place == 0))))


def _is_its_word(curve: Curve) -> bool:
    """Whether it is a whole number that no conversion has rounded."""
    exact = 1 << (24 if any(each.type.bits == 32 for each in curve.operations) else 53)
    is_converted = curve.keyed is None and all(each.op == "convert" for each in curve.operations)
    return is_converted and -exact <= curve.word.low <= curve.word.high <= exact


def _are_in_the_order_of_their_words(one: Curve, other: Curve) -> bool:
    are_keys = one.keyed is not None and one.keyed == other.keyed and not one.operations and not other.operations
    return are_keys or (_is_its_word(one) and _is_its_word(other))


def _ends(piece: Piece, type_: Type) -> tuple[int, int]:
    """Between which it lies as a whole number."""
    ends = sorted(map(piece.at, (piece.word.low, piece.word.high))) if isinstance(piece, Curve) else [piece, piece]
    if type_.bits and not all(type_.low <= each <= type_.high for each in ends):
        return type_.low, type_.high
    return math.floor(ends[0]), math.ceil(ends[1])

"""The values that an input can take, and the few that stand for all where it is only compared with constants."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from absra.lowering.st.arithmetic import Arithmetic, Value
from absra.lowering.st.keys import infinite_key, key_of, value_at
from absra.lowering.st.reals import Real
from absra.lowering.st.words import Word, constant
from absra.model.st.types import Number, Type

_FEW_VALUES = 16  # So many are not worth reducing.


class Domain(NamedTuple):
    """A code between the ends stands for an entry of the table, or else for itself. For a REAL it is a key."""

    type: Type
    low: int
    high: int
    table: tuple[Number, ...] | None = None

    @classmethod
    def listing(cls, type_: Type, values: Sequence[Number]) -> "Domain":
        return cls(type_, 0, len(values) - 1, tuple(values))

    @classmethod
    def of(
        cls, type_: Type, values: Sequence[Number] | None, ends: tuple[Number, Number] | None, is_forged: bool
    ) -> "Domain":
        """A true REAL is finite."""
        if values is not None:
            return cls.listing(type_, values)
        if type_.is_real:
            most = infinite_key(type_) - (not is_forged)
            return cls(type_, key_of(ends[0], type_), key_of(ends[1], type_)) if ends else cls(type_, -most, most)
        if ends:
            return cls(type_, int(ends[0]), int(ends[1]))
        return (
            cls.listing(type_, [value for _, value in type_.members])
            if type_.members
            else cls(type_, type_.low, type_.high)
        )

    @property
    def is_a_bit(self) -> bool:
        return self.table is None and (self.low, self.high) == (0, 1) and not self.type.is_real

    def decoded(self, code: Word, arithmetic: Arithmetic) -> Value:
        if self.table is None:
            return arithmetic.loaded(code, self.type)
        cases = [(arithmetic.words.equal(code, constant(at)), value) for at, value in enumerate(self.table)]
        if self.type.is_real:
            return Real(tuple((test, float(value)) for test, value in cases))
        return arithmetic.words.of_cases([(test, int(value)) for test, value in cases], code.family)

    def reduced(self, cuts: Iterable[int], each: int) -> "Domain | None":
        """With so many values from each stretch between the cuts. None if that saves nothing."""
        starts = [self.low, *sorted(cut for cut in cuts if self.low < cut <= self.high)]
        if self.table is not None or self.high - self.low < max(_FEW_VALUES, 2 * each * len(starts)):
            return None
        codes = []
        for low, end in pairwise([*starts, self.high + 1]):
            codes.append(self._plainest(low, end - 1))
            if each > 1 and end - low > 1:
                codes.append(
                    self._plainest(codes[-1] + 1, end - 1) if codes[-1] < end - 1 else self._plainest(low, end - 2)
                )
        codes.sort(key=lambda code: (code < 0, abs(code)))
        return Domain.listing(self.type, [value_at(code, self.type) if self.type.is_real else code for code in codes])

    def _plainest(self, low: int, high: int) -> int:
        """The code of a value that is near zero, and has few digits."""
        if high < 0:
            return -self._plainest(-high, -low)
        if low <= 0 or not self.type.is_real or low == infinite_key(self.type):
            return max(low, 0)
        least = Fraction(value_at(low, self.type))
        rounded = (math.ceil(least * 10**digits) / 10**digits for digits in range(7))
        return next(
            (key for value in rounded if low <= (key := key_of(self.type.fitted(value), self.type)) <= high), low
        )

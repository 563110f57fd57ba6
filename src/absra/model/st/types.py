"""The elementary types of IEC 61131-3, and their values."""

import math
import struct
from typing import NamedTuple

Number = int | float  # also a truth value, a member of an enumeration, and a time in milliseconds
Shown = int | float | str


class Type(NamedTuple):
    name: str
    kind: str  # "bool", "int" or "real"
    bits: int  # 0 for a whole number that is written with no type, and so never wraps
    is_signed: bool = True
    members: tuple[tuple[str, int], ...] = ()  # of an enumeration

    @property
    def low(self) -> int:
        return -(1 << (self.bits - 1)) if self.is_signed else 0

    @property
    def high(self) -> int:
        return (1 << (self.bits - self.is_signed)) - 1

    @property
    def is_real(self) -> bool:
        return self.kind == "real"

    def fitted(self, value: Number) -> Number:
        """As a variable of this type holds it. A whole number wraps, and a fraction is rounded, a half to even."""
        if self.kind == "bool":
            return bool(value)
        if self.kind == "real":
            return (_single(value) if self.bits == 32 else float(value)) + 0.0  # There is one zero.
        if isinstance(value, float):
            value = round(value) if math.isfinite(value) else 0
        return (value - self.low) % (1 << self.bits) + self.low if self.bits else int(value)

    def member(self, name: str) -> int | None:
        return next((value for own, value in self.members if own.lower() == name.lower()), None)

    def shown(self, value: Number) -> Shown:
        """A member by its name, and a REAL with no more digits than it has."""
        if self.is_real and self.bits == 32 and math.isfinite(value):
            shorter = (float(f"{value:.{digits}g}") for digits in range(1, 10))
            return next(each for each in shorter if _single(each) == value)
        return next((name for name, own in self.members if own == value), value)


def _single(value: Number) -> float:
    try:
        return float(struct.unpack("<f", struct.pack("<f", value))[0])
    except OverflowError:
        return math.copysign(math.inf, value)


_WHOLE = {8: ("SINT", "BYTE"), 16: ("INT", "WORD"), 32: ("DINT", "DWORD"), 64: ("LINT", "LWORD")}
BOOL, TIME = Type("BOOL", "bool", 1, is_signed=False), Type("TIME", "int", 64)
REAL, LREAL = Type("REAL", "real", 32), Type("LREAL", "real", 64)
ANY_INT, ANY_REAL = Type("ANY_INT", "int", 0), Type("ANY_REAL", "real", 64)
SIGNED = {bits: Type(name, "int", bits) for bits, (name, _) in _WHOLE.items()}
ELEMENTARY = {
    **{each.name: each for each in (BOOL, TIME, REAL, LREAL, *SIGNED.values())},
    **{
        name: Type(name, "int", bits, is_signed=False)
        for bits, (signed, string) in _WHOLE.items()
        for name in (f"U{signed}", string)
    },
    "BIT": BOOL,
    "LTIME": TIME,
}

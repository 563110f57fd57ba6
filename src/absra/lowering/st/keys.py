"""Floating-point numbers as whole numbers in the same order, so that comparing them needs only a comparator."""

import math
import struct

from absra.model.st.types import Type

_FORMATS = {32: ("<f", "<I"), 64: ("<d", "<Q")}


def key_of(value: float, type_: Type) -> int:
    """NaN has the key above that of infinity."""
    if math.isnan(value):
        return infinite_key(type_) + 1
    floating, whole = _FORMATS[type_.bits]
    magnitude = int(struct.unpack(whole, struct.pack(floating, abs(value)))[0])
    return -magnitude if value < 0 else magnitude


def value_at(key: int, type_: Type) -> float:
    floating, whole = _FORMATS[type_.bits]
    return math.copysign(struct.unpack(floating, struct.pack(whole, abs(key)))[0], key)


def infinite_key(type_: Type) -> int:
    return key_of(math.inf, type_)

"""Numbers, times and typed values as they are written."""

import math
import re
from fractions import Fraction

from absra.model.st.code import Constant
from absra.model.st.types import ANY_INT, ANY_REAL, BOOL, ELEMENTARY, TIME, Number

_MILLISECONDS: dict[str, int | Fraction] = {
    "d": 86_400_000,
    "h": 3_600_000,
    "m": 60_000,
    "s": 1000,
    "ms": 1,
    "us": Fraction(1, 1000),
    "ns": Fraction(1, 10**6),
}
_DURATION = r"(\d+(?:\.\d+)?)(ms|us|ns|[dhms])"


def literal(text: str) -> Constant | None:
    """None if it starts with the name of no elementary type. Raises `ValueError` if it is malformed."""
    if text.upper() in ("TRUE", "FALSE"):
        return Constant(BOOL, text.upper() == "TRUE")
    if text[:1].isdigit() or text[:1] in "+-":
        value = _number(text)
        return Constant(ANY_REAL if isinstance(value, float) else ANY_INT, value)
    prefix, _, rest = text.upper().partition("#")
    if prefix in ("T", "TIME", "LT", "LTIME"):
        return Constant(TIME, TIME.fitted(_duration(rest)))
    if prefix not in ELEMENTARY:
        return None
    type_ = ELEMENTARY[prefix]
    return Constant(type_, type_.fitted(rest == "TRUE" if rest in ("TRUE", "FALSE") else _number(rest)))


def _number(text: str) -> Number:
    digits = text.replace("_", "")
    if len(digits) > 100:
        raise ValueError(text)
    if based := re.fullmatch(r"([-+]?)(2|8|10|16)#(\w+)", digits):
        return int(based[1] + based[3], int(based[2]))
    return float(digits) if re.search(r"[.eE]", digits) else int(digits)


def _duration(text: str) -> int:
    """In whole milliseconds. A shorter time is rounded up, so that it stays above zero."""
    parts = text.lower().replace("_", "")
    if not re.fullmatch(rf"[-+]?({_DURATION})+", parts):
        raise ValueError(text)
    total = math.ceil(sum(Fraction(count) * _MILLISECONDS[unit] for count, unit in re.findall(_DURATION, parts)))
    return -total if parts.startswith("-") else total

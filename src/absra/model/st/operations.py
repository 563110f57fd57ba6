"""What each operation of a program gives for plain values."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from absra.model.st.types import Number, Type


def _divide(left: Number, right: Number) -> Number:
    if isinstance(left, float):
        return left / right
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


def _mathematical(function: Callable[..., float]) -> Callable[..., float]:
    """As in C, where no argument is an error."""

    def total(*values: float) -> float:
        try:
            return function(*values)
        except OverflowError:
            return math.inf
        except ValueError:
            return math.nan

    return total


COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
MATHEMATICAL = {
    **{
        name: _mathematical(getattr(math, name))
        for name in ("sqrt", "exp", "sin", "cos", "tan", "asin", "acos", "atan")
    },
    "ln": _mathematical(lambda value: math.log(value) if value else -math.inf),
    "log": _mathematical(lambda value: math.log10(value) if value else -math.inf),
    "**": _mathematical(math.pow),
}
SHIFTS = ("shl", "shr", "rol", "ror")
_PLAIN: dict[str, Callable[..., Any]] = {
    **COMPARISONS,
    **MATHEMATICAL,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "mod": lambda left, right: left - _divide(left, right) * right,
    "and": lambda *values: reduce(operator.and_, values),
    "or": lambda *values: reduce(operator.or_, values),
    "xor": lambda *values: reduce(operator.xor, values),
    "not": lambda value: not value if isinstance(value, bool) else ~value,
    "abs": abs,
    "min": lambda left, right: right if right < left else left,
    "max": lambda left, right: right if right > left else left,
    "select": lambda test, otherwise, then: then if test else otherwise,
    "convert": lambda value: value,
    "trunc": lambda value: math.trunc(value) if math.isfinite(value) else 0,
}
# These depend on the clock or on the vendor, so whoever runs the code gives them their meaning.
NOW, PASSED, ELAPSED, COUNTS_MILLISECONDS = "now", "passed", "elapsed", "counts milliseconds"


def function_of(op: str, result: Type) -> Callable[..., Number]:
    """It raises `ZeroDivisionError` where a program fails."""
    plain = partial(_shifted, op, result.bits) if op in SHIFTS else _PLAIN[op]
    if result.kind == "bool" and op != "convert":
        return plain
    return lambda *values: result.fitted(plain(*values))


def _shifted(op: str, bits: int, value: int, by: int) -> int:
    pattern = value % (1 << bits)
    if op in ("rol", "ror"):
        by = (by if op == "rol" else -by) % bits
        return pattern << by | pattern >> (bits - by)
    if not 0 <= by < bits:
        return 0
    return pattern << by if op == "shl" else pattern >> by

"""CIF's operations on what only constants may hold: reals, texts, lists, sets and dictionaries."""

import math
import operator
import re
from collections.abc import Callable, Iterable
from typing import Any

from absra.formats.cif.values import Typed

_MOST_DIGITS = 63


class Record(tuple[Any, ...]):
    """A tuple whose fields have names."""

    fields: tuple[str, ...] = ()


def record(fields: Iterable[str], items: Iterable[Any]) -> Record:
    result = Record(items)
    result.fields = tuple(fields)
    return result


def _text(value: Any) -> str:
    if isinstance(value, Typed):
        return str(value.value.data)
    if isinstance(value, tuple):
        inside = ", ".join(f'"{each}"' if isinstance(each, str) else _text(each) for each in value)
        return f"({inside})" if isinstance(value, Record) else f"[{inside}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _formatted(pattern: str, *values: Any) -> str:
    following = iter(values)

    def filled(specifier: re.Match[str]) -> str:
        position, flags, width, precision, letter = specifier.groups("")
        if letter == "%":
            return "%"
        value = values[int(position) - 1] if position else next(following, None)
        if value is None or len(width) > 4 or len(precision) > 4:
            raise ValueError(f"{specifier[0]} has no value, or is too wide")
        if letter in "bBsS":
            text = format(_text(value), f"{'<' if '-' in flags else '>'}{width}")
            return text.upper() if letter.isupper() else text
        options = "".join(own for flag, own in zip("-+ 0", "<+ 0", strict=True) if flag in flags)
        return format(value, f"{options}{width}{',' * (',' in flags)}{precision}{letter}")

    return re.sub(r"%(?:([1-9]\d*)\$)?([-+ 0,]*)(\d*)(\.\d+)?([bBdxXeEfgGsS%])", filled, pattern)


def _difference(left: Any, right: Any) -> Any:
    return {key: value for key, value in left.items() if key not in right} if isinstance(left, dict) else left - right


def _power(base: Any, exponent: Any) -> Any:
    result = math.pow(base, exponent)
    is_whole = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0 and abs(result) < 2**_MOST_DIGITS
    return base**exponent if is_whole else result


def _quotient(left: int, right: int) -> int:
    return int(operator.index(left) / operator.index(right))


def _number(value: Any) -> Any:
    if not isinstance(value, int | float):
        raise TypeError("expected a number")
    return value


def _sum(left: Any, right: Any) -> Any:
    result = left | right if isinstance(left, dict) else left + right
    if not isinstance(result, int | float) and len(result) > 100_000:
        raise ValueError("the result is longer than the limit of 100,000")
    return result


OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    **{"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"and": operator.and_, "or": operator.or_, "sub": operator.le, "in": lambda member, whole: member in whole},
    **{"+": _sum, "-": _difference, "*": lambda left, right: _number(left) * _number(right), "/": operator.truediv},
    **{"div": _quotient, "mod": lambda left, right: left - right * _quotient(left, right)},
}

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("floor", "ceil", "sqrt", "cbrt", "exp")},
    **{name + h: getattr(math, name + h) for name in ("sin", "cos", "tan", "asin", "acos", "atan") for h in ("", "h")},
    **{"abs": abs, "min": min, "max": max, "pow": _power, "ln": math.log, "log": math.log10, "size": len},
    "fmt": _formatted,
    "empty": lambda whole: len(whole) == 0,
    "round": lambda number: math.floor(number + 0.5),
    "sign": lambda number: (number > 0) - (number < 0),
    "scale": lambda value, low, high, new_low, new_high: new_low + (value - low) / (high - low) * (new_high - new_low),
    "del": lambda whole, index: tuple(each for at, each in enumerate(whole) if at != range(len(whole))[index]),
    "pop": lambda whole: (whole[0], whole[1:]),
}

CONSTRUCTORS: dict[str, Callable[..., Any]] = {
    "set": lambda *items: frozenset(items),
    "dict": lambda *items: dict(zip(items[::2], items[1::2], strict=True)),
    "slice": lambda whole, first, last: whole[first:last],
    "none": lambda: None,
}

CASTS: dict[str, Callable[[Any], Any]] = {
    "int": int,
    "real": float,
    "string": _text,
    "bool": lambda text: text in (True, "true"),
}

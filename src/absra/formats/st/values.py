"""Values of a program's variables, as a problem file or a recording gives them."""

import sys

from absra.errors import InputError, quoted, unknown
from absra.formats.st.literals import literal
from absra.model.st.types import Number, Type


def value_of(type_: Type, given: object) -> Number:
    """A number, a truth value, the name of a member, or text as a program would have it."""
    value = _parsed(type_, given) if isinstance(given, str) else given
    if isinstance(value, float) and value.is_integer() and not type_.is_real:
        value = int(value)
    if isinstance(value, int | float) and type_.is_real and abs(value) <= sys.float_info.max:
        return type_.fitted(value)
    if isinstance(value, int) and type_.low <= value <= type_.high:
        return type_.fitted(value)
    if type_.members:
        raise InputError(unknown("member", str(given), dict(type_.members)))
    raise InputError(f"{quoted(given)} is no value of the type {type_.name}")


def _parsed(type_: Type, text: str) -> Number | None:
    if (member := type_.member(text.rpartition("#")[2].strip())) is not None:
        return member
    try:
        constant = literal(text.strip())
    except (ValueError, OverflowError):
        return None
    return constant.value if constant else None

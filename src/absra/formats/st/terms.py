"""Builds terms: gives operands a common type, and works out what is constant."""

from collections.abc import Sequence
from contextlib import suppress

from absra.errors import InputError
from absra.model.st.code import Apply, Constant, Pick, SourceLine, Term, Unknown
from absra.model.st.operations import COMPARISONS, MATHEMATICAL, function_of
from absra.model.st.types import ANY_INT, ANY_REAL, BOOL, ELEMENTARY, LREAL, SIGNED, TIME, Type

_BITWISE = ("and", "or", "xor", "not")


def converted(term: Term, type_: Type, where: SourceLine) -> Term:
    if term.type == type_:
        return term
    if isinstance(term, Unknown):
        return Unknown(type_, term.refusal)
    return applied("convert", type_, [term], where)


def applied(op: str, type_: Type, operands: Sequence[Term], where: SourceLine) -> Term:
    values = [each.value for each in operands if isinstance(each, Constant)]
    if len(values) == len(operands):
        with suppress(ZeroDivisionError):  # It is a failure only if it is ever reached.
            value = function_of(op, type_)(*values)
            if isinstance(value, int) and abs(value) >> 64:
                raise InputError(f"{where}: this constant is too large for any type")
            return Constant(type_, value)
    return Apply(type_, op, tuple(operands), where)


def as_test(term: Term, where: SourceLine) -> Term:
    if term.type not in (BOOL, ANY_INT):
        raise InputError(f"{where}: expected TRUE or FALSE, not a value of the type {term.type.name}")
    return converted(term, BOOL, where)


def as_whole(term: Term, where: SourceLine) -> Term:
    if term.type.is_real:
        raise InputError(f"{where}: expected a whole number, not a value of the type {term.type.name}")
    return converted(term, SIGNED[64], where) if term.type == ANY_INT and not isinstance(term, Constant) else term


def common_type(terms: Sequence[Term], expected: Type | None = None) -> Type:
    """The narrowest that holds them all. Numbers with no type of their own take that of the others, or the expected."""
    typed = list(dict.fromkeys(each.type for each in terms if each.type not in (ANY_INT, ANY_REAL)))
    if any(each.type.is_real for each in terms):
        reals = [each for each in typed if each.is_real] or [expected if expected and expected.is_real else LREAL]
        return max(reals, key=lambda each: each.bits)
    values = [int(each.value) for each in terms if isinstance(each, Constant) and each.type == ANY_INT]
    typed = typed or [expected if expected and expected.kind == "int" and expected.bits else SIGNED[16]]
    low, high = min([*values, *(each.low for each in typed)]), max([*values, *(each.high for each in typed)])
    candidates = [TIME] if TIME in typed else [*typed, *SIGNED.values(), ELEMENTARY["ULINT"]]
    return next((each for each in candidates if each.low <= low and high <= each.high), SIGNED[64])


def operation(op: str, operands: Sequence[Term], where: SourceLine, expected: Type | None = None) -> Term:
    """One whose operands all have the same type."""
    type_ = common_type(operands, None if op in COMPARISONS else expected)
    is_untyped = all(isinstance(each, Constant) and each.type in (ANY_INT, ANY_REAL) for each in operands)
    if is_untyped and not (op in ("/", "mod") and operands[1] in (Constant(ANY_INT, 0), Constant(ANY_REAL, 0))):
        type_ = ANY_REAL if type_.is_real else ANY_INT
    if op in MATHEMATICAL and not type_.is_real:
        type_ = ANY_REAL if is_untyped else LREAL
    if type_.is_real and op in (*_BITWISE, "mod"):
        raise InputError(f"{where}: {op.upper()} does not apply to a value of the type {type_.name}")
    if type_ == BOOL and op in ("+", "-", "*", "/", "mod", "abs"):
        raise InputError(f"{where}: {op.upper()} does not apply to TRUE and FALSE; convert them, as with BOOL_TO_INT")
    result = applied(
        op, BOOL if op in COMPARISONS else type_, [converted(each, type_, where) for each in operands], where
    )
    is_scaled_time = type_.is_real and op in ("*", "/") and any(each.type == TIME for each in operands)
    return converted(result, TIME, where) if is_scaled_time else result


def negated(test: Term, where: SourceLine) -> Term:
    return applied("not", BOOL, [test], where)


def picked(index: Term, low: int, options: Sequence[Term], where: SourceLine, expected: Type | None = None) -> Term:
    type_ = common_type(options, expected)
    return Pick(type_, index, low, tuple(converted(each, type_, where) for each in options), where)

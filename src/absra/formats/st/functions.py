"""The standard functions."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import NamedTuple

from absra.formats.st.terms import applied, as_test, as_whole, common_type, converted, operation, picked
from absra.model.st.code import Apply, Constant, Pick, SourceLine, Term
from absra.model.st.operations import COMPARISONS, COUNTS_MILLISECONDS, ELAPSED, MATHEMATICAL, NOW, PASSED, SHIFTS
from absra.model.st.types import ANY_REAL, BOOL, ELEMENTARY, LREAL, SIGNED, TIME, Type


class Call(NamedTuple):
    operands: Sequence[Term]
    where: SourceLine
    expected: Type | None


class Function(NamedTuple):
    parameters: tuple[str, ...]
    build: Callable[[Call], Term]
    is_extensible: bool = False  # It may have more, whose names go on counting from the last.
    keeps_type: bool = True  # Its operands have the type of its result.


def _folded(op: str, call: Call) -> Term:
    return reduce(lambda left, right: operation(op, [left, right], call.where, call.expected), call.operands)


def _compared(op: str, call: Call) -> Term:
    tests = [operation(op, pair, call.where) for pair in pairwise(call.operands)]
    return tests[0] if len(tests) == 1 else operation("and", tests, call.where)


def _unary(op: str, call: Call) -> Term:
    return operation(op, call.operands, call.where, call.expected)


def _shift(op: str, call: Call) -> Term:
    value, by = (as_whole(each, call.where) for each in call.operands)
    type_ = common_type([value], call.expected)
    return applied(op, type_, [converted(value, type_, call.where), by], call.where)


def _select(call: Call) -> Term:
    test, *options = call.operands
    type_ = common_type(options, call.expected)
    return applied(
        "select",
        type_,
        [as_test(test, call.where), *(converted(each, type_, call.where) for each in options)],
        call.where,
    )


def _limit(call: Call) -> Term:
    low, value, high = call.operands
    return operation(
        "min", [operation("max", [value, low], call.where, call.expected), high], call.where, call.expected
    )


def _multiplex(call: Call) -> Term:
    return picked(as_whole(call.operands[0], call.where), 0, call.operands[1:], call.where, call.expected)


def _truncate(type_: Type | None, call: Call) -> Term:
    value = converted(call.operands[0], common_type([call.operands[0], Constant(ANY_REAL, 0.0)]), call.where)
    return applied("trunc", type_ or SIGNED[32], [value], call.where)


def _convert(source: Type | None, target: Type, call: Call) -> Term:
    """Between a time and a number, matiec counts seconds and CODESYS milliseconds."""
    where = call.where
    value = converted(call.operands[0], source, where) if source else call.operands[0]
    if (value.type == TIME) == (target == TIME):
        return converted(value, target, where)
    wide = LREAL if value.type.is_real or target.is_real else TIME
    seconds = applied(
        "*" if target == TIME else "/", wide, [converted(value, wide, where), Constant(wide, wide.fitted(1000))], where
    )
    options = converted(seconds, target, where), converted(value, target, where)
    return Pick(target, Apply(BOOL, COUNTS_MILLISECONDS, (), where), 0, options, where)


def _intrinsic(op: str, type_: Type, call: Call) -> Term:
    return Apply(type_, op, tuple(call.operands), call.where)


_ONE, _TWO = ("in",), ("in1", "in2")
_FUNCTIONS = {
    **{name: Function(_TWO, partial(_folded, name), True) for name in ("and", "or", "xor", "min", "max")},
    **{name: Function(_TWO, partial(_folded, op), True) for name, op in (("add", "+"), ("mul", "*"))},
    **{
        name: Function(_TWO, partial(_folded, op))
        for name, op in (("sub", "-"), ("div", "/"), ("mod", "mod"), ("expt", "**"))
    },
    **{
        name: Function(_TWO, partial(_folded, op))
        for name, op in (
            ("add_time", "+"),
            ("sub_time", "-"),
            ("multime", "*"),
            ("mul_time", "*"),
            ("divtime", "/"),
            ("div_time", "/"),
        )
    },
    **{
        name: Function(_TWO, partial(_compared, op), name != "ne", keeps_type=False)
        for name, op in zip(("eq", "ne", "lt", "le", "gt", "ge"), COMPARISONS, strict=True)
    },
    **{name: Function(_ONE, partial(_unary, name)) for name in ("not", "abs", *MATHEMATICAL)},
    **{name: Function(("in", "n"), partial(_shift, name)) for name in SHIFTS},
    "move": Function(_ONE, lambda call: call.operands[0]),
    "sel": Function(("g", "in0", "in1"), _select),
    "mux": Function(("k", "in0", "in1"), _multiplex, True),
    "limit": Function(("mn", "in", "mx"), _limit),
    "trunc": Function(_ONE, partial(_truncate, None)),
    "trunc_int": Function(_ONE, partial(_truncate, SIGNED[16])),
}
INTRINSICS = {
    "__now": Function((), partial(_intrinsic, NOW, TIME)),
    "__passed": Function(("due", "began", "pt"), partial(_intrinsic, PASSED, BOOL)),
    "__elapsed": Function(("began", "pt"), partial(_intrinsic, ELAPSED, TIME)),
}


def standard_function(name: str) -> Function | None:
    source, _, target = f"_{name.upper()}".rpartition("_TO_")
    if source[1:] in ("", "ANY", *ELEMENTARY) and target in ELEMENTARY:
        return Function(_ONE, partial(_convert, ELEMENTARY.get(source[1:]), ELEMENTARY[target]), keeps_type=False)
    return _FUNCTIONS.get(name.lower())

"""Expressions over variables and the states of components, and their values."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import FrozenInstanceError
from typing import Any
from weakref import WeakValueDictionary

from absra.errors import InputError, quoted

Value = int | str  # a number, a truth value, a state, or a member of an enumeration
Evaluate = Callable[[Sequence[Value]], Any]

MAX_DEPTH = 200  # levels; evaluation recurses, and must stay within Python's stack

_WEIGHT_WORTH_REMEMBERING = 200  # parts; a smaller expression is as quick to work out again
_known: "WeakValueDictionary[tuple[object, ...], Expression]" = WeakValueDictionary()


def _quotient(left: int, right: int) -> int:
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


def _remainder(left: int, right: int) -> int:
    if left < 0 or right < 0:
        raise ArithmeticError("% of a negative number is not supported")
    return left % right


COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
ARITHMETIC: dict[str, Callable[[Any, Any], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": _quotient,
    "%": _remainder,
    "min": min,
    "max": max,
}


class Expression:
    """An immutable expression. Equal expressions are one object, so a part that is used twice is stored once.

    | `op` | `operands` | `data` |
    |---|---|---|
    | "value" | | the value |
    | "name", "next" | | a variable or component, before or after the event |
    | "not", "and", "or", a comparison, or arithmetic | what it applies to, from left to right | |
    | "if" | a test and its result, any number of times, and then the result if no test holds | |
    | "in" | what is tested | a set of values |
    | "table" | what is looked up | pairs of value and result; any other value is its own result |
    """

    __slots__ = ("__weakref__", "data", "depth", "names", "op", "operands", "weight")

    op: str
    operands: tuple["Expression", ...]
    data: Any
    names: frozenset[str]  # all that it reads
    depth: int
    weight: int  # its parts, counted as often as they are used

    def __new__(cls, op: str, operands: tuple["Expression", ...] = (), data: Any = None) -> "Expression":
        key = op, operands, data, type(data)
        self = _known.get(key)
        if self is None:
            self = _known[key] = object.__new__(cls)
            names = frozenset([data] if op in ("name", "next") else ()).union(*(each.names for each in operands))
            depth = 1 + max((each.depth for each in operands), default=0)
            weight = 1 + sum(each.weight for each in operands)
            for slot, content in (
                ("op", op),
                ("operands", operands),
                ("data", data),
                ("names", names),
                ("depth", depth),
                ("weight", weight),
            ):
                object.__setattr__(self, slot, content)
        return self

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to {name!r}")

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.op, self.operands, self.data)

    def __repr__(self) -> str:
        if not self.operands:
            return repr(self.data) if self.op == "value" else self.data + "'" * (self.op == "next")
        inside = ", ".join(map(repr, self.operands)) if self.weight < 50 else "..."
        return f"{self.op}({inside}{f', {sorted(self.data)}' if self.op == 'in' else ''})"

    @property
    def is_test(self) -> bool:
        """Whether its form alone makes it true or false."""
        return self.op in ("not", "and", "or", "in", *COMPARISONS) or isinstance(self.data, bool)


def constant(value: Value) -> Expression:
    return Expression("value", (), value)


def named(name: str) -> Expression:
    return Expression("name", (), name)


TRUE, FALSE = constant(True), constant(False)


def value_text(value: Value) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def negation(test: Expression) -> Expression:
    if test.op == "value":
        return constant(not test.data)
    return test.operands[0] if test.op == "not" else Expression("not", (test,))


def all_of(tests: Iterable[Expression]) -> Expression:
    return _joined("and", tests, TRUE, FALSE)


def any_of(tests: Iterable[Expression]) -> Expression:
    return _joined("or", tests, FALSE, TRUE)


def _joined(op: str, tests: Iterable[Expression], neutral: Expression, decisive: Expression) -> Expression:
    parts: dict[Expression, None] = {}
    for test in tests:
        if test.op != "value":
            parts.update(dict.fromkeys(test.operands if test.op == op and len(test.operands) < 64 else [test]))
        elif bool(test.data) == decisive.data:
            return decisive
    return Expression(op, tuple(parts)) if len(parts) > 1 else next(iter(parts), neutral)


def implies(premise: Expression, conclusion: Expression) -> Expression:
    return any_of([negation(premise), conclusion])


def is_among(subject: Expression, values: Iterable[Value]) -> Expression:
    chosen = frozenset(values)
    if subject.op == "value" or not chosen:
        return constant(subject.data in chosen)
    if subject.op == "table":
        table = dict(subject.data)
        return is_among(subject.operands[0], (chosen - table.keys()) | {key for key in table if table[key] in chosen})
    if subject.op == "if" and all(isinstance(value, str) for value in chosen):
        *cases, otherwise = subject.operands
        results = (is_among(result, chosen) for result in cases[1::2])
        return first_of(zip(cases[::2], results, strict=True), is_among(otherwise, chosen))
    return Expression("in", (subject,), chosen)


def first_of(cases: Iterable[tuple[Expression, Expression]], otherwise: Expression) -> Expression:
    """The result of the first case whose test holds."""
    flat: list[Expression] = []
    for test, result in cases:
        if test.op != "value":
            flat += [test, result]
        elif test.data:
            otherwise = result
            break
    while flat and flat[-1] is otherwise:
        del flat[-2:]
    return Expression("if", (*flat, otherwise)) if flat else otherwise


def applied(op: str, operands: Sequence[Expression], data: Any = None) -> Expression:
    """An operation, with what is constant worked out."""
    if op in ("and", "or", "not"):
        test = negation(operands[0]) if op == "not" else all_of(operands) if op == "and" else any_of(operands)
        return test if test.is_test else Expression("and", (test,))  # a number must still become true or false
    if op == "in":
        return is_among(operands[0], data)
    if op in ("==", "!="):
        for subject, other in (operands, operands[::-1]):
            if other.op == "value" and isinstance(other.data, str):
                return is_among(subject, [other.data]) if op == "==" else negation(is_among(subject, [other.data]))
    if op == "if":
        return first_of(zip(operands[:-1:2], operands[1::2], strict=True), operands[-1])
    if op == "+" and operands[0].op == "+":
        operands = [*operands[0].operands, *operands[1:]]
    result = Expression(op, tuple(operands), data)
    if operands and all(each.op == "value" for each in operands):
        try:
            return constant(Evaluator({})(result)(()))
        except InputError:
            pass  # It is an error only if it is ever reached.
    return result


class Substitution:
    """Replaces names by expressions."""

    def __init__(self, meanings: Mapping[str, Expression]) -> None:
        self._meanings = meanings
        self._done: dict[Expression, Expression] = {}

    def __call__(self, expression: Expression) -> Expression:
        if expression.op == "name":
            return self._meanings.get(expression.data, expression)
        if expression not in self._done:
            touched = any(name in self._meanings for name in expression.names)
            self._done[expression] = (
                applied(expression.op, [self(each) for each in expression.operands], expression.data)
                if touched
                else expression
            )
        return self._done[expression]


def parts_of(expressions: Iterable[Expression]) -> list[Expression]:
    """Every distinct part, each after its operands."""
    found: dict[Expression, None] = {}
    stack = list(expressions)[::-1]
    while stack:
        waiting = [] if stack[-1] in found else [each for each in stack[-1].operands if each not in found]
        if waiting:
            stack += reversed(waiting)
        else:
            found[stack.pop()] = None
    return list(found)


def compute(op: str, left: Any, right: Any) -> Any:
    """One comparison or step of arithmetic."""
    if op not in ("==", "!="):
        for number in (left, right):
            if isinstance(number, str) or (isinstance(number, int) and not -(2**63) < number < 2**63):
                raise InputError(f"{quoted(op)} needs numbers of at most 63 bits, not {quoted(number)}")
    try:
        return COMPARISONS[op](left, right) if op in COMPARISONS else +ARITHMETIC[op](left, right)  # no truth value
    except ArithmeticError as error:
        raise InputError(f"cannot compute {left} {op} {right}: {error}") from None


class Evaluator:
    """Turns expressions into functions of a tuple of values, part by part. No text is ever evaluated.

    `places` says where in the tuple each name's value is. The next value of x is under x'.
    """

    def __init__(self, places: Mapping[str, int]) -> None:
        self._places = places
        self._done: dict[Expression, Evaluate] = {}

    def __call__(self, expression: Expression) -> Evaluate:
        if expression not in self._done:
            function = self._function(expression, [self(each) for each in expression.operands])
            self._done[expression] = (
                _remembering(function) if expression.weight > _WEIGHT_WORTH_REMEMBERING else function
            )
        return self._done[expression]

    def _function(self, expression: Expression, operands: list[Evaluate]) -> Evaluate:
        op, data = expression.op, expression.data
        if op == "value":
            return lambda _: data
        if op in ("name", "next"):
            return operator.itemgetter(self._places[data + "'" * (op == "next")])
        first = operands[0]
        if op == "in":
            return lambda values: first(values) in data
        if op == "not":
            return lambda values: not first(values)
        if op == "table":
            table = dict(data)
            return lambda values: table.get(key := first(values), key)
        if op in ("and", "or"):
            return _short_circuit(operands, stops_at=op == "or")
        return _choice(operands) if op == "if" else _fold(op, first, operands[1:])


def _short_circuit(operands: list[Evaluate], stops_at: bool) -> Evaluate:
    def evaluate(values: Sequence[Value]) -> bool:
        for operand in operands:
            if bool(operand(values)) is stops_at:
                return stops_at
        return not stops_at

    return evaluate


def _choice(operands: list[Evaluate]) -> Evaluate:
    cases = list(zip(operands[:-1:2], operands[1::2], strict=True))

    def evaluate(values: Sequence[Value]) -> Any:
        for test, result in cases:
            if test(values):
                return result(values)
        return operands[-1](values)

    return evaluate


def _fold(op: str, first: Evaluate, rest: list[Evaluate]) -> Evaluate:
    def evaluate(values: Sequence[Value]) -> Any:
        result = first(values)
        for operand in rest:
            result = compute(op, result, operand(values))
        return result

    return evaluate


def _remembering(function: Evaluate) -> Evaluate:
    """Without this, parts that share parts would take exponential time."""
    last: tuple[object, Any] = None, None

    def evaluate(values: Sequence[Value]) -> Any:
        nonlocal last
        known = last
        if known[0] is not values:
            known = last = values, function(values)
        return known[1]

    return evaluate

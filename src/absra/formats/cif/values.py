"""The values of CIF's expressions, with their kinds."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from absra.formats.cif.tokens import Token
from absra.model.expression import FALSE, Expression, Value, constant, first_of

Kind = str | tuple[str, ...]  # "bool", "int", the members of an enumeration, or "other"


class Typed(NamedTuple):
    """The value is an expression or, for the kind "other", a real, a text or a collection of Python's.

    In a collection, a constant number or truth value is Python's own, and any other expression is a `Typed`.
    """

    kind: Kind
    value: Any


class NotConstant(Exception):
    """Only a constant will do here. Trying each value of what the expression reads may give one."""

    def __init__(self, token: Token, expression: Expression) -> None:
        self.token, self.expression = token, expression


def kind_of(values: Sequence[Value]) -> Kind:
    return "int" if isinstance(values, range) else "bool" if values[0] is FALSE.data else tuple(map(str, values))


def as_typed(item: Any) -> Typed:
    if isinstance(item, Typed):
        return item
    if isinstance(item, int) and abs(item) < 2**63:
        return Typed("bool" if isinstance(item, bool) else "int", constant(item))
    return Typed("other", float("inf") if isinstance(item, int) else item)


def as_item(typed: Typed) -> Any:
    """As a collection holds it."""
    if typed.kind == "other":
        return typed.value
    return typed.value.data if typed.kind in ("bool", "int") and typed.value.op == "value" else typed


def unknowns_in(item: Any) -> Iterator[Expression]:
    """The expressions in an item that are not constant."""
    if isinstance(item, Typed):
        yield from [item.value] if item.value.op != "value" else []
    elif isinstance(item, tuple | frozenset | dict):
        for part in item.items() if isinstance(item, dict) else item:
            yield from unknowns_in(part)


def described(kind: Kind) -> str:
    if isinstance(kind, tuple):
        return f"one of {', '.join(kind[:4])}{', ...' * (len(kind) > 4)}"
    return {"bool": "true or false", "int": "a whole number", "other": "a real, a text or a collection"}[kind]


def checked(kind: Kind, typed: Typed, token: Token) -> Expression:
    if typed.kind != kind or kind == "other":
        raise token.error(f"expected {described(kind)}, not {described(typed.kind)}")
    expression: Expression = typed.value
    return expression


def fixed(expression: Expression, token: Token) -> Any:
    if expression.op != "value":
        raise NotConstant(token, expression)
    return expression.data


def choice_of(token: Token, tests: Sequence[Expression], results: Sequence[Typed]) -> Typed:
    """The result of the first test that holds. There is one more result than there are tests."""
    if any(result.kind == "other" for result in results):
        return next((result for test, result in zip(tests, results, strict=False) if fixed(test, token)), results[-1])
    values = [checked(results[0].kind, result, token) for result in results]
    return Typed(results[0].kind, first_of(zip(tests, values, strict=False), values[-1]))

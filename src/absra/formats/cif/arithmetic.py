"""Arithmetic in the form that CIF's tools with decision diagrams take.

They have no negative numbers and no functions, and subtract only as the last step of an assignment.
"""

from collections.abc import Sequence

from absra.model.expression import TRUE, Expression, all_of, applied, constant, first_of, negation


def subtracts(expression: Expression) -> bool:
    """Whether its own value needs a subtraction. The tests inside it are comparisons of their own."""
    if expression.op == "if":
        return any(map(subtracts, (*expression.operands[1::2], expression.operands[-1])))
    if expression.op == "value":
        return isinstance(expression.data, int) and expression.data < 0
    return expression.op == "-" or (expression.op in ("+", "min", "max") and any(map(subtracts, expression.operands)))


def as_cases(expression: Expression) -> Expression:
    """A minimum or a maximum as a choice."""
    if expression.op not in ("min", "max"):
        return expression
    first, *others = expression.operands
    rest = others[0] if len(others) == 1 else Expression(expression.op, tuple(others))
    return first_of([(applied("<=" if expression.op == "min" else ">=", [first, rest]), first)], rest)


def balanced(op: str, left: Expression, right: Expression) -> Expression:
    """A comparison, with what one side subtracts added to the other."""
    added, taken = _terms(Expression("-", (left, right)))
    for sign, terms in ((1, added), (-1, taken)):
        for at, term in enumerate(terms):
            if (choice := as_cases(term)).op == "if" and subtracts(choice):
                rest = [*terms[:at], *terms[at + 1 :]]
                sides = [(_sum([*rest, each]), _sum(taken if sign > 0 else added))[::sign] for each in _results(choice)]
                *results, otherwise = (balanced(op, *pair) for pair in sides)
                return first_of(zip(choice.operands[:-1:2], results, strict=True), otherwise)
    return applied(op, [_sum(added), _sum(taken)])


def alternatives(value: Expression) -> list[tuple[Expression, Expression]]:
    """The value of an assignment, as cases that exclude each other, and each subtract at most once, and last."""
    if not subtracts(value):
        return [(TRUE, value)]
    added, taken = _terms(value)
    for term in (*added, *taken):
        if (choice := as_cases(term)).op == "if" and subtracts(choice):
            tests, found = [*choice.operands[:-1:2], TRUE], []
            for at, result in enumerate(_results(choice)):
                when = all_of([*map(negation, tests[:at]), tests[at]])
                ours, theirs = (_sum([result if each is term else each for each in own]) for own in (added, taken))
                found += [(all_of([when, test]), each) for test, each in alternatives(Expression("-", (ours, theirs)))]
            return found
    return [(TRUE, Expression("-", (_sum(added), _sum(taken))) if taken else _sum(added))]


def _results(choice: Expression) -> tuple[Expression, ...]:
    return (*choice.operands[1::2], choice.operands[-1])


def _terms(expression: Expression) -> tuple[list[Expression], list[Expression]]:
    """What is added and what is taken away, with the constants as one."""
    signed, number = [], 0
    stack = [(1, expression)]
    while stack:
        sign, part = stack.pop()
        if part.op in ("+", "-"):
            signs = [sign, *[-sign if part.op == "-" else sign] * (len(part.operands) - 1)]
            stack += reversed(list(zip(signs, part.operands, strict=True)))
        elif part.op == "value":
            number += sign * part.data
        else:
            signed.append((sign, part))
    signed += [(1 if number > 0 else -1, constant(abs(number)))] if number else []
    return [part for sign, part in signed if sign > 0], [part for sign, part in signed if sign < 0]


def _sum(terms: Sequence[Expression]) -> Expression:
    return Expression("+", tuple(terms)) if len(terms) > 1 else terms[0] if terms else constant(0)

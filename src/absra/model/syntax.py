"""Expressions as users write them in TOML and in Python: a small part of Python's syntax, which is never executed."""

import ast
import keyword
import re
import warnings
from itertools import pairwise

from absra.errors import InputError, quoted
from absra.model.expression import (
    MAX_DEPTH,
    Expression,
    Value,
    all_of,
    applied,
    constant,
    named,
    value_text,
)

_PLAIN_NAME = r"[^\W\d]\w*(?:\.\w+)*"
_NAME_WITH_INDICES = rf"{_PLAIN_NAME}(?:(?<!\bin)\[-?\d+(?:, ?-?\d+)*\](?:\.\w+)*)*"
_TOKEN = re.compile(rf"""`([^`]+)`|'([^']*)'|"([^"]*)"|(?<!\w)({_NAME_WITH_INDICES})""")
_WORDS = ("and", "or", "not", "if", "else", "in", "true", "false", "True", "False")
_OPERATORS: dict[type, str] = {
    **{ast.And: "and", ast.Or: "or", ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.FloorDiv: "//", ast.Mod: "%"},
    **{ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="},
}
_BINDING = {"if": 0, "or": 1, "and": 2, "not": 3, "+": 5, "-": 5, "*": 6, "//": 6, "%": 6}
_COMPARING = 4
_MOST_CHARACTERS = 100_000


def as_expression(source: object, where: str, with_decimals: bool = False) -> Expression:
    """Text is parsed. A number or a truth value stands for itself. Only a program has a use for decimals."""
    if isinstance(source, Expression):
        return source
    if isinstance(source, int) or (with_decimals and isinstance(source, float)):
        return Expression("value", (), source)
    if not isinstance(source, str):
        raise InputError(f'{where}: expected an expression, such as "level < 3", not {quoted(source)}')
    try:
        return _Parser(source, with_decimals).whole()
    except (SyntaxError, ValueError) as error:
        complaint = getattr(error, "msg", str(error)).partition(". ")[0]
        advice = "; compare with ==" if re.search(r"(?<![=!<>])=(?!=)", source) else ""
        raise InputError(f"{where}: cannot read {quoted(source)}: {complaint}{advice}") from None
    except (RecursionError, MemoryError):
        raise InputError(f"{where}: the expression is nested deeper than the limit of {MAX_DEPTH}") from None


class _Parser:
    def __init__(self, source: str, with_decimals: bool) -> None:
        self._numbers = (int, float) if with_decimals else (int,)
        if len(source) > _MOST_CHARACTERS:
            raise ValueError(f"it is longer than the limit of {_MOST_CHARACTERS:,} characters")
        self.atoms: dict[str, Expression] = {}
        self.text = " ".join(_TOKEN.sub(self._set_aside, source).split())

    def _set_aside(self, token: re.Match[str]) -> str:
        """Names and texts get stand-ins, since they need not be ones that Python allows."""
        if token[4] in _WORDS:
            return token[4].capitalize() if token[4] in ("true", "false") else token[4]
        name, stand_in = token[1] or token[4], f"_{len(self.atoms)}"
        self.atoms[stand_in] = named(name) if name else constant(token[2] or token[3] or "")
        return stand_in

    def whole(self) -> Expression:
        if "#" in self.text:
            raise ValueError("a name with # goes between backticks")
        with warnings.catch_warnings(action="ignore"):
            result = self._read(ast.parse(self.text, mode="eval").body)
        if result.depth > MAX_DEPTH:
            raise RecursionError
        return result

    def _read(self, node: ast.expr) -> Expression:
        match node:
            case ast.Constant(value=value) if isinstance(value, self._numbers):
                return Expression("value", (), value)
            case ast.Name(id=stand_in) if stand_in in self.atoms:
                return self.atoms[stand_in]
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return applied("not", [self._read(operand)])
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return applied("-", [constant(0), self._read(operand)])
            case ast.BoolOp(op=op, values=operands):
                return applied(_OPERATORS[type(op)], [self._read(each) for each in operands])
            case ast.BinOp(op=op, left=left, right=right) if type(op) in _OPERATORS:
                return applied(_OPERATORS[type(op)], [self._read(left), self._read(right)])
            case ast.IfExp(test=test, body=then, orelse=otherwise):
                return applied("if", [self._read(test), self._read(then), self._read(otherwise)])
            case ast.Compare(left=left, ops=[ast.In()], comparators=[ast.Tuple(elts=members) | ast.List(elts=members)]):
                return applied("or", [applied("==", [self._read(left), self._read(each)]) for each in members])
            case ast.Compare(left=left, ops=ops, comparators=rest) if all(type(op) in _OPERATORS for op in ops):
                sides = pairwise([self._read(each) for each in (left, *rest)])
                return all_of(applied(_OPERATORS[type(op)], pair) for op, pair in zip(ops, sides, strict=True))
            case ast.Call(func=ast.Name(id=stand_in), args=[_, _, *_] as operands, keywords=[]):
                if self.atoms.get(stand_in) in (named("min"), named("max")):
                    return applied(self.atoms[stand_in].data, [self._read(each) for each in operands])
        raise ValueError("only whole numbers, names, + - * // %, comparisons, and, or, not, if, min and max are known")


def text_of(expression: Expression, binding: int = 0) -> str:
    """Text that reads back as the same expression. It is bracketed if it binds less tightly than `binding`."""
    op, operands = expression.op, expression.operands
    if expression.weight > _MOST_CHARACTERS:
        raise InputError("an expression is too long to be written out as text")
    if op == "value":
        text = _value_text(expression.data)
        return f"({text})" if text.startswith("-") and binding > _COMPARING + 1 else text
    if op == "name":
        is_plain = re.fullmatch(_PLAIN_NAME, expression.data) and expression.data not in _WORDS
        return expression.data if is_plain and not keyword.iskeyword(expression.data) else f"`{expression.data}`"
    if op in ("min", "max"):
        return f"{op}({', '.join(text_of(each) for each in operands)})"
    own = _BINDING.get(op, _COMPARING)
    if op == "not":
        text = f"not {text_of(operands[0], own)}"
    elif op == "if":
        cases = zip(operands[:-1:2], operands[1::2], strict=True)
        text = "".join(f"{text_of(then, 1)} if {text_of(test, 1)} else " for test, then in cases) + text_of(
            operands[-1]
        )
    elif op == "in":
        members = sorted(map(_value_text, expression.data))
        test = f"== {members[0]}" if len(members) == 1 else f"in ({', '.join(members)})"
        text = f"{text_of(operands[0], own + 1)} {test}"
    else:
        first = text_of(operands[0], own + (own == _COMPARING))
        text = f" {op} ".join([first, *(text_of(each, own + 1) for each in operands[1:])])
    return f"({text})" if own < binding else text


def _value_text(value: Value) -> str:
    if not isinstance(value, str):
        return value_text(value)
    return f'"{value}"' if "'" in value else f"'{value}'"

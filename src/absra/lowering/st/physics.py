"""The expressions of a problem file, on the values of a circuit."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce

from absra.errors import InputError, quoted
from absra.lowering.st.arithmetic import Arithmetic, Value, as_word
from absra.lowering.st.circuit import FALSE, TRUE
from absra.lowering.st.reals import Real
from absra.lowering.st.words import Word, constant, flag, narrowed
from absra.model.expression import Expression
from absra.model.expression import Value as Plain
from absra.model.st.code import SourceLine
from absra.model.st.types import ANY_INT, BOOL, LREAL
from absra.model.syntax import text_of

Named = dict[str, int]  # a value that is a name: for each, when it is that one
Quantity = Value | Named
_OPERATORS = {"==": "=", "!=": "<>", "//": "/", "%": "mod"}


class View:
    """One situation, in which `lookup` gives each name its value."""

    def __init__(self, arithmetic: Arithmetic, lookup: Callable[["View", str], Quantity], where: SourceLine) -> None:
        self.arithmetic, self.circuit, self._lookup, self._where = arithmetic, arithmetic.circuit, lookup, where
        self._known: dict[Expression, Quantity] = {}

    def test(self, expression: Expression) -> int:
        return self.arithmetic.truth(self.number(expression), self._where)

    def number(self, expression: Expression) -> Value:
        value = self.quantity(expression)
        if isinstance(value, dict):
            raise InputError(f"{self._where}: expected a number, and {quoted(text_of(expression))} is a name")
        return value

    def quantity(self, expression: Expression) -> Quantity:
        if expression not in self._known:
            self._known[expression] = self._worked_out(expression)
        return self._known[expression]

    def is_among(self, subject: Quantity, values: Iterable[Plain]) -> int:
        return self.circuit.any(self._same(subject, _plain(each)) for each in sorted(values, key=str))

    def _worked_out(self, expression: Expression) -> Quantity:
        op, operands = expression.op, expression.operands
        match op:
            case "value":
                return _plain(expression.data)
            case "name":
                return self._lookup(self, expression.data)
            case "in":
                return flag(self.is_among(self.quantity(operands[0]), expression.data))
            case "not" | "and" | "or":
                return self.arithmetic.apply(op, BOOL, [self.number(each) for each in operands], self._where)
            case "==" | "!=":
                return flag(self._same(*map(self.quantity, operands)) ^ (op == "!="))
            case "if":
                cases = [
                    (self.test(test), self.quantity(result))
                    for test, result in zip(operands[:-1:2], operands[1::2], strict=True)
                ]
                return self._first_of(cases, self.quantity(operands[-1]))
            case "table":
                subject = self.quantity(operands[0])
                return self._first_of(
                    [(self.is_among(subject, [key]), _plain(value)) for key, value in expression.data], subject
                )
        return reduce(partial(self._computed, expression), map(self.number, operands))

    def _computed(self, expression: Expression, one: Value, other: Value) -> Value:
        op, is_real = _OPERATORS.get(expression.op, expression.op), isinstance(one, Real) or isinstance(other, Real)
        if op in ("/", "mod") and (is_real or as_word(other).low <= 0 <= as_word(other).high):
            complaint = "// and % need whole numbers, and a divisor that cannot be 0"
            raise InputError(f"{self._where}: in {quoted(text_of(expression))}, {complaint}")
        return self.arithmetic.apply(op, LREAL if is_real else ANY_INT, [one, other], self._where)

    def _same(self, one: Quantity, other: Quantity) -> int:
        if isinstance(one, dict) and isinstance(other, dict):
            return self.circuit.any(self.circuit.both(one[name], test) for name, test in other.items() if name in one)
        if isinstance(one, dict) or isinstance(other, dict):
            return FALSE
        return self.arithmetic.compare("=", one, other, self._where)

    def _first_of(self, cases: Sequence[tuple[int, Quantity]], result: Quantity) -> Quantity:
        for test, value in reversed(cases):
            if isinstance(value, dict) and isinstance(result, dict):
                result = {
                    name: self.circuit.choose(test, value.get(name, FALSE), result.get(name, FALSE))
                    for name in {**value, **result}
                }
            elif isinstance(value, dict) or isinstance(result, dict):
                raise InputError(f"{self._where}: an expression gives a name in one case, and a number in another")
            else:
                result = self.arithmetic.choose(test, value, result)
        return result


def _plain(value: Plain | float) -> Quantity:
    if isinstance(value, str):
        return {value: TRUE}
    return Real.of(value) if isinstance(value, float) else constant(int(value))


class Field:
    """A component or variable of the physics. Its code is its value if that lies in a range, and else its place."""

    def __init__(self, name: str, values: Sequence[Plain], arithmetic: Arithmetic) -> None:
        self.name, self.values, self._words = name, values, arithmetic.words
        self.ends = (values[0], values[-1]) if isinstance(values, range) else (0, len(values) - 1)
        if not isinstance(values, range) and len({isinstance(each, str) for each in values}) > 1:
            raise InputError(f"variable {quoted(name)}: beside a program, its values must be all names or all numbers")

    def code_of(self, value: Plain) -> int:
        return int(value) if isinstance(self.values, range) else self.values.index(value)

    def value_of(self, code: int) -> Plain:
        return code if isinstance(self.values, range) else self.values[code]

    def decoded(self, code: Word) -> Quantity:
        if isinstance(self.values, range):
            return code
        cases = [(self._words.equal(code, constant(at)), value) for at, value in enumerate(self.values)]
        if isinstance(self.values[0], str):
            return {str(value): test for test, value in cases}
        return self._words.of_cases([(test, int(value)) for test, value in cases], code.family)

    def encoded(self, value: Quantity, view: View) -> Word:
        """It is one of the field's values whenever it matters."""
        if not isinstance(self.values, range):
            return self._words.of_cases([(view.is_among(value, [each]), at) for at, each in enumerate(self.values)])
        if not isinstance(value, Word):
            raise InputError(f"variable {quoted(self.name)}: it holds whole numbers, and is given something else")
        return narrowed(value, *self.ends)

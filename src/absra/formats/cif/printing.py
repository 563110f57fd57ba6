"""The model's expressions as CIF text."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from absra.formats.cif.arithmetic import as_cases, balanced, subtracts
from absra.formats.cif.names import OwnNames, Path, spelled
from absra.model.expression import (
    COMPARISONS,
    Expression,
    Value,
    all_of,
    any_of,
    applied,
    constant,
    first_of,
    is_among,
    negation,
    parts_of,
    value_text,
)

_SIGNS = {"==": "=", "//": "div", "%": "mod"}
_BINDING = {"or": 1, "and": 2, "+": 4, "-": 4, "*": 5, "//": 5, "%": 5, "not": 6}
_COMPARING = 3
_WEIGHT_WORTH_A_NAME = 40  # parts; a smaller test reads better in place


class Printer:
    """A large test that is used more than once becomes an algebraic variable, so that the text stays small."""

    def __init__(
        self,
        names: OwnNames,
        variables: Mapping[str, Sequence[Value]],
        states: Mapping[str, Sequence[Value]],
        expressions: Iterable[Expression],
    ) -> None:
        self.names, self.variables, self.states = names, variables, states
        self.scope: Path = ()  # in which the text will stand
        roots = list(expressions)
        parts = parts_of(roots)
        uses = Counter([*roots, *(operand for part in parts for operand in part.operands)])
        shared = [part for part in parts if uses[part] > 1 and part.weight > _WEIGHT_WORTH_A_NAME and part.is_test]
        self._shared = {part: names.claim((), f"test{number}") for number, part in enumerate(shared, 1)}

    def declarations(self) -> Iterator[str]:
        self.scope = ()
        for part, path in self._shared.items():
            yield f"alg bool {spelled(path)} = {self._text(part, 0)};"

    def reference(self, path: Path) -> str:
        if self.scope and path[: len(self.scope)] == self.scope and len(path) == len(self.scope) + 1:
            return spelled(path[-1:])
        return "^" * self.names.is_shadowed(path[0], self.scope) + spelled(path)

    def test(self, expression: Expression, binding: int = 0) -> str:
        if expression in self._shared:
            return self.reference(self._shared[expression])
        if expression.op == "value":
            return value_text(bool(expression.data))
        return self._text(
            expression if self._is_test(expression) else applied("!=", [expression, constant(0)]), binding
        )

    def number(self, expression: Expression, binding: int = 0) -> str:
        if expression.op == "value":
            return str(int(expression.data)) if expression.data >= 0 else f"({expression.data})"
        if self._is_test(expression):
            return f"if {self.test(expression)}: 1 else 0 end"
        return self._cases(expression, self.number) if expression.op == "if" else self._text(expression, binding)

    def value(self, expression: Expression, values: Sequence[Value]) -> str:
        """As one of these values, where it is one."""
        if not isinstance(values[0], str):
            return self.test(expression) if isinstance(values[0], bool) else self.number(expression)
        if expression.op == "if":
            return self._cases(expression, lambda result: self.value(result, values))
        if expression.op == "name" and not set(self.variables.get(expression.data, ())).isdisjoint(values):
            return self.reference(self.names.variable(expression.data))
        if expression.op == "value":
            return self.reference(
                self.names.literal(expression.data if expression.data in values else values[0], values)
            )
        cases = (
            (is_among(expression, [value]), constant(value)) for value in self._names_in(expression) if value in values
        )
        return self.value(first_of(cases, constant(values[0])), values)

    def _is_test(self, expression: Expression) -> bool:
        if expression.op == "if":
            return all(map(self._is_test, (*expression.operands[1::2], expression.operands[-1])))
        is_flag = expression.op == "name" and isinstance(self.variables.get(expression.data, [0])[0], bool)
        return is_flag or expression.is_test

    def _names_in(self, expression: Expression) -> list[Value]:
        """The values that it may have, if those are names."""
        if expression.op == "if":
            results = (*expression.operands[1::2], expression.operands[-1])
            return list(dict.fromkeys(value for result in results for value in self._names_in(result)))
        if expression.op == "table":
            return self._names_in(expression.operands[0])
        values = (
            (self.variables.get(expression.data) or self.states[expression.data])
            if expression.op == "name"
            else [expression.data]
        )
        return list(values) if isinstance(values[0], str) else []

    def _cases(self, expression: Expression, result: Callable[[Expression], str]) -> str:
        cases = zip(expression.operands[:-1:2], expression.operands[1::2], strict=True)
        texts = " elif ".join(f"{self.test(test)}: {result(then)}" for test, then in cases)
        return f"if {texts} else {result(expression.operands[-1])} end"

    def _text(self, expression: Expression, binding: int) -> str:
        op, operands = expression.op, expression.operands
        if op == "name":
            return self.reference(self.names.variable(expression.data))
        if op == "if":
            return self._cases(expression, self.test)
        if op == "in":
            return self._membership(operands[0], expression.data, binding)
        if op in ("min", "max"):
            return self.number(as_cases(expression), binding)
        if op in COMPARISONS and any(map(subtracts, operands)):
            return self.test(balanced(op, *operands), binding)
        if op in ("==", "!=") and (values := self._names_in(operands[0])):
            same = any_of(all_of(is_among(side, [value]) for side in operands) for value in values)
            return self.test(same if op == "==" else negation(same), binding)
        own = _BINDING.get(op, _COMPARING)
        are_tests = op in ("and", "or", "not") or (op in ("==", "!=") and all(map(self._is_test, operands)))
        side = self.test if are_tests else self.number
        texts = [side(each, own + (at > 0 or op in COMPARISONS)) for at, each in enumerate(operands)]
        text = f"not {texts[0]}" if op == "not" else f" {_SIGNS.get(op, op)} ".join(texts)
        return f"({text})" if own < binding else text

    def _membership(self, subject: Expression, chosen: frozenset[Value], binding: int) -> str:
        values = self._names_in(subject)
        if not values:
            numbers = sorted(value for value in chosen if isinstance(value, int))
            if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
                ends = [applied("<=", [constant(numbers[0]), subject]), applied("<=", [subject, constant(numbers[-1])])]
                return self.test(all_of(ends), binding)
            if self._is_test(subject):
                return self.test(
                    any_of(subject if number else negation(subject) for number in numbers if number in (0, 1)), binding
                )
            return self.test(any_of(applied("==", [subject, constant(number)]) for number in numbers), binding)
        inside = [value for value in values if value in chosen]
        if len(inside) in (0, len(values)):
            return value_text(bool(inside))
        if 2 * len(inside) > len(values):
            return self._text(Expression("not", (is_among(subject, set(values) - chosen),)), binding)
        if subject.data in self.variables:
            texts = [f"{self._text(subject, 0)} = {self.value(constant(value), values)}" for value in inside]
        else:
            texts = [self.reference(self.names.location(subject.data, str(value))) for value in inside]
        own = _BINDING["or"] if len(texts) > 1 else _COMPARING if subject.data in self.variables else binding
        return f"({' or '.join(texts)})" if own < binding else " or ".join(texts)

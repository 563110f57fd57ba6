"""The operations of a program, on the values of a circuit."""

from collections.abc import Callable, Sequence
from functools import partial, reduce

from absra.lowering.st.circuit import FALSE, Circuit
from absra.lowering.st.reals import Curve, Guess, Real, Reals, key_range
from absra.lowering.st.words import Word, Words, constant, flag, narrowed
from absra.model.st.code import Refusal, SourceLine
from absra.model.st.operations import COMPARISONS, SHIFTS
from absra.model.st.types import LREAL, SIGNED, Number, Type

Value = Word | Real


def as_word(value: Value) -> Word:
    assert isinstance(value, Word)
    return value


def fixed(type_: Type, value: Number) -> Value:
    return Real.of(float(value)) if type_.is_real else constant(int(value))


class Arithmetic:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self.words = circuit, Words(circuit)
        self.reals = Reals(self.words)
        self.guesses: dict[int, SourceLine | Refusal] = {}  # for each input that stands for what is not worked out

    def guess_for(self, origin: SourceLine | Refusal) -> Guess:
        def guess(low: int, high: int) -> Word:
            first = len(self.circuit)
            word = self.words.any(low, high)
            inputs = [node for node in range(first, len(self.circuit)) if not self.circuit.is_gate(node)]
            self.guesses |= dict.fromkeys(inputs, origin)
            return word

        return guess

    def anything(self, type_: Type, origin: SourceLine | Refusal) -> Value:
        return self.loaded(self.guess_for(origin)(*ends_of(type_)), type_)

    def loaded(self, word: Word, type_: Type) -> Value:
        """The value that a word of memory stands for."""
        return Real.of(Curve(word, type_)) if type_.is_real else word

    def stored(self, value: Value, type_: Type, where: SourceLine) -> Word:
        return self.reals.as_key(value, type_, self.guess_for(where)) if isinstance(value, Real) else value

    def choose(self, test: int, then: Value, otherwise: Value) -> Value:
        if isinstance(then, Word) and isinstance(otherwise, Word):
            return self.words.choose(test, then, otherwise)
        return self.reals.choose(test, self._real(then), self._real(otherwise))

    def _real(self, value: Value) -> Real:
        return value if isinstance(value, Real) else self.reals.of_whole(value, LREAL)

    def compare(self, op: str, one: Value, other: Value, where: SourceLine) -> int:
        if isinstance(one, Word) and isinstance(other, Word):
            return self.words.compare(op, one, other)
        return self.reals.compare(op, self._real(one), self._real(other), self.guess_for(where))

    def truth(self, value: Value, where: SourceLine) -> int:
        return self.words.truth(value) if isinstance(value, Word) else self.compare("<>", value, constant(0), where)

    def apply(self, op: str, type_: Type, operands: Sequence[Value], where: SourceLine) -> Value:
        first = operands[0]
        if op in COMPARISONS:
            return flag(self.compare(op, first, operands[1], where))
        if op == "select":
            return self.choose(self.truth(first, where), operands[2], operands[1])
        if op in ("min", "max"):
            return self._extreme(op, first, operands[1], where)
        if type_.kind == "bool":
            return flag(self._logical(op, [self.truth(each, where) for each in operands]))
        if type_.is_real:
            return self._fractional(op, type_, operands, where)
        if isinstance(first, Real):
            return self.reals.as_whole(op, first, type_, self.guess_for(where))
        return self.words.wrapped(self._whole(op, type_, [as_word(each) for each in operands]), type_)

    def _extreme(self, op: str, one: Value, other: Value, where: SourceLine) -> Value:
        result = self.choose(self.compare("<" if op == "min" else ">", other, one, where), other, one)
        if isinstance(result, Word) and isinstance(one, Word) and isinstance(other, Word):
            pick = min if op == "min" else max
            return narrowed(result, pick(one.low, other.low), pick(one.high, other.high))
        return result

    def _logical(self, op: str, tests: Sequence[int]) -> int:
        if op == "xor":
            return reduce(self.circuit.differ, tests, FALSE)
        return self.circuit.any(tests) if op == "or" else self.circuit.all(tests) ^ (op == "not")

    def _fractional(self, op: str, type_: Type, operands: Sequence[Value], where: SourceLine) -> Value:
        first, zero = operands[0], Real.of(0.0)
        if op == "convert" and isinstance(first, Word):
            return self.reals.of_whole(first, type_)
        if op == "abs":
            return self.choose(
                self.compare("<", first, zero, where), self._fractional("-", type_, [zero, first], where), first
            )
        return self.reals.apply(op, type_, [self._real(each) for each in operands], self.guess_for(where))

    def _whole(self, op: str, type_: Type, operands: Sequence[Word]) -> Word:
        words = self.words
        if op in ("and", "or", "xor"):
            return reduce(partial(words.bitwise, op), operands)
        if op in SHIFTS:
            return words.shifted(op, operands[0], operands[1], type_)
        functions: dict[str, Callable[..., Word]] = {
            "+": words.add,
            "-": words.subtract,
            "*": partial(words.multiply, most_bits=type_.bits + 1) if type_.bits else words.multiply,
            "/": lambda one, other: words.divide(one, other)[0],
            "mod": lambda one, other: words.divide(one, other)[1],
            "not": words.inverted,
            "abs": words.absolute,
            "convert": lambda word: word,
        }
        return functions[op](*operands)


def ends_of(type_: Type) -> tuple[int, int]:
    """Of a word that can hold any value of the type."""
    if type_.is_real:
        return key_range(type_)
    return (type_.low, type_.high) if type_.bits else (SIGNED[32].low, SIGNED[32].high)

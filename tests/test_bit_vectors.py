"""Adders and comparators against Python's own numbers, and in the symbolic engine."""

from dataclasses import dataclass

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models_with_variables import problem_of, sound_models
from support import CIF_FAULTS, cli, saved

import absra
from absra.lowering.bit_vectors import Arithmetic
from absra.model.expression import COMPARISONS, compute


@dataclass(frozen=True)
class Plain:
    value: bool

    def __and__(self, other):
        return Plain(self.value and other.value)

    def __or__(self, other):
        return Plain(self.value or other.value)

    def __xor__(self, other):
        return Plain(self.value != other.value)

    def __invert__(self):
        return Plain(not self.value)


ARITHMETIC = Arithmetic(Plain(True))
numbers = st.tuples(st.integers(-300, 300), st.integers(0, 200), st.integers(0, 200))


def vector_of(value, below, above):
    return ARITHMETIC.within(ARITHMETIC.constant(value), value - below, value + above)


def value_of(vector):
    value = sum(bit.value << at for at, bit in enumerate(vector.bits)) - (vector.sign.value << len(vector.bits))
    assert vector.least <= value <= vector.most
    return value


@settings(max_examples=300)
@given(numbers, numbers)
def test_every_operation_is_exact(one, other):
    left, right, x, y = vector_of(*one), vector_of(*other), one[0], other[0]
    for op, name in {"+": "add", "-": "subtract", "*": "multiply", "min": "minimum", "max": "maximum"}.items():
        assert value_of(getattr(ARITHMETIC, name)(left, right)) == compute(op, x, y)
    for op in COMPARISONS:
        assert ARITHMETIC.compare(op, left, right).value == compute(op, x, y)
    if y:
        whole = compute("//", x, y)
        assert tuple(map(value_of, ARITHMETIC.divide(left, right))) == (whole, x - whole * y)
    assert value_of(ARITHMETIC.wrapped(left, 8, is_signed=True)) == (x + 128) % 256 - 128


@settings(max_examples=40)
@given(sound_models.map(problem_of))
def test_vectors_and_listed_values_give_the_same_answers(problem):
    def answers():
        result = absra.audit(problem, skip=["harden", "protect"], verify=True, engine="symbolic")
        lengths = {name: story and len(story.steps) for name, story in result.attacks.items()}
        return result.supervisor and result.supervisor.size, lengths

    expected = answers()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("absra.symbolic.numbers.MOST_VALUES_TO_LIST", 0)
        patch.setattr("absra.symbolic.numbers._BITS_TO_INTERLEAVE", 1)
        assert answers() == expected


def test_a_setpoint_of_sixteen_bits_is_copied():
    assert cli("supervise", CIF_FAULTS / "setpoint.cif", "--json").json["closed_loop"]["states"] == 131_071


def test_two_wide_variables_are_added_and_compared(tmp_path):
    text = """plant tank: controllable pour; disc int[0..4095] level; disc int[0..4095] dose in any;
              location: initial; marked;
              edge pour when level + dose <= 3000 and level = 0 do level := level + dose; end"""
    assert cli("supervise", saved(tmp_path / "tank.cif", text), "--json").json["closed_loop"]["states"] == 4096 + 3000

"""The engine agrees with a reference that spells out every string."""

from dataclasses import replace

import pytest
import reference
from generators import (
    any_cases,
    attackable_cases,
    automaton_of,
    graph_of,
    minimal_supervisor_of,
    problem_of,
    supervisor_of,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CLASSES

import absra
from absra import algebra

pytestmark = pytest.mark.usefixtures("engine")
classes = st.sampled_from(CLASSES)


@settings(max_examples=150)
@given(any_cases)
def test_supervisors_and_verdicts_agree(case):
    expected = reference.supcn(case)
    result = absra.audit(problem_of(case), skip=["harden", "protect"], verify=True)
    assert (result.supervisor and result.supervisor.size) == reference.size(case, expected)
    if expected:
        assert algebra.same_language(result.supervisor, automaton_of("expected", expected))
        assert (result.attacks["risky"] is None) == (reference.supremal(case, expected, "risky") is None)
    else:
        assert result.obstacle.damage or result.obstacle.reason != "unpreventable"


@settings(max_examples=100)
@given(attackable_cases)
def test_stories_have_the_fewest_events_and_then_the_fewest_lies(case):
    result = absra.audit(problem_of(case), skip=["harden", "protect"], verify=True)
    found = {name: story and (len(story.steps), story.lies) for name, story in result.attacks.items()}
    assert found == {name: reference.story_cost(case, supervisor_of(case), name) for name in CLASSES}


@settings(max_examples=60)
@given(attackable_cases, classes)
def test_supremal_attacks_have_the_same_language(case, attacker):
    attack, expected = absra.attack(problem_of(case), attacker), reference.supremal(case, supervisor_of(case), attacker)
    assert (attack is None) == (expected is None)
    if attack:
        number = {node: index for index, node in enumerate(expected[0])}
        transitions = [
            (number[at], *label, number[to]) for at, moves in expected[0].items() for label, to in moves.items()
        ]
        assert algebra.same_language(attack.transducer(), absra.Transducer("expected", 0, transitions))


@settings(max_examples=100)
@given(attackable_cases, classes)
def test_hardening_agrees_and_so_does_its_price(case, attacker):
    found = absra.harden(problem_of(case), attacker, method="cut")
    robust, cuts = reference.harden(case, attacker)
    assert ((found.supervisor and found.supervisor.size), found.cuts) == (reference.size(case, robust), cuts)
    if robust:
        today = minimal_supervisor_of(case)
        assert algebra.same_language(found.supervisor, automaton_of("expected", robust))
        assert found.kept == pytest.approx(reference.kept(case, today, robust))
        assert set(found.lost_events) == reference.possible_events(case, today) - reference.possible_events(
            case, robust
        )


@settings(max_examples=60)
@given(attackable_cases, classes, st.sampled_from(["keep", "live", "any"]))
def test_the_search_equals_enumeration_and_the_reference(case, attacker, goal):
    cost, sets = reference.cheapest(case, supervisor_of(case), goal, attacker)
    for exhaustive in (False, True):
        every = absra.protect(
            problem_of(case), goal, attacker=attacker, all_sets=True, exhaustive=exhaustive, method="cut"
        )
        assert (every.cost, every.sets, every.proved_minimal, every.complete) == (cost, sets, True, True)
    one = absra.audit(problem_of(case), attacker=attacker, method="cut").protect[goal]
    assert one.cost == cost
    assert set(one.sets) <= set(sets)
    assert set(one.reasons) == set(one.sets[0] if sets else ())


@settings(max_examples=30)
@given(attackable_cases, classes)
def test_no_bound_is_a_bound_past_the_supervisors_diameter(case, attacker):
    supervisor = supervisor_of(case)
    problem = problem_of(replace(case, alterations=None))
    bounds = ["unbounded", 10**9, len(supervisor)]
    attacks = [absra.attack(problem.with_threat(bound=bound), attacker) for bound in bounds]
    assert len({attack and (attack.states, attack.story.labels) for attack in attacks}) == 1
    robust = absra.harden(problem.with_threat(bound="unbounded"), attacker).supervisor
    if robust:
        moves = graph_of(robust)
        assert reference.supremal(replace(case, alterations=None, bound=3, alarm=True), moves, attacker) is None


@settings(max_examples=40)
@given(attackable_cases, classes)
def test_kernels_that_are_stopped_at_every_step_give_the_same_answers(case, attacker):
    def answers():
        attack = absra.attack(problem_of(case), attacker)
        result = absra.audit(problem_of(case), attacker=attacker, skip=["protect"])
        return absra.to_json(result), attack and (attack.transducer(), attack.strategy().size)

    expected = answers()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("absra.explicit.kernels.vector._FIRST_ROOM", 4)
        patch.setattr("absra.explicit.kernels.runtime._SLICE_COMPILED", 0)
        patch.setattr("absra.explicit.kernels.runtime._SLICE_INTERPRETED", 0)
        assert answers() == expected

"""The search near each hazard gives the answers of the search of the whole plant."""

from contextlib import contextmanager

import pytest
from generators import attackable_cases, problem_of
from hypothesis import given, settings
from hypothesis import strategies as st
from loose_plants import loose_plants
from models_with_variables import problem_of as problem_of_model
from models_with_variables import sound_models

import absra

problems = st.one_of(
    loose_plants,
    loose_plants,
    sound_models.map(problem_of_model),
    attackable_cases.filter(lambda case: case.given or not case.hidden).map(problem_of),
)


@contextmanager
def taken_as_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("absra.symbolic.study.MOST_LISTED", 0)
        yield


def answers(problem):
    result = absra.hazards(problem, curve=True, all_stories=True, engine="symbolic")
    attacks = absra.audit(problem, skip=["harden", "protect"], verify=True, engine="symbolic").attacks
    plan = absra.protect(problem, attacker="risky", all_sets=True, engine="symbolic")
    return (
        [(each.name, each.story is None, each.alone) for each in result.hazards or ()],
        [point[:2] for point in result.curve],
        {name: story is None for name, story in attacks.items()},
        (plan.cost, plan.sets, plan.proved_minimal, plan.wider_remains),
    )


@settings(max_examples=60)
@given(problems)
def test_the_local_and_the_whole_search_agree(problem):
    expected = answers(problem)
    with taken_as_large():
        assert answers(problem) == expected


@settings(max_examples=25)
@given(loose_plants)
def test_what_the_local_search_calls_safe_has_a_certificate_that_holds(problem):
    problem = problem.with_threat(authenticated=True)
    with taken_as_large():
        hardened = absra.audit(problem, skip=["protect"], verify=True, engine="symbolic")
        assert hardened.hardened.supervisor is None or hardened.proofs["hardened"] == "certificate"
        for devices in absra.protect(problem, engine="symbolic").sets:
            guarded = problem.with_threat(protected=[*problem.protected, *devices])
            assert absra.check_certificate(guarded, absra.certify(guarded, engine="symbolic"))

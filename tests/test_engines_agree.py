"""The symbolic engine gives the answers of the explicit one, and of the literal reference."""

from dataclasses import replace

import pytest
import reference
from generators import attackable_cases, graph_of, minimal_supervisor_of, observed_cases, problem_of, supervisor_of
from hypothesis import given, settings
from models_with_variables import attackable_problems, problems
from support import CASES, CLASSES, THREATS, answers

import absra
from absra import algebra

KNOWN = [(folder / f"{name}.toml", own) for folder in (CASES, THREATS) for name, own in answers(folder).items()]


def verdicts(problem, engine):
    return absra.audit(problem, skip=["harden", "protect"], verify=True, engine=engine)


def costs(result):
    return {name: story and (len(story.steps), story.lies) for name, story in result.attacks.items()}


@pytest.mark.parametrize(("path", "expected"), KNOWN, ids=[path.stem for path, _ in KNOWN])
def test_the_symbolic_engine_has_the_known_answers_or_says_why_it_cannot(path, expected):
    problem = absra.load(path)
    if problem.events.unobservable and not problem.supervisors:
        with pytest.raises(absra.InputError, match="only where every event is observable"):
            verdicts(problem, "symbolic")
        return
    result = verdicts(problem, "symbolic")
    assert (result.supervisor and result.supervisor.size._asdict()) == expected["supervisor"]
    if result.supervisor:
        assert "risky" in result.attacks
        assert not result.unfinished or problem.events.unobservable
        for name, story in result.attacks.items():
            assert (story and len(story.steps)) == expected["story_length"][name]
            answer = expected.get("protect", {}).get("keep", {}).get(name)
            if answer and (name == "risky" or not problem.events.unobservable):
                found = absra.protect(problem, attacker=name, all_sets=True, engine="symbolic")
                assert {"cost": found.cost, "sets": list(map(list, found.sets))} == answer


@settings(max_examples=150)
@given(observed_cases)
def test_symbolic_stories_have_the_fewest_events_and_then_the_fewest_lies(case):
    expected = {name: reference.story_cost(case, supervisor_of(case), name) for name in CLASSES}
    assert costs(verdicts(problem_of(case), "symbolic")) == expected


@settings(max_examples=60)
@given(attackable_cases.filter(lambda case: case.given and case.hidden))
def test_the_risky_verdict_on_a_given_supervisor_needs_no_full_observation(case):
    story = verdicts(problem_of(case), "symbolic").attacks["risky"]
    assert (len(story.steps), story.lies) == reference.story_cost(case, case.given, "risky")


@settings(max_examples=100)
@given(observed_cases)
def test_a_story_from_the_saturated_set_is_an_attack_and_owns_up_if_it_is_longer(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("absra.symbolic.study.MOST_LISTED", 0)
        patch.setattr("absra.symbolic.study._COST_OF_A_SHORTEST_RUN", 0)
        patch.setattr("absra.symbolic.arena._COST_OF_A_GLANCE", 0)
        result = verdicts(problem_of(case), "symbolic")
    for name, story in result.attacks.items():
        best = reference.story_cost(case, supervisor_of(case), name)
        assert (story is None) == (best is None)
        if story:
            assert story.end.damage
            assert len(story.steps) == best[0] or (len(story.steps) > best[0] and not story.shortest)


@settings(max_examples=30)
@given(attackable_problems)
def test_narrow_threats_change_no_verdict_and_no_hazard(problem):
    def answers(engine):
        attacks = absra.audit(problem, skip=["harden", "protect"], engine=engine).attacks
        table = absra.hazards(problem, engine=engine).hazards
        return [story is None for story in attacks.values()], [
            (each.name, not each.story, each.alone) for each in table
        ]

    expected = answers("explicit")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("absra.symbolic.study.MOST_LISTED", 0)
        patch.setattr("absra.symbolic.study._COST_OF_A_SHORTEST_RUN", 0)
        patch.setattr("absra.symbolic.game.Game.is_quick", lambda game, _: len(game.problem.exposed) <= 2)
        assert answers("symbolic") == expected


@settings(max_examples=120)
@given(problems)
def test_supervisors_of_models_with_variables_agree(problem):
    explicit, symbolic = (verdicts(problem, engine) for engine in ("explicit", "symbolic"))
    assert (explicit.supervisor is None) == (symbolic.supervisor is None)
    assert costs(explicit) == costs(symbolic)
    if explicit.supervisor:
        assert explicit.supervisor.size == symbolic.supervisor.size
        assert algebra.same_language(explicit.supervisor, symbolic.supervisor)
        assert explicit.never_allowed == symbolic.never_allowed
    else:
        assert (explicit.obstacle.reason == "unpreventable") == (symbolic.obstacle.reason == "unpreventable")


@settings(max_examples=30)
@given(attackable_problems)
def test_attacks_on_models_with_variables_agree(problem):
    def answers(engine):
        result, plan = verdicts(problem, engine), absra.protect(problem, all_sets=True, engine=engine)
        table = absra.hazards(problem, curve=True, engine=engine)
        hazards = [(each.name, each.story and len(each.story.steps), each.alone) for each in table.hazards]
        return (
            costs(result),
            dict(result.sensors_only),
            plan.cost,
            plan.sets,
            hazards,
            [each[:2] for each in table.curve],
        )

    assert answers("symbolic") == answers("explicit")


@settings(max_examples=100)
@given(observed_cases)
def test_strengthened_conditions_withstand_the_reference_and_have_an_exact_price(case):
    found = absra.harden(problem_of(case), "risky", engine="symbolic")
    if found.supervisor is None:
        return
    robust = graph_of(found.supervisor)
    today = minimal_supervisor_of(case)
    assert reference.supremal(replace(case, given=None, alarm=True), robust, "risky") is None
    assert found.kept == pytest.approx(reference.kept(case, today, robust))
    assert set(found.lost_events) == reference.possible_events(case, today) - reference.possible_events(case, robust)

"""Given supervisors with outputs, requirements that are only watched, and several initial states."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from models_with_variables import problem_of, sound_models
from reference_with_variables import Reference
from support import CLASSES, ENGINES, VERDICTS, cli

import absra

OUTPUT = VERDICTS / "supervisor-output.toml"


def engines_for(model):
    return ENGINES if all(len(values) == 1 for values in model.starts.values()) else ["symbolic"]


@pytest.mark.parametrize("engine_name", ENGINES)
def test_a_plant_guard_reads_what_the_supervisor_computed(engine_name):
    attacks = cli("attack", OUTPUT, "--verify", "--engine", engine_name, "--json").json["attacks"]
    for attacker in CLASSES:
        assert [step["event"] for step in attacks[attacker]["story"]] == ["rise", "spill"]
        assert attacks[attacker]["story"][0]["sent"] == []


@pytest.mark.parametrize("attacker", CLASSES)
def test_an_attack_on_outputs_can_be_written_and_checked(attacker):
    problem = absra.load(OUTPUT)
    found = absra.attack(problem, attacker)
    for transducer in (found.transducer(), found.strategy()):
        properties = absra.check(problem, transducer)
        assert properties["admissible"] and properties["damaging"]


@settings(max_examples=25)
@given(sound_models)
def test_both_engines_give_the_answers_of_the_literal_reference(model):
    problem, expected = problem_of(model), Reference(model).answers()
    for engine_name in engines_for(model):
        result = absra.audit(problem, skip=["harden", "protect"], verify=True, engine=engine_name)
        assert (result.supervisor is None) == (expected is None)
        if expected:
            table = absra.hazards(problem, engine=engine_name).hazards
            assert {name: story and len(story.steps) for name, story in result.attacks.items()} == expected[0]
            assert {each.name: len(each.story.steps) for each in table if each.story} == expected[1]


@settings(max_examples=25)
@given(sound_models)
def test_a_certificate_holds_exactly_where_the_reference_has_no_attack(model):
    """The certificates are those of weaker and weaker threats."""
    threat, variants = model.threat, [model]
    for change in ({"inject": False, "coast": False}, {"bound": 0, "hijack": []}, {"exposed": [], "protected": []}):
        threat = threat | change
        variants.append(replace(model, threat=threat))
    safe = [(answers := Reference(each).answers()) is not None and not answers[1] for each in variants]
    for engine_name in engines_for(model):
        for own, is_safe in zip(variants, safe, strict=True):
            certificate = absra.certify(problem_of(own), engine=engine_name)
            assert (certificate is not None) == is_safe
            if certificate:
                assert absra.check_certificate(problem_of(own), certificate)
                assert safe[0] or not absra.check_certificate(problem_of(model), certificate)

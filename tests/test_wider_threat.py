"""Injected readings, hijacked commands and a plant that coasts; and what a reassurance rests on."""

import json
from dataclasses import replace
from random import Random

import pytest
import reference
from generators import any_cases, attackable_cases, problem_of, seeds, supervisor_of
from hypothesis import given, settings
from support import CIF_FAULTS, CLASSES, EXAMPLES, TANK, THREATS, cli, saved

import absra

CROSSING, PUMP = EXAMPLES / "level-crossing.toml", EXAMPLES / "pump-station.toml"
NARROW = ["--no-inject", "--no-coast", "--no-authenticated"]


def attacked(problem):
    attacks = absra.audit(problem, skip=["harden", "protect"]).attacks
    return {name for name, story in attacks.items() if story}


@settings(max_examples=120)
@given(any_cases)
def test_each_key_only_adds_attacks(case):
    problem = problem_of(replace(case, alterations=None, inject=False, hijack=frozenset(), coast=False))
    before = attacked(problem)
    for key in ({"inject": True}, {"hijack": ["c"]}, {"coast": True}):
        assert attacked(problem.with_threat(**key)) >= before
    assert attacked(problem.with_threat(coast=True)) - {"risky"} == before - {"risky"}


@settings(max_examples=80)
@given(attackable_cases, seeds)
def test_protecting_more_never_adds_an_attack(case, seed):
    problem, protected = problem_of(replace(case, alterations=None, protected=frozenset())), []
    candidates, before = sorted({*case.exposed, *case.hijack}), set(CLASSES)
    for event in Random(seed).sample(candidates, len(candidates)):
        protected.append(event)
        after = attacked(problem.with_threat(protected=protected))
        assert after <= before
        before = after


@settings(max_examples=150)
@given(any_cases)
def test_where_there_is_no_risky_attack_the_wider_threat_is_answered_as_the_reference_does(case):
    result = absra.audit(problem_of(case), skip=["harden", "protect"])
    if result.supervisor and not result.attacks["risky"]:
        wider = replace(case, inject=case.alterations is None, coast=True)
        expected = reference.story_cost(wider, supervisor_of(case), "risky")
        assert result.wider_decided
        assert (result.wider and (len(result.wider.steps), result.wider.lies)) == expected


def test_a_protected_set_that_one_injection_defeats_is_not_called_safe():
    advised = cli("protect", CROSSING, *NARROW)
    assert "Protect timeout (cost 1)" in advised.words
    assert "barrier_down is injected after lower" in advised.words
    assert "use --inject, or inject = true" in advised.words
    assert cli("protect", CROSSING, *NARROW, "--json").json["protect"]["keep"]["wider_remains"]
    guarded = cli("attack", CROSSING, *NARROW, "--protected", "timeout", "--fail-on-attack")
    assert (guarded.status, "No attack under this threat, but there is one if" in guarded.words) == (0, True)


def test_a_wider_question_that_is_too_large_is_said_not_to_be_asked(monkeypatch):
    monkeypatch.setattr("absra.analysis.side_questions._MOST_STATES", 1)
    run = cli("attack", TANK, "--protected", "h=H")
    assert (run.status, "was not asked" in run.words) == (0, True)
    assert "wider" not in cli("attack", TANK, "--protected", "h=H", "--json").json


def test_where_only_authentication_helps_its_cost_is_given():
    plan = cli("protect", CROSSING, "--no-authenticated", "--json").json["protect"]["keep"]
    assert (plan["cost"], plan["sets"], plan["cost_if_authenticated"]) == (None, [], 2)


def test_a_story_marks_what_is_injected_and_stolen_and_the_alarm(monkeypatch):
    monkeypatch.setenv("COLUMNS", "160")
    assert "INJECTED" in cli("attack", CROSSING).out
    stolen = next(line for line in cli("attack", PUMP).out.splitlines() if "STOLEN" in line)
    assert stolen.split()[:2] == ["2", "start"]
    assert "ALARM" in cli("attack", PUMP).out
    assert cli("attack", PUMP, "--json").json["attacks"]["risky"]["story"][-2:] == [
        {"event": "start", "sent": None},
        {"event": "surge", "sent": None},
    ]


def test_an_injection_before_the_first_event_is_a_step_with_no_event():
    door = absra.Automaton(
        "door", "shut", [("shut", "opens", "open"), ("open", "go", "open"), ("shut", "go", "crash")], bad=["crash"]
    )
    problem = absra.Problem([door], threat=absra.Threat(exposed=["opens"], inject=True), controllable=["go"])
    story = absra.attack(problem, "risky").story
    assert (story.opening.injected, len(story.steps)) == (("opens",), 1)
    assert '"event": null' in absra.to_json(absra.audit(problem))


@pytest.mark.parametrize("shape", [[], ["--reduce"], ["--strategy"], ["--strategy", "--reduce"]])
@pytest.mark.parametrize("name", ["door-inject", "crossing-inject", "wide-01"])
def test_a_written_attack_passes_its_check_and_can_be_drawn(tmp_path, name, shape):
    problem, written = THREATS / f"{name}.toml", tmp_path / "a.toml"
    cli("attack", problem, "--attacker", "weak", *shape, "-o", written)
    properties = cli("check", problem, written, "--json").json["properties"]
    assert all(properties[each]["holds"] for each in ("admissible", "covert", "complete", "damaging"))
    assert "digraph" in cli("draw", problem, "--what", "impact", "--attack", written).out


def test_an_attack_that_injects_is_not_admissible_where_nothing_can_be_injected(tmp_path):
    cli("attack", CROSSING, "--strategy", "-o", tmp_path / "a.toml")
    verdict = cli("check", CROSSING, tmp_path / "a.toml", "--no-inject", "--json").json["properties"]["admissible"]
    assert not verdict["holds"]


def test_the_user_can_inject_and_steal():
    def last(*words):
        return cli("simulate", *words, "--json").json["simulation"]["steps"][-1]["after"]

    assert last(CROSSING, "-e", "approach lower/lower,barrier_down clear_signal")["damage"]
    assert last(PUMP, "-e", "shut_bypass start surge")["damage"]["state"] == "burst"
    assert cli("simulate", PUMP, "--no-coast", "-e", "shut_bypass start surge").status == 2
    typed = "\n".join(["approach", "", "lower", "lower,barrier_down", "clear_signal", "", "quit"])
    assert "Damage:" in cli("simulate", CROSSING, "--as-attacker", typed=typed).out


@pytest.mark.parametrize(
    ("threat", "cause"),
    [
        ('hijack = ["h=H"]', "controllable"),
        ('hijack = ["valve*"]', "valve*"),
        ('inject = true\n[threat.alterations]\n"h=H" = [[]]', "alterations table"),
        ("coast = 1", "true or false"),
    ],
)
def test_a_threat_that_makes_no_sense_is_refused_with_the_cause(tmp_path, threat, cause):
    model = TANK.read_text().partition("[threat]")[0]
    run = cli("attack", saved(tmp_path / "p.toml", f"{model}[threat]\n{threat}\n"))
    assert (run.status, "p.toml" in run.err, cause in run.err) == (2, True, True)


def test_the_starter_has_the_realistic_threat(tmp_path):
    cli("init", tmp_path / "p.toml")
    threat = absra.load(tmp_path / "p.toml").threat
    assert (threat.inject, threat.coast, threat.authenticated, threat.attacker) == (True, True, True, "risky")


def test_the_preset_stands_for_six_keys_and_other_keys_override_it(tmp_path):
    six = {"exposed": "uncontrollable", "devices": "components", "authenticated": True, "inject": True}
    expected = absra.Threat(**six, bound="unbounded", attacker="risky")
    assert absra.load(EXAMPLES / "lock.cif").with_threat(preset="fieldbus").threat == expected
    text = f'model = {json.dumps(str(EXAMPLES / "lock.cif"))}\n[threat]\nbound = 2\npreset = "fieldbus"\n'
    assert absra.load(saved(tmp_path / "p.toml", text)).threat == replace(expected, bound=2)
    assert cli("attack", TANK, "--preset", "fieldbus", "--attacker", "weak", "--json").json["attacker"] == "weak"
    assert 'did you mean "fieldbus"' in cli("attack", TANK, "--preset", "feldbus").err


def test_a_cif_model_with_no_threat_is_pointed_to_the_preset():
    assert "--preset fieldbus" in cli("attack", CIF_FAULTS / "door.cif").words[:400]
    assert "--preset" not in cli("attack", CIF_FAULTS / "door.cif", "--bound", "0").words

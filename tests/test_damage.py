"""What counts as damage depends on what the files say, and the user is told where that may surprise."""

import pytest
from support import ENGINES, VERDICTS, cli, saved

import absra


@pytest.mark.parametrize("without", [[], ["--without", "clock"]])
def test_the_default_for_damage_ignores_the_models_size_and_what_can_be_reached(without):
    result = cli("hazards", VERDICTS / "damage-default.toml", *without, "--json").json
    assert [(each["name"], each["story"]) for each in result["hazards"]] == [("tank:burst", None)]


@pytest.mark.parametrize("extension", ["toml", "wmod"])
def test_the_default_for_damage_survives_unfolding(tmp_path, extension):
    target = tmp_path / f"m.{extension}"
    cli("convert", VERDICTS / "damage-default.toml", "--without", "clock", "--determinise", "-o", target)
    problem = absra.load(target)
    assert (len(problem.hazards), "no_spill" in problem.hazards) == (1, False)


def test_a_requirement_that_a_bad_value_keeps_from_being_damage_is_named():
    assert '"no_spill" is not damage' in cli("attack", VERDICTS / "bad-value.toml").err
    result = cli("attack", VERDICTS / "bad-value.toml", "--damage", "no_spill", "--json").json
    assert (len(result["attacks"]["risky"]["story"]), result["warnings"]) == (2, [])


@pytest.mark.parametrize("engine_name", ENGINES)
def test_an_initial_state_that_violates_what_is_only_watched_is_an_input_error(engine_name):
    run = cli("attack", VERDICTS / "damaged-at-start.toml", "--engine", engine_name)
    assert (run.status, '"never_full" is violated in the initial state' in run.err) == (2, True)


@pytest.mark.parametrize("initial", ['["high", "overflow"]', '"overflow"'])
def test_a_bad_initial_state_is_an_input_error_and_is_never_left_out(tmp_path, initial):
    text = (VERDICTS / "bad-at-start.toml").read_text().replace('["high", "overflow"]', initial)
    run = cli("attack", saved(tmp_path / "p.toml", text))
    assert (run.status, '"overflow" in the initial state' in run.err) == (2, True)


@pytest.mark.parametrize(
    ("initial", "enforced", "status"), [("[0, 1]", "true", 0), ("[0, 1]", "false", 2), ("1", "true", 2)]
)
def test_synthesis_leaves_out_only_what_violates_a_requirement_that_it_obeys(tmp_path, initial, enforced, status):
    text = (VERDICTS / "damaged-at-start.toml").read_text().replace("initial = 1", f"initial = {initial}")
    text = text.replace("enforced = false", f"enforced = {enforced}\ndamage = true")
    assert cli("attack", saved(tmp_path / "p.toml", text)).status == status

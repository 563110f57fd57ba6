"""What counts as damage depends on what the files say, and the user is told where that may surprise."""

import pytest
from support import VERDICTS, cli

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

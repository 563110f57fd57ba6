"""A verdict says what it rests on, and a model with a flaw gets told of that flaw."""

import pytest
from support import CASES, FAULTS, LARGE, TANK, VERDICTS, cli

import absra


def test_marked_values_that_are_out_of_reach_leave_no_supervisor():
    run = cli("supervise", FAULTS / "unreachable-goal.wmod", "--json")
    assert (run.json["supervisor"], run.json["warnings"]) == (None, [])


@pytest.mark.parametrize("extension", ["wmod", "toml", "cif"])
def test_determinising_keeps_the_guard_of_a_specification(tmp_path, extension):
    cli("convert", FAULTS / "determinise-guard.wmod", "--determinise", "-o", tmp_path / f"m.{extension}")
    assert cli("audit", tmp_path / f"m.{extension}", "--json").json["never_allowed"] == ["start"]


@pytest.mark.parametrize("engine_name", ["explicit", "symbolic"])
@pytest.mark.parametrize("name", ["audit", "attack", "supervise", "harden", "protect", "hazards", "sweep"])
def test_a_supervisor_that_never_starts_the_plant_is_the_headline(name, engine_name):
    run = cli(name, FAULTS / "idle-supervisor.wmod", "--engine", engine_name)
    assert run.words.startswith("idle-supervisor.wmod: The supervisor never starts the plant")
    assert "No attack" not in run.out
    assert name == "sweep" or 'after heat -> boil, "kettle" reaches the bad state "dry"' in run.words


def test_an_attack_that_needs_an_exposed_command_says_so():
    echo = FAULTS / "command-echo.wmod"
    assert "alters the confirmation of a command: open1" in cli("audit", echo).words
    assert "sensors alone give none" in cli("audit", echo).words
    assert cli("attack", echo, "--json").json["sensors_only"] == {"strong": False, "weak": False, "risky": False}
    assert all(cli("attack", TANK, "--exposed", "observable", "--json").json["sensors_only"].values())
    assert "sensors_only" not in cli("attack", TANK, "--json").json


def test_with_no_specification_the_supervisors_own_rule_can_be_the_damage():
    run = cli("audit", FAULTS / "no-specification.wmod")
    assert ("no attack" in run.out.lower(), '--damage "s"' in run.words) == (False, True)
    risky = cli("attack", FAULTS / "no-specification.wmod", "--damage", "s", "--json").json["attacks"]["risky"]
    assert risky["damage"] == {"component": "s", "state": None}


@pytest.mark.parametrize(("name", "spare"), [("empty-supervisor", "sup"), ("spare-specification", "draft")])
def test_a_component_that_blocks_a_module_can_be_left_out(name, spare):
    refused = cli("audit", FAULTS / f"{name}.wmod")
    assert (refused.status, f'--without "{spare}"' in refused.err) == (2, True)
    assert cli("audit", FAULTS / f"{name}.wmod", "--without", spare, "--json").json["attacks"]


def test_converting_one_component_reads_no_broken_other(tmp_path):
    cli("convert", FAULTS / "empty-supervisor.wmod", "--component", "a", "-o", tmp_path / "a.gen")
    assert absra.read(tmp_path / "a.gen").name == "a"


def test_advice_after_a_limit_fits_the_part_that_stopped():
    assert "bound" not in cli("audit", CASES / "tank-farm-2.toml", "--max-states", "5").out
    assert "A smaller bound" in cli("attack", LARGE / "tank-farm-3.toml", "--max-states", "1000").out


def test_comparing_a_name_with_a_number_gets_a_warning():
    assert (
        '"x" holds names, but is compared with the number "2"'
        in cli("supervise", VERDICTS / "enum-and-number.wmod").err
    )


def test_a_model_file_with_no_plant_is_not_told_to_write_toml():
    run = cli("attack", VERDICTS / "empty.cif")
    assert (run.status, "no plant automaton" in run.err, "[[plant]]" in run.err) == (2, True, False)


@pytest.mark.parametrize("name", ["attack", "audit", "hazards", "harden", "protect", "sweep"])
def test_an_empty_threat_is_the_headline(name):
    run = cli(name, VERDICTS / "nothing-exposed.toml")
    assert run.words.startswith("nothing-exposed.toml: Nothing is exposed")
    assert "no attack " not in run.words.lower()


def test_the_screen_names_the_requirements_that_are_not_damage():
    assert "Not damage violating warm" in cli("attack", VERDICTS / "closed-loop-count.toml").words

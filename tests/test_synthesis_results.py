"""What CIF's own synthesis wrote is a plant with a given supervisor."""

import pytest
from support import CASES, CIF_FAULTS, ENGINES, cli, saved

import absra

THREAT = "--exposed", "uncontrollable", "--attacker", "risky", "--json"
DOOR = CIF_FAULTS / "door.cif"


def story(run):
    attack = run.json["attacks"]["risky"]
    return attack and [(step["event"], step["sent"]) for step in attack["story"]]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", ["condition", "nodes", "cif3"])
def test_it_has_the_answers_of_the_model_that_it_was_made_for(name, engine):
    path = CIF_FAULTS / f"synthesised-{name}.cif"
    assert cli("supervise", path, "--engine", engine, "--json").json["closed_loop"] == {"states": 4}
    for source in ([path], [DOOR, "--supervisor", path]):
        run = cli("attack", *source, *THREAT, "--engine", engine, "--verify")
        assert story(run) == [("beam.blocks", []), ("door.close", None)]
        assert "result of CIF's synthesis" in run.err
        assert story(cli("attack", *source, *THREAT, "--protected", "*", "--verify")) is None


@pytest.mark.parametrize("engine", ENGINES)
def test_a_former_requirement_automaton_restricts_and_is_damage(engine):
    path = CIF_FAULTS / "synthesised-automaton.cif"
    assert cli("supervise", path, "--engine", engine, "--json").json["closed_loop"] == {"states": 3}
    run = cli("attack", path, *THREAT, "--inject", "--engine", engine)
    assert story(run) == [(None, ["maker.finish"]), ("taker.take", None)]
    assert absra.load(path).hazards == ("slot",)


def test_a_requirement_that_was_left_beside_the_supervisor_is_part_of_it(tmp_path):
    text = (CIF_FAULTS / "synthesised-condition.cif").read_text().replace("supervisor invariant", "requirement")
    assert story(cli("attack", saved(tmp_path / "s.cif", text), *THREAT)) == [("beam.blocks", []), ("door.close", None)]


def test_with_other_damage_the_former_requirements_only_restrict(tmp_path):
    model = f"model = '{CIF_FAULTS / 'synthesised-condition.cif'}'\n"
    own = "[[requirement]]\nname = 'mine'\nevents = ['door.open']\nneeds = 'door.shut'"
    assert absra.load(saved(tmp_path / "p.toml", model + own)).hazards == ("mine",)


def test_an_automaton_with_no_kind_can_be_named_as_the_supervisor(tmp_path):
    guard = "automaton guard: location: initial; marked; edge door.close when beam.clear; end"
    path = saved(tmp_path / "m.cif", DOOR.read_text() + guard)
    as_plant = cli("attack", path, *THREAT)
    assert (story(as_plant), "taken as plants" in as_plant.err) == (None, True)
    problem = saved(tmp_path / "p.toml", 'model = "m.cif"\n[[supervisor]]\nfile = "m.cif"\ncomponent = "guard"')
    for source in ([path, "--supervisor", "guard"], [problem]):
        assert story(cli("attack", *source, *THREAT)) == [("beam.blocks", []), ("door.close", None)]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_written_supervisor_fits_a_model_whose_names_had_to_change(tmp_path, engine):
    problem = CASES / "tank-all-low.toml"
    cli("supervise", problem, "-o", tmp_path / "s.cif", "--engine", engine)
    given = cli("attack", problem, "--supervisor", tmp_path / "s.cif", "--json")
    assert story(given) == story(cli("attack", problem, "--json"))

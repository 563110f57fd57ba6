"""A controller that ignores what it does not expect."""

import pytest
from support import ENGINES, EXAMPLES, ROOT, answers, cli, saved

import absra

FOLDER = ROOT / "tests/no-alarm"
KNOWN = answers(FOLDER)
VESSEL = EXAMPLES / "dosing-vessel.toml"


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", KNOWN)
def test_the_known_answers(name, engine):
    path, known = FOLDER / f"{name}.toml", KNOWN[name]
    if absra.load(path).events.unobservable and engine == "symbolic":  # It cannot synthesise for those.
        assert cli("attack", path, "--engine", engine).status == 2
        return
    attacks = cli("attack", path, "--json", "--verify", "--engine", engine).json["attacks"]
    lengths = {each: found and sum(bool(step["event"]) for step in found["story"]) for each, found in attacks.items()}
    assert lengths == known["story_length"]
    plan = absra.protect(absra.load(path), all_sets=True, engine=engine)
    assert {"cost": plan.cost, "sets": list(map(list, plan.sets))} == known["keep"]
    story = absra.audit(absra.load(path).with_threat(alarm=True), skip=["harden", "protect"]).attacks["risky"]
    assert (story and len(story.steps)) == known["with_alarm"]


@pytest.mark.parametrize("name", KNOWN)
def test_no_risky_attack_comes_with_the_answer_without_the_alarm(name):
    known, found = KNOWN[name], cli("attack", FOLDER / f"{name}.toml", "--alarm", "--json").json
    if known["with_alarm"] is None:
        story = found["without_alarm"] and found["without_alarm"]["story"]
        assert (story and sum(bool(step["event"]) for step in story)) == known["story_length"]["risky"]
    else:
        assert "without_alarm" not in found


def test_a_plant_that_is_safe_only_through_its_alarm_says_so(tmp_path):
    run = cli("audit", VESSEL, "--report", tmp_path / "r.html")
    for words in ("only if the controller stops", "--with-alarm"):
        assert words in run.words
        assert words in (tmp_path / "r.html").read_text()
    assert "IGNORED" in run.out
    assert cli("hazards", VESSEL, "--json").json["without_alarm"]["damage"]["state"] == "spilt"
    assert "without_alarm" not in cli("attack", VESSEL, "--no-alarm", "--json").json


def test_hardening_says_that_it_needs_an_alarm():
    assert absra.harden(absra.load(VESSEL).with_threat(alarm=False)).needs_alarm
    assert "needs an alarm" in cli("harden", VESSEL, "--no-alarm").words


def test_simulate_goes_on_past_an_unexpected_reading():
    run = cli("simulate", VESSEL, "--no-alarm", "--events", "fill half/ full/full,half dose")
    assert ("IGNORED" in run.out, "Damage" in run.out) == (True, True)


@pytest.mark.parametrize("command", ["attack", "audit"])
def test_a_model_with_no_damage_does_not_pass_the_gate(tmp_path, command):
    path = saved(tmp_path / "p.toml", '[[plant]]\ninitial = "a"\ntransitions = [["a", "e", "a"]]')
    run = cli(command, path, "--fail-on-attack")
    assert (run.status, "names no damage" in run.err) == (2, True)

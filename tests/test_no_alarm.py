"""A controller that ignores what it does not expect."""

import pytest
from support import ENGINES, ROOT, answers, cli

import absra

FOLDER = ROOT / "tests/no-alarm"
KNOWN = answers(FOLDER)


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

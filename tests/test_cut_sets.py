"""Cut sets, which of them are indirect, and zones."""

import csv
import io
from dataclasses import replace
from itertools import combinations

import pytest
import reference
from generators import attackable_cases, problem_of, supervisor_of
from hypothesis import given, settings
from support import ENGINES, ROOT, answers, cli, saved

import absra
from absra.analysis.cut_sets import CutSets

CUT_SETS = ROOT / "tests/cut-sets"
INTERLOCK = """
[events]
controllable = ["start"]
[[plant]]
name = "key"
initial = "out"
transitions = [["out", "turned", "in"]]
[[plant]]
name = "guard"
initial = "open"
transitions = [["open", "shuts", "shut"]]
[[plant]]
name = "saw"
initial = "off"
transitions = [["off", "start", "on"]]
[[plant]]
events = ["turned"]
needs = "guard.shut"
[[requirement]]
name = "keyed"
events = ["start"]
needs = "key == 'in'"
damage = false
[[requirement]]
name = "cut"
events = ["start"]
needs = "guard.shut"
[threat]
preset = "fieldbus"
damage = ["cut"]
"""


def cut_sets_in(run):
    return {each["name"]: each["cut_sets"] for each in run.json["hazards"]}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", answers(CUT_SETS))
def test_cut_sets_have_their_known_answers_and_give_the_same_curve(name, engine):
    words = "hazards", CUT_SETS / f"{name}.toml", "--engine", engine, "--curve", "--json"
    run, searched = cli(*words, "--cut-sets"), cli(*words)
    assert cut_sets_in(run) == answers(CUT_SETS)[name]["cut_sets"]
    assert not any("complete_up_to" in each for each in run.json["hazards"])
    points = [
        [(point["cost"], point["remaining"], point["proved"]) for point in each.json["curve"]]
        for each in (run, searched)
    ]
    assert points[0] == points[1]


@settings(max_examples=60)
@given(attackable_cases)
def test_cut_sets_equal_enumeration_by_the_reference(case):
    case, supervisor, expected = replace(case, alterations=None), supervisor_of(case), []
    devices = sorted({*case.exposed, *case.hijack})
    for own in (set(each) for size in range(len(devices) + 1) for each in combinations(devices, size)):
        only = replace(
            case, exposed=tuple(sorted(own.intersection(case.exposed))), hijack=case.hijack & own, protected=frozenset()
        )
        if not any(own.issuperset(each) for each in expected) and reference.supremal(only, supervisor, "risky"):
            expected.append(tuple(sorted(own)))
    for hazard in absra.hazards(problem_of(case), cut_sets=True, all_stories=True).hazards:
        assert hazard.cut_sets == tuple(sorted(expected)) == tuple(dict(hazard.cut_set_stories))


def test_a_largest_order_says_where_the_list_is_cut_short():
    run = cli("hazards", CUT_SETS / "cuts-01.toml", "--max-order", 1, "--json")
    assert cut_sets_in(run) == {"plant:fire": [], "plant:flood": [["p"], ["q"], ["r"]], "plant:jam": []}
    assert (run.status, run.json["hazards"][0]["complete_up_to"]) == (0, 1)
    assert "complete up to 1 device" in cli("hazards", CUT_SETS / "cuts-01.toml", "--max-order", 1).words


def test_a_limit_leaves_the_small_cut_sets_and_says_so(monkeypatch):
    def stop(self, order):
        raise absra.LimitReached("stopped")

    monkeypatch.setattr(CutSets, "_take_away", stop)
    run = cli("hazards", CUT_SETS / "cuts-01.toml", "--cut-sets", "--json")
    assert (run.status, run.json["unfinished"]) == (3, ["cut_sets"])
    assert [each["complete_up_to"] for each in run.json["hazards"]] == [1, 1, 1]
    assert cut_sets_in(run)["plant:flood"] == [["p"], ["q"], ["r"]]


def test_a_device_that_the_rule_does_not_mention_is_indirect_and_has_its_story(tmp_path):
    path = saved(tmp_path / "p.toml", INTERLOCK)
    (hazard,) = cli("hazards", path, "--cut-sets", "--json").json["hazards"]
    assert hazard["cut_sets"] == hazard["indirect"] == [["guard", "key"]]
    assert "By guard + key (indirect)" in cli("hazards", path, "--cut-sets", "cut").out
    (row,) = csv.DictReader(io.StringIO(cli("hazards", path, "--cut-sets", "--csv", "--protected", "key").out))
    assert (row["cut_set"], row["indirect"], row["open"]) == ("guard; key", "yes", "no")
    (direct,) = cli("hazards", path, "--cut-sets", "--json", "--without", "keyed").json["hazards"]
    assert (direct["cut_sets"], direct["indirect"]) == ([["guard"]], [])


def zoned(tmp_path, more=""):
    zones = '[threat.zones]\nnorth = ["p", "q"]\neast = ["q", "r*"]\nsouth = ["s"]\n'
    return saved(tmp_path / "p.toml", (CUT_SETS / "cuts-01.toml").read_text() + zones + more)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_zone_causes_the_hazards_that_have_a_cut_set_within_it(tmp_path, engine):
    found = cli("hazards", zoned(tmp_path), "--json", "--engine", engine).json
    zones = {each["name"]: each["zones"] for each in found["hazards"]}
    assert zones == {"plant:fire": ["east"], "plant:flood": ["east", "north"], "plant:jam": []}
    assert [(each["name"], each["hazards"]) for each in found["zones"]] == [("east", 2), ("north", 1), ("south", 0)]
    assert found["zones"][0]["severity"] == sum(each["severity"] for each in found["hazards"] if each["zones"])


def test_a_zone_stands_for_its_devices_in_prices_and_options(tmp_path):
    path = zoned(tmp_path, "[threat.cost]\nq = 2\nnorth = 5\n")
    assert {each["name"]: each["cost"] for each in cli("hazards", path, "--json").json["devices"]} == {
        "p": 5,
        "q": 2,
        "r": 1,
        "s": 1,
    }
    assert absra.load(path).with_threat(protected=["east"]).protected == ("q0", "q1", "r")
    absra.write(absra.load(path), tmp_path / "again.toml")
    assert absra.load(tmp_path / "again.toml").threat == absra.load(path).threat


@pytest.mark.parametrize(
    ("row", "complaint"), [('["z*"]', "matches no device"), ("[]", "needs devices"), ('"p"', "a list")]
)
def test_a_wrong_zone_is_refused_with_its_line(tmp_path, row, complaint):
    run = cli("hazards", zoned(tmp_path, f"west = {row}\n"))
    assert (run.status, complaint in run.err, "(line " in run.err) == (2, True, True)

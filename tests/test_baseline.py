"""What changed since an earlier review."""

import pytest
from support import ROOT, cli, saved

PLANT = ROOT / "tests/cut-sets/cuts-01.toml"  # fire: one of p and q with one of r and s; flood: p, q or r


def changes(tmp_path, before, after):
    old = saved(tmp_path / "old.json", cli("hazards", PLANT, "--json", *before).out)
    run = cli("hazards", PLANT, "--json", "--baseline", old, "--fail-on-attack", *after)
    found = {kind: [(each["hazard"], each["cut_set"]) for each in own] for kind, own in run.json["changes"].items()}
    return run.status, found["new"], found["gone"]


def test_only_what_is_new_fails(tmp_path):
    fewer, pairs = ["--exposed", "p,q,r"], [("plant:fire", ["p", "s"]), ("plant:fire", ["q", "s"])]
    assert cli("hazards", PLANT, "--fail-on-attack").status == 1
    assert changes(tmp_path, ["--cut-sets"], []) == (0, [], [])
    assert changes(tmp_path, ["--cut-sets", *fewer], []) == (1, pairs, [])
    assert changes(tmp_path, ["--cut-sets"], fewer) == (0, [], pairs)
    assert "gone  plant:fire, by p + s" in cli("hazards", PLANT, "--baseline", tmp_path / "old.json", *fewer).out


def test_a_hazard_that_a_protection_no_longer_stops_is_new(tmp_path):
    status, new, _ = changes(tmp_path, ["--cut-sets", "--protected", "p,q"], [])
    assert (status, {hazard for hazard, _ in new}) == (1, {"plant:fire"})
    assert changes(tmp_path, ["--protected", "p,q"], []) == (1, [("plant:fire", None)], [])


@pytest.mark.parametrize("smaller", [[], ["--max-order", "1"]])
def test_sizes_that_one_side_did_not_ask_are_not_compared(tmp_path, smaller):
    assert changes(tmp_path, smaller, ["--cut-sets"]) == changes(tmp_path, ["--cut-sets"], smaller) == (0, [], [])


@pytest.mark.parametrize(
    "text", ["", "[]", '{"hazards": [3]}', '{"hazards": [{"name": "a", "story": null, "alone": 1}]}']
)
def test_a_file_that_is_no_baseline_is_refused(tmp_path, text):
    run = cli("hazards", PLANT, "--baseline", saved(tmp_path / "old.json", text))
    assert (run.status, "old.json" in run.err) == (2, True)

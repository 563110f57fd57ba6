"""A name that absra prints can be typed back, and tells its hazard from every other."""

import re
import shlex

import pytest
from support import LOCK, VERDICTS, cli, saved

import absra
from absra.report.sentences.recommendation import recommendation

TWINS = """
[events]
controllable = ["fill"]
[[plant]]
name = "tank"
initial = "low"
transitions = [["low", "fill", "low"], ["low", "full", "high"], ["high", "fill", "high"]]
[[requirement]]
name = '{0}'
events = ["fill"]
needs = "tank.low"
[[requirement]]
name = '{1}'
events = ["fill"]
needs = "not tank.high"
"""
LONG = "{a, b} needs " + "x" * 90


def names_in_the_table(*arguments):
    return re.findall(r"^\d+ +(.*?) +\d+ events", cli("hazards", *arguments).out, re.MULTILINE)


def test_hazards_that_differ_at_the_end_get_rows_that_differ():
    names = names_in_the_table(VERDICTS / "long-names.toml")
    assert len(set(names)) == 2
    assert "overflow_into_the_river" in cli("hazards", VERDICTS / "long-names.toml", names[0]).words


@pytest.mark.parametrize("twins", [(f"{LONG}1", f"{LONG}2"), (f"{LONG[:40]}1{LONG[:40]}", f"{LONG[:40]}2{LONG[:40]}")])
def test_a_shortened_name_is_taken_by_every_option(tmp_path, monkeypatch, twins):
    monkeypatch.setenv("COLUMNS", "200")
    path = saved(tmp_path / "p.toml", TWINS.format(*twins))
    first = names_in_the_table(path)[0]
    for option, left in (("--damage", twins[0]), ("--without", twins[1])):
        assert [each["name"] for each in cli("hazards", path, option, first, "--json").json["hazards"]] == [left]


def test_the_second_of_two_namesakes_can_be_left_out(tmp_path):
    path = saved(tmp_path / "p.toml", TWINS.format("rule", "rule"))
    assert absra.load(path).hazards == ("rule", "rule~2")
    assert absra.load(path, without=["rule~2"]).hazards == ("rule",)


def test_advice_can_be_pasted_into_a_shell(tmp_path):
    name = f'costs $5, "{LONG}"'
    text = TWINS.format(name, "other").replace("events = ", "damage = false\nevents = ")
    path = saved(tmp_path / "p.toml", text)
    advice = re.search(r"add (--damage .*)\. Or name", recommendation(absra.audit(absra.load(path))))
    assert cli("hazards", path, *shlex.split(advice[1]), "--json").json["hazards"][0]["name"] == name


def test_severities_of_what_an_option_leaves_out_are_no_error():
    lock = absra.load(LOCK, without=["road.hazard_barrier_hits_car"])
    assert "road.hazard_barrier_hits_car" not in lock.hazards
    table = absra.hazards(absra.load(LOCK).with_threat(damage=["upper.hazard_canal_drains"], exposed=["upper.*gauge*"]))
    assert [(each.name, each.severity) for each in table.hazards] == [("upper.hazard_canal_drains", 100)]

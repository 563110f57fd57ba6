"""Hazards, devices and the curve."""

import csv
import io
from dataclasses import replace
from itertools import combinations
from random import Random

import pytest
import reference
from generators import attackable_cases, automaton_of, problem_of, seeds, supervisor_of
from hypothesis import given, settings
from support import EXAMPLES, HAZARDS, TANK, VERDICTS, answers, cli, saved

import absra
from absra import LimitReached
from absra.limits import Limits, budget, limited

THREE = HAZARDS / "three-01.toml"


@pytest.mark.parametrize("engine_name", ["explicit", "symbolic"])
@pytest.mark.parametrize(("name", "expected"), answers(HAZARDS).items(), ids=list(answers(HAZARDS)))
def test_hazards_and_curves_have_their_known_answers(name, expected, engine_name):
    problem = absra.load(HAZARDS / f"{name}.toml")
    result = absra.hazards(problem, curve=True, engine="auto" if problem.events.unobservable else engine_name)
    found = {
        each.name: {"story_length": each.story and len(each.story.steps), "alone": list(each.alone)}
        for each in result.hazards
    }
    assert found == expected["hazards"]
    assert [[point.cost, point.remaining] for point in result.curve] == expected["curve"]
    assert all(point.proved for point in result.curve)


@settings(max_examples=80)
@given(attackable_cases, seeds)
def test_the_curve_equals_enumeration_by_the_reference(case, seed):
    """Each transition into the bad state becomes a hazard of its own."""
    case, random = replace(case, alterations=None, protected=frozenset()), Random(seed)
    ends = [(state, event) for state, moves in case.plant.items() for event in moves if moves[event] == reference.BAD]
    severity = {end: random.randint(1, 5) for end in ends}
    cost = {event: random.randint(1, 3) for event in sorted({*case.exposed, *case.hijack})}
    supervisor = supervisor_of(case)

    def plant_with(names):
        rows = {state: {e: names.get((state, e), to) for e, to in moves.items()} for state, moves in case.plant.items()}
        return rows | {name: {} for name in names.values() if name != reference.BAD}

    def remaining(protected):
        def is_reached(end):
            only = plant_with({other: "end" for other in ends if other != end})
            return reference.supremal(replace(case, plant=only, protected=frozenset(protected)), supervisor, "risky")

        return sum(severity[end] for end in ends if is_reached(end))

    points = [(sum(map(cost.get, own)), remaining(own)) for n in range(len(cost) + 1) for own in combinations(cost, n)]
    expected = []
    for point in sorted(points):
        expected += [point] if not expected or point[1] < expected[-1][1] else []

    names = {end: f"bad{number}" for number, end in enumerate(ends)}
    problem = replace(
        problem_of(case), plants=[automaton_of("plant", plant_with(names), marked=case.marked, bad=names.values())]
    )
    problem = problem.with_threat(cost=cost, severity={f"plant:{names[end]}": severity[end] for end in ends})
    curve = absra.hazards(problem, curve=True).curve
    assert [point[:2] for point in curve] == expected
    assert all(remaining(point.set) == point.remaining and point.proved for point in curve)


def test_a_budget_buys_the_last_point_that_it_can_pay_for():
    def bought(budget):
        point = cli("hazards", THREE, "--budget", budget, "--json").json["curve"][-1]
        return point["cost"], point["remaining"]

    assert [bought(budget) for budget in (0, 6.5, 7, 10, 99)] == [(0, 13), (0, 13), (7, 9), (7, 9), (11, 0)]
    assert cli("hazards", THREE, "--budget", "-1").status == 2


def test_a_stopped_curve_keeps_its_points_and_calls_none_proved_that_is_not(monkeypatch):
    def stop(task, states):
        if task.startswith("The curve: 3"):
            raise LimitReached("stopped")

    monkeypatch.setattr("absra.limits._CHECK_EVERY", 0)
    problem = absra.load(EXAMPLES / "water-treatment.toml")
    whole = {point[:2] for point in absra.hazards(problem, curve=True).curve}
    with limited(Limits(), stop):
        result = absra.hazards(problem, curve=True)
    assert (list(result.unfinished), result.curve[0][:2]) == (["curve"], (0, 1))
    assert {point[:2] for point in result.curve if point.proved} < whole


def test_a_device_is_protected_as_one_at_one_cost(tmp_path):
    devices = '[threat.devices]\ntop = ["h=H", "h=EH"]\n[threat.cost]\ntop = 7\n"h=*L" = 9\n"h=M" = 9\n'
    path = saved(tmp_path / "p.toml", TANK.read_text() + devices)
    plan = cli("protect", path, "--json").json["protect"]["keep"]
    assert (plan["cost"], plan["sets"]) == (7, [["top"]])
    assert cli("attack", path, "--protected", "top", "--json").json["attacks"]["risky"] is None
    assert {cell["event"] for cell in cli("sweep", path, "--json").json["sweep"]} == {None, "top", "h=L", "h=M"}


def test_a_pattern_opens_stories_and_one_that_matches_nothing_is_an_error():
    out = cli("hazards", THREE, "*:flood").out
    assert ("plant:flood (severity" in out, "plant:jam" in out) == (True, False)
    assert cli("hazards", THREE, "earthquake").status == cli("hazards", THREE, "--exposed", "z*").status == 2


def test_csv_has_every_hazard_against_every_device():
    rows = {row["hazard"]: row for row in csv.DictReader(io.StringIO(cli("hazards", THREE, "--csv").out))}
    assert [rows["plant:jam"][device] for device in "pqrs"] == ["no", "yes", "yes", "yes"]
    assert (rows["plant:fire"]["reached"], rows["plant:jam"]["story_length"]) == ("no", "4")


def test_a_problem_file_from_a_model_lists_its_devices_and_hazards(tmp_path):
    assert cli("init", tmp_path / "p.toml", "--from", EXAMPLES / "lock.cif").status == 0
    threat = absra.load(tmp_path / "p.toml").threat
    assert set(threat.devices["upper.beam"]) == {"upper.beam.blocks", "upper.beam.clears"}
    assert (threat.cost["upper.beam"], threat.severity["road.hazard_barrier_hits_car"]) == (1, 1)


def test_a_limit_leaves_the_hazards_that_were_finished_and_names_the_others(monkeypatch):
    def stop(task, states):
        if budget().work > 1_500_000:
            raise LimitReached("stopped")

    monkeypatch.setattr("absra.analysis.hazard_table._WORK_FOR_A_QUICK_HAZARD", 100_000)
    with limited(Limits(), stop):
        result = absra.hazards(absra.load(VERDICTS / "slow-hazard.toml"), engine="symbolic")
    assert [(each.name, len(each.story.steps), each.alone) for each in result.hazards] == [
        ("tank:overflow", 2, ("full",))
    ]
    assert list(result.unfinished) == ["hazards", "hazards.belt:worn"]

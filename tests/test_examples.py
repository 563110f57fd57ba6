"""Each example teaches what its comment says."""

from dataclasses import replace

from support import CASES, EXAMPLES, TANK

import absra
from absra import algebra


def test_the_tank_is_as_the_paper_describes_it():
    tank, all_low = absra.load(TANK), absra.load_attack(EXAMPLES / "tank-all-low.attack.toml")
    impact = algebra.impact(tank, all_low)
    assert impact.size == tank.plants[0].size == (10, 17)
    assert algebra.same_language(algebra.inputs(impact), tank.plants[0])
    guarded = absra.audit(tank.with_threat(protected=["h=H"]))
    assert not any(guarded.attacks.values())
    assert guarded.hardened.supervisor == guarded.supervisor


def test_a_reduced_supervisor_can_be_attackable_where_the_tight_one_is_not():
    tight = absra.load(TANK).with_threat(bound=0)
    reduced = replace(tight, supervisors=[absra.read(EXAMPLES / "tank-reduced.supervisor.toml")])
    assert algebra.same_language(
        *(algebra.product(tight.plants[0], absra.supervise(each)) for each in (tight, reduced))
    )
    assert absra.attack(tight, "risky") is None
    assert absra.attack(reduced, "strong") is not None


def test_the_crossing_is_safe_until_the_barrier_jams_only_if_nothing_is_injected():
    crossing = absra.load(EXAMPLES / "level-crossing.toml")
    assert absra.attack(crossing).story.labels[1] == ("lower", ("lower", "barrier_down"))
    assert absra.protect(crossing).sets == (("barrier_down", "leave"),)
    result = absra.audit(crossing.with_threat(inject=False, authenticated=False))
    assert result.protect["keep"].wider_remains
    assert [step.event for step in result.attacks["risky"].steps] == [
        "approach",
        "lower",
        "jam",
        "timeout",
        "clear_signal",
    ]
    assert result.protect["keep"].sets == (("timeout",),)


def test_hardening_the_line_ends_the_overlap_and_loses_no_event():
    hardened = absra.harden(absra.load(EXAMPLES / "production-line.toml"))
    assert (hardened.lost_events, hardened.kept < 1) == ((), True)
    assert ("unload", ("feed", "arrived", "stamp", "feed")) in hardened.withheld


def test_the_three_goals_differ_in_the_water_works():
    """In each stage the cheaper instrument's "good" reading is enough."""
    problem = absra.load(EXAMPLES / "water-treatment.toml")
    costs = {goal: plan.cost for goal, plan in absra.audit(problem).protect.items() if plan.proved_minimal}
    assert costs == {"any": 2.5 + 8, "live": 2.5 + 8 + 1.5 + 3.5 + 1, "keep": 2.5 + 8 + 1.5 + 3.5 + 1 + 3}
    assert len(problem.threat.cost) == 24


def test_the_printed_procedure_2_leaves_an_attack_and_the_corrected_one_does_not():
    """The printed step unmarks the damaging observations. None is marked, so the supervisor stays as it was."""
    problem = absra.load(CASES / "deleted-reading.toml")
    plant, attack = problem.plants[0], absra.attack(problem, "strong")
    observation = [event for step in attack.story.steps for event in step.sent]
    assert observation == ["d", "e"]
    assert plant.step(plant.initial, *observation) not in plant.marked
    robust = absra.harden(problem, "strong").supervisor
    assert robust.step(robust.initial, *observation) is None


def test_the_attack_that_explains_a_sensor_forges_that_sensor():
    for plan in absra.audit(absra.load(EXAMPLES / "water-treatment.toml")).protect.values():
        assert list(plan.reasons) == list(plan.sets[0])
        for event, story in plan.reasons.items():
            assert event in {letter for step in story.moves if step.is_lie for letter in step.sent}


def test_the_pump_bursts_after_the_alarm_unless_one_valve_always_stays_open():
    station = absra.load(EXAMPLES / "pump-station.toml")
    result = absra.audit(station)
    assert [step.event for step in result.attacks["risky"].steps if step.stolen and step.after.alarm] == ["start"]
    assert (result.hardened.lost_events, result.hardened.optimal) == ((), True)
    assert result.hardened.supervisor.step(result.hardened.supervisor.initial, "shut_bypass") is None
    assert absra.attack(station.with_threat(coast=False)) is None


def test_the_cheaper_gauge_of_the_lock_is_enough_and_its_limit_switches_count_only_together():
    lock = absra.load(EXAMPLES / "lock.toml")
    seals = [f"lower.{side}_{part}.switches" for side in ("left", "right") for part in ("gate", "paddle")]
    table = absra.hazards(lock.with_threat(damage=["upper.*_water", "upper.*_drains"], severity={}), curve=True)
    assert {each.name: each.alone for each in table.hazards} == {
        "upper.hazard_canal_drains": tuple(sorted(seals)),
        "upper.hazard_gate_against_water": (),
    }
    assert [point[:2] for point in table.curve] == [(0, 2), (2, 1), (2 + 2 * 5 + 2 * 4, 0)]
    assert table.curve[1].set == ("upper.float_gauge",)


def test_a_barrier_of_the_lock_is_an_indirect_cause_and_one_zone_holds_both_gauges():
    lock = absra.load(EXAMPLES / "lock.toml").with_threat(damage=["*_on_open_deck", "upper.*_water"])
    deck, gate = absra.hazards(lock, cut_sets=True).hazards
    assert deck.indirect == (("road.north_barrier.switches",), ("road.south_barrier.switches",))
    assert (gate.cut_sets, gate.zones) == (
        (("upper.float_gauge", "upper.radar_gauge"),),
        ("gauge_radio", "upper_cabinet"),
    )


def test_the_fryers_vote_falls_to_one_module_and_its_alarm_to_a_lie_that_pauses():
    fire = absra.hazards(absra.load(EXAMPLES / "fryer.toml"), cut_sets=True).hazards[0]
    assert (fire.name, fire.zones, len(fire.cut_sets), fire.alone) == ("vat:on fire", ("first_module",), 3, ())
    assert not any(scan.alarm for scan in fire.story.steps)

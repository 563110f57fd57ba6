"""The method best."""

from dataclasses import replace

import pytest
import reference
from families import two_robots
from generators import attackable_cases, graph_of, minimal_supervisor_of, problem_of
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CLASSES, FAULTS, cli

import absra
from absra import algebra


@settings(max_examples=150)
@given(attackable_cases, st.sampled_from(CLASSES))
def test_best_keeps_no_less_than_cut_and_withstands_the_reference(case, attacker):
    problem = problem_of(case)
    best, cut = (absra.harden(problem, attacker, method=method) for method in ("best", "cut"))
    assert best.kept >= cut.kept
    if cut.supervisor and best.kept == cut.kept:
        assert best.supervisor == cut.supervisor
    if best.supervisor:
        robust = graph_of(best.supervisor)
        today = minimal_supervisor_of(case)
        assert reference.supremal(replace(case, alarm=True), robust, attacker) is None
        assert best.kept == pytest.approx(reference.kept(case, today, robust))
        loop, before = (
            algebra.product(problem.plants[0], each) for each in (best.supervisor, absra.supervise(problem))
        )
        assert algebra.is_sublanguage(loop, before)
        assert algebra.is_nonblocking(loop)
        assert algebra.is_controllable(loop, problem.plants[0], case.controllable)


@settings(max_examples=50)
@given(attackable_cases, st.sampled_from(CLASSES), st.sampled_from(["live", "any"]))
def test_protection_under_best_costs_no_more_and_is_the_cheapest_where_it_says_so(case, attacker, goal):
    problem = problem_of(case)
    best, cut = (absra.protect(problem, goal, attacker=attacker, method=method) for method in ("best", "cut"))
    assert cut.cost is None or best.cost <= cut.cost
    if best.proved_minimal:
        assert best.cost == absra.protect(problem, goal, attacker=attacker, exhaustive=True).cost


@pytest.mark.parametrize(("name", "allowed"), [("hardening-cuts-too-much", "b"), ("hardening-finds-none", "stir")])
def test_best_allows_what_the_cut_loses(name, allowed):
    problem = absra.load(FAULTS / f"{name}.toml")
    assert {event for _, event, _ in absra.harden(problem).supervisor.transitions} == {allowed}
    assert allowed in absra.harden(problem, method="cut").lost_events


@pytest.mark.parametrize(("side", "kept_by_mdesops"), [(3, 66), (6, 888)])
def test_both_robots_keep_moving(side, kept_by_mdesops):
    problem = two_robots(side)
    hardened = absra.harden(problem)
    assert round(hardened.kept * absra.supervise(problem).size.transitions) >= kept_by_mdesops
    assert {event[-1] for _, event, _ in hardened.supervisor.transitions} == {"1", "2"}
    assert (hardened.maximal, hardened.optimal) == (True, False)


@pytest.mark.parametrize("preferred", ["north1", "east1"])
def test_a_preferred_command_is_kept(preferred):
    assert preferred not in absra.harden(two_robots(3), prefer=[preferred]).lost_events


def test_a_supervisor_that_does_nothing_is_not_called_the_only_one():
    run = cli("harden", FAULTS / "hardening-cuts-too-much.toml", "--method", "cut")
    assert "One that does more may exist" in run.words
    assert cli("harden", FAULTS / "hardening-cuts-too-much.toml", "--prefer", "c").status == 2

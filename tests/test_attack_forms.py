"""Strategies, reduced attacks, and the checker's six properties."""

from copy import deepcopy

import pytest
from generators import attackable, attackable_cases, problem_of
from hypothesis import given, settings
from support import CASES, CLASSES, EXAMPLES, TANK

import absra
from absra import Automaton, Problem, Threat, Transducer, algebra
from absra.problem import lowered
from absra.verify.loop import Loop, replay

NEEDED = {
    "strong": {"admissible", "covert", "complete", "damaging", "always_damaging"},
    "weak": {"admissible", "covert", "complete", "damaging"},
    "risky": {"admissible", "damaging"},
}


def holding(problem, attack):
    return {name for name, verdict in absra.check(problem, attack).items() if verdict}


@settings(max_examples=120)
@given(attackable_cases)
def test_a_strategy_has_one_reply_and_keeps_its_class(case):
    problem = problem_of(case)
    for attacker in CLASSES:
        if attack := absra.attack(problem, attacker):
            strategy = attack.strategy()
            assert len({transition[:2] for transition in strategy.transitions}) == len(strategy.transitions)
            assert holding(problem, strategy) >= NEEDED[attacker]


@settings(max_examples=40)
@given(attackable_cases)
def test_a_reduced_attack_has_the_same_impact(case):
    problem = problem_of(case)
    for attacker in CLASSES:
        if attack := absra.attack(problem, attacker):
            whole = attack.transducer()
            small = absra.reduce(problem, whole)
            assert len(small.states) <= len(whole.states)
            assert algebra.same_language(algebra.impact(problem, small), algebra.impact(problem, whole))


def test_the_all_low_attack_reduces_to_one_state():
    problem = absra.load(CASES / "tank-all-low.toml")
    assert len(absra.reduce(problem, absra.attack(problem, "strong").transducer()).states) == 1


def test_a_weak_strategy_on_the_tank_lies_only_to_hide_the_high_level_and_the_overflow():
    strategy = absra.attack(absra.load(TANK), "weak").strategy()
    assert {event for _, event, sent, _ in strategy.transitions if sent != (event,)} == {"h=H", "h=EH"}


def test_a_strong_strategy_takes_turns_when_possible_states_need_different_lies():
    """After the unseen choice of left or right, only `a` opens the way for the one, and only `b` for the other."""
    moves = [("start", "l", "left"), ("start", "r", "right"), ("left", "t", "left"), ("right", "t", "right")]
    plant = Automaton(
        "plant", "start", [*moves, ("left", "x", "bad"), ("right", "y", "bad")], bad=["bad"], alphabet=["a", "b"]
    )
    free = [(z, event, to) for z in "0AB" for event, to in (("t", "0"), ("a", "A"), ("b", "B"), ("l", z), ("r", z))]
    supervisor = Automaton("given", "0", [*free, ("A", "x", "A"), ("B", "y", "B")])
    threat = Threat(exposed=["t", "a", "b"], alterations={"t": [["a"], ["b"]]})
    problem = Problem([plant], [], [supervisor], threat, controllable=["x", "y"], unobservable=["l", "r"])
    strategy = absra.attack(problem, "strong").strategy()
    assert {sent for _, event, sent, _ in strategy.transitions if event == "t"} == {("a",), ("b",)}


def test_an_attack_with_endless_strings_is_refused_with_a_pointer_to_strategies():
    attack = absra.attack(absra.load(CASES / "tank-commands-exposed.toml").with_threat(bound="unbounded"))
    with pytest.raises(absra.LimitReached, match="--strategy"):
        attack.transducer(max_transitions=2000)
    assert attack.strategy().states


def one_state(*rows, alphabet=()):
    return Transducer("attack", "y", [("y", event, sent, "y") for event, sent in rows], alphabet=alphabet)


def test_the_papers_attack_has_all_six_properties():
    assert len(holding(absra.load(TANK), absra.load_attack(EXAMPLES / "tank-all-low.attack.toml"))) == 6


@pytest.mark.parametrize(
    ("attack", "broken", "events"),
    [
        (one_state(("q_o=0", ["q_o=1"])), "admissible", ["h=L", "q_o=0"]),
        (one_state(("h=M", ["h=L", "h=L"])), "admissible", ["h=L", "q_o=0", "h=M"]),
        (one_state(("h=M", ["h=H"])), "covert", ["h=L", "q_o=0", "h=M"]),
        (one_state(alphabet=["h=H"]), "complete", ["h=L", "q_o=0", "h=M", "q_o=0"]),
        (one_state(), "damaging", []),
        (
            one_state(("h=H", ["h=M"]), ("h=H", []), ("h=EH", [])),
            "always_damaging",
            ["h=L", "q_o=0", "h=M", "q_o=0", "h=H"],
        ),
    ],
)
def test_each_failure_comes_with_a_shortest_run(attack, broken, events):
    verdict = absra.check(absra.load(TANK), attack)[broken]
    assert not verdict
    assert [event for event, _ in verdict.run] == events


def test_withholding_an_unobservable_command_is_not_normal():
    plant = Automaton("plant", 0, [(0, "p", 1), (1, "k", 2)])
    supervisor = Automaton("given", 0, [(0, "p", 0)], alphabet=["k"])
    problem = Problem([plant], [], [supervisor], controllable=["k"], unobservable=["k"])
    assert absra.check(problem, one_state())["normal"].run == (("p", ("p",)),)


@pytest.mark.parametrize(
    "labels",
    [
        [("h=L", ("h=L",))],
        [("h=H", ("h=H",))],
        [("h=L", ("h=H",))],
        [("h=L", ("h=L", "q_o=0", "h=L")), *[(e, (e,)) for e in ("q_o=0", "h=M")]],
    ],
    ids=["harmless", "impossible", "noticed", "inadmissible"],
)
def test_a_false_story_does_not_survive_its_replay(labels):
    problem = absra.load(TANK)
    with pytest.raises(absra.VerificationError):
        replay(Loop(lowered(problem), absra.supervise(problem)), labels)


def test_verify_catches_an_engine_that_wrongly_says_safe(monkeypatch):
    monkeypatch.setattr("absra.explicit.arena.reaches_damage", lambda region: False)
    with pytest.raises(absra.VerificationError, match="risky"):
        absra.audit(absra.load(TANK), skip=["harden", "protect"], verify=True)


def test_verify_turns_to_a_certificate_and_says_where_that_cannot_help(monkeypatch):
    problem = absra.load(TANK).with_threat(protected=["h=H"])
    assert dict(absra.audit(problem, verify=True).verified) == dict.fromkeys(CLASSES, True)
    monkeypatch.setattr("absra.verify.verdicts.MOST_EDGES", 3)
    assert set(absra.audit(problem, verify=True).proofs.values()) == {"certificate"}
    noticed = absra.audit(problem.with_threat(protected=["h=EH"]), verify=True)  # it has a risky attack
    assert dict(noticed.verified) == {"weak": False, "strong": False}


def test_an_attack_whose_tables_are_exactly_full_can_be_copied_and_used(engine, monkeypatch):
    monkeypatch.setattr("absra.explicit.kernels.vector._FIRST_ROOM", 4)
    for seed in range(1_000_028, 1_000_036):
        attack = absra.attack(problem_of(attackable(seed)), "risky")
        assert deepcopy(attack).strategy() == attack.strategy()

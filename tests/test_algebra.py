"""The algebra against enumerated strings, and the paper's propositions and theorems."""

from itertools import product
from random import Random

import pytest
from generators import automaton_of, paper_cases, problem_of, seeds, synthesised_cases
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CLASSES, TANK

import absra
from absra import Automaton, Problem, Transducer, algebra

LONGEST = 4
STRINGS = [string for length in range(LONGEST + 1) for string in product("abc", repeat=length)]


def random_automaton(seed):
    random = Random(seed)
    states, events = range(random.randint(1, 4)), random.choice(["ab", "bc", "abc"])
    moves = [(state, event, random.choice(states)) for state in states for event in events if random.random() < 0.65]
    marked = [state for state in states if random.random() < 0.5]
    return Automaton("random", 0, moves, states=states, alphabet=list(events), marked=marked)


automata = seeds.map(random_automaton)


def accepts(automaton, string, marked=False):
    end = automaton and automaton.step(automaton.initial, *string)
    return end is not None and (not marked or end in automaton.marked)


def language(automaton, marked=False):
    return {string for string in STRINGS if accepts(automaton, string, marked)}


def onto(string, events):
    return tuple(event for event in string if event in events)


@given(automata, automata, st.booleans())
def test_the_product_has_the_strings_whose_projections_both_have(one, other, marked):
    def in_both(string):
        return all(accepts(each, onto(string, each.alphabet), marked) for each in (one, other))

    expected = {string for string in STRINGS if {*string} <= {*one.alphabet, *other.alphabet} and in_both(string)}
    assert language(algebra.product(one, other), marked) == expected


@given(automata, st.booleans())
def test_projection_and_its_inverse(automaton, marked):
    def has_preimage(string):
        states = {automaton.initial}
        for event in (*string, None):
            for _ in automaton.states:
                states |= {to for state in states for e, to in automaton.moves(state).items() if e != "b"}
            states = {automaton.step(state, event) for state in states} - {None} if event else states
        return bool(states & automaton.marked if marked else states)

    projected = algebra.project(automaton, ["b"])
    assert language(projected, marked) == {string for string in STRINGS if {*string} <= {"b"} and has_preimage(string)}
    widened = algebra.inverse_project(projected, ["a", "b", "c"])
    assert language(widened, marked) == {string for string in STRINGS if has_preimage(onto(string, "b"))}


@given(automata)
def test_trim_prefix_closure_and_nonblocking(automaton):
    prefixes = {s for s in STRINGS if accepts(automaton, s) and any(accepts(automaton, s + t, True) for t in STRINGS)}
    assert language(algebra.trim(automaton)) == language(algebra.prefix_closure(automaton), marked=True) == prefixes
    assert language(algebra.trim(automaton), marked=True) == language(automaton, marked=True)
    stuck, answer = language(automaton) - prefixes, algebra.is_nonblocking(automaton)
    assert (answer.counterexample in stuck and len(answer.counterexample) == min(map(len, stuck))) if stuck else answer


@given(automata)
def test_a_minimal_automaton_has_one_state_for_each_future(automaton):
    minimal = algebra.minimise(automaton)
    futures = {
        tuple((accepts(automaton, s + t), accepts(automaton, s + t, True)) for t in STRINGS)
        for s in language(automaton)
    }
    assert len(minimal.states) == len(futures)
    assert (language(minimal), language(minimal, True)) == (language(automaton), language(automaton, True))


@given(automata, automata, st.booleans())
def test_inclusion_and_equality_give_a_shortest_counterexample(one, other, marked):
    left, right = language(one, marked), language(other, marked)
    for test, wrong in ((algebra.is_sublanguage, left - right), (algebra.same_language, left ^ right)):
        answer = test(one, other, marked=marked)
        if wrong:
            assert answer.counterexample in wrong
            assert len(answer.counterexample) == min(map(len, wrong))
        else:
            assert answer or len(answer.counterexample) > LONGEST


@settings(max_examples=60)
@given(synthesised_cases)
def test_supcn_is_controllable_normal_nonblocking_and_the_closed_loop(case):
    problem = problem_of(case)
    plant = problem.plants[0]
    behaviour = algebra.supcn(plant, Automaton("anything", 0), case.controllable, case.hidden)
    assert algebra.is_controllable(behaviour, plant, case.controllable)
    assert algebra.is_normal(behaviour, plant, case.hidden)
    assert algebra.is_nonblocking(behaviour)
    assert algebra.same_language(behaviour, algebra.product(plant, absra.supervise(problem)), marked=True)


def test_controllability_and_normality_fail_with_a_counterexample():
    plant = Automaton("plant", 0, [(0, "h", 1), (0, "c", 2), (1, "c", 2), (2, "u", 3)])
    behaviour = Automaton("behaviour", 0, [(0, "h", 1), (0, "c", 2)], alphabet=["u"])
    assert algebra.is_controllable(behaviour, plant, ["c"]).counterexample == ("c", "u")
    assert algebra.is_normal(behaviour, plant, ["h"]).counterexample == ("h", "c")
    assert algebra.supcn(plant, behaviour, []) is None


def test_the_all_out_attack_has_every_string_within_the_bound():
    attack = algebra.all_out_attack(absra.load(TANK).with_threat(bound=2, protected=["h=H"]))
    assert attack.size == (1, 3 * (1 + 4 + 16) + 3)
    with pytest.raises(absra.LimitReached):
        algebra.all_out_attack(absra.load(TANK).with_threat(bound="unbounded"))


def test_a_string_that_the_supervisor_cannot_read_leads_to_the_dump_state():
    attack = Transducer("attack", "y", [("y", "a", ["a", "a"], "y"), ("y", "a", [], "y")])
    composed = algebra.compose(attack, Automaton("supervisor", "z", [("z", "a", "end")]))
    assert composed.replies("y|z", "a") == {("a", "a"): "dump", (): "y|z"}
    assert composed.marked == {"y|z"}


def test_the_input_and_output_maps():
    attack = Transducer("attack", 0, [(0, "a", ["b", "c"], 1), (1, "b", [], 0)])
    assert language(algebra.inputs(attack)) == {tuple("abab"[:length]) for length in range(5)}
    assert language(algebra.outputs(attack), marked=True) == {(), tuple("bc"), tuple("bcbc")}


def random_attack(problem, seed):
    """Two states, over some of the labels that the threat allows."""
    random, hidden = Random(seed), problem.events.unobservable
    labels = [arc[1:3] for arc in algebra.all_out_attack(problem).transitions if arc[1] not in hidden]
    arcs = [(state, *label, random.randrange(2)) for state in range(2) for label in labels if random.random() < 0.75]
    return Transducer(f"attack {seed}", 0, arcs, alphabet=problem.events.observable)


def with_loops(problem, attack):
    """The paper's attacks spell out their loops on unobservable events."""
    loops = [(state, event, (), state) for state in attack.states for event in problem.events.unobservable]
    return Transducer(attack.name, attack.initial, [*attack.transitions, *loops], alphabet=attack.alphabet)


@settings(max_examples=25)
@given(paper_cases, seeds)
def test_proposition_1(case, seed):
    problem = problem_of(case)
    supervisor, attack = absra.supervise(problem), random_attack(problem, seed)
    composed = algebra.compose(attack, supervisor)
    assert algebra.is_sublanguage(algebra.outputs(composed), supervisor, marked=True)
    assert algebra.is_sublanguage(composed, with_loops(problem, attack), marked=True)

    # The paper's product takes a label even if the supervisor withholds its event, and absra's impact does not. So part
    # 3 holds as an inclusion in general, and as stated when no event is controllable.
    plant = problem.plants[0]
    impact = algebra.inputs(algebra.impact(problem, attack))
    assert algebra.is_sublanguage(impact, algebra.product(algebra.inputs(composed), plant))
    harmless = automaton_of("plant", case.plant, marked=case.marked)
    uncontrolled = Problem([harmless], threat=problem.threat, unobservable=case.hidden)
    if tight := absra.supervise(uncontrolled):
        both = algebra.product(algebra.inputs(algebra.compose(attack, tight)), harmless)
        for marked in (False, True):
            assert algebra.same_language(algebra.inputs(algebra.impact(uncontrolled, attack)), both, marked=marked)


@settings(max_examples=25)
@given(paper_cases, seeds)
def test_propositions_2_and_3(case, seed):
    problem = problem_of(case)
    supervisor, one, other = absra.supervise(problem), random_attack(problem, seed), random_attack(problem, seed + 1)
    both = algebra.union(one, other)
    composed = [algebra.compose(attack, supervisor) for attack in (one, other, both)]
    assert algebra.is_sublanguage(one, both)
    assert algebra.is_sublanguage(composed[0], composed[2])
    assert algebra.same_language(composed[2], algebra.union(composed[0], composed[1]))


@settings(max_examples=25)
@given(paper_cases, seeds)
def test_a_canonical_attack_has_the_same_impact(case, seed):
    problem = problem_of(case)
    attack = random_attack(problem, seed)
    assert algebra.same_language(
        algebra.impact(problem, algebra.canonical(problem, attack)), algebra.impact(problem, attack)
    )


@settings(max_examples=40)
@given(synthesised_cases, seeds)
def test_theorems_1_and_2(case, seed):
    """Candidates are drawn from the covert runs, a larger class, and the plain checker picks the ABSRAs among them."""
    problem, random = problem_of(case), Random(seed)
    covert, supremal = absra.attack(problem, "risky").transducer(), absra.attack(problem, "strong")
    parts = [[arc for arc in covert.transitions if random.random() < share] for share in (1, 0.95, 0.9, 0.8, 0.7, 0.6)]
    candidates = [Transducer("part", covert.initial, part, alphabet=covert.alphabet) for part in parts]
    if supremal:
        assert all(absra.check(problem, supremal.transducer()).values())
        candidates.append(supremal.strategy())
    absras = [attack for attack in candidates if all(absra.check(problem, attack).values())]
    assert bool(absras) == bool(supremal)
    if absras:
        assert all(absra.check(problem, algebra.union(*absras)).values())
    for attack in absras:
        assert algebra.is_sublanguage(algebra.canonical(problem, attack), supremal.transducer())


@settings(max_examples=60)
@given(synthesised_cases, st.sampled_from(CLASSES))
def test_the_corrected_theorem_3(case, attacker):
    problem = problem_of(case)
    if robust := absra.harden(problem, attacker).supervisor:
        under = Problem(
            problem.plants, [], [robust], problem.threat, controllable=case.controllable, unobservable=case.hidden
        )
        result = absra.audit(under.with_threat(alarm=True), skip=["harden", "protect"], verify=True)
        assert (result.attacks[attacker], result.verified[attacker]) == (None, True)
        assert not [warning for warning in result.warnings if "supervisor" in warning and "no damage" not in warning]
        assert algebra.is_sublanguage(robust, absra.supervise(problem))


def test_labels_that_look_alike_stay_apart():
    one, other = (Transducer("attack", 0, [(0, "a", sent, 0)]) for sent in (["b,c"], ["b", "c"]))
    assert not algebra.same_language(one, other)

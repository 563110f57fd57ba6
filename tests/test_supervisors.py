"""Synthesised and given supervisors."""

import own
import peer
import pytest
from generators import any_cases, problem_of
from hypothesis import given, settings
from support import CASES, ENGINES, LARGE, MODELS, TANK, VERDICTS, cli, needs_models

import absra
from absra import Automaton, InputError, Problem, Requirement, Threat, algebra


def peer_size(problem, folder):
    own.write_for_synthesis(problem, folder)
    return peer.supervise(folder)[1]


@pytest.mark.parametrize(
    "path",
    [
        CASES / "transfer-line-1.toml",
        CASES / "transfer-line-1-hidden.toml",
        LARGE / "transfer-line-2.toml",
        *(
            pytest.param(MODELS / f"{name}.toml", marks=needs_models)
            for name in ("factory-cb1pu", "elevator", "guideway")
        ),
    ],
    ids=lambda path: path.stem,
)
def test_supervisors_have_the_size_that_libfaudes_finds(path, tmp_path):
    problem = absra.load(path)
    assert list(absra.supervise(problem).size) == peer_size(problem, tmp_path)


@settings(max_examples=60)
@given(any_cases)
def test_random_supervisors_have_the_size_that_libfaudes_finds(tmp_path_factory, case):
    problem = problem_of(case)
    plant = problem.plants[0]
    safe = [transition for transition in plant.transitions if transition[2] not in plant.bad]
    # The requirement carries the marking, since SupConNorm trims a blocking plant before it starts.
    parts = {"alphabet": plant.alphabet, "states": plant.states}
    as_requirement = Problem(
        [Automaton("plant", plant.initial, plant.transitions, **parts)],
        [Automaton("avoid damage", plant.initial, safe, marked=plant.marked, **parts)],
        controllable=case.controllable - case.hidden,
        unobservable=case.hidden,
    )
    supervisor = absra.supervise(problem)
    assert (supervisor and list(supervisor.size)) == peer_size(as_requirement, tmp_path_factory.mktemp("peer"))


@needs_models
def test_the_guideway_has_its_published_answer():
    problem, published = absra.load(MODELS / "guideway.toml"), absra.read(MODELS / "textbook/prob_3-28_Kcn.fsm")
    assert algebra.same_language(algebra.product(*problem.plants, absra.supervise(problem)), published)


def test_a_state_may_need_more_than_64_bits(engine):
    """Forty three-state machines pass one token round, and the last must not work."""
    ring = [
        Automaton(n, int(n == 0), [(0, f"pass{n}", 1), (1, f"work{n}", 2), (2, f"pass{(n + 1) % 40}", 0)])
        for n in range(40)
    ]
    rule = Automaton("rule", 0, alphabet=["work39"])
    assert absra.supervise(Problem(ring, controllable=["work39"])).size == (80, 80)
    assert absra.supervise(Problem(ring, [rule], controllable=["work39"])).size == (79, 78)


def machine(*transitions, **options):
    return Automaton("machine", transitions[0][0], transitions, **options)


def test_a_violation_is_damage_by_default_only_if_no_plant_has_a_bad_state():
    rule = Automaton("rule", 0, alphabet=["a"])
    plain, with_bad = machine((0, "a", 1)), machine((0, "a", 1), bad=[1])
    assert Problem([plain], [rule]).damage_requirements == (rule,)
    assert Problem([with_bad], [rule]).damage_requirements == ()
    assert Problem([with_bad], [Requirement(rule, damage=True)]).damage_requirements == (rule,)


def test_an_event_that_no_plant_has_is_always_possible_and_gets_a_warning():
    problem = Problem([machine((0, "go", 0))], [Automaton("rule", 0, alphabet=["og"])])
    assert absra.audit(problem).obstacle.run == ("og",)
    assert '"og"' in problem.warnings[0]


@pytest.mark.parametrize(
    ("plant", "expected"),
    [
        (machine((0, "p", 1), (1, "q", 2), bad=[2]), ("unpreventable", ("p", "q"), (), ())),
        (machine((0, "p", 1), marked=[0]), ("dead-end", ("p",), (), ())),
        (
            machine((0, "c", 1), (1, "p", 2), (1, "q", 3), marked=[2], bad=[3]),
            ("unsafe-to-finish", (), ("c", "p"), ("c", "q")),
        ),
        (machine((0, "h", 1), (0, "c", 2), (1, "c", 3), (1, "p", 2), marked=[2], bad=[3], alphabet=["q"]), None),
        (
            machine((0, "p", 4), (4, "c", 2), (0, "h", 1), (1, "p", 5), (5, "c", 3), (5, "q", 2), marked=[2], bad=[3]),
            ("unsafe-to-finish", ("p",), ("c",), ("h", "p", "c")),
        ),
    ],
)
def test_a_missing_supervisor_is_explained_with_a_run(plant, expected):
    known = set(plant.alphabet)
    obstacle = absra.audit(Problem([plant], controllable=known & {"c"}, unobservable=known & {"h"})).obstacle
    assert (obstacle and (obstacle.reason, obstacle.run, obstacle.finish, obstacle.consequence)) == expected


PLANT = machine((0, "p", 1), (1, "c", 0), (1, "d", 2), (0, "h", 3), (3, "p", 1), bad=[2], marked=[0])


def under(*transitions, requirements=()):
    supervisor = Automaton("given", transitions[0][0], transitions, alphabet=["c", "d"])
    return Problem([PLANT], requirements, [supervisor], Threat(), controllable=["c", "d"], unobservable=["h"])


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (under((0, "d", 0)), "allows damage.*after p -> d$"),
        (under((0, "p", 1), (1, "c", 1)), 'refuses the uncontrollable event "p".*p -> c -> p$'),
        (under((0, "h", 1), (1, "c", 1)), 'differently from its observer: it withholds "c".*run p -> c,'),
    ],
)
def test_a_faulty_given_supervisor_is_an_error_with_a_shortest_run(problem, message):
    with pytest.raises(InputError, match=message):
        absra.supervise(problem)


def test_blocking_and_harmless_violations_of_a_given_supervisor_are_warnings():
    assert "blocking: no marked state can be reached after h" in absra.audit(under((0, "p", 0))).warnings[0]
    rule = Automaton("once", 0, [(0, "c", 1)])
    assert (
        '"once" is violated after p -> c -> p -> c' in absra.audit(under((0, "c", 0), requirements=[rule])).warnings[0]
    )


def test_a_given_supervisor_that_moves_unobserved_is_replaced_by_its_observer():
    supervisor = absra.supervise(under((0, "p", 1), (1, "c", 0), (0, "h", 3), (3, "p", 1)))
    assert (supervisor.states, supervisor.size) == (("{0,3}", "1"), (2, 2))


def test_values_are_immutable_and_can_be_compared():
    problem = absra.load(TANK)
    assert problem == absra.load(TANK)
    assert hash(problem) == hash(absra.load(TANK))
    for value, attribute in ((problem, "threat"), (problem.plants[0], "name"), (problem.threat, "bound")):
        with pytest.raises(AttributeError):
            setattr(value, attribute, None)
    with pytest.raises(TypeError):
        problem.threat.cost["h=H"] = 2


@pytest.mark.parametrize("engine_name", ENGINES)
@pytest.mark.parametrize("without", [[], ["--without", "warm"]])
def test_the_closed_loop_has_a_state_for_each_value_of_a_supervisors_variable(engine_name, without):
    run = cli("supervise", VERDICTS / "closed-loop-count.toml", "--engine", engine_name, *without, "--json")
    assert run.json["closed_loop"] == {"states": 3}

"""Models that only the symbolic engine can take."""

import subprocess
import sys
from collections import Counter
from random import Random

import pytest
from families import tank_farm, transfer_line
from support import CLASSES, EXAMPLES, FAULTS, LARGE, LOCK, MODELS, answers, cli, needs_models, saved

import absra

CIF = answers(MODELS / "cif")
SENSORS = {"exposed": "uncontrollable", "devices": "components", "authenticated": True, "attacker": "risky"}


@pytest.mark.parametrize(
    ("problem", "states"),
    [(transfer_line(20), 25120686385313305786248553008), (tank_farm(20), 8**20)],
    ids=["line", "tanks"],
)
def test_twenty_cells_are_counted_and_attacked(problem, states):
    result = absra.audit(problem, skip=["harden", "protect"])
    assert (result.engine, result.supervisor.size.states) == ("symbolic", states)
    assert {name: (len(story.steps), story.shortest) for name, story in result.attacks.items()} == dict.fromkeys(
        CLASSES, (6, True)
    )


def test_independent_cells_get_a_story_that_shows_only_what_matters():
    run = cli("attack", FAULTS / "independent-cells.wmod")
    assert ("risky attack in 2 events" in run.words, "rule7" in run.out) == (True, False)


def test_a_large_supervisor_owns_up_that_it_is_not_minimal():
    result = cli("supervise", LOCK, "--json").json
    assert (result["minimal"], result["closed_loop"]["states"]) == (False, result["supervisor"]["states"])
    assert result["closed_loop"]["states"] > 10**12


def test_a_first_large_model_does_not_wait_for_the_compiler():
    supervisor = f"absra.supervise(absra.load({str(LARGE / 'transfer-line-3.toml')!r}))"
    script = f"import absra, sys; print({supervisor}.size, 'numba' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "11,664 states and 57,015 transitions False\n"


@pytest.mark.parametrize(
    ("limit", "advice"),
    [
        (["--effort", "0.0001"], "--effort"),
        (["--max-states", "20000"], "table of diagram nodes is full"),
        (["--timeout", "0.05"], "--timeout"),
    ],
)
def test_every_limit_ends_the_work_with_status_3_and_the_way_to_raise_it(limit, advice):
    run = cli("hazards", LOCK, *limit)
    assert (run.status, advice in run.err, "No attack" in run.out) == (3, True, False)


def test_no_attack_on_the_lock_is_proved_by_a_certificate():
    lock = absra.load(LOCK)
    plan = absra.protect(lock)
    guarded = lock.with_threat(protected=plan.sets[0])
    certificate = absra.certify(guarded)
    assert (plan.cost, plan.proved_minimal) == (70, True)
    assert absra.check_certificate(guarded, certificate).supervisor == plan.supervisor.size
    assert not absra.check_certificate(lock.with_threat(protected=plan.sets[0][1:]), certificate)


def test_a_hardened_lock_is_written_as_conditions_that_withstand_the_threat(tmp_path):
    """A beam that can be silenced makes "clear" worthless, so the gates behind it are never closed."""
    threat = ["--exposed", "upper.beam.*", "--attacker", "risky"]
    result = cli("harden", EXAMPLES / "lock.cif", *threat, "--verify", "-o", tmp_path / "robust.cif", "--json").json
    assert (result["proofs"], result["hardened"]["optimal"]) == ({"hardened": "certificate"}, False)
    assert "upper.left_gate.motor.close" in result["hardened"]["lost_events"]
    again = cli("attack", tmp_path / "robust.cif", *threat, "--json").json
    assert again["attacks"]["risky"] is None
    assert again["supervisor"]["states"] == result["hardened"]["supervisor"]["states"]


def test_with_several_initial_states_the_unsafe_ones_are_left_out():
    tank = absra.ExtendedAutomaton(
        "tank", ["low", "high"], [("low", "fill", "low"), ("high", "spill", "wet")], bad=["wet"]
    )
    problem = absra.Problem([tank], controllable=["fill"])
    result = absra.audit(problem)
    assert (result.supervisor.size, "1 of the 2 initial states" in result.warnings[0]) == ((1, 1), True)
    with pytest.raises(absra.InputError, match="exactly one initial state"):
        absra.audit(problem, engine="explicit")
    assert cli("supervise", FAULTS / "two-initial-values.wmod", "--json").json["closed_loop"] == {"states": 2}


@needs_models
@pytest.mark.parametrize("name", [name for name in CIF if not name.startswith("wafer")])  # that one takes ten seconds
def test_a_cif_model_has_the_closed_loop_that_cif_counts_or_a_command_with_two_outcomes(name):
    run = cli("supervise", MODELS / "cif" / name, "--json")
    if run.status == 2:
        assert name.startswith("small/") and "not deterministic" in run.err
    else:
        assert run.json.get("closed_loop", {}).get("states") == CIF[name]["closed_loop"]


@needs_models
@pytest.mark.parametrize("name", [name for name in CIF if "hazards" in CIF[name] and not name.startswith("bridge")])
def test_real_plants_have_their_known_hazards(name):
    result = absra.hazards(absra.load(MODELS / "cif" / name).with_threat(**SENSORS))
    lengths = [len(each.story.steps) for each in result.hazards if each.story]
    assert (len(lengths), min(lengths)) == (CIF[name]["hazards"], CIF[name]["story_length"])
    assert Counter(device for each in result.hazards for device in each.alone) == Counter(CIF[name]["alone"])


def test_a_tangled_model_goes_to_the_explicit_engine_and_a_regular_one_does_not():
    """Two counters take the same steps, one of them through its states in a random order."""
    orders = {"a": range(800), "b": Random(0).sample(range(800), 800)}
    plants = [
        absra.Automaton(name, 0, [(own[at - 1], "tick", own[at]) for at in range(800)]) for name, own in orders.items()
    ]
    plants += [absra.Automaton(f"s{n}", 0, [(0, f"on{n}", 1), (1, f"off{n}", 0)]) for n in range(3)]
    problems = absra.Problem(plants), transfer_line(3)
    assert [absra.audit(each, skip=["harden", "protect"]).engine for each in problems] == ["explicit", "symbolic"]


def test_a_stop_button_that_every_cell_reads_does_not_multiply_the_work(tmp_path):
    """Five locks under one button. With the button amid the variable order, they take three times this allowance."""
    definitions, _, lock = (EXAMPLES / "lock.cif").read_text().partition("stop: Button();\n")
    locks = "".join(f"group lock{number}: {lock} end " for number in range(5))
    flight = absra.load(saved(tmp_path / "flight.cif", f"{definitions} stop: Button(); {locks}"))
    assert absra.supervise(flight, limits=absra.Limits(effort=0.01)).size.states > 10**70


@pytest.mark.parametrize("width", [80, 120, 220])
def test_no_name_in_a_story_is_broken_across_lines(monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    run, story = cli("attack", LOCK), cli("attack", LOCK, "--json").json["attacks"]["risky"]["story"]
    names = {name for step in story for name in (step["event"], *(step["sent"] or ())) if name}
    assert names <= {word.strip(",") for word in run.out.split()}
    assert ("Supervisor is told" in run.out) == (width == 220)

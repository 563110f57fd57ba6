"""Certificates of "no risky attack": true ones hold, and the checker can fail."""

import json
from dataclasses import replace
from random import Random

import models_with_variables
import pytest
import reference
from generators import attackable_cases, problem_of, seeds, supervisor_of
from hypothesis import given, settings
from models_with_variables import attackable_problems, sound_models
from reference_with_variables import Reference
from support import EXAMPLES, TANK, VERDICTS, cli, saved
from test_bad_input import mutated

import absra

GUARDED = ["--protected", "h=H"]


def engines(problem):
    return ["explicit"] if problem.events.unobservable and not problem.supervisors else ["explicit", "symbolic"]


def weakened(case, random):
    """The same plant and supervisor, with less and less of the threat until there is no risky attack."""
    steps = [{"inject": False}, {"coast": False}, {"bound": 0}, {"authenticated": True}, *[{}] * 7]
    open_ = sorted({*case.exposed, *case.hijack})
    for step in random.sample(steps, len(steps)):
        case = replace(case, **step or {"protected": case.protected | {random.choice(open_)}})
        if not reference.supremal(case, supervisor_of(case), "risky"):
            return case
    return replace(case, exposed=(), protected=frozenset(), hijack=frozenset(), alterations=None, cost={}, coast=False)


@settings(max_examples=150)
@given(attackable_cases, seeds)
def test_a_certificate_holds_for_its_threat_and_fails_against_one_that_has_an_attack(case, seed):
    safe = problem_of(weakened(case, Random(seed)))
    for engine_name in engines(safe):
        certificate = absra.certify(safe, engine=engine_name)
        assert absra.check_certificate(safe, certificate)
        assert not absra.check_certificate(problem_of(case), certificate)
        assert absra.certify(problem_of(case), engine=engine_name) is None


@settings(max_examples=25)
@given(attackable_problems)
def test_the_same_holds_for_models_with_variables(problem):
    plan = absra.protect(problem.with_threat(authenticated=True), attacker="risky")
    if plan.sets:
        safe = problem.with_threat(authenticated=True, protected=[*problem.protected, *plan.sets[0]])
        for engine_name in engines(safe):
            certificate = absra.certify(safe, engine=engine_name)
            assert absra.check_certificate(safe, certificate)
            assert not absra.check_certificate(problem, certificate)


@pytest.fixture(params=["explicit", "symbolic"])
def proof(request, tmp_path):
    assert (
        cli("attack", TANK, *GUARDED, "--engine", request.param, "--certificate", tmp_path / "proof.json").status == 0
    )
    return tmp_path / "proof.json"


def judged(path, problem=TANK):
    return cli("check", problem, *GUARDED, "--certificate", path, "--json").json


def test_a_true_certificate_reports_its_supervisor(proof):
    result = judged(proof)
    size = {"states": 6, "transitions": 10} if result.get("minimal", True) else {"states": 8, "transitions": 14}
    assert (result["certificate"], result["supervisor"]) == ({"holds": True}, size)
    assert result["commands_seen"] == ["q_o=0", "q_o=1"]


def test_a_changed_plant_and_a_foreign_one_fail_with_the_reason(proof, tmp_path):
    text = TANK.read_text().replace('["filling medium", "h=H", "high"]', '["filling medium", "h=H", "overflow"]')
    assert '"h=H"' in judged(proof, saved(tmp_path / "p.toml", text))["certificate"]["reason"]
    foreign = cli("check", EXAMPLES / "production-line.toml", "--certificate", proof, "--json").json["certificate"]
    assert (foreign["holds"], "another problem" in foreign["reason"]) == (False, True)


def test_no_pair_can_be_taken_from_the_invariant(proof, tmp_path):
    data, tried = json.loads(proof.read_text()), 0
    under = {data["invariant"][0]}
    for number in range(max(under), 1, -1):
        for at, (values, child) in enumerate(data["nodes"][number - 2][1] if number in under else ()):
            under.add(child)
            for value in values:
                cut = json.loads(proof.read_text())
                cut["nodes"][number - 2][1][at][0].remove(value)
                assert not judged(saved(tmp_path / "cut.json", json.dumps(cut)))["certificate"]["holds"]
                tried += 1
    assert tried >= 10


@pytest.mark.parametrize("change", [{"invariant": [1]}, {"invariant": [0]}, {"honest": 0}, {"supervisor": None}])
def test_a_trivial_part_proves_nothing(proof, change):
    saved(proof, json.dumps(json.loads(proof.read_text()) | change))
    assert not judged(proof)["certificate"]["holds"]


def test_a_supervisor_that_refuses_a_reading_is_no_supervisor(proof):
    deaf = {"supervisor": {"initial": "s", "transitions": []}, "slots": [], "nodes": [], "invariant": [1], "honest": 1}
    saved(proof, json.dumps(json.loads(proof.read_text()) | deaf))
    assert "refuses the uncontrollable event" in judged(proof)["certificate"]["reason"]


def test_a_given_supervisor_comes_from_the_problem(tmp_path):
    cli("attack", TANK, "--bound", "0", "--certificate", tmp_path / "proof.json")
    loose = ["--supervisor", EXAMPLES / "tank-reduced.supervisor.toml"]
    run = cli("check", TANK, "--bound", "0", *loose, "--certificate", tmp_path / "proof.json")
    assert "not for the given supervisor" in run.words


@pytest.mark.parametrize(
    "damage", [lambda text: text[:200], lambda text: "[]", lambda text: text.replace('n": 1', 'n": 2')]
)
def test_a_malformed_certificate_is_bad_input(proof, damage):
    run = cli("check", TANK, *GUARDED, "--certificate", saved(proof, damage(proof.read_text())))
    assert (run.status, "proof.json" in run.err) == (2, True)


def test_no_mutation_of_a_certificate_proves_a_falsehood(proof):
    text, random, tank, outcomes = proof.read_text(), Random(0), absra.load(TANK), set()
    for _ in range(600):
        try:
            outcomes.add(bool(absra.check_certificate(tank, saved(proof, mutated(text, random)))))
        except absra.InputError:
            outcomes.add("malformed")
    assert outcomes == {False, "malformed"}


@pytest.mark.parametrize(
    ("target", "fault"),
    [
        ("absra.symbolic.game.Game.lies", []),
        ("absra.symbolic.forged_strings.ForgedStrings.letters", lambda forgery: iter(())),
        ("absra.symbolic.game.Game.goals", lambda game, hazard=None: []),
    ],
    ids=["no lies", "no forgeries", "no damage"],
)
def test_a_fault_in_the_engine_withholds_the_result(monkeypatch, target, fault):
    monkeypatch.setattr("absra.verify.verdicts.MOST_EDGES", 3)
    monkeypatch.setattr(target, fault)
    assert cli("attack", TANK, "--engine", "symbolic", "--json").json["attacks"]["risky"] is None
    run = cli("attack", TANK, "--engine", "symbolic", "--verify")
    assert (run.status, run.out, "proof of no risky attack fails" in run.err) == (70, "", True)


def test_advised_defences_are_proved_too(monkeypatch):
    monkeypatch.setattr("absra.verify.verdicts.MOST_EDGES", 3)
    line = EXAMPLES / "production-line.toml"
    proofs = cli("audit", line, "--verify", "--json").json["proofs"]
    assert proofs == dict.fromkeys(["hardened", "protect.keep", "protect.live", "protect.any"], "certificate")
    assert "proved by certificate" in cli("harden", line, "--verify").words


@pytest.mark.parametrize(
    ("name", "left_out", "engine_name"),
    [
        ("other-supervisor", "never", "explicit"),
        ("other-supervisor", "never", "symbolic"),
        ("initial-left-out", "by_day", "symbolic"),
    ],
)
def test_a_certificate_for_a_stricter_supervisor_proves_nothing(tmp_path, name, left_out, engine_name):
    problem, options = VERDICTS / f"{name}.toml", ["--certificate", tmp_path / "p.json"]
    cli("attack", problem, "--engine", engine_name, *options)
    assert cli("check", problem, *options, "--json").json["certificate"] == {"holds": True}
    assert "proves nothing" in cli("check", problem, "--without", left_out, *options).words


def test_the_checker_drops_no_edge_whose_arithmetic_fails(tmp_path):
    problem, options = VERDICTS / "divide-by-zero.toml", ["--certificate", VERDICTS / "divide-by-zero.json"]
    assert '"spill" cannot be computed' in cli("check", problem, *options).words
    guarded = saved(tmp_path / "p.toml", problem.read_text().replace('"2 // drains', '"drains > 0 and 2 // drains'))
    assert cli("check", guarded, *options, "--json").json["certificate"] == {"holds": True}


def tampered(data, random):
    """The same certificate with one set or branch changed, and still well formed."""
    data, end = json.loads(json.dumps(data)), len(data["nodes"]) + 2
    numbers = [
        (data, "honest"),
        (data, "after_alarm"),
        *((data["invariant"], at) for at in range(len(data["invariant"]))),
    ]
    conditions = (data["supervisor"] or {}).get("conditions", {})
    holder, key = random.choice([*numbers, *[(conditions, event) for event in conditions] * 3])
    if data["nodes"] and random.random() < 0.5:
        random.choice(random.choice(data["nodes"])[1])[1] = random.randrange(2)
    elif arcs := (data["supervisor"] or {}).get("transitions"):
        arcs.pop(random.randrange(len(arcs)))
    else:
        holder[key] = random.choice([0, 1, random.randrange(end)])
    return data


@settings(max_examples=20)
@given(sound_models, seeds)
def test_no_changed_certificate_holds_for_a_problem_that_has_an_attack(tmp_path_factory, model, seed):
    answers, random, path = Reference(model).answers(), Random(seed), tmp_path_factory.mktemp("proof") / "p.json"
    problem = models_with_variables.problem_of(model)
    unexposed = problem.with_threat(exposed=[], protected=[], hijack=[], coast=False)
    if answers and answers[1] and (certificate := absra.certify(unexposed, engine=random.choice(["auto", "symbolic"]))):
        absra.write(certificate, path)
        data = json.loads(path.read_text())
        for _ in range(15):
            assert not absra.check_certificate(problem, saved(path, json.dumps(tampered(data, random))))

"""The circuit and its search, against the plain interpreter."""

import math
import os
from itertools import combinations
from random import Random

import pytest
from random_programs import Reference, analog, case_of, computing
from support import saved

import absra
from absra.formats.st.reader import read_code
from absra.problem import lowered
from absra.symbolic.circuits.simulation import Simulator
from absra.verify.st.interpreter import Failure, Interpreter

SEEDS = range(int(os.environ.get("ABSRA_SEEDS", 30)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_circuit_computes_what_the_interpreter_does(tmp_path, seed):
    saved(tmp_path / "p.st", computing(seed))
    text = '[program]\nfile = "p.st"\n[[requirement]]\ninvariant = "F + G + X + Y + A[0] + A[1] + A[2] + A[3] < 9"'
    step = lowered(absra.load(saved(tmp_path / "p.toml", text))).step
    random, inputs = Random(seed), [node for node in range(1, len(step.circuit)) if not step.circuit.operands(node)]
    simulator, interpreter = Simulator(step.circuit), Interpreter(step.wiring.code)
    for density in (0.05, 0.2, 0.5, 0.9) * 3:
        interpreter.restart()
        for state in simulator.run([frozenset(each for each in inputs if random.random() < density) for _ in range(4)]):
            decisions, fails = step.decisions(state.holds), any(map(state.holds, step.scan.failures))
            for each in step.wiring.inputs:
                interpreter.memory[each.cell] = step.wiring.type_of(each.cell).fitted(
                    {**decisions.free, **decisions.lies}[each.name]
                )
            if fails:
                with pytest.raises(Failure):
                    interpreter.scan()
                break
            interpreter.scan()
            assert decisions.assumed == {cell: interpreter.memory[cell] for cell in decisions.assumed}


@pytest.mark.parametrize("seed", SEEDS)
def test_no_simplification_of_analog_values_removes_a_run(tmp_path, seed):
    code, random = read_code([saved(tmp_path / "p.st", analog(seed))]), Random(seed)
    interpreter, first_seen = Interpreter(code), {}
    samples = {
        "R": [0.0, 0.1, -2.5, 0.3, 29.9, 30.0, 241.0, -1e9, 1e38, math.nan],
        "N": [0, 1, -3, 30, 31, 1000, -32768],
        "S": [0, 30, 7],
    }
    for _ in range(150):
        interpreter.restart()
        for scans in (1, 2):
            for cell in code.inputs:
                interpreter.memory[cell] = code.cells[cell].type.fitted(
                    random.choice(samples[code.names.shortest(cell)])
                )
            interpreter.scan()
            flags = tuple(interpreter.memory[cell] for cell in code.outputs[:2])
            first_seen[flags] = min(first_seen.get(flags, 2), scans)
    for (one, other), scans in first_seen.items():
        text = '[program]\nfile = "p.st"\ninputs.S = {values = [0, 7, 30]}\n'
        text += f'[[requirement]]\ninvariant = "F != {one} or G != {other}"'
        assert len(absra.attack(absra.load(saved(tmp_path / "p.toml", text))).story.steps) <= scans


@pytest.mark.parametrize("seed", SEEDS)
def test_stories_cut_sets_and_certificates_equal_a_literal_search(tmp_path, monkeypatch, seed):
    if seed % 2:
        monkeypatch.setattr("absra.symbolic.circuits.search.fits", lambda _: False)
    is_exact = seed % 5 != 0
    if not is_exact:
        monkeypatch.setattr("absra.symbolic.circuits.search._WORK_FOR_SHORTEST_RUNS", 0)
        monkeypatch.setattr("absra.symbolic.circuits.search._WORK_FOR_AN_EASY_GOAL", 1)
    case = case_of(seed)
    problem, reference = absra.load(case.saved_in(tmp_path)), Reference(case, tmp_path)
    devices = sorted(["Button", "Gauge", "High", *case.hijack])
    lengths = {own: reference.lengths(own) for size in range(len(devices) + 1) for own in combinations(devices, size)}
    for hazard in absra.hazards(problem, cut_sets=True, all_stories=True).hazards:
        reaching = [own for own in lengths if hazard.name in lengths[own]]
        least = {
            own: lengths[own][hazard.name] for own in reaching if not any(set(each) < set(own) for each in reaching)
        }
        shortest = lengths[tuple(devices)].pop(hazard.name, None)
        assert (hazard.cut_sets, hazard.story is None) == (tuple(sorted(least)), shortest is None)
        stories = [(story, least[own]) for own, story in hazard.cut_set_stories]
        for story, length in stories + [(hazard.story, shortest)] * bool(shortest):
            assert story.shortest or not is_exact
            assert len(story.steps) == length or not story.shortest
    assert lengths.pop(tuple(devices)) == {}
    safest = max((own for own in lengths if not lengths[own]), key=len, default=None)
    if safest is not None:
        proof = absra.certify(problem.with_threat(protected=set(devices) - set(safest)))
        for own in lengths:
            holds = absra.check_certificate(problem.with_threat(protected=set(devices) - set(own)), proof).holds
            assert holds if own == safest else not (holds and lengths[own])

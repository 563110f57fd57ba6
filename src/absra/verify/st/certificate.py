"""Judges the certificate of a PLC program with a SAT solver. It shares only the circuit with the search."""

from collections.abc import Mapping

from absra.errors import quoted
from absra.lowering.lowered import LoweredProblem
from absra.lowering.st.circuit import FALSE
from absra.lowering.st.clauses import Clauses
from absra.model.certificate import Judgement, ProgramProof


def judge_program_certificate(problem: LoweredProblem, proof: ProgramProof) -> Judgement:
    step, altered = problem.step, {*problem.alterable, *problem.hijacked}
    circuit, latches = step.circuit, {name: node for node, name in step.circuit.names.items()}
    for name in (name for name, _, _ in proof.nodes if name not in latches):
        return Judgement(False, f"it belongs to another problem: the program has no bit {quoted(name)}")
    at_start = [False, True]
    for _, low, _ in proof.nodes:
        at_start.append(at_start[low])
    if not all(at_start[each] for each in proof.invariant):
        return Judgement(False, "the initial state is outside the invariant")
    clauses = Clauses(circuit)
    clauses.at_most_one(circuit.exclusive)
    for switch in (node for node, name in step.switches.items() if name not in altered):
        clauses.add(-clauses.of(2 * switch))
    for each in _memberships(clauses, proof, {name: 2 * node for name, node in latches.items()}):
        clauses.add(each)
    for hazard, goals in step.goals.items():
        if any(clauses.can_hold([goal]) for goal in goals):
            return Judgement(False, f"a step from the invariant causes {quoted(hazard)}")
    following = _memberships(clauses, proof, {name: circuit.next[node] for name, node in latches.items()})
    if any(clauses.solve([-each]) for each in following):
        return Judgement(False, "a step leads out of the invariant")
    return Judgement(True)


def _memberships(clauses: Clauses, proof: ProgramProof, bits: Mapping[str, int]) -> list[int]:
    """Whether the state that these literals give is in each set of the invariant."""
    sets = [clauses.of(FALSE), -clauses.of(FALSE)]
    for name, low, high in proof.nodes:
        own, bit = clauses.fresh(), clauses.of(bits[name])
        for condition, child in ((bit, sets[low]), (-bit, sets[high])):
            clauses.add(condition, -own, child)
            clauses.add(condition, own, -child)
        sets.append(own)
    return [sets[each] for each in proof.invariant]

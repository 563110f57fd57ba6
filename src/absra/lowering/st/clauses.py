"""A SAT solver that takes in the gates of a circuit as they are asked about."""

from collections.abc import Container, Iterable, Sequence

from absra.limits import budget
from absra.lowering.st.circuit import FALSE, Circuit

_CONFLICTS_BETWEEN_CHECKS = 2000
_WORK_PER_CONFLICT = 40  # about so many microseconds
_WORK_PER_CALL = 20  # likewise, and a tenth more for each variable


class Clauses:
    """Its own literals are signed numbers. Inputs, latches and the `free` gates can have any values."""

    def __init__(self, circuit: Circuit, free: Container[int] = ()) -> None:
        from pysat.solvers import Solver

        self._circuit, self._free, self._solver = circuit, free, Solver(name="minisat22")
        self._variables, self._count = {0: 1}, 1
        self.add(self.of(FALSE ^ 1))

    def fresh(self) -> int:
        self._count += 1
        return self._count

    def add(self, *literals: int) -> None:
        self._solver.add_clause(literals)

    def of(self, literal: int) -> int:
        circuit, stack = self._circuit, [literal >> 1]
        while stack:
            node = stack.pop()
            if node in self._variables:
                continue
            operands = circuit.operands(node) if circuit.is_gate(node) and node not in self._free else ()
            if missing := [each >> 1 for each in operands if each >> 1 not in self._variables]:
                stack += [node, *missing]
                continue
            own = self._variables[node] = self.fresh()
            if operands:
                left, right = map(self._known, operands)
                for clause in ((-own, left), (-own, right), (own, -left, -right)):
                    self.add(*clause)
        return self._known(literal)

    def _known(self, literal: int) -> int:
        return -self._variables[literal >> 1] if literal & 1 else self._variables[literal >> 1]

    def at_most_one(self, nodes: Iterable[int]) -> None:
        earlier = self.of(FALSE)
        for each in (self.of(2 * node) for node in nodes):
            so_far = self.fresh()
            for clause in ((-earlier, -each), (-earlier, so_far), (-each, so_far)):
                self.add(*clause)
            earlier = so_far

    def solve(self, assumptions: Sequence[int]) -> bool:
        account = budget()
        account.spend(_WORK_PER_CALL + self._count // 10)
        while True:
            account.check()
            self._solver.conf_budget(_CONFLICTS_BETWEEN_CHECKS)
            if (answer := self._solver.solve_limited(assumptions)) is not None:
                return bool(answer)
            account.spend(_CONFLICTS_BETWEEN_CHECKS * _WORK_PER_CONFLICT)

    def can_hold(self, literals: Iterable[int]) -> bool:
        """Of the circuit, all at once."""
        return self.solve([self.of(each) for each in literals])

    def model(self) -> set[int]:
        return set(self._solver.get_model())

    def core(self) -> set[int]:
        return set(self._solver.get_core() or ())

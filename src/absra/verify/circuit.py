"""Expressions as clauses for a SAT solver. A literal is a nonzero integer, negated by its sign."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product

from absra.errors import InputError
from absra.limits import budget
from absra.model.expression import ARITHMETIC, Expression, Value, compute, parts_of

TRUE, FALSE = 1, -1

Cases = dict[Value, int]  # for each value, the literal that says so; exactly one holds
State = Mapping[str, Cases]

_CONFLICTS_BETWEEN_CHECKS = 5_000  # of the limits, which the solver cannot check itself


class Circuit:
    """One solver gets every gate, so that what it learns about a diagram serves all later questions."""

    def __init__(self) -> None:
        from pysat.solvers import Minisat22

        self._solver = Minisat22(bootstrap_with=[[TRUE]])
        self._gates: dict[frozenset[int], int] = {}
        self._top = TRUE
        self._failures: list[int] = []  # where the operation that is being encoded has no value

    def unknown(self, values: Sequence[Value]) -> Cases:
        from pysat.card import CardEnc

        literals = list(range(self._top + 1, self._top + 1 + len(values)))
        exactly_one = CardEnc.equals(literals, top_id=literals[-1])
        self._solver.append_formula(exactly_one.clauses)
        self._top = max(exactly_one.nv, literals[-1])
        return dict(zip(values, literals, strict=True))

    def all(self, literals: Iterable[int]) -> int:
        inputs = frozenset(literals) - {TRUE}
        if FALSE in inputs or len(inputs) < 2:
            return FALSE if FALSE in inputs else min(inputs, default=TRUE)
        if inputs not in self._gates:
            self._gates[inputs] = gate = self._top = self._top + 1
            self._solver.append_formula([[gate, *(-each for each in inputs)], *([-gate, each] for each in inputs)])
        return self._gates[inputs]

    def any(self, literals: Iterable[int]) -> int:
        return -self.all(-each for each in literals)

    def can_hold(self, *literals: int) -> bool:
        while True:
            budget().check()
            self._solver.conf_budget(_CONFLICTS_BETWEEN_CHECKS)
            if (answer := self._solver.solve_limited(literals)) is not None:
                return bool(answer)

    def test(self, expression: Expression, state: State) -> int:
        return self._truth(self.cases(expression, state))

    def cases(self, expression: Expression, state: State) -> Cases:
        known: dict[Expression, Cases] = {}
        for part in parts_of([expression]):
            known[part] = self._merged(self._outcomes(part, [known[each] for each in part.operands], state))
        return known[expression]

    def undefined(self, expression: Expression, state: State) -> int:
        """Where working it out fails, as by a division by zero. Like Python, it skips what it does not need."""
        parts = parts_of([expression])
        if not any(part.op in ARITHMETIC for part in parts):
            return FALSE
        known: dict[Expression, Cases] = {}
        fails: dict[Expression, int] = {}
        for part in parts:
            self._failures = []
            known[part] = self._merged(self._outcomes(part, [known[each] for each in part.operands], state))
            needed = self._needed(part.op, [self._truth(known[each]) for each in part.operands])
            inherited = (self.all([when, fails[each]]) for when, each in zip(needed, part.operands, strict=True))
            fails[part] = self.any([*self._failures, *inherited])
        return fails[expression]

    def _needed(self, op: str, truths: list[int]) -> list[int]:
        """For each operand, where it is worked out."""
        needed, goes_on = [], TRUE
        for place, truth in enumerate(truths):
            if op == "if" and place % 2:
                needed.append(self.all([goes_on, truths[place - 1]]))
                goes_on = self.all([goes_on, -truths[place - 1]])
                continue
            needed.append(goes_on)
            if op in ("and", "or"):
                goes_on = self.all([goes_on, truth if op == "and" else -truth])
        return needed

    def _truth(self, cases: Cases) -> int:
        return self.any(literal for value, literal in cases.items() if value)

    def _outcomes(self, part: Expression, operands: list[Cases], state: State) -> Iterable[tuple[Value, int]]:
        if part.op in ("value", "name"):
            return state[part.data].items() if part.op == "name" else [(part.data, TRUE)]
        if part.op in ("not", "and", "or", "in"):
            if part.op == "in":
                holds = self.any(literal for value, literal in operands[0].items() if value in part.data)
            else:
                tests = [self._truth(each) for each in operands]
                holds = -tests[0] if part.op == "not" else self.all(tests) if part.op == "and" else self.any(tests)
            return [(True, holds), (False, -holds)]
        if part.op == "table":
            table = dict(part.data)
            return [(table.get(value, value), literal) for value, literal in operands[0].items()]
        found, rest = list[tuple[Value, int]](), TRUE
        if part.op == "if":
            for test, result in zip(
                [*map(self._truth, operands[:-1:2]), TRUE], [*operands[1::2], operands[-1]], strict=True
            ):
                found += [(value, self.all([rest, test, literal])) for value, literal in result.items()]
                rest = self.all([rest, -test])
            return found
        left = (
            self._merged(self._outcomes(Expression(part.op, part.operands[:-1]), operands[:-1], state))
            if len(operands) > 2
            else operands[0]
        )
        for (one, here), (other, there) in product(left.items(), operands[-1].items()):
            try:
                found.append((compute(part.op, one, other), self.all([here, there])))
            except InputError:
                self._failures.append(self.all([here, there]))
        return found

    def _merged(self, outcomes: Iterable[tuple[Value, int]]) -> Cases:
        grouped: dict[Value, list[int]] = {}
        for value, literal in outcomes:
            grouped.setdefault(value, []).append(literal)
        return {value: self.any(own) for value, own in grouped.items()}

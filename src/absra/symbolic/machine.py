"""A problem's model in diagrams: the plant on the true side, and a supervisor's copy of it on the other."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from absra.errors import as_argument, quoted
from absra.lowering.belief import Belief, of_conditions, of_given
from absra.lowering.lowered import LoweredProblem
from absra.lowering.network import Member
from absra.lowering.nondeterminism import advice_on_nondeterminism
from absra.lowering.system import Fault, Rule
from absra.model.certificate import SUPERVISOR
from absra.model.expression import COMPARISONS, Expression, Value, all_of, parts_of, value_text
from absra.model.story import OPENING
from absra.symbolic.encoding import BELIEF, TRUTH, Encoding
from absra.symbolic.moves import Label, Move
from absra.symbolic.numbers import tied_numbers
from absra.symbolic.order import MOST_VALUES_OF_A_MODE, order_with_data
from absra.symbolic.paths import Paths, Picker
from absra.symbolic.saturation import Saturation
from absra.symbolic.space import AND, Set

Effect = tuple[Set, list[int]]  # a relation, and the variables that it writes


SETTLED = OPENING  # in place of the event that does damage, where a supervisor's outputs do it by their values


class Machine:
    def __init__(self, problem: LoweredProblem) -> None:
        self.problem, self.system, self.true_side = problem, problem.model.system, problem.true_side
        self.events = problem.events.all
        self.given = of_given(problem) if problem.model.supervisors else None
        self.model = of_conditions(problem, {})  # the supervisor that asks nothing of its own
        fields = {**self.system.fields, **(self.given.fields if self.given else {})}
        order = order_with_data(fields, list(self._groups()), self._flows())
        self.encoding = Encoding({name: fields[name] for name in order}, self.true_side.outputs, self._tied(fields))
        self.space = self.encoding.space
        # Where an observer stands in for the given supervisor, the true side runs that too, to compare the two.
        observed = problem.given_supervisors if self.given and SUPERVISOR in self.given.fields else ()
        tracked = self.true_side.tracked([*problem.enforced, *problem.damage, *observed])
        self.true_fields = tuple(name for name in tracked if name not in self.true_side.outputs)
        self.most_cost = math.inf  # of a breadth-first search for a shortest run
        self.is_large = False  # whether the closed loop is too large to list; the study sets both
        self._effects: dict[str, Effect] = {}

    def _groups(self) -> Iterator[tuple[set[str], set[str]]]:
        for event, rule in self.system.rules.items():
            updates = {**rule.updates, **(self.given.updates[event] if self.given else {})}
            tests = [*_tests_of(rule), *updates.values()]
            yield set(updates).union(*(test.names for test in tests)), set(updates)

    def _flows(self) -> Iterator[frozenset[str]]:
        """What each comparison or assignment reads and writes, where it may pass data between variables."""
        variables, rules = self.system.network.variables, self.system.rules.values()
        data = {name for name, each in variables.items() if len(each.values) > MOST_VALUES_OF_A_MODE}
        tests = (test for rule in rules for test in _tests_of(rule) if len(test.names & data) > 1)
        flows = [part.names for part in parts_of(tests) if part.op in COMPARISONS]
        flows += [value.names | {name} for rule in rules for name, value in rule.updates.items() if name in data]
        return (names for names in dict.fromkeys(flows) if len(names & data) > 1)

    def _tied(self, fields: Mapping[str, Sequence[Value]]) -> list[frozenset[str]]:
        rules = self.system.rules.values()
        tests = (test for rule in rules for test in _tests_of(rule))
        return tied_numbers(fields, tests, (update for rule in rules for update in rule.updates.items()))

    def translate_all(self) -> None:
        """Raises `Unsupported` now, and not in the middle of an analysis, if an expression cannot be translated."""
        for rule in self.system.rules.values():
            for test in _tests_of(rule):
                self.encoding.test(test, BELIEF)
            self.encoding.relation(BELIEF, rule.updates, rule.updates)
        self.test(all_of([self.system.initial, self.system.marked(range(len(self.system.watchers)))]))
        self.test(self.system.faulty(None, range(len(self.system.watchers))))

    def test(self, expression: Expression) -> Set:
        """On the true state."""
        return self.encoding.test(expression, TRUTH)

    def honest_test(self, expression: Expression) -> Set:
        """An expression of the model with no attacker, on pairs of the closed loop."""
        return self.test(self.true_side.as_computed(expression))

    def possible(self, event: str) -> Set:
        return self.test(self.true_side.rules[event].possible)

    def damaging(self, event: str) -> Set:
        """Where the run ends with this event, or has ended."""
        causes = self.causes(None)
        return causes.get(event, self.space.false) | causes.get(SETTLED, self.space.false)

    def causes(self, hazard: str | None) -> dict[str, Set]:
        """Where the plant can do each event that causes a hazard, or with None any."""
        return self._causes.get(hazard, {})

    @cached_property
    def _causes(self) -> dict[str | None, dict[str, Set]]:
        found: dict[str | None, dict[str, Set]] = {}
        damage = {None, *self.problem.damage}

        def add(event: str, occurs: Set, faults: Iterable[Fault]) -> None:
            for fault in faults:
                if fault.watcher in damage:
                    where = occurs & self.test(fault.when)
                    for key in (fault.hazard, None):
                        own = found.setdefault(key, {})
                        own[event] = own.get(event, self.space.false) | where

        add(SETTLED, self.space.true, self.true_side.output_faults)
        undamaged = ~self.test(self.true_side.faulty_outputs(self.problem.damage))
        for event, rule in self.true_side.rules.items():
            add(event, self.possible(event) & undamaged, rule.faults)
        return found

    def effect(self, event: str) -> Effect:
        """What an event that is possible does to the true state."""
        if event not in self._effects:
            relation, written = self.encoding.relation(TRUTH, self.true_side.rules[event].updates, self.true_fields)
            self._effects[event] = relation & self.possible(event), written
        return self._effects[event]

    def move(self, kind: str, event: str, *effects: Effect) -> Move:
        relation = self.space.intersection(relation for relation, _ in effects)
        return Move(relation, self.encoding.change(bit for _, own in effects for bit in own), Label(kind, event))

    def harmless(self, events: Iterable[str]) -> list[Move]:
        """The plant's moves, with no supervisor, that do no damage."""
        return [self.move("truth", event, self.effect(event), (~self.damaging(event), [])) for event in events]

    def starts(self, side: int, names: Sequence[str]) -> Set:
        """The initial states, over some fields."""
        rest = self.space.cube(self.encoding.variables(side, self.system.fields.keys() - set(names)))
        return self.encoding.test(self.system.initial, side).exists(rest)

    def initial_pairs(self, belief: Belief, beliefs: Set) -> Set:
        """The supervisor is told the true initial state, and takes on those among `beliefs`."""
        encoding = self.encoding
        told = encoding.same(name for name in belief.fields if name != SUPERVISOR) & beliefs
        if SUPERVISOR in belief.fields:
            told &= encoding.values(BELIEF, SUPERVISOR)[belief.fields[SUPERVISOR][0]]
        rest = self.space.cube(encoding.variables(TRUTH, self.system.fields.keys() - set(self.true_fields)))
        return self.test(self.system.initial).apply_exists(AND, told, rest)

    def picker(
        self, belief: Belief | None, favourites: Set, with_truth: bool = True, further: Sequence[int] = ()
    ) -> Picker:
        variables = self.encoding.variables(TRUTH, self.true_fields if with_truth else ())
        return Picker(
            self.encoding,
            [*variables, *self.encoding.variables(BELIEF, belief.fields if belief else ()), *further],
            favourites,
        )

    def paths(self, start: Set, moves: Sequence[Move], pick: Picker, within: Set | None = None) -> Paths:
        return Paths(self.encoding, start, moves, pick, self.most_cost, within)

    def start_of(self, state: Set, belief: Belief | None, with_truth: bool = True) -> dict[str, Value] | None:
        """An initial state by field, for a replay. None if there is only one."""
        if self.system.network.only_start is not None:
            return None
        believed = self.encoding.state(state, BELIEF, belief.fields if belief else ())
        return believed | self.encoding.state(state, TRUTH, self.true_fields if with_truth else ())

    def _ends_alike(self, member: Member, event: str) -> Set:
        """Where all of a plant's outcomes for an event do the same damage, so that any may be taken."""
        rule, problem = self.system.rules[event], self.problem
        if self.true_side.outputs:
            return self.space.false
        if member.role != "plant" or len(rule.clashes) > 1 or self.test(rule.clashes[0][1]) == self.space.false:
            return self.space.false

        def causes(rule: Rule, hazard: str) -> Set:
            return self.space.union(self.test(fault.when) for fault in rule.faults if fault.hazard == hazard)

        alike = self.test(self.system.faulty(event, [at for at in problem.damage if at in problem.enforced]))
        for outcome in self.system.outcomes(event, member):
            for hazard in {fault.hazard for fault in (*rule.faults, *outcome.faults)}:
                alike &= ~self.test(outcome.possible) | causes(rule, hazard).equiv(causes(outcome, hazard))
        return alike

    def has_clashes(self) -> bool:
        """Whether some event has two outcomes in some state, reachable or not."""
        tests = (
            self.test(clash) & self.possible(event)
            for event, rule in self.system.rules.items()
            for _, clash in rule.clashes
        )
        return any(each != self.space.false for each in tests)

    def require_deterministic(self) -> None:
        """Two outcomes of one event are an error where the plant, with no supervisor, can get to them."""
        clashes = [
            (member, event, where)
            for event, rule in self.true_side.rules.items()
            for member, clash in rule.clashes
            if (where := self.test(clash) & self.possible(event) & ~self._ends_alike(member, event)) != self.space.false
        ]
        if not clashes:
            return
        fields, encoding = self.system.fields, self.encoding
        moves = [
            self.move(
                "truth",
                event,
                encoding.relation(TRUTH, rule.updates, fields),
                (self.possible(event) & ~self.damaging(event), []),
            )
            for event, rule in self.true_side.rules.items()
        ]
        outputs = self.space.cube(encoding.variables(BELIEF, self.true_side.outputs.values()))  # may have any values
        moves = [move._replace(relation=move.relation.exists(outputs)) for move in moves]
        reached = Saturation(encoding, moves).closure(self.test(self.system.initial))
        for member, event, where in clashes:
            if self.space.meet(reached, where):
                names = [name for name in fields if name == member.name or name in member.automaton.reads]
                state = encoding.state((reached & where).pick_cube_dd(), TRUTH, names)
                place = ", ".join(f"{name}={value_text(value)}" for name, value in state.items())
                raise member.error(
                    f"{quoted(member.name)} is not deterministic: in state {quoted(place)}, event {quoted(event)} "
                    f"has two outcomes; {advice_on_nondeterminism(None)}, or leave it out with --without "
                    + as_argument(member.name)
                )


def _tests_of(rule: Rule) -> list[Expression]:
    return [rule.possible, rule.accepted, *(fault.when for fault in rule.faults)]

"""The pairs of all covert runs, listed one by one, as a certificate."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from functools import cache, cached_property

from absra.errors import VerificationError
from absra.limits import budget
from absra.lowering.belief import Belief, of_automaton, of_given
from absra.lowering.lowered import LoweredProblem
from absra.lowering.stepper import Values
from absra.model.automaton import Automaton
from absra.model.certificate import Proof
from absra.model.diagram import Diagram, Node
from absra.model.expression import Expression, Value

Pair = tuple[Values, Values]

_NO_ATTACKER = {"exposed": (), "hijack": (), "alterations": None, "inject": False, "bound": 0, "alarm": True}


def certificate_of(problem: LoweredProblem, supervisor: Automaton | None) -> Proof:
    """With None, for the given supervisor. The pairs are in the model's own fields, which unfolding does not keep."""
    runs = _Runs(problem, supervisor)
    true_fields = [name for name in runs.plant.fields if name not in runs.system.outputs]  # the outputs come last
    slots = [*(("true", name) for name in true_fields), *(("believed", name) for name in runs.belief.fields)]
    forging, honest = runs.sets(), _Runs(problem.with_threat(**_NO_ATTACKER), supervisor, runs.belief).sets()[0]
    sets = [runs.after_alarm(), honest, *forging]
    rows = [[truth[: len(true_fields)] + belief for truth, belief in pairs] for pairs in sets]
    diagram, (after_alarm, honest_root, *invariant) = _diagram(slots, rows)
    return Proof(supervisor, diagram, tuple(invariant), honest_root, after_alarm)


class _Runs:
    def __init__(self, problem: LoweredProblem, supervisor: Automaton | None, honest: Belief | None = None) -> None:
        """With `honest`, the belief is that one, and damage only ends a run."""
        self.is_honest = honest is not None
        self.problem, self.system, self.rule = problem, problem.true_side, problem.replies
        self.belief = honest or (of_given(problem) if supervisor is None else of_automaton(problem, supervisor))
        self.plant, self.copy = self.system.stepper(self.system.tracked(problem.damage)), self.belief.stepper()
        self.obeyed = self.rule.obeyed
        self.bound = math.inf if self.rule.bound is None else self.rule.bound
        if self.rule.has_table:
            self.bound = 0
        self.moves, self.read = cache(self._moves), cache(self._read)
        self.credit: dict[Pair, float] = {}  # the most events that can still be forged there
        self.queue: deque[Pair] = deque()
        self.frozen: dict[Pair, None] = {}  # where an alarm is raised, and so the outputs stay as they are

    def _moves(self, truth: Values) -> list[tuple[str, Values | None]]:
        """None is damage."""
        plant, system = self.plant, self.system
        if plant.holds(system.faulty_outputs(self.problem.damage), truth):
            return []
        possible = (event for event, rule in system.rules.items() if plant.holds(rule.possible, truth))
        return [
            (event, None if plant.holds(self._damaging[event], truth) else plant.after(truth, event))
            for event in possible
        ]

    @cached_property
    def _damaging(self) -> dict[str, Expression]:
        return {event: self.system.faulty(event, self.problem.damage) for event in self.system.rules}

    def _read(self, belief: Values, *letters: str) -> Values | None:
        for letter in letters:
            if not self.copy.holds(self.belief.accepts[letter], belief):
                return None
            belief = self.copy.after(belief, letter)
        return belief

    def _settled(self, truth: Values, belief: Values) -> Values:
        return self.plant.with_outputs(truth, dict(zip(self.belief.fields, belief, strict=True)))

    def _add(self, truth: Values, belief: Values, sent: Sequence[str], credit: float) -> None:
        """The pair once a string has been read."""
        for letter in sent:
            following = self.read(belief, letter)
            if following is None and not self.rule.has_alarm:
                continue
            if following is None:
                if self.system.outputs:
                    self.frozen[self._settled(truth, belief), belief] = None
                return
            belief = following
        pair = self._settled(truth, belief) if self.system.outputs else truth, belief
        if self.credit.get(pair, -1) < credit:
            self.credit[pair] = credit
            self.queue.append(pair)

    def sets(self) -> list[list[Pair]]:
        """Set k has the pairs at which k more events can be forged. The last has those with the most."""
        start = self.system.network.only_start or {}
        self._add(self.plant.at(start), self.belief.first(start), (), self.bound if self.problem.threat.inject else 0)
        while self.queue:
            self._expand(*self.queue.popleft())
            budget().check(len(self.credit))
        credits = set(self.credit.values())
        is_closed = self.bound == math.inf or (self.bound > 1 and 1 not in credits)  # more to forge leads nowhere new
        most = 1 if is_closed else int(self.bound)
        return [[pair for pair, credit in self.credit.items() if credit >= least] for least in range(most + 1)]

    def after_alarm(self) -> list[Pair]:
        """What can follow an alarm. Without outputs the belief is left out, and without `coast` the true state too."""
        coasts = self.problem.threat.coast
        if self.system.outputs:
            found = dict(self.frozen)
        elif not coasts:
            return [((), ())]
        else:
            found = {}
            for truth, belief in self.credit:
                for event, target in self.moves(truth):
                    if event not in self.obeyed or self.read(belief, event) is not None:
                        found[_undamaged(target), ()] = None
        queue = list(found) if coasts else []
        for truth, belief in queue:
            for event, target in self.moves(truth):
                if event not in self.obeyed and (pair := (_undamaged(target), belief)) not in found:
                    found[pair] = None
                    queue.append(pair)
            budget().check(len(queue))
        return list(found)

    def _expand(self, truth: Values, belief: Values) -> None:
        credit = self.credit[truth, belief]
        for letter in self.rule.forgeable if credit else ():
            self._add(truth, belief, [letter], credit - 1)
        for event, moved in self.moves(truth):
            if (event in self.obeyed and self.read(belief, event) is None) or (moved is None and self.is_honest):
                continue
            for sent, goes_on in self.rule.beginnings(event):
                is_open = goes_on or (self.problem.threat.inject and bool(sent))
                self._add(_undamaged(moved), belief, sent, self.bound if is_open else 0)


def _undamaged(truth: Values | None) -> Values:
    if truth is None:
        raise VerificationError("a run does damage that the engine missed")
    return truth


def _diagram(slots: Sequence[tuple[str, str]], sets: Iterable[list[Values]]) -> tuple[Diagram, list[int]]:
    """From the last slot up, rows with equal beginnings become one node, and equal nodes are shared."""
    nodes: dict[Node, int] = {}
    roots = []
    for rows in sets:
        level = dict.fromkeys(rows, 1)
        for slot in reversed(range(len(rows[0]) if rows else 0)):
            branches: dict[Values, dict[int, list[Value]]] = {}
            for row, child in level.items():
                branches.setdefault(row[:slot], {}).setdefault(child, []).append(row[slot])
            level = {}
            for beginning, own in branches.items():
                node = Node(slot, tuple((tuple(sorted(own[child], key=str)), child) for child in sorted(own)))
                level[beginning] = nodes.setdefault(node, len(nodes) + 2)
            budget().check()
        roots.append(level.get((), 0))
    return Diagram(tuple(slots), tuple(nodes)), roots

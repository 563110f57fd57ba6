"""Judges a certificate, by asking a SAT solver for a step that leaves its invariant or does damage.

The plant, the threat and any given supervisor come from the problem. Nothing in the certificate is taken on trust.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from absra.errors import quoted
from absra.limits import budget
from absra.lowering.belief import Belief, of_automaton, of_conditions, of_given
from absra.lowering.lowered import LoweredProblem
from absra.lowering.stepper import Values
from absra.model.automaton import Automaton
from absra.model.certificate import SUPERVISOR, Judgement, Proof
from absra.model.diagram import BELIEVED, TRUTH
from absra.model.expression import Expression, any_of, first_of, named
from absra.model.story import run_text
from absra.verify.circuit import TRUE, Cases, Circuit, State
from absra.verify.extent import commands_seen, size_of
from absra.verify.membership import Membership
from absra.verify.search import Explored
from absra.verify.threat import ThreatRule


class Pair(NamedTuple):
    truth: State
    belief: State


class _Foreign(Exception):
    """The certificate is not about this problem."""


def judge_certificate(problem: LoweredProblem, certificate: Proof, may_replace: bool = False) -> Judgement:
    """For the certificate's own supervisor. With `may_replace`, that may stand in for a given one."""
    try:
        belief = _supervisor(problem, certificate, may_replace)
        checker = _Checker(problem, certificate, belief)
    except _Foreign as error:
        return Judgement(False, f"it belongs to another problem: {error}")
    for flaw in checker.flaws():
        return Judgement(False, flaw)
    is_automaton = isinstance(certificate.supervisor, Automaton)
    return Judgement(True, "", size_of(problem, certificate, belief), is_automaton, commands_seen(problem, belief))


def why_not_for(problem: LoweredProblem, certificate: Proof, today: Automaton | Belief) -> str | None:
    """Why a certificate that holds for its own supervisor says nothing of the one that is synthesised today."""
    own = certificate.supervisor
    if isinstance(own, Automaton):
        return _excess(problem, today if isinstance(today, Belief) else of_automaton(problem, today), own)
    if not isinstance(today, Belief):
        return "that one cannot be stated as conditions"
    if today == _supervisor(problem, certificate, may_replace=False):
        return None
    return next(_Checker(problem, certificate, today).flaws(), None)


def _excess(problem: LoweredProblem, today: Belief, covering: Automaton) -> str | None:
    """A run that one supervisor accepts and the other does not.

    With an alarm, one that accepts less has fewer covert runs. With none, the two must accept the same.
    """
    start, stepper = problem.model.system.network.only_start, today.stepper()
    if start is None:
        return "an automaton cannot be told which initial state is the true one"

    def successors(states: tuple[Values, str | None]) -> Iterator[tuple[str, tuple[Values, str | None]]]:
        values, state = states
        for event in problem.events.all if state else ():
            if state and stepper.holds(today.accepts[event], values):
                target = covering.step(state, event)
                is_unseen = target and event in problem.events.unobservable
                yield event, (stepper.after(values, event), state if is_unseen else target)
            elif state and not problem.threat.alarm and covering.step(state, event):
                yield event, (values, None)

    first: tuple[Values, str | None] = today.first(start), covering.initial
    both = Explored(first, successors)
    return next((f"that one also allows {run_text(both.run_to(each))}" for each in both.edges if not each[1]), None)


def _supervisor(problem: LoweredProblem, certificate: Proof, may_replace: bool) -> Belief:
    own, is_given = certificate.supervisor, bool(problem.model.supervisors)
    if (own is None) != is_given and not (own is not None and may_replace):
        raise _Foreign("it is for a given supervisor" if own is None else "it is not for the given supervisor")
    if own is None:
        return of_given(problem)
    for event in own.alphabet if isinstance(own, Automaton) else filter(None, own):
        if event not in problem.events.all:
            raise _Foreign(f"the model has no event {quoted(event)}")
    if isinstance(own, Automaton):
        return of_automaton(problem, own)
    tests = certificate.diagram.tests()
    belief = of_conditions(problem, {event: tests[number] for event, number in own.items()})
    if any(not test.names <= belief.fields.keys() for test in (belief.starts, *belief.accepts.values())):
        raise _Foreign("its supervisor reads what it has no copy of")
    return belief


class _Checker:
    def __init__(self, problem: LoweredProblem, certificate: Proof, belief: Belief) -> None:
        self.problem, self.system, self.belief, self.certificate = problem, problem.true_side, belief, certificate
        self.circuit, self.diagram = Circuit(), certificate.diagram
        fields = {TRUTH: problem.model.system.fields, BELIEVED: belief.fields}
        if not belief.fields.keys() >= set(self.system.outputs.values()):
            raise _Foreign("its supervisor does not compute the outputs that the plant reads")
        for side, name in self.diagram.slots:
            if name not in fields[side]:
                raise _Foreign(f"the model has no variable or component {quoted(name or 'supervisor')}")
        if not self.system.outputs and any(
            self.diagram.slots[self.diagram.nodes[each - 2].slot][0] != TRUTH
            for each in self._nodes_under(certificate.after_alarm)
        ):
            raise _Foreign("its states after an alarm are not true states")
        self.now = Pair(
            *({name: self.circuit.unknown(values) for name, values in own.items()} for own in fields.values())
        )
        self.membership = Membership(self.circuit, self.diagram, self._slots(self.now))
        self.rule = ThreatRule(problem)
        self.obeyed = self.rule.obeyed
        self.truth = self._with_outputs(self.now)
        self.outputs_harm = self.circuit.test(self.system.faulty_outputs(problem.damage), self.truth)

    def _with_outputs(self, pair: Pair) -> State:
        """The true state as the plant reads it."""
        return {**pair.truth, **{output: pair.belief[name] for output, name in self.system.outputs.items()}}

    def flaws(self) -> Iterator[str]:
        certificate, threat = self.certificate, self.problem.threat
        sets = certificate.invariant
        bound = 0 if threat.alterations is not None else len(sets) if isinstance(threat.bound, str) else threat.bound
        last = min(len(sets) - 1, bound)
        forging = sets[last]  # the pairs at which a whole string can be forged
        yield from self._start(forging if threat.inject else sets[0])
        for each in (sets[0], certificate.after_alarm) if self.system.outputs else ():
            if self.circuit.can_hold(self.outputs_harm, self._within(each, self.now)):
                yield "it holds a pair at which the supervisor's outputs are damage"
        for event in self.problem.events.all:
            budget().task = f"Checking the certificate: {event}"
            if self._is_undefined(event, sets):
                yield f"an expression of {quoted(event)} cannot be computed at a pair of the invariant"
            yield from self._honest_step(event)
            yield from self._covert_step(event, forging)
        steps = [(sets[left], sets[left - 1]) for left in range(1, last + 1)] + [(forging, forging)] * (last < bound)
        for before, after in steps:
            yield from self._forgeries(before, after)

    def _is_undefined(self, event: str, sets: tuple[int, ...]) -> bool:
        """An edge whose arithmetic fails is an error of the model, and must not pass for one that is not taken."""
        circuit, rule, belief = self.circuit, self.system.rules[event], self.now.belief
        possible, accepted = circuit.test(rule.possible, self.truth), circuit.test(self.belief.accepts[event], belief)
        effects = [self.system.faulty(event, self.problem.damage), *rule.updates.values()]
        in_plant = circuit.any(circuit.undefined(each, self.truth) for each in effects)
        in_plant = circuit.any([circuit.undefined(rule.possible, self.truth), circuit.all([possible, in_plant])])
        in_plant = circuit.any(
            [in_plant, circuit.undefined(self.system.faulty_outputs(self.problem.damage), self.truth)]
        )
        in_belief = circuit.any(circuit.undefined(each, belief) for each in self.belief.updates[event].values())
        in_belief = circuit.any(
            [circuit.undefined(self.belief.accepts[event], belief), circuit.all([accepted, in_belief])]
        )
        places = [(circuit.any([in_plant, in_belief]), each) for each in sets]
        if self.problem.threat.coast and event not in self.obeyed:
            places.append((in_plant, self.certificate.after_alarm))
        return any(fails != -TRUE and circuit.can_hold(fails, self._within(each, self.now)) for fails, each in places)

    def _start(self, opening: int) -> Iterator[str]:
        circuit, truth, fields = self.circuit, self.now.truth, self.belief.fields
        told = Pair(
            truth, {name: {values[0]: TRUE} if name == SUPERVISOR else truth[name] for name, values in fields.items()}
        )
        starts = circuit.test(self.problem.model.system.initial, truth), circuit.test(self.belief.starts, told.belief)
        if circuit.can_hold(circuit.undefined(self.problem.model.system.initial, truth)):
            yield "the condition on the initial state cannot be computed"
        if not circuit.can_hold(*starts):
            yield "its supervisor takes on no initial state"
        damaged = circuit.test(self.problem.model.system.faulty(None, self.problem.damage), truth)
        failing = circuit.undefined(self.problem.model.system.faulty(None, self.problem.damage), truth)
        if circuit.can_hold(*starts, circuit.any([damaged, failing])):
            yield "an initial state is damaged"
        if any(circuit.can_hold(*starts, -self._within(each, told)) for each in (opening, self.certificate.honest)):
            yield "an initial state is outside the invariant"

    def _honest_step(self, event: str) -> Iterator[str]:
        circuit, now, honest = self.circuit, self.now, self.certificate.honest
        possible = circuit.test(self.system.rules[event].possible, self.truth)
        accepted, after = self._followed(Pair(self._moved(event), now.belief), (event,))
        if event not in self.problem.events.controllable:
            is_observable = event not in self.problem.events.unobservable
            if is_observable and circuit.can_hold(possible, -accepted, self._within(honest, now)):
                yield f"with no attacker, its supervisor refuses the uncontrollable event {quoted(event)}"
            accepted = TRUE
        if circuit.can_hold(possible, accepted, -self._harms(event), self._leaves(honest, honest, after)):
            yield f"with no attacker, {quoted(event)} leads out of its closed loop"

    def _covert_step(self, event: str, forging: int) -> Iterator[str]:
        circuit, now, problem, invariant = self.circuit, self.now, self.problem, self.certificate.invariant[0]
        possible, moved = (
            circuit.test(self.system.rules[event].possible, self.truth),
            Pair(self._moved(event), now.belief),
        )
        leave = circuit.test(self.belief.accepts[event], now.belief) if event in self.obeyed else TRUE
        occurs = self._within(invariant, now), possible, leave
        if circuit.can_hold(*occurs, self._harms(event)):
            yield f"the invariant holds a pair at which {quoted(event)} can do damage"
        for string, target in self._replies(event, invariant, forging):
            accepted, after = self._told(moved, string)
            if circuit.can_hold(possible, leave, accepted, self._leaves(invariant, target, after)):
                lie = "" if string == (event,) or event in problem.events.unobservable else ", when it is altered"
                injection = "" if target == invariant else ", when more is injected"
                yield f"{quoted(event)} leads out of the invariant{lie or injection}"
            if self._alarm_escapes(invariant, moved, string, possible, leave):
                yield f"it does not hold the outputs that an alarm at {quoted(event)} leaves"
        if problem.threat.coast:  # After an alarm the belief stays as it is.
            safe = self.certificate.after_alarm
            escapes = [] if self.system.outputs else [circuit.all([leave, self._leaves(invariant, safe, moved)])]
            if event not in self.obeyed:
                escapes += [self._leaves(safe, safe, moved), circuit.all([self._within(safe, now), self._harms(event)])]
            if any(circuit.can_hold(possible, each) for each in escapes):
                yield f"it does not show that the plant coasts safely through {quoted(event)}"

    def _alarm_escapes(self, source: int, pair: Pair, string: tuple[str, ...], *conditions: int) -> bool:
        """With outputs: whether the string can raise an alarm at a pair that is not among those after an alarm."""
        for length in range(len(string)) if self.system.outputs else ():
            accepted, before = self._told(pair, string[:length])
            refused = -self._told(before, string[length : length + 1])[0]
            escapes = self._leaves(source, self.certificate.after_alarm, before)
            if self.circuit.can_hold(*conditions, accepted, refused, escapes):
                return True
        return False

    def _replies(self, event: str, invariant: int, forging: int) -> list[tuple[tuple[str, ...], int]]:
        """How each string for an event begins, and the set that must hold the pair after that."""
        row, truth = self.rule.row(event), self.rule.truth(event)
        after_truth = forging if self.rule.injects_after(event) else invariant
        if row is None:
            return [(truth, after_truth), ((), forging)]
        return [(string, after_truth if string == truth else invariant) for string in row]

    def _forgeries(self, before: int, after: int) -> Iterator[str]:
        """The attacker may stop, or send one more event."""
        for string in ((), *((letter,) for letter in sorted(self.rule.forgeable))):
            accepted, pair = self._told(self.now, string)
            if self.circuit.can_hold(accepted, self._leaves(before, after, pair)):
                yield f"a forged {quoted(string[0]) if string else 'string that ends'} leads out of the invariant"
            if self._alarm_escapes(before, self.now, string):
                yield f"it does not hold the outputs that an alarm at a forged {quoted(string[0])} leaves"

    def _harms(self, event: str) -> int:
        """An event with two outcomes counts too, since only one of them is followed here."""
        clashes = (clash for _, clash in self.system.rules[event].clashes)
        harms = any_of([self.system.faulty(event, self.problem.damage), *clashes])
        return self.circuit.any([self.circuit.test(harms, self.truth), self.outputs_harm])

    def _moved(self, event: str) -> State:
        return self._updated(self.truth, self.system.rules[event].updates)

    def _told(self, pair: Pair, string: tuple[str, ...]) -> tuple[int, Pair]:
        """Whether the string raises no alarm, and the pair after it."""
        if self.problem.threat.alarm:
            return self._followed(pair, string)
        belief = pair.belief
        for letter in string:
            accepted, updates = self.belief.accepts[letter], self.belief.updates[letter].items()
            belief = self._updated(
                belief, {name: first_of([(accepted, value)], named(name)) for name, value in updates}
            )
        return TRUE, Pair(pair.truth, belief)

    def _followed(self, pair: Pair, string: tuple[str, ...]) -> tuple[int, Pair]:
        """Whether the supervisor has the events in turn, and the pair after them. It sees no unobservable one."""
        accepted, belief = [], pair.belief
        for letter in string:
            accepted.append(self.circuit.test(self.belief.accepts[letter], belief))
            belief = (
                belief
                if letter in self.problem.events.unobservable
                else self._updated(belief, self.belief.updates[letter])
            )
        return self.circuit.all(accepted), Pair(pair.truth, belief)

    def _updated(self, state: State, updates: Mapping[str, Expression]) -> State:
        return {**state, **{name: self.circuit.cases(value, state) for name, value in updates.items()}}

    def _slots(self, pair: Pair) -> list[Cases]:
        return [(pair.truth if side == TRUTH else pair.belief)[name] for side, name in self.diagram.slots]

    def _within(self, number: int, pair: Pair) -> int:
        return self.membership.holds(number, self._slots(pair))

    def _leaves(self, source: int, target: int, after: Pair) -> int:
        return self.membership.leaves(source, target, self._slots(after))

    def _nodes_under(self, root: int) -> list[int]:
        found = {root}
        for number in range(root, 1, -1):
            found.update(child for _, child in self.diagram.nodes[number - 2].branches if number in found)
        return sorted(found - {0, 1})

"""A supervisor as expressions over a state of its own, which moves on what it is told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from absra.errors import InputError
from absra.limits import budget
from absra.lowering.lowered import LoweredProblem
from absra.lowering.stepper import Stepper, Values
from absra.model.automaton import Automaton
from absra.model.certificate import SUPERVISOR
from absra.model.expression import FALSE, TRUE, Expression, Value, all_of, is_among, named, negation
from absra.model.story import OPENING


@dataclass(frozen=True)
class Belief:
    """A field that the model has too starts with its true value. SUPERVISOR starts with its first one."""

    fields: Mapping[str, Sequence[Value]]
    accepts: Mapping[str, Expression]  # for each event, where the supervisor has a transition
    updates: Mapping[str, Mapping[str, Expression]]
    starts: Expression = TRUE  # the initial states that it takes on

    def stepper(self) -> Stepper:
        return Stepper(self.fields, self.updates)

    def first(self, start: Mapping[str, Value]) -> Values:
        return tuple(values[0] if name == SUPERVISOR else start[name] for name, values in self.fields.items())


def of_conditions(problem: LoweredProblem, conditions: Mapping[str, Expression]) -> Belief:
    """It runs the model, and accepts what the plant has and no requirement or given supervisor refuses.

    `conditions` has what it also asks of some commands and, under OPENING, of the initial state.
    """
    system, given = problem.model.system, problem.given_supervisors
    accepts = {
        event: all_of(
            [
                rule.possible,
                negation(system.faulty(event, problem.enforced)),
                rule.accepted,
                conditions.get(event, TRUE),
            ]
        )
        for event, rule in system.rules.items()
    }
    starts = all_of([negation(system.faulty(None, problem.enforced)), conditions.get(OPENING, TRUE)])
    return _copying(problem, system.tracked([*problem.enforced, *given]), accepts, starts)


def of_given(problem: LoweredProblem) -> Belief:
    """The given supervisor or, if that changes state on unobservable events, its observer."""
    system = problem.model.system
    belief = _copying(problem, system.believed, {event: rule.accepted for event, rule in system.rules.items()})
    if any(belief.updates[event] for event in problem.events.unobservable):
        return of_automaton(problem, _observer(problem, belief))
    return belief


def _copying(
    problem: LoweredProblem, names: Sequence[str], accepts: Mapping[str, Expression], starts: Expression = TRUE
) -> Belief:
    system = problem.model.system
    fields = {name: system.fields[name] for name in names}
    updates = {
        event: {name: value for name, value in rule.updates.items() if name in fields}
        for event, rule in system.rules.items()
    }
    return Belief(fields, accepts, updates, starts)


def of_automaton(problem: LoweredProblem, supervisor: Automaton) -> Belief:
    """It has the problem's whole alphabet, and does not move on unobservable events."""
    state, accepts = named(SUPERVISOR), dict.fromkeys(problem.events.all, FALSE)
    updates: dict[str, dict[str, Expression]] = {event: {} for event in accepts}
    for event, arcs in groupby(sorted(supervisor.transitions, key=lambda arc: arc[1]), key=lambda arc: arc[1]):
        table = {source: target for source, _, target in arcs}
        accepts[event] = is_among(state, table)
        if event not in problem.events.unobservable and (
            moving := tuple(pair for pair in table.items() if pair[0] != pair[1])
        ):
            updates[event] = {SUPERVISOR: Expression("table", (state,), moving)}
    return Belief({SUPERVISOR: tuple(dict.fromkeys([supervisor.initial, *supervisor.states]))}, accepts, updates)


def _observer(problem: LoweredProblem, belief: Belief) -> Automaton:
    """Its states are numbered breadth first, with the events in order of name."""
    stepper, hidden, start = belief.stepper(), problem.events.unobservable, problem.model.network.only_start
    if start is None:
        raise InputError(f"{problem.name}: a supervisor that moves on unobservable events needs a single initial state")

    def after(members: frozenset[Values], event: str) -> frozenset[Values]:
        return frozenset(stepper.after(each, event) for each in members if stepper.holds(belief.accepts[event], each))

    def closed(members: frozenset[Values]) -> frozenset[Values]:
        fresh = members
        while fresh := frozenset().union(*(after(fresh, event) for event in hidden)) - members:
            members |= fresh
        return members

    sets = [closed(frozenset([belief.first(start)]))]
    numbers, transitions = {sets[0]: 0}, []
    for source, members in enumerate(sets):
        for event in problem.events.all:
            if following := after(members, event):
                target = members if event in hidden else closed(following)
                if numbers.setdefault(target, len(sets)) == len(sets):
                    sets.append(target)
                transitions.append((source, event, numbers[target]))
        budget().check(len(sets))
    return Automaton("observer", 0, transitions)

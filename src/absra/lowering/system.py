"""A whole model as expressions over its fields: for each event, when it is possible and what it changes.

The symbolic engine, the replay of stories with variables and the checker of certificates all start from this form.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from absra.lowering.network import Member, Network
from absra.lowering.stepper import Stepper
from absra.model.expression import (
    FALSE,
    TRUE,
    Evaluator,
    Expression,
    Substitution,
    Value,
    all_of,
    any_of,
    applied,
    constant,
    first_of,
    is_among,
    named,
    negation,
    parts_of,
    value_text,
)
from absra.model.guarded import Edge
from absra.model.names import FrozenMap

MOST_VALUES = 1 << 16  # of one variable; the symbolic engine and the checker list them


class Fault(NamedTuple):
    """One thing that can go wrong."""

    hazard: str
    watcher: int | None  # its number among the requirements and then the supervisors, or None for the plant
    when: Expression
    state: Expression = FALSE  # where an event does it by entering a wrong state, the test for that state


class Rule(NamedTuple):
    """One event. Every expression reads the state before it.

    Each member moves if it can, and else stays. So `updates` also serves a supervisor's own copy of the state.
    """

    possible: Expression  # the plant has it
    updates: Mapping[str, Expression]
    faults: tuple[Fault, ...]
    accepted: Expression  # the given supervisors have it
    clashes: tuple[tuple[Member, Expression], ...]  # where a member has two outcomes for it


class _Share(NamedTuple):
    """One member's part in one event."""

    enabled: Expression
    target: Expression | None
    assigned: Mapping[str, list[tuple[Expression, Expression]]]  # for each variable, when it gets what
    clash: Expression = FALSE


def has_system(network: Network) -> bool:
    """Whether each next value is a function of the state. If not, the model must be unfolded first."""
    if any(len(variable.values) > MOST_VALUES for variable in network.variables.values()):
        return False
    if any(
        part.op == "next" for part in parts_of(part for each in network.members for part in each.automaton.expressions)
    ):
        return False
    for name in network.variables:
        writers = [each for each in network.members if name in each.automaton.writes]
        if len(writers) > 1 and any(each.role != "plant" for each in writers):
            return False
        edges = [[edge for edge in each.automaton.edges if name in dict(edge.updates)] for each in writers]
        for (one, ours), (other, theirs) in combinations(zip(writers, edges, strict=True), 2):
            shared = {edge.event for edge in ours} & {edge.event for edge in theirs}
            for member in (one, other):  # Their agreement could settle which of two edges is taken.
                choices = [edge[:2] for edge in member.automaton.edges if edge.event in shared]
                if len(set(choices)) < len(choices):
                    return False
    return True


class System:
    """The network must have a system."""

    outputs: Mapping[str, str] = FrozenMap()  # these two are empty unless it is an `AttackedSystem`
    output_faults: tuple[Fault, ...] = ()

    def __init__(self, network: Network) -> None:
        self.network, self.fields = network, network.fields
        self.watchers = [each for each in network.members if each.role != "plant"]
        single = (each for each in network.members if each.name not in self.fields)
        self._plain = Substitution({each.name: constant(each.automaton.states[0]) for each in single})
        self._parties: dict[str, list[tuple[Member, list[Edge]]]] = {}
        for member in network.members:
            edges: dict[str, list[Edge]] = {event: [] for event in member.automaton.layout.events}
            for edge in member.automaton.edges:
                edges[edge.event].append(edge)
            for event, own in edges.items():
                self._parties.setdefault(event, []).append((member, own))
        self._numbers = {each.name: number for number, each in enumerate(self.watchers)}
        self.rules = {event: self._rule(event) for event in sorted(self._parties)}

    def _state(self, member: Member) -> Expression:
        states = member.automaton.states
        return named(member.name) if len(states) > 1 else constant(states[0])

    @cached_property
    def initial(self) -> Expression:
        starts = self.network.starts
        return all_of(
            [*(is_among(named(name), starts[name]) for name in self.fields), self._plain(self.network.initial)]
        )

    def marked(self, watchers: Sequence[int], with_plant: bool = True) -> Expression:
        """Where these watchers, and the plant, are marked."""
        members = [each for each in self.network.members if with_plant and each.role == "plant"]
        members += [self.watchers[at] for at in watchers]
        tests = [self._plain(each.automaton.logic.marked_if) for each in members]
        tests += [is_among(self._state(each), each.automaton.marked) for each in members]
        tracked = self.tracked(watchers, with_plant)
        return all_of([*tests, *(each.marked for name, each in self.network.variables.items() if name in tracked)])

    def tracked(self, watchers: Sequence[int], with_plant: bool = True) -> tuple[str, ...]:
        """The fields that these watchers, and the plant, depend on."""
        members = [self.watchers[at] for at in watchers]
        members += [each for each in self.network.members if with_plant and each.role == "plant"]
        needed = frozenset().union(
            *map(self.network.needed, members), self.network.plant_variables if with_plant else ()
        )
        return tuple(name for name in self.fields if name in needed)

    def stepper(self, fields: Sequence[str]) -> Stepper:
        updates = {event: rule.updates for event, rule in self.rules.items()}
        return Stepper({name: self.fields[name] for name in fields}, updates, self.outputs)

    def faulty(self, event: str | None, watchers: Sequence[int]) -> Expression:
        """Where an event, or with None a state itself, harms the plant or violates one of these watchers."""
        faults = self.state_faults if event is None else self.rules[event].faults
        return any_of(fault.when for fault in faults if fault.watcher is None or fault.watcher in watchers)

    def faulty_outputs(self, watchers: Sequence[int]) -> Expression:
        """Where a supervisor's outputs, with the true state, are damage to the plant or one of these watchers."""
        return any_of(fault.when for fault in self.output_faults if fault.watcher is None or fault.watcher in watchers)

    def as_computed(self, expression: Expression) -> Expression:
        """The expression as a plant or a requirement reads it."""
        return expression

    @cached_property
    def state_faults(self) -> tuple[Fault, ...]:
        """What is wrong in a state, however it was reached."""
        return tuple(fault for fault in self._state_faults() if fault.when is not FALSE)

    def _state_faults(self) -> Iterator[Fault]:
        network = self.network
        for member in network.members:
            automaton, state = member.automaton, self._state(member)
            if member.role == "plant":
                yield from (
                    Fault(f"{member.name}:{bad}", None, is_among(state, [bad])) for bad in sorted(automaton.bad)
                )
                continue
            own = [name for name in network.needed(member) - network.plant_variables if name in network.variables]
            wrong = [is_among(state, automaton.bad), *(network.variables[name].bad for name in sorted(own))]
            broken = negation(self._plain(automaton.logic.invariant))
            yield Fault(member.name, self._numbers[member.name], any_of([*wrong, broken]))
        for name, variable in network.variables.items():
            is_bad = Evaluator({name: 0})(variable.bad)
            for value in variable.values if name in network.plant_variables and variable.bad is not FALSE else ():
                if is_bad((value,)):
                    yield Fault(f"{name}:{value_text(value)}", None, is_among(named(name), [value]))

    @cached_property
    def _readers(self) -> dict[str, list[int]]:
        """For each field, the faults of states that read it."""
        readers: dict[str, list[int]] = {}
        for index, fault in enumerate(self.state_faults):
            for name in fault.when.names:
                readers.setdefault(name, []).append(index)
        return readers

    @cached_property
    def _invariants(self) -> list[tuple[Member, Expression]]:
        own = ((each, self._plain(each.automaton.logic.invariant)) for each in self.network.members)
        return [(member, invariant) for member, invariant in own if invariant is not TRUE]

    def outcomes(self, event: str, member: Member) -> list[Rule]:
        """The event's rule for each edge of a member, as if that were its only one."""
        edges = next(edges for party, edges in self._parties[event] if party is member)
        return [self._rule(event, {member.name: [edge]}) for edge in edges]

    def _rule(self, event: str, only: Mapping[str, list[Edge]] = FrozenMap()) -> Rule:
        shares = [(member, self._share(member, only.get(member.name, edges))) for member, edges in self._parties[event]]
        updates = {member.name: share.target for member, share in shares if share.target is not None}
        agreements: dict[str, Expression] = {}
        for name in dict.fromkeys(name for _, share in shares for name in share.assigned):
            cases = [share.assigned[name] for _, share in shares if name in share.assigned]
            updates[name] = first_of((case for own in cases for case in own), named(name))
            agreements[name] = all_of(
                negation(all_of([when, applied("!=", [value, updates[name]])]))
                for own in cases[1:]
                for when, value in own
            )
        updates = {name: value for name, value in updates.items() if value is not named(name)}
        after = Substitution(updates)

        def allows(role: str) -> list[Expression]:
            invariants = (test for member, test in self._invariants if member.role == role)
            tests = [share.enabled for member, share in shares if member.role == role]
            return tests + [after(test) for test in invariants if not test.names.isdisjoint(updates)]

        faults = [
            Fault(member.name, self._numbers[member.name], negation(share.enabled))
            for member, share in shares
            if member.role != "plant"
        ]
        touched = sorted({index for name in updates for index in self._readers.get(name, ())})
        for fault in map(self.state_faults.__getitem__, touched):
            faults.append(fault._replace(when=after(fault.when), state=fault.when))
        return Rule(
            all_of([*allows("plant"), *agreements.values()]),
            updates,
            tuple(fault for fault in faults if fault.when is not FALSE),
            all_of([*allows("supervisor"), *(test for name, test in agreements.items() if name in self.believed)]),
            tuple((member, share.clash) for member, share in shares if share.clash is not FALSE),
        )

    @cached_property
    def believed(self) -> tuple[str, ...]:
        """The fields of which the given supervisors keep a copy."""
        return self.tracked(
            [at for at, each in enumerate(self.watchers) if each.role == "supervisor"], with_plant=False
        )

    def counted(self, enforced: Sequence[int]) -> tuple[str, ...]:
        """The fields that make a state of the closed loop: every plant, enforced requirement and variable."""
        own = {*self.tracked(enforced), *(name for name in self.believed if name in self.network.variables)}
        return tuple(name for name in self.fields if name in own)

    def _share(self, member: Member, edges: list[Edge]) -> _Share:
        state, table = self._state(member), {edge.source: edge.target for edge in edges}
        if len(table) == len(edges) and all(edge.guard is TRUE and not edge.updates for edge in edges):
            moving = tuple(pair for pair in table.items() if pair[0] != pair[1])
            enabled = TRUE if len(table) == len(member.automaton.states) else is_among(state, table)
            return _Share(enabled, Expression("table", (state,), moving) if moving else None, {})
        takes = [all_of([is_among(state, [edge.source]), self._guard(edge)]) for edge in edges]
        assigned: dict[str, list[tuple[Expression, Expression]]] = {}
        by_source: dict[str, list[tuple[Expression, Edge]]] = {}
        for when, edge in zip(takes, edges, strict=True):
            by_source.setdefault(edge.source, []).append((when, edge))
            for name, value in dict(edge.updates).items():
                assigned.setdefault(name, []).append((when, self._plain(value)))
        clash = any_of(
            all_of([when, also, self._differ(one, other)])
            for own in by_source.values()
            for (when, one), (also, other) in combinations(own, 2)
        )
        moves = [
            (when, constant(edge.target)) for when, edge in zip(takes, edges, strict=True) if edge.source != edge.target
        ]
        return _Share(any_of(takes), first_of(moves, state) if moves else None, assigned, clash)

    def _guard(self, edge: Edge) -> Expression:
        """An edge is disabled where an update leaves its range, or two of one variable disagree."""
        final = dict(edge.updates)
        tests = [within(value, self.fields[name]) for name, value in final.items()]
        tests += [applied("==", [value, final[name]]) for name, value in edge.updates if value is not final[name]]
        return self._plain(all_of([edge.guard, *tests]))

    def _differ(self, one: Edge, other: Edge) -> Expression:
        ours, theirs = dict(one.updates), dict(other.updates)
        pairs = ([ours.get(name, named(name)), theirs.get(name, named(name))] for name in ours | theirs)
        return self._plain(any_of([constant(one.target != other.target), *(applied("!=", pair) for pair in pairs)]))


def within(value: Expression, values: Sequence[Value]) -> Expression:
    if isinstance(values, range):
        return all_of([applied("<=", [constant(values[0]), value]), applied("<=", [value, constant(values[-1])])])
    return TRUE if value.is_test and list(values) == [False, True] else is_among(value, values)

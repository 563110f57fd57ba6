"""The plain automata that a model with variables means. They are made only when something asks for them.

Plants that share a variable become one automaton. A requirement or supervisor that uses a variable also tracks the
components that change it, without restricting them. Only reachable values are visited.

All guards and updates of one event read the values from before it. Updates that disagree, or that leave a variable's
range, disable the event. A variable that nothing assigns keeps its value.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from absra.errors import InputError, quoted
from absra.limits import budget
from absra.lowering.network import Member, Network
from absra.model.automaton import Layout
from absra.model.expression import FALSE, TRUE, Evaluate, Evaluator, Value, all_of, parts_of, value_text
from absra.model.guarded import Edge, is_rule
from absra.model.names import distinct
from absra.model.variables import Variable, bad_values, is_within

MAX_STATES = 250_000  # of one automaton, whose named states then take some hundred megabytes
MAX_STEPS = 5_000_000  # edges that are tried for one automaton, which is about ten seconds

State = tuple[Value, ...]
Changes = dict[int, Value]  # by place in the state


class TooLargeToUnfold(InputError):
    """Unfolding passed one of its limits."""


@dataclass(frozen=True)
class Unfolded:
    """One plain automaton, which need not be deterministic."""

    layout: Layout
    hazards: tuple[tuple[str, ...], ...] = ()  # for each state of a plant, if it is bad, why
    objections: frozenset[tuple[int, str]] = frozenset()  # the (state, event) that a watcher itself refuses


class Group(NamedTuple):
    """The members that become one automaton, and all that they depend on."""

    subjects: list[Member]
    needed: frozenset[str]

    @property
    def role(self) -> str:
        return self.subjects[0].role

    @property
    def name(self) -> str:
        automata = [each for each in self.subjects if not is_rule(each.automaton)]
        return "|".join(each.name for each in automata or self.subjects[:1])


def groups_of(network: Network) -> list[Group]:
    groups: list[Group] = []
    read = {name for member in network.members for name in member.automaton.reads}
    for member in network.members:
        subjects, needed = [member], network.needed(member)
        if member.role == "plant" and (member.automaton.reads or member.name in read):
            for group in [group for group in groups if group.role == "plant" and group.needed & needed]:
                groups.remove(group)
                subjects, needed = group.subjects + subjects, group.needed | needed
        groups.append(Group(subjects, needed))

    unused = network.variables.keys() - frozenset().union(*(group.needed for group in groups))
    deciding = {name for name in unused if decides_marking(network.variables[name])}
    for index, group in enumerate(groups):
        if group.role == "plant":
            groups[index] = Group(group.subjects, group.needed | deciding)
            break
    return groups


def decides_marking(variable: Variable) -> bool:
    """Whether a variable that never changes is unmarked, or has bad values."""
    is_marked = Evaluator({variable.name: 0})(variable.marked)
    return variable.bad is not FALSE or not all(is_marked((value,)) for value in variable.initial)


def unfold(network: Network, group: Group, most_steps: int | None = None) -> Unfolded:
    subject = group.subjects[0].automaton
    is_plain = all(each is TRUE for each in (*subject.expressions, subject.logic.initial_if))
    if len(group.needed) == 1 and is_plain and not subject.writes:
        return Unfolded(subject.layout)
    try:
        return _Unfolding(network, group, most_steps or MAX_STEPS).result()
    except InputError as error:
        placed = next((each for each in group.subjects if each.automaton.logic.origin), group.subjects[0])
        raise type(error)(str(placed.error(error))) from None


class _Move(NamedTuple):
    """An edge, ready to be taken."""

    target: str
    guard: Evaluate
    updates: list[tuple[int, Evaluate]]
    later: Evaluate | None  # the part of the guard that reads next values
    primed: frozenset[int]


Option = tuple[Changes, _Move | None]


class _Unfolding:
    def __init__(self, network: Network, group: Group, most_steps: int) -> None:
        self.network, self.group, self.role, self.most_steps, self.steps = network, group, group.role, most_steps, 0
        self.members = [each for each in network.members if each.name in group.needed]
        self.variables = [each for name, each in network.variables.items() if name in group.needed]
        self.keys = [each.name for each in self.members] + [each.name for each in self.variables]
        self.places = {key: place for place, key in enumerate(self.keys)}
        self.evaluator = Evaluator(self.places | {f"{key}'": len(self.keys) + at for key, at in self.places.items()})
        own = {each.name for each in group.subjects}
        self.subjects = [place for place, each in enumerate(self.members) if each.name in own]
        # A follower that cannot move stays where it is. What a plant blocks never reaches a requirement.
        self.followers = {
            place
            for place, each in enumerate(self.members)
            if each.name not in own and not (self.role == "requirement" and each.role == "plant")
        }
        self.parties: dict[str, list[int]] = {}
        self.moves: dict[tuple[int, Value, str], list[_Move]] = {}
        for place, member in enumerate(self.members):
            for event in member.automaton.layout.events:
                self.parties.setdefault(event, []).append(place)
            for edge in member.automaton.edges:
                self.moves.setdefault((place, edge.source, edge.event), []).append(self._move(edge))
        self.invariant = self.evaluator(all_of(each.automaton.logic.invariant for each in group.subjects))
        self.is_marked = self.evaluator(
            all_of(
                [
                    *(each.automaton.logic.marked_if for each in group.subjects),
                    *(each.marked for each in self.variables),
                ]
            )
        )

    def _move(self, edge: Edge) -> _Move:
        tests = edge.guard.operands if edge.guard.op == "and" else (edge.guard,)
        primed = {test: {part.data for part in parts_of([test]) if part.op == "next"} for test in tests}
        later = all_of(test for test in tests if primed[test])
        return _Move(
            edge.target,
            self.evaluator(all_of(test for test in tests if not primed[test])),
            [(self.places[name], self.evaluator(value)) for name, value in edge.updates],
            None if later is TRUE else self.evaluator(later),
            frozenset(self.places[name] for names in primed.values() for name in names),
        )

    def result(self) -> Unfolded:
        states = self._starts()
        numbers = {state: number for number, state in enumerate(states)}
        initial, arcs, objections = tuple(numbers.values()), [], set()
        for source, state in enumerate(states):
            for number, event in enumerate(self.parties):
                targets = self._targets(state, event)
                for target in targets or ():
                    if numbers.setdefault(target, len(states)) == len(states):
                        states.append(target)
                    arcs.append((source, number, numbers[target]))
                if targets == [] and self.role != "plant":
                    objections.add((source, event))
            if len(states) > MAX_STATES:
                raise TooLargeToUnfold(
                    f"{quoted(self.group.name)} unfolds to more states than the limit of {MAX_STATES:,}; "
                    "only the symbolic engine and the formats .toml and .cif need no unfolding"
                )
            if not source % 1024:
                budget().check(len(states))

        hazards = tuple(map(self._hazards, states))
        said = [(member.automaton.layout.controllable, member.automaton.layout.unobservable) for member in self.members]
        layout = Layout(
            self.group.name,
            tuple(distinct(list(map(self._name, states)))),
            tuple(self.parties),
            np.array(arcs, np.int32).reshape(-1, 3),
            initial,
            np.array(list(map(self._marked, states)), np.bool_),
            np.array(list(map(bool, hazards)), np.bool_),
            *(_union(column) for column in zip(*said, strict=True)),
        )
        if self.role != "plant":
            return Unfolded(layout, (), frozenset(objections))
        if not layout.bad.any() and (hazard := next(self._named_hazards(), None)):
            return Unfolded(layout.with_bad_state(hazard.rpartition(":")[2]), (*hazards, (hazard,)))
        return Unfolded(layout, hazards)

    def _named_hazards(self) -> Iterator[str]:
        for member in self.group.subjects:
            yield from (f"{member.name}:{bad}" for bad in sorted(member.automaton.bad))
        for variable in self.variables:
            yield from (f"{variable.name}:{value_text(value)}" for value in bad_values(variable))

    def _starts(self) -> list[State]:
        """With several initial states, a condition on them counts where it reads nothing outside this automaton."""
        network, only = self.network, self.network.only_start
        own: list[Sequence[Value]] = [each.automaton.initial for each in self.members]
        own += [each.initial for each in self.variables]
        options = [
            [only[key]] if only and self.places[key] == place else own[place] for place, key in enumerate(self.keys)
        ]
        self._count(math.prod(map(len, options)))
        tests = network.initial.operands if network.initial.op == "and" else (network.initial,)
        holds = self.evaluator(all_of(test for test in tests if test.names <= self.places.keys()))
        return list(filter(holds, product(*options)))

    def _name(self, state: State) -> str:
        others = (place for place in range(len(self.members)) if place not in self.subjects)
        order = {each.name: rank for rank, each in enumerate(self.group.subjects)}
        shown = sorted(self.subjects, key=lambda place: order[self.keys[place]])
        shown = [place for place in shown if not is_rule(self.members[place].automaton)]
        shown += [place for place in others if len(self.members[place].automaton.states) > 1]
        values = zip(self.variables, state[len(self.members) :], strict=True)
        parts = [*(str(state[place]) for place in shown), *(f"{each.name}={value_text(at)}" for each, at in values)]
        return "|".join(parts) or str(state[0])

    def _marked(self, state: State) -> bool:
        return all(state[at] in self.members[at].automaton.marked for at in self.subjects) and self.is_marked(state)

    def _hazards(self, state: State) -> tuple[str, ...]:
        """A bad value counts once, and in the plant if that has the variable."""
        found = [f"{self.keys[at]}:{state[at]}" for at in self.subjects if state[at] in self.members[at].automaton.bad]
        for variable in self.variables:
            counts = self.role == "plant" or variable.name not in self.network.plant_variables
            if counts and variable.bad is not FALSE and self.evaluator(variable.bad)(state):
                found.append(f"{variable.name}:{value_text(state[self.places[variable.name]])}")
        return tuple(found) if self.role != "requirement" or self.invariant(state) else (self.group.name,)

    def _count(self, steps: int) -> None:
        self.steps += steps
        if self.steps > self.most_steps:
            limit = f"the limit of {self.most_steps:,}"
            raise TooLargeToUnfold(f"unfolding {quoted(self.group.name)} takes more steps than {limit}")

    def _targets(self, state: State, event: str) -> list[State] | None:
        """The states after an event, or None if a plant that is only tracked cannot do it."""
        options: dict[int, list[Option]] = {}
        for place in self.parties[event]:
            moves = self.moves.get((place, state[place], event), ())
            own: list[Option] = [(changes, move) for move in moves if (changes := self._changes(place, move, state))]
            if not own and place not in self.followers and (self.role == "plant" or place not in self.subjects):
                return None
            options[place] = own or ([({}, None)] if place in self.followers else [])
        targets = list(self._combined(state, list(options.values())))
        if not targets and self.role == "plant" and self.followers:  # A requirement's objection stops no plant.
            targets = list(self._combined(state, [own for at, own in options.items() if at not in self.followers]))
        if self.role == "requirement" or len(set(targets)) > 1:  # An invariant does not settle nondeterminism.
            return targets
        return list(filter(self.invariant, targets))

    def _changes(self, place: int, move: _Move, state: State) -> Changes | None:
        self._count(1)
        if not move.guard(state):
            return None
        changes: Changes = {place: move.target}
        for at, update in move.updates:
            value, values = update(state), self.variables[at - len(self.members)].values
            if not is_within(value, values) or changes.setdefault(at, values[values.index(value)]) != value:
                return None
        return changes

    def _combined(self, state: State, options: list[list[Option]]) -> Iterator[State]:
        """One edge from each member, where they agree."""
        for choice in product(*options):
            self._count(1)
            changes = {at: value for own, _ in choice for at, value in own.items()}
            if len(choice) > 1 and any(changes[at] != value for own, _ in choice for at, value in own.items()):
                continue
            later = [move.later for _, move in choice if move and move.later]
            free = sorted({at for _, move in choice if move for at in move.primed} - changes.keys())
            ranges = [self.variables[at - len(self.members)].values for at in free]
            self._count(math.prod(map(len, ranges)) - 1)
            for values in product(*ranges):
                after = list(state)
                for at, value in (*changes.items(), *zip(free, values, strict=True)):
                    after[at] = value
                if all(test((*state, *after)) for test in later):
                    yield tuple(after)


def _union(said: Sequence[frozenset[str] | None]) -> frozenset[str] | None:
    return None if all(each is None for each in said) else frozenset().union(*(each or () for each in said))

"""The plant with requirements that watch it, one event at a time. No product is ever built."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from absra.errors import quoted
from absra.lowering.lowered import LoweredProblem
from absra.lowering.system import Fault, System
from absra.model.expression import Expression, Value, value_text
from absra.model.guarded import is_rule
from absra.model.story import Damage, PlantState

Start = Mapping[str, Value]  # an initial state, by field


class Plant(ABC):
    names: tuple[str, ...]  # of the entries of a state
    initial: PlantState

    def __init__(self, problem: LoweredProblem) -> None:
        self._events = problem.events.all
        self._moves: dict[PlantState, dict[str, PlantState]] = {}

    @abstractmethod
    def harms(self, state: PlantState) -> dict[str, Damage]:
        """All that has gone wrong in a state, by hazard."""

    @abstractmethod
    def is_marked(self, state: PlantState) -> bool: ...

    @abstractmethod
    def _next(self, state: PlantState, event: str) -> PlantState | None: ...

    def _offered(self, state: PlantState) -> Iterable[str]:
        return self._events

    def with_outputs(self, state: PlantState, supervisor: Mapping[str, Value]) -> PlantState:
        """The state once a given supervisor's fields have these values."""
        return state

    def damage(self, state: PlantState) -> Damage | None:
        return next(iter(self.harms(state).values()), None)

    def move(self, state: PlantState, event: str) -> PlantState | None:
        if state in self._moves:
            return self._moves[state].get(event)
        return None if self.harms(state) else self._next(state, event)

    def moves(self, state: PlantState) -> dict[str, PlantState]:
        if state not in self._moves:
            offered = () if self.harms(state) else self._offered(state)
            self._moves[state] = {event: to for event in offered if (to := self._next(state, event)) is not None}
        return self._moves[state]

    def after(self, run: Iterable[str]) -> PlantState:
        state = self.initial
        for event in run:
            state = self.moves(state)[event]
        return state


def plant_of(
    problem: LoweredProblem, watchers: Sequence[int], start: Start | None = None, unfolded: bool = False
) -> Plant:
    """With the watchers of these numbers. Variables keep their own names, unless the `unfolded` ones are wanted."""
    model = problem.model
    if model.is_plain or unfolded or not model.is_direct:
        return _Automata(problem, watchers)
    return _Fields(problem, model.system, watchers, start)


def attacked_plant(problem: LoweredProblem, start: Start | None = None, unfolded: bool = False) -> Plant:
    """The plant G, which reads a supervisor's outputs as that computed them."""
    if problem.model.has_outputs:
        return _Fields(problem, problem.true_side, problem.damage, start)
    return plant_of(problem, problem.damage, start, unfolded)


def obliged_plant(problem: LoweredProblem, start: Start | None = None, unfolded: bool = False) -> Plant:
    """With all the requirements that are enforced, those that are damage first."""
    return plant_of(problem, sorted(problem.enforced, key=lambda at: at not in problem.damage), start, unfolded)


class _Automata(Plant):
    def __init__(self, problem: LoweredProblem, watchers: Sequence[int]) -> None:
        super().__init__(problem)
        model, plain = problem.model, problem.model.plain
        self._components = (*plain.plants, *(plain.watchers[at] for at in watchers))
        self._plant_hazards, self._blockers = plain.hazards, len(plain.plants)
        self._watcher_hazards = [model.watcher_name(at) for at in watchers]
        self.names = tuple(component.name for component in self._components)
        self.initial = tuple(component.initial for component in self._components)
        self._parts: dict[str, list[int]] = {event: [] for event in self._events}
        for index, component in enumerate(self._components):
            for event in component.alphabet:
                self._parts[event].append(index)
        self._strays = set(self._parts).difference(*(plant.alphabet for plant in plain.plants))

    def harms(self, state: PlantState) -> dict[str, Damage]:
        found: dict[str, Damage] = {}
        for index, (component, local) in enumerate(zip(self._components, state, strict=True)):
            if local is None or local in component.bad:
                watcher = index - self._blockers
                hazards = [self._watcher_hazards[watcher]] if watcher >= 0 else self._plant_hazards[index][local or ""]
                found |= dict.fromkeys(hazards, Damage(component.name, local))
        return found

    def is_marked(self, state: PlantState) -> bool:
        marked = all(local in each.marked for each, local in zip(self._components, state, strict=True))
        return marked and not self.harms(state)

    def _offered(self, state: PlantState) -> Iterable[str]:
        plants = zip(self._components[: self._blockers], state, strict=False)
        return sorted(self._strays.union(*(plant.moves(local or "") for plant, local in plants)))

    def _next(self, state: PlantState, event: str) -> PlantState | None:
        following = list(state)
        for index in self._parts[event]:
            following[index] = self._components[index].moves(state[index] or "").get(event)
            if following[index] is None and index < self._blockers:
                return None
        return tuple(following)


class _Fields(Plant):
    """The entries of a state are the plant's automata, the watchers, and any other fields that those depend on."""

    def __init__(self, problem: LoweredProblem, system: System, watchers: Sequence[int], start: Start | None) -> None:
        super().__init__(problem)
        self._system, network = system, system.network
        self._stepper, self._watchers = system.stepper(system.tracked(watchers)), watchers
        plants = [each for each in network.members if each.role == "plant" and not is_rule(each.automaton)]
        members = [each for each in plants if each.name not in network.variables]
        members += [system.watchers[at] for at in watchers]
        self._only_states = {each.name: each.automaton.states[0] for each in members}
        self._bad = {each.name: each.automaton.bad for each in members}

        # An output goes by its field's name, unless the true copy of that field is an entry too.
        fields = self._stepper.fields
        self._labels = [name if system.outputs.get(name, name) in fields else system.outputs[name] for name in fields]
        self.names = tuple(dict.fromkeys([*self._only_states, *self._labels]))

        self._values: dict[PlantState, tuple[Value, ...]] = {}
        self._harms: dict[PlantState, dict[str, Damage]] = {}
        values = self._stepper.at(start or network.only_start or {})
        self.initial = self._state(values, values, system.state_faults)

    def _state(self, before: tuple[Value, ...], after: tuple[Value, ...], faults: Iterable[Fault]) -> PlantState:
        entries: dict[str, str | None] = dict(self._only_states)
        entries.update(zip(self._labels, map(value_text, after), strict=True))
        harms: dict[str, Damage] = {}
        for hazard, watcher, when, _ in sorted(
            faults, key=lambda fault: -1 if fault.watcher is None else fault.watcher
        ):
            if (watcher is not None and watcher not in self._watchers) or not self._stepper.holds(when, before):
                continue
            if watcher is None:
                outputs = self._system.outputs
                name = next(name for name, entry in entries.items() if f"{outputs.get(name, name)}:{entry}" == hazard)
            else:
                name = hazard
                entries[name] = entries[name] if entries[name] in self._bad[name] else None
            harms[hazard] = Damage(name, entries[name])
        state = tuple(entries[name] for name in self.names)
        self._values[state] = after
        self._harms[state] = harms or self._harms.get(state, {})
        return state

    def with_outputs(self, state: PlantState, supervisor: Mapping[str, Value]) -> PlantState:
        if self.harms(state):
            return state
        values = self._stepper.with_outputs(self._values[state], supervisor)
        return self._state(values, values, self._system.output_faults)

    def harms(self, state: PlantState) -> dict[str, Damage]:
        return self._harms[state]

    @cached_property
    def _marked(self) -> Expression:
        return self._system.marked(self._watchers)

    def is_marked(self, state: PlantState) -> bool:
        return self._stepper.holds(self._marked, self._values[state]) and not self.harms(state)

    def _next(self, state: PlantState, event: str) -> PlantState | None:
        rule, values = self._system.rules[event], self._values[state]
        if not self._stepper.holds(rule.possible, values):
            return None
        for member, clash in rule.clashes if self._system.outputs else ():  # Only lies may lead here.
            if self._stepper.holds(clash, values):
                raise member.error(
                    f"{quoted(member.name)} is not deterministic: event {quoted(event)} has two outcomes"
                )
        return self._state(values, self._stepper.after(values, event), rule.faults)

"""A supervisor in the engine's form, and its closed loop with no attacker."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property

from absra.engine import MOST_LISTED
from absra.limits import budget
from absra.lowering.belief import Belief, of_conditions
from absra.model.automaton import Size, supervisor_from
from absra.model.certificate import SUPERVISOR
from absra.model.story import OPENING
from absra.supervisor import AnySupervisor, Conditions, SymbolicSupervisor
from absra.symbolic.encoding import BELIEF, TRUTH
from absra.symbolic.export import diagram_of, simplest
from absra.symbolic.listing import listed
from absra.symbolic.machine import Effect, Machine
from absra.symbolic.moves import Move
from absra.symbolic.paths import Paths, Picker
from absra.symbolic.saturation import Saturation
from absra.symbolic.space import Set


class Controller(ABC):
    """Its sets are on the believed side. What it accepts is right wherever it can get to, and arbitrary elsewhere."""

    def __init__(self, machine: Machine, name: str, base: Belief, starts: Set) -> None:
        self.machine, self.encoding, self.space, self.name = machine, machine.encoding, machine.space, name
        self.base, self.starts = base, starts
        self._effects: dict[str, Effect] = {}
        self._effects_or_none: dict[str, Effect] = {}
        self._honest: dict[frozenset[str], Paths] = {}

    @property
    @abstractmethod
    def belief(self) -> Belief: ...

    @abstractmethod
    def accepts(self, event: str) -> Set: ...

    @property
    @abstractmethod
    def states(self) -> Set:
        """All that it reaches on any string."""

    @property
    @abstractmethod
    def loop_states(self) -> int: ...

    @abstractmethod
    def occurs(self, event: str) -> Set:
        """The states of the closed loop at which the event can occur."""

    @abstractmethod
    def count(self, states: Set) -> int:
        """Of states of the closed loop."""

    def own_condition(self, event: str) -> Set:
        """What it asks of an event beyond its `base`."""
        return self.space.true

    def effect(self, event: str) -> Effect:
        """What being told of an event does, where that raises no alarm."""
        if event not in self._effects:
            relation, written = self.encoding.relation(BELIEF, self.base.updates[event], self.base.fields)
            self._effects[event] = relation & self.accepts(event), written
        return self._effects[event]

    def told(self, event: str, may_ignore: bool) -> Effect:
        """The same or, with no alarm, also to stay where it is if it does not expect the event."""
        if not may_ignore:
            return self.effect(event)
        if event not in self._effects_or_none:
            relation, written = self.effect(event)
            staying = ~self.accepts(event) & self.encoding.change(written).same
            self._effects_or_none[event] = relation | staying, written
        return self._effects_or_none[event]

    @cached_property
    def initial_pairs(self) -> Set:
        return self.machine.initial_pairs(self.base, self.starts)

    @cached_property
    def pick_pair(self) -> Picker:
        return self.machine.picker(self.base, self.initial_pairs)

    def truthful(self, event: str, may_ignore: bool = False) -> list[Effect]:
        """An event that occurs, and is reported as it is. One that no sensor reports raises no alarm."""
        events = self.machine.problem.events
        is_certain = event in events.unobservable and event not in events.controllable
        return [self.machine.effect(event), *([] if is_certain else [self.told(event, may_ignore)])]

    def honest(self, events: frozenset[str]) -> Paths:
        """The runs on these events that do no damage, with no attacker."""
        if events not in self._honest:
            machine = self.machine
            moves = [
                machine.move("truth", event, *self.truthful(event), (~machine.damaging(event), []))
                for event in sorted(events)
            ]
            self._honest[events] = machine.paths(self.initial_pairs, moves, self.pick_pair)
        return self._honest[events]

    @cached_property
    def possible_events(self) -> frozenset[str]:
        return frozenset(event for event in self.machine.events if self.occurs(event) != self.space.false)

    @cached_property
    def transitions(self) -> int:
        return sum(self.count(self.occurs(event)) for event in self.machine.problem.events.observable)

    def own_count(self, beliefs: Set) -> int:
        return self.space.count(beliefs, len(self.encoding.variables(BELIEF, self.base.fields)))

    def as_conditions(self) -> SymbolicSupervisor:
        conditions = Conditions(self.belief, self.machine.problem, self.possible_events)
        return SymbolicSupervisor(self.name, Size(self.loop_states, self.transitions), conditions)

    @cached_property
    def supervisor(self) -> AnySupervisor:
        if (
            self.loop_states > MOST_LISTED
            or self.own_count(self.starts) > 1
            or self.own_count(self.states) > MOST_LISTED
        ):
            return self.as_conditions()
        budget().task = "Minimising the supervisor"
        accepts = {event: self._listable(event) for event in self.machine.events}
        layout = listed(
            self.encoding, self.base, accepts, self.states, self.starts, self.machine.problem.events, self.name
        )
        return supervisor_from(layout, None if SUPERVISOR in self.base.fields else self.as_conditions)

    def _listable(self, event: str) -> Set:
        return self.accepts(event)


class Synthesised(Controller):
    """It runs the model, and accepts an event that the model has into its set of states, but for what it withholds."""

    def __init__(self, machine: Machine, name: str, states: Set, refusals: Mapping[str, Set]) -> None:
        """`refusals` has, for some commands, those of its states at which the model has them and it does not."""
        super().__init__(machine, name, machine.model, machine.starts(BELIEF, list(machine.model.fields)) & states)
        self._states, self.refusals = states, refusals
        self._guards: dict[str, Set] = {}

    @property
    def states(self) -> Set:
        return self._states

    def _modelled(self, event: str) -> Set:
        return self.encoding.test(self.base.accepts[event], BELIEF)

    def _guard(self, command: str) -> Set:
        if command not in self._guards:
            self._guards[command] = simplest(self.encoding, self.occurs(command), self.refusals[command], self._names)
        return self._guards[command]

    @property
    def _names(self) -> list[str]:
        return [name for name in self.encoding.fields if name in self.base.fields]

    def own_condition(self, event: str) -> Set:
        return self._guard(event) if event in self.refusals else self.space.true

    def accepts(self, event: str) -> Set:
        return self._modelled(event) & self._guard(event) if event in self.refusals else self._modelled(event)

    def _listable(self, event: str) -> Set:
        """A refusal is quicker to use once as it is than to simplify."""
        return self._modelled(event) & ~self.refusals.get(event, self.space.false)

    def occurs(self, event: str) -> Set:
        self.space.step()
        return self.states & self._listable(event)

    def count(self, states: Set) -> int:
        return self.own_count(states)

    @cached_property
    def loop_states(self) -> int:
        return self.count(self.states)

    @cached_property
    def guards(self) -> dict[str, Set]:
        """What it asks of some commands, and under OPENING of the initial state, beyond what the model does."""
        left_out = self.machine.starts(BELIEF, self._names) & ~self.starts
        starts = simplest(self.encoding, self.starts, left_out, self._names)
        return {OPENING: starts, **{command: self._guard(command) for command in self.refusals}}

    @cached_property
    def belief(self) -> Belief:
        diagram, roots = diagram_of(self.encoding, list(self.guards.values()), [(BELIEF, name) for name in self._names])
        tests = diagram.tests()
        return of_conditions(
            self.machine.problem, {event: tests[root] for event, root in zip(self.guards, roots, strict=True)}
        )


class Given(Controller):
    """Its closed loop is a set of pairs."""

    def __init__(self, machine: Machine, belief: Belief) -> None:
        name = "|".join(each.name for each in machine.problem.model.supervisors)
        pairs = machine.initial_pairs(belief, machine.space.true)
        super().__init__(
            machine,
            name,
            belief,
            pairs.exists(machine.space.cube(machine.encoding.variables(TRUTH, machine.true_fields))),
        )

    @property
    def belief(self) -> Belief:
        return self.base

    def accepts(self, event: str) -> Set:
        return self.encoding.test(self.base.accepts[event], BELIEF)

    @cached_property
    def states(self) -> Set:
        moves = (self.machine.move("forge", event, self.effect(event)) for event in self.machine.events)
        return Saturation(self.encoding, moves).closure(self.starts)

    def loop_moves(self, stopped: Callable[[str], Set]) -> list[Move]:
        """Those of the closed loop, but for where each event is to be left out."""
        return [
            self.machine.move("truth", event, *self.truthful(event), (~stopped(event), []))
            for event in self.machine.events
        ]

    def faulty(self, event: str | None) -> Set:
        """Where the event, or the state, is damage that the supervisor must avoid."""
        problem = self.machine.problem
        return self.machine.honest_test(
            self.machine.system.faulty(event, [at for at in problem.enforced if at in problem.damage])
        )

    @cached_property
    def loop(self) -> Paths:
        return self.machine.paths(self.initial_pairs, self.loop_moves(self.faulty), self.pick_pair)

    def occurs(self, event: str) -> Set:
        self.space.step()
        is_obeyed = event in self.machine.problem.events.controllable
        return (
            self.loop.reached & self.machine.possible(event) & (self.accepts(event) if is_obeyed else self.space.true)
        )

    def count(self, states: Set) -> int:
        machine, encoding = self.machine, self.encoding
        counted: list[int] = []
        for name in machine.system.counted(machine.problem.enforced):
            counted += encoding.bits(TRUTH if name in machine.true_fields else BELIEF, name)
        every = [*encoding.variables(TRUTH, machine.true_fields), *encoding.variables(BELIEF, self.base.fields)]
        return self.space.count(states.exists(self.space.cube(set(every) - set(counted))), len(counted))

    @cached_property
    def loop_states(self) -> int:
        return self.count(self.loop.reached)

"""The symbolic engine's answers about one problem."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

from absra.engine import MOST_LISTED, Extent, Robust, Study, Unsupported
from absra.engine import Arena as AnyArena
from absra.errors import LimitReached, VerificationError, quoted
from absra.limits import budget
from absra.lowering.belief import Belief
from absra.lowering.lowered import LoweredProblem
from absra.model.story import AnyStory
from absra.results import Obstacle, Withheld
from absra.symbolic import given
from absra.symbolic.arena import Arena, partly_observed
from absra.symbolic.control import Controller, Given, Synthesised
from absra.symbolic.encoding import BELIEF, TRUTH
from absra.symbolic.hardening import strengthened, withholding
from absra.symbolic.local.arena import LocalArena
from absra.symbolic.local.locality import Locality
from absra.symbolic.local.moves import Powers
from absra.symbolic.machine import Machine
from absra.symbolic.saturation import Saturation
from absra.symbolic.space import Set
from absra.symbolic.synthesis import Synthesis

_COST_OF_A_SHORTEST_RUN = 4_000_000  # of layers, in nodes times moves; some seconds, and then any run will do
_WORK_TO_RULE_OUT_DAMAGE = 2_000_000  # about two seconds; only a warning depends on it
_MOST_ROUNDS = 3  # of hardening; without outputs one is enough, and the next checks it


class SymbolicStudy(Study[Controller]):
    engine = "symbolic"
    is_exact_in_hardening = False

    def require_servable(self) -> None:
        """Raises `Unsupported` now, and not in the middle of an analysis."""
        if self.problem.events.unobservable and not self.problem.model.supervisors:
            hidden = quoted(min(self.problem.events.unobservable))
            raise Unsupported(f"it synthesises only where every event is observable, and {hidden} is not")
        self.machine.translate_all()

    @cached_property
    def machine(self) -> Machine:
        budget().task = "Encoding the model"
        machine = Machine(self.problem)
        machine.require_deterministic()
        machine.is_large, machine.most_cost = True, _COST_OF_A_SHORTEST_RUN * (budget().limits.effort or 1)
        return machine

    @cached_property
    def _synthesis(self) -> Synthesis:
        return Synthesis(self.machine)

    @cached_property
    def tightest(self) -> Synthesised | None:
        if self.problem.events.unobservable:
            raise partly_observed("synthesis")
        synthesis = self._synthesis
        budget().task = "Synthesising the supervisor"
        return synthesis.supervisor("supervisor")

    @cached_property
    def today(self) -> Controller | None:
        machine = self.machine
        controller = self.tightest if machine.given is None else Given(machine, machine.given)
        given.require_undamaged_start(machine, controller.initial_pairs if controller else machine.space.false)
        if isinstance(controller, Given):
            budget().task = "Checking the given supervisor"
            given.require_sound(controller)
        if controller is None or controller.initial_pairs == machine.space.false:
            return None
        if max(controller.loop_states, controller.own_count(controller.states)) <= MOST_LISTED:
            machine.is_large, machine.most_cost = False, math.inf
        return controller

    def extent(self) -> Extent:
        """This synthesises the supervisor, or checks the given one."""
        return Extent(self._states(), (self.today.states if self.today else self._synthesis.explored).node_count())

    def _states(self) -> int:
        """The most states that the explicit engine would have to list for today's supervisor."""
        today, model = self.today, self.machine.model
        if today is None:
            return self.machine.space.count(
                self._synthesis.explored, len(self.machine.encoding.variables(BELIEF, model.fields))
            )
        return max(today.loop_states, today.own_count(today.states))

    @cached_property
    def is_large(self) -> bool:
        return self.today is not None and self._states() > MOST_LISTED

    def doubts(self) -> tuple[str, ...]:
        today = self.require_today()
        if isinstance(today, Given):
            return tuple(given.doubts(today))
        taken, offered = today.own_count(today.starts), today.own_count(self._synthesis.initial)
        if taken == offered:
            return ()
        return (
            f"no supervisor is safe from {offered - taken:,} of the {offered:,} initial states, so those are left out",
        )

    def obstacle(self) -> Obstacle:
        return self._synthesis.obstacle()

    def closed_loop_states(self) -> int:
        return self.require_today().loop_states

    def possible_events(self, controller: Controller) -> frozenset[str]:
        return controller.possible_events

    def damage_is_ruled_out(self) -> bool:
        machine = self.machine
        if machine.true_side.outputs:  # What the plant can do depends on the supervisor.
            return not self.problem.hazards
        with suppress(LimitReached), budget().allowing(_WORK_TO_RULE_OUT_DAMAGE):  # No verdict depends on it.
            backward = Saturation(machine.encoding, machine.harmless(machine.events), backward=True)
            starts, valid = (
                machine.starts(TRUTH, machine.true_fields),
                machine.encoding.valid(TRUTH, machine.true_fields),
            )
            goals = (machine.possible(event) & machine.damaging(event) for event in machine.events)
            return not any(
                machine.space.meet(starts, goal) or machine.space.meet(starts, backward.closure(goal, valid))
                for goal in goals
            )
        return False

    def arena(self, controller: Controller, problem: LoweredProblem | None = None) -> Arena:
        problem = problem or self.problem
        if not self.is_large or not Locality.serves(problem):
            return Arena(controller, problem)
        return LocalArena(self._locality if controller is self.today else Locality(controller), problem)

    @cached_property
    def _locality(self) -> Locality:
        return Locality(self.require_today())

    @property
    def searches_locally(self) -> bool:
        return self.is_large and Locality.serves(self.problem) and not self.problem.replies.has_table

    @cached_property
    def _unprotected(self) -> LocalArena:
        return LocalArena(self._locality, self.problem.with_threat(protected=()))

    @cached_property
    def _device_of(self) -> dict[str, str]:
        return {event: device for device, events in self.problem.devices.items() for event in events}

    def _powers_of(self, devices: Iterable[str]) -> Powers:
        return self._unprotected.powers.on(
            frozenset(event for device in devices for event in self.problem.devices[device])
        )

    def reaching(self, hazard: str, devices: frozenset[str]) -> frozenset[str] | None:
        if not self.searches_locally:
            return super().reaching(hazard, devices)
        finding = self._unprotected.search.find(hazard, self._powers_of(devices))
        stolen = self._unprotected.powers.hijacked & finding.running.union(self.machine.causes(hazard))
        used = (self._device_of[event] for event in finding.lied_about | stolen)
        return devices.intersection(used) if finding.is_reached else None

    def suspects(self, hazard: str) -> frozenset[str]:
        if not self.searches_locally:
            return super().suspects(hazard)
        return frozenset(self._device_of[event] for event in self._unprotected.search.relevant(hazard)[0])

    def story_by(self, hazard: str, cut_sets: Sequence[frozenset[str]]) -> AnyStory:
        if not self.searches_locally:
            return super().story_by(hazard, cut_sets)
        return self._unprotected.story_by(hazard, map(self._powers_of, cut_sets))

    def as_conditions(self, controller: Controller) -> Belief:
        return controller.belief

    def cut(
        self, problem: LoweredProblem, needed: frozenset[str] = frozenset(), today: AnyArena | None = None
    ) -> Robust | None:
        controller = self.tightest
        for cuts in range(_MOST_ROUNDS):
            if controller is None:
                return Robust(None, cuts)
            if not needed <= controller.possible_events:
                return None
            arena = (
                today
                if isinstance(today, Arena) and today.controller is controller
                else self.arena(controller, problem)
            )
            if not arena.has_attack("risky" if cuts else problem.threat.attacker):
                return Robust(controller, cuts)
            withheld = arena.dangerous_beliefs()
            if withheld is None:
                controller = strengthened(controller, arena.game)
            elif any(_is_never_allowed(controller, command, withheld) for command in needed.intersection(withheld)):
                return None
            else:
                controller = withholding(controller, withheld)
        if self.machine.true_side.outputs:  # Withholding a command gives new ways to raise an alarm, and freeze them.
            return Robust(None, _MOST_ROUNDS)
        raise VerificationError("an attack remains after the conditions were strengthened")

    def grown(self, problem: LoweredProblem, orders: Iterable[Sequence[str]]) -> Iterator[Robust]:
        """Growing needs the sets of true states that fit each observation, which this engine never builds."""
        return iter(())

    def kept(self, robust: Controller) -> float:
        """The robust supervisor has a copy of every field that today's closed loop has, so its own states count."""
        today, machine = self.require_today(), self.machine
        if isinstance(today, Given):
            variables = len(machine.encoding.variables(TRUTH, machine.true_fields)) + len(
                machine.encoding.variables(BELIEF, today.base.fields)
            )
            total = sum(machine.space.count(today.occurs(event), variables) for event in machine.events)
        else:
            total = today.transitions
        return robust.transitions / total if total else 1.0

    def withheld(self, robust: Controller) -> tuple[Withheld, ...]:
        today, machine = self.require_today(), self.machine
        if robust is today:
            return ()
        moves = [machine.move("truth", event, robust.effect(event)) for event in machine.events]
        paths = machine.paths(robust.starts, moves, machine.picker(robust.base, robust.starts, with_truth=False))
        found = []
        for command in sorted(self.problem.events.controllable):
            offered = machine.encoding.test(machine.system.rules[command].possible, BELIEF) & today.accepts(command)
            if run := paths.to([offered & ~robust.accepts(command)]):
                found.append(Withheld(command, run[0].events))
        return tuple(sorted(found, key=lambda each: (len(each.after), each.event)))

    def effort_of_a_test(self) -> int:
        return 5_000 + 100 * len(self.machine.events) * len(self.machine.encoding.fields)

    def release(self) -> None:
        """An arena's sets go with it, and the table frees them when it needs room."""


def _is_never_allowed(controller: Controller, command: str, withheld: Mapping[str, Set]) -> bool:
    return not controller.space.meet(controller.occurs(command), ~withheld[command])

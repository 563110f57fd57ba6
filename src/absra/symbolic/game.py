"""The game on pairs of a true state and a belief: its moves, its covert runs, and the fixed points of the verdicts."""

from collections.abc import Iterable
from functools import cached_property, partial
from typing import NamedTuple

from absra.lowering.lowered import LoweredProblem
from absra.symbolic.control import Controller
from absra.symbolic.encoding import TRUTH
from absra.symbolic.forged_strings import ForgedStrings
from absra.symbolic.machine import SETTLED
from absra.symbolic.moves import Move
from absra.symbolic.paths import Paths
from absra.symbolic.saturation import Saturation
from absra.symbolic.space import AND, Set


class Goal(NamedTuple):
    """Where an event can occur, and does damage."""

    event: str
    where: Set


class Game:
    """A move is a "truth"; a "swap" of an event for a string, or an "echo" that adds one to it; or forging.

    Forging is to "forge" one event of the string, or to "stop". Only moves that do no damage are here.
    """

    def __init__(self, controller: Controller, problem: LoweredProblem) -> None:
        self.controller, self.problem = controller, problem
        self.machine, self.encoding, self.space = controller.machine, controller.encoding, controller.space
        self.forgery = forgery = ForgedStrings(self.encoding, problem)
        self.hijacked, self.obeyed = problem.replies.hijacked, problem.replies.obeyed
        self.quiet_start = controller.initial_pairs & forgery.silent
        self.start = self.quiet_start | (
            controller.initial_pairs & forgery.at(forgery.longest if forgery.injects else 0)
        )
        self._goals: dict[str | None, list[Goal]] = {}

    @cached_property
    def truths(self) -> list[Move]:
        return [self._move("truth", event, 0) for event in self.machine.events if event in self.forgery.truthful]

    @cached_property
    def lies(self) -> list[Move]:
        swaps = (self._move("swap", event, root) for event, root in self.forgery.roots.items())
        echoed = self.problem.events.observable if self.forgery.injects else ()
        return [*swaps, *(self._move("echo", event, self.forgery.longest) for event in echoed)]

    @cached_property
    def forging(self) -> list[Move]:
        """Stopping comes last."""
        machine, letters = self.machine, self.forgery.letters()
        told = partial(self.controller.told, may_ignore=not self.problem.replies.has_alarm)
        forging = (machine.move("forge", letter, told(letter), effect) for letter, effect in letters)
        return [*forging, machine.move("stop", "", self.forgery.stopping())]

    def _move(self, kind: str, event: str, forgery: int, forgery_before: int = 0) -> Move:
        machine = self.machine
        if kind in ("truth", "echo"):
            effects = self.controller.truthful(event, self.problem.replies.may_be_ignored(event))
        else:
            effects = [machine.effect(event), (self._leave(event), [])]
        return machine.move(
            kind, event, *effects, (~machine.damaging(event), []), self.forgery.going(forgery_before, forgery)
        )

    def _leave(self, event: str) -> Set:
        return self.controller.accepts(event) if event in self.obeyed else self.space.true

    def occurs(self, event: str) -> Set:
        return self.machine.possible(event) & self._leave(event) & ~self.machine.damaging(SETTLED)

    @property
    def moves(self) -> list[Move]:
        return [*self.truths, *self.lies, *self.forging]

    @cached_property
    def forced(self) -> list[str]:
        return [event for event in self.machine.events if event not in self.obeyed]

    def goals(self, hazard: str | None = None) -> list[Goal]:
        """For one hazard, or for any. What is left to send is not tested."""
        if hazard not in self._goals:
            causes = self.machine.causes(hazard).items()
            self._goals[hazard] = [Goal(event, where & self._leave(event)) for event, where in causes]
        return [goal for goal in self._goals[hazard] if goal.where != self.space.false]

    def coasts_to(self, hazard: str | None = None) -> bool:
        return self.problem.threat.coast and any(goal.event not in self.obeyed for goal in self.goals(hazard))

    def final_steps(self, is_risky: bool, hazard: str | None = None) -> list[Goal]:
        """Where a story may end, between two strings. A risky one may have raised an alarm."""
        silent = self.forgery.silent
        alarmed = self.forgery.at(self.forgery.alarmed) if is_risky and self.goes_on_after_alarm() else self.space.false
        goals = self.goals(hazard) if is_risky else self.unnoticed_goals()
        return [Goal(event, where & (silent if event in self.obeyed else silent | alarmed)) for event, where in goals]

    def goes_on_after_alarm(self) -> bool:
        """Whether a risky story can have an alarm before its end."""
        return self.coasts_to()

    def at_rest(self, goal: Goal) -> Set:
        """The points between two strings at which a risky goal is met."""
        return goal.where & self.forgery.silent

    def after_alarm(self) -> Set:
        """Where there is no risky attack: a set that holds all that can follow an alarm, and no damage."""
        return ~self.doomed() if self.coasts_to() else self.space.true

    def alarms(self) -> list[Move]:
        """The moves that raise an alarm, and those of the plant after it."""
        alarmed = self.forgery.alarmed
        coasting = [self._move("alarm", event, alarmed, alarmed) for event in self.forced]
        return [*(self._move("alarm", event, alarmed) for event in self.machine.events), *coasting]

    @cached_property
    def dragging(self) -> list[Move]:
        """The plant's moves that no supervisor can stop."""
        return self.machine.harmless(self.forced)

    @cached_property
    def _dragged(self) -> Saturation:
        return Saturation(self.encoding, self.dragging, backward=True)

    def doomed(self, hazard: str | None = None) -> Set:
        """The true states from which the forced events alone do the damage."""
        seeds = (goal.where for goal in self.goals(hazard) if goal.event not in self.obeyed)
        return self._dragged.closure_of_all(seeds, self.encoding.valid(TRUTH, self.machine.true_fields))

    def risky_goals(self, hazard: str | None = None) -> list[Goal]:
        """Under `coast` it is enough that an event leads to a doomed state."""
        if not self.coasts_to(hazard):
            return self.goals(hazard)
        doomed, entering = self.doomed(hazard), self.machine.harmless(self.machine.events)
        return [
            *self.goals(hazard),
            *(Goal(move.label.event, move.before(doomed) & self._leave(move.label.event)) for move in entering),
        ]

    @cached_property
    def forward(self) -> Saturation:
        return Saturation(self.encoding, self.moves)

    @cached_property
    def honest(self) -> Paths:
        return self.controller.honest(frozenset(self.forgery.truthful))

    @cached_property
    def seeds(self) -> Set:
        """Starting from all honest pairs spares the search from finding them again under every lie."""
        return self.start | (self.honest.reached & self.forgery.silent)

    @cached_property
    def covert(self) -> Set:
        """All that covert runs reach, in the middle of a string too."""
        return self.forward.closure(self.seeds)

    def is_quick(self, most_parts: int) -> bool:
        """Whether `covert` takes so few parts to close. Unlike work, that is the same in every process."""
        return self.forward.is_quick(self.seeds, most_parts)

    @cached_property
    def resting(self) -> Set:
        return self.covert & self.forgery.silent

    @property
    def ends(self) -> Set:
        """The points at which goals are looked for."""
        return self.resting

    def reaches(self, goals: Iterable[Goal]) -> bool:
        return any(self.space.meet(self.ends, goal.where) for goal in self.conceivable(goals))

    def conceivable(self, goals: Iterable[Goal]) -> list[Goal]:
        """Less those that need the supervisor to be wrong about what no lie touches. That takes no search."""
        return [goal for goal in goals if self.space.meet(self._unfooled, goal.where)]

    @cached_property
    def _unfooled(self) -> Set:
        """A field is believed rightly if only truly told events change it, and by such fields alone."""
        doubtful = {
            *self.forgery.roots,
            *(letter for letter, _ in self.forgery.letters()),
            *self.problem.events.unobservable,
            *filter(self.problem.replies.may_be_ignored, self.machine.events),
        }
        known = set(self.machine.true_fields).intersection(self.controller.base.fields)
        updates = [
            (event, *update) for event, rule in self.machine.true_side.rules.items() for update in rule.updates.items()
        ]
        while wrong := {
            name for event, name, value in updates if name in known and (event in doubtful or value.names - known)
        }:
            known -= wrong
        return self.encoding.same(known) & self.encoding.valid(TRUTH, self.machine.true_fields)

    def truth_is_covert(self, event: str) -> Set:
        if event == SETTLED or (event in self.forgery.truthful and not self.problem.replies.has_alarm):
            return self.space.true
        return self.controller.accepts(event) if event in self.forgery.truthful else self.space.false

    def has_reply(self, event: str) -> Set:
        """The beliefs at which some string for the event is covert."""
        forgery = self.forgery
        if event in forgery.droppable:
            return self.space.true
        if event not in forgery.roots:
            return self.truth_is_covert(event)
        return self._can_finish.apply_exists(AND, forgery.at(forgery.roots[event]), self.space.cube(forgery.bits))

    @cached_property
    def _can_finish(self) -> Set:
        return self._forging_back.closure(self.forgery.silent)

    @cached_property
    def _forging_back(self) -> Saturation:
        return Saturation(self.encoding, self.forging, backward=True)

    def unnoticed_goals(self) -> list[Goal]:
        return [Goal(event, where & self.has_reply(event)) for event, where in self.goals()]

    @cached_property
    def stuck(self) -> list[Set]:
        """Where an event can occur that has no covert reply at all. The attacker may withhold a hijacked one."""
        own = (
            self.occurs(event) & ~self.has_reply(event) for event in self.machine.events if event not in self.hijacked
        )
        return [each for each in own if each != self.space.false]

    def region(self, nodes: Set) -> Set:
        """Some resting pairs, with every point in the middle of a string."""
        return nodes | (self.covert & ~self.forgery.silent)

    @cached_property
    def never_noticed(self) -> Set:
        """The resting pairs that survive rule 1."""
        return self._without(self.resting, self.stuck)

    def _without(self, nodes: Set, lost: Iterable[Set]) -> Set:
        """Rule 1: take away some pairs, and then each with an event whose replies all lead to lost ones."""
        space = self.space
        while (removed := self._forced_back.closure_of_all(lost, nodes)) != space.false:
            nodes &= ~removed
            hopeless = self.covert & ~self._forging_back.closure(nodes, self.region(nodes))
            lost = (self._cornered(moves, nodes, hopeless) for moves in self._choices.values())
        return nodes

    def _cornered(self, moves: list[Move], nodes: Set, hopeless: Set) -> Set:
        """The pairs at which each of an event's moves that can be made leads where there is no hope."""
        self.space.check()
        threatened = nodes & self.space.union(move.before(hopeless) for move in moves)
        if len(moves) == 1 or threatened == self.space.false:
            return threatened
        return threatened & ~self.space.union(move.before(move.after(threatened) & ~hopeless) for move in moves)

    @cached_property
    def _choices(self) -> dict[str, list[Move]]:
        """For each event that the attacker must answer and can lie about, its lies. Each includes the truth."""
        choices: dict[str, list[Move]] = {}
        for move in self.lies:
            if move.label.event not in self.hijacked:
                choices.setdefault(move.label.event, []).append(move)
        for move in self.truths if not self.forgery.longest else ():  # with nothing to forge, a swap can only drop
            choices.get(move.label.event, []).append(move)
        return choices

    @cached_property
    def _forced_back(self) -> Saturation:
        fixed = (
            move
            for move in self.truths
            if move.label.event not in self._choices and move.label.event not in self.hijacked
        )
        return Saturation(self.encoding, fixed, backward=True)

    @cached_property
    def backward(self) -> Saturation:
        return Saturation(self.encoding, self.moves, backward=True)

    def dangerous(self, nodes: Set) -> Set:
        """All from which damage can be done unnoticed, resting at these pairs only."""
        return self.backward.closure_of_all(
            (goal.where & self.forgery.silent for goal in self.unnoticed_goals()), self.region(nodes)
        )

    @cached_property
    def always_damaging(self) -> Set:
        """The resting pairs that survive both rules."""
        nodes = self.never_noticed
        while (harmless := nodes & ~self.dangerous(nodes)) != self.space.false:
            nodes = self._without(nodes, [harmless])
        return nodes

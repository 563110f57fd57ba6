"""The game where the plant, or a requirement, reads a given supervisor's outputs.

Elsewhere it never matters whether an alarm is really raised. Here it does: an alarm freezes the outputs, and a
supervisor that reads on may change them in time. So the moves that raise an alarm are part of the game. They are a true
event that is "unexpected", and a forged one that is "refused".
"""

from collections.abc import Iterable
from functools import cached_property

from absra.lowering.lowered import LoweredProblem
from absra.symbolic.control import Controller
from absra.symbolic.game import Game, Goal
from absra.symbolic.machine import SETTLED, Effect
from absra.symbolic.moves import Move
from absra.symbolic.space import AND, Set


class OutputGame(Game):
    @cached_property
    def forging(self) -> list[Move]:
        *letters, stop = super().forging
        refused = [
            self.machine.move("refused", letter, self._unexpected(letter), self.forgery.raising_alarm(effect))
            for letter, effect in self.forgery.letters()
        ]
        return [*letters, *refused, stop]

    def alarms(self) -> list[Move]:
        machine, forgery = self.machine, self.forgery
        moves = []
        for event in self.problem.events.observable:
            if event in forgery.truthful and event not in self.obeyed:
                effects: list[Effect] = [machine.effect(event), (~machine.damaging(event), []), self._unexpected(event)]
                moves.append(machine.move("unexpected", event, *effects, forgery.going(0, forgery.alarmed)))
        if self.problem.threat.coast:
            moves += [self._move("alarm", event, forgery.alarmed, forgery.alarmed) for event in self.forced]
        return moves

    def _unexpected(self, event: str) -> Effect:
        return ~self.controller.accepts(event) if self.problem.replies.has_alarm else self.space.false, []

    @cached_property
    def moves(self) -> list[Move]:
        return [*self.truths, *self.lies, *self.forging, *self.alarms()]

    @property
    def ends(self) -> Set:
        return self.covert

    def goes_on_after_alarm(self) -> bool:
        return True

    def at_rest(self, goal: Goal) -> Set:
        return goal.where

    def after_alarm(self) -> Set:
        return self.covert.apply_exists(AND, self.forgery.at(self.forgery.alarmed), self.space.cube(self.forgery.bits))

    def risky_goals(self, hazard: str | None = None) -> list[Goal]:
        silent, alarmed = self.forgery.silent, self.forgery.at(self.forgery.alarmed)
        goals = []
        for event, where in self.goals(hazard):
            is_unstoppable = event == SETTLED or (self.problem.threat.coast and event not in self.obeyed)
            goals.append(Goal(event, where & (silent | alarmed if is_unstoppable else silent)))
        return goals

    def unnoticed_goals(self) -> list[Goal]:
        return [Goal(event, where & self.forgery.silent) for event, where in super().unnoticed_goals()]

    def final_steps(self, is_risky: bool, hazard: str | None = None) -> list[Goal]:
        return self.risky_goals(hazard) if is_risky else self.unnoticed_goals()

    def conceivable(self, goals: Iterable[Goal]) -> list[Goal]:
        """After an alarm the supervisor is wrong even about what no lie touches."""
        return list(goals)


def game_of(controller: Controller, problem: LoweredProblem) -> Game:
    return (OutputGame if problem.model.has_outputs else Game)(controller, problem)

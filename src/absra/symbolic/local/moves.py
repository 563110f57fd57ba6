"""The game's moves for a few events at a time."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from absra.lowering.lowered import LoweredProblem
from absra.lowering.replies import ReplyRule
from absra.symbolic.control import Controller
from absra.symbolic.forged_strings import ForgedStrings
from absra.symbolic.game import Goal
from absra.symbolic.local.dependencies import Events
from absra.symbolic.machine import Effect
from absra.symbolic.moves import Move


class Powers(NamedTuple):
    """The events that the attacker has each power over."""

    alterable: Events
    forgeable: Events
    hijacked: Events

    def on(self, events: Events) -> "Powers":
        return Powers(self.alterable & events, self.forgeable & events, self.hijacked & events)

    def lying_about(self, events: Events) -> "Powers":
        return self.on(events)._replace(hijacked=self.hijacked)

    @property
    def events(self) -> Events:
        return self.alterable | self.forgeable | self.hijacked


def powers_of(rule: ReplyRule) -> Powers:
    letters = (letter for row in rule.rows.values() for string in row for letter in string)
    return Powers(frozenset([*rule.replaceable, *rule.rows]), frozenset([*rule.forgeable, *letters]), rule.hijacked)


class LocalMoves:
    """They are those of `Game`, but that under `coast` an "alarm" may come at any time, with no event.

    Where any number of events can be injected, strings need not be told apart. With `is_free`, forging an event is then
    a move like any other.
    """

    def __init__(self, controller: Controller, problem: LoweredProblem, is_free: bool) -> None:
        self.controller, self.machine, self.space = controller, controller.machine, controller.space
        self.forgery = forgery = ForgedStrings(controller.encoding, problem)
        self.is_free, self.coasts, self._events = is_free, problem.threat.coast, problem.events
        self.has_alarm = problem.replies.has_alarm
        self.is_counted = self.coasts or not is_free  # whether the moves read the forgery's bits
        self.silent = forgery.silent if self.is_counted else self.space.true
        self.alarmed = forgery.at(forgery.alarmed) if self.coasts else self.space.false
        self.may_open = forgery.injects and not is_free
        self.opening = self.silent | forgery.at(forgery.longest) if self.may_open else self.silent
        # Where an attack may start after an honest run. Only an observable event can be followed by an injection.
        self.later = self.silent if problem.events.unobservable else self.opening
        self._letters: dict[str, list[Effect]] = {}
        for letter, effect in forgery.letters():
            self._letters.setdefault(letter, []).append(self._going(0, 0) if is_free else effect)
        self.move = cache(self._move)

    def _going(self, source: int, target: int) -> Effect:
        return self.forgery.going(source, target) if self.is_counted else (self.space.true, [])

    def is_obeyed(self, event: str, powers: Powers) -> bool:
        return event in self._events.controllable and event not in powers.hijacked

    def kinds(self, event: str, powers: Powers, coasts: bool) -> Iterator[str]:
        may_ignore = not self.has_alarm and not self.is_obeyed(event, powers)
        yield "unchecked truth" if may_ignore else "truth"
        if event in powers.alterable:
            yield "swap" if self.is_obeyed(event, powers) else "free swap"
        if self.may_open and powers.forgeable and event not in self._events.unobservable:
            yield "unchecked echo" if may_ignore else "echo"
        if event in powers.forgeable and event in self._letters:
            yield "forge"
        if coasts and not self.is_obeyed(event, powers):
            yield "coast"

    def _move(self, kind: str, event: str) -> Move:
        machine, controller, forgery = self.machine, self.controller, self.forgery
        if kind == "forge":
            effects = self._letters[event]
            written = max((bits for _, bits in effects), key=len)
            return machine.move(
                kind,
                event,
                controller.told(event, not self.has_alarm),
                (self.space.union(each for each, _ in effects), written),
            )
        may_ignore, kind = kind.startswith("unchecked"), kind.removeprefix("unchecked ")
        if kind in ("truth", "echo"):
            told = controller.truthful(event, may_ignore)
            going = self._going(0, forgery.longest if kind == "echo" else 0)
        elif kind == "coast":
            told, going = [machine.effect(event)], self._going(forgery.alarmed, forgery.alarmed)
        else:
            told = [machine.effect(event), (controller.accepts(event) if kind == "swap" else self.space.true, [])]
            going = self._going(0, 0 if self.is_free else forgery.roots[event])
        return machine.move(kind, event, *told, (~machine.damaging(event), []), going)

    def of(self, events: Events, powers: Powers, coasts: bool) -> list[Move]:
        own = [self.move(kind, event) for event in sorted(events) for kind in self.kinds(event, powers, coasts)]
        return [*own, *self.without_events(coasts)]

    def without_events(self, coasts: bool, opens: bool = False) -> list[Move]:
        """With `opens`, an event that is not looked at gives the attacker a chance to forge."""
        machine, forgery = self.machine, self.forgery
        moves = [] if self.is_free else [machine.move("stop", "", forgery.stopping())]
        if opens:
            moves.append(machine.move("open", "", forgery.going(0, forgery.longest)))
        if coasts:
            moves.append(machine.move("alarm", "", forgery.going(0, forgery.alarmed)))
        return moves

    def goals(self, hazard: str, powers: Powers) -> list[Goal]:
        goals = []
        for event, where in self.machine.causes(hazard).items():
            if self.is_obeyed(event, powers):
                goals.append(Goal(event, where & self.controller.accepts(event) & self.silent))
            else:
                goals.append(Goal(event, where & (self.silent | self.alarmed)))
        return [goal for goal in goals if goal.where != self.space.false]

    def coasts_to(self, hazard: str, powers: Powers) -> bool:
        return self.coasts and not all(self.is_obeyed(event, powers) for event in self.machine.causes(hazard))

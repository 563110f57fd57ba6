"""Stepping through a run by hand."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from random import Random

from absra.errors import InputError, quoted
from absra.model.names import as_names
from absra.model.story import OPENING, Story
from absra.model.transducer import Transducer, Word
from absra.verify.loop import Loop
from absra.verify.properties import require_fitting


@dataclass(frozen=True)
class Simulation:
    """A run so far, made by `absra.simulate`. Each step gives a new simulation, so an old one serves as undo."""

    _loop: Loop = field(repr=False)
    attack: Transducer | None
    story: Story
    _attack_states: tuple[str, ...] = field(repr=False)

    @property
    def possible(self) -> tuple[str, ...]:
        """The events that can occur now. There are none after damage, nor after an alarm unless the plant coasts."""
        now = self._opened().story.end
        return tuple(self._loop.possible(now.plant, now.supervisor))

    def replies(self, event: str) -> tuple[Word, ...]:
        """What the attack may send for an event: the truth, if there is no attack."""
        return tuple(_answers(self._opened(), event))

    def inject(self, sent: Sequence[str]) -> "Simulation":
        """Send a forged string before the first event."""
        string = as_names(sent, "sent")
        if self.story.moves or self._attack_states[1:]:
            raise InputError(
                "it is too late for that; after an event, inject by sending the event and then the forgery"
            )
        if self.attack and string not in self.attack.openings:
            raise InputError(f"the attack does not send {quoted(' '.join(string))} before the first event")
        if not self.attack and not self._loop.rule.admits(OPENING, string):
            raise InputError(f"the threat does not allow sending {quoted(' '.join(string))} before the first event")
        opening = self._loop.step(self.story.start, OPENING, string) if string else None
        states = (*self._attack_states, self.attack.openings[string] if self.attack else "")
        return replace(self, story=replace(self.story, opening=opening), _attack_states=states)

    def step(self, event: str, sent: Sequence[str] | None = None) -> "Simulation":
        """Let an event occur. `sent` picks among the attack's replies or, with no attack, plays the attacker."""
        if event == OPENING:
            return self.inject(sent or ())
        run = self._opened()
        answers = _answers(run, event)
        string = next(iter(answers), None) if sent is None else as_names(sent, "sent")
        step = self._loop.step(run.story.end, event, None if run.story.end.alarm else string)
        if string is None:
            raise InputError(f"the attack has no reply to {quoted(event)} here")
        if self.attack and string not in answers:
            raise InputError(f"the attack does not send {quoted(' '.join(string))} for {quoted(event)} here")
        if not self.attack and sent is not None and not self._loop.rule.admits(event, string):
            raise InputError(f"the threat does not allow sending {quoted(' '.join(string))} for {quoted(event)}")
        story = replace(run.story, steps=(*run.story.steps, step))
        return replace(run, story=story, _attack_states=(*run._attack_states, answers.get(string, "")))

    def undo(self) -> "Simulation":
        """The simulation before the last step."""
        story = replace(
            self.story, steps=self.story.steps[:-1], opening=self.story.opening if self.story.steps else None
        )
        return replace(
            self, story=story, _attack_states=self._attack_states[:-1] if story.moves else self._attack_states[:1]
        )

    def wander(self, steps: int, seed: int = 0) -> "Simulation":
        """Take random events and replies, until `steps` are taken or none can be. Only an attack steals commands."""
        random, run = Random(seed), self
        if steps and self.attack and len(self.attack.openings) > 1 and not self._attack_states[1:]:
            run = run.inject(random.choice(list(self.attack.openings)))
        for _ in range(steps):
            withheld = () if self.attack else self._loop.rule.hijacked.difference(run.story.end.allowed)
            events = [event for event in run.possible if run.replies(event) and event not in withheld]
            if not events:
                break
            event = random.choice(events)
            run = run.step(event, random.choice(run.replies(event)) if self.attack else None)
        return run

    def _opened(self) -> "Simulation":
        """An attack that begins by injecting takes its first opening, unless another was picked."""
        if self.attack and self.attack.replies(self._attack_states[-1], OPENING):
            return self.inject(next(iter(self.attack.openings)))
        return self


def _answers(run: Simulation, event: str) -> dict[Word, str]:
    if run.attack is None:
        return {run._loop.rule.truth(event): ""}
    return run._loop.answers(run.attack, run._attack_states[-1], event, run.story.end.supervisor)


def start(loop: Loop, attack: Transducer | None) -> Simulation:
    if attack is not None:
        require_fitting(loop.problem, attack)
    return Simulation(loop, attack, loop.begin(), (attack.initial if attack else "",))

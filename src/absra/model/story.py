"""Runs of the plant under attack."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from absra.errors import printable
from absra.model.display import Displayable
from absra.model.st.story import ScanStory

PlantState = tuple[str | None, ...]

OPENING = ""  # stands where an event would, for what is injected before the first one. No event has this name.


def run_text(events: Sequence[str]) -> str:
    """A run as it appears in a message."""
    return " -> ".join(map(printable, events)) or "the empty run"


class Damage(NamedTuple):
    """What went wrong: a component entered a bad `state`, or, where that is None, a requirement had no transition."""

    component: str
    state: str | None

    def __str__(self) -> str:
        """Nothing is cut short, since two hazards may differ in one letter."""
        if self.state is None:
            return f'requirement "{printable(self.component)}" is violated'
        return f'"{printable(self.component)}" reaches the bad state "{printable(self.state)}"'


@dataclass(frozen=True)
class Situation:
    """The closed loop between two events.

    Attributes:
        plant: the true state of each plant component, damage requirement and variable. None is a violated requirement.
        supervisor: the supervisor's state, or None after an alarm.
        believed: the plant states that agree with what the supervisor was told.
        allowed: the commands that the supervisor allows.
        damage: the damage done, if any.
    """

    plant: PlantState
    supervisor: str | None
    believed: tuple[PlantState, ...]
    allowed: tuple[str, ...]
    damage: Damage | None

    @property
    def alarm(self) -> bool:
        return self.supervisor is None

    @property
    def misled(self) -> bool:
        """Whether the true state is not among those that the supervisor thinks possible."""
        return self.plant not in self.believed


@dataclass(frozen=True)
class Step:
    """An event, what the supervisor was told of it, and the situation that follows.

    `sent` is empty for an unobservable or dropped event. It is None where it no longer matters: at the last step of a
    risky story and, under `coast`, from the step on after which nothing can stop the damage. `stolen` marks a hijacked
    command that the supervisor withholds. `ignored` has the events sent that a supervisor with no alarm did not expect.
    """

    event: str
    sent: tuple[str, ...] | None
    observable: bool
    after: Situation
    stolen: bool = False
    ignored: tuple[str, ...] = ()

    @property
    def injected(self) -> tuple[str, ...]:
        """What was sent besides the truth."""
        if self.event == OPENING:
            return self.sent or ()
        return self.sent[1:] if self.sent and self.sent[0] == self.event else ()

    @property
    def is_lie(self) -> bool:
        return self.observable and self.sent is not None and self.sent != (self.event,)


@dataclass(frozen=True)
class Story(Displayable):
    """A run from an initial state.

    Attributes:
        components: the names of the entries of each plant state.
        steps: one for each event of the plant.
        opening: what is injected before the first event, if anything. Its `event` is empty.
        shortest: false if a shorter story may exist.
    """

    components: tuple[str, ...]
    start: Situation
    steps: tuple[Step, ...]
    opening: Step | None = None
    shortest: bool = True

    @property
    def moves(self) -> tuple[Step, ...]:
        """The opening, if there is one, and the steps."""
        return (self.opening, *self.steps) if self.opening else self.steps

    @property
    def end(self) -> Situation:
        return self.moves[-1].after if self.moves else self.start

    @property
    def situations(self) -> tuple[Situation, ...]:
        """The start, and the situation after each move."""
        return (self.start, *(step.after for step in self.moves))

    @cached_property
    def parting(self) -> int | None:
        """The number of the first move after which the supervisor is misled."""
        return next((number for number, now in enumerate(self.situations) if now.misled), None)

    @property
    def labels(self) -> tuple[tuple[str, tuple[str, ...] | None], ...]:
        """Each move as (event, sent)."""
        return tuple((step.event, step.sent) for step in self.moves)

    @property
    def lies(self) -> int:
        return sum(step.is_lie for step in self.moves)

    def __repr__(self) -> str:
        return f"<Story: {len(self.steps)} events, {self.lies} altered>"


AnyStory = Story | ScanStory

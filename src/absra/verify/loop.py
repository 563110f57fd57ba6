"""The plant, its supervisor and the threat, one event at a time."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace

from absra.errors import InputError, VerificationError, quoted, unknown
from absra.limits import budget
from absra.lowering.belief import Belief, of_given
from absra.lowering.lowered import LoweredProblem
from absra.model.automaton import Automaton
from absra.model.expression import Value, value_text
from absra.model.story import OPENING, PlantState, Situation, Step, Story
from absra.model.transducer import Transducer, Word
from absra.supervisor import SymbolicSupervisor, conditions_of
from absra.verify.plant import Start, attacked_plant
from absra.verify.threat import ThreatRule

Labels = Sequence[tuple[str, Word | None]]


class _OwnCopy:
    """A symbolic supervisor, seen as an automaton. A state is named by how it differs from the initial one."""

    def __init__(self, problem: LoweredProblem, belief: Belief, start: Start | None) -> None:
        self._stepper, self._accepts = belief.stepper(), belief.accepts
        self._first = belief.first(start or problem.model.network.only_start or {})
        self._values: dict[str, tuple[Value, ...]] = {}
        self._moves: dict[str, dict[str, str]] = {}
        self._readers: dict[str, list[str]] = {}  # for each field, the commands whose conditions read it
        for command in sorted(problem.events.controllable):
            for name in belief.accepts[command].names:
                self._readers.setdefault(name, []).append(command)
        self.initial = self._named(self._first)
        self._at_first = {command for command in problem.events.controllable if self.has(self.initial, command)}

    def commands(self, state: str) -> set[str]:
        """Those that it allows. Only those that read a field which has changed are asked again."""
        entries = zip(self._stepper.fields, self._values[state], self._first, strict=True)
        asked = {command for name, value, first in entries if value != first for command in self._readers.get(name, ())}
        return (self._at_first - asked) | {command for command in asked if self.has(state, command)}

    def _named(self, values: tuple[Value, ...]) -> str:
        entries = zip(self._stepper.fields, values, self._first, strict=True)
        name = (
            ", ".join(f"{field}={value_text(value)}" for field, value, first in entries if value != first) or "initial"
        )
        self._values[name] = values
        return name

    def has(self, state: str, event: str) -> bool:
        return self._stepper.holds(self._accepts[event], self._values[state])

    def fields(self, state: str) -> dict[str, Value]:
        return dict(zip(self._stepper.fields, self._values[state], strict=True))

    def step(self, state: str, *events: str) -> str | None:
        for event in events:
            if not self.has(state, event):
                return None
            state = self._named(self._stepper.after(self._values[state], event))
        return state

    def moves(self, state: str) -> Mapping[str, str]:
        if state not in self._moves:
            self._moves[state] = {event: to for event in self._accepts if (to := self.step(state, event))}
        return self._moves[state]


class _WithOutputs:
    """A supervisor beside the given one's own state. A minimal automaton would merge states whose outputs differ."""

    def __init__(self, supervisor: Automaton | _OwnCopy, given: _OwnCopy) -> None:
        self._supervisor, self._given = supervisor, given
        self._parts: dict[str, tuple[str, str]] = {}
        self.initial = self._named(supervisor.initial, given.initial)

    def _named(self, state: str, computed: str) -> str:
        name = state if state == computed else f"{state}; {computed}"
        self._parts[name] = state, computed
        return name

    def fields(self, state: str) -> dict[str, Value]:
        return self._given.fields(self._parts[state][1])

    def step(self, state: str, *events: str) -> str | None:
        own, computed = self._parts[state]
        following = self._supervisor.step(own, *events)
        return following and self._named(following, self._given.step(computed, *events) or computed)

    def moves(self, state: str) -> Mapping[str, str]:
        return {event: to for event in self._supervisor.moves(self._parts[state][0]) if (to := self.step(state, event))}


class Loop:
    """The plant G under a supervisor that has the problem's whole alphabet.

    `start` is needed where the model has several initial states. `unfolded` is as for `plant_of`.
    """

    def __init__(
        self,
        problem: LoweredProblem,
        supervisor: Automaton | SymbolicSupervisor,
        start: Start | None = None,
        unfolded: bool = False,
    ) -> None:
        self.problem, self.start = problem, start
        self.plant, self.has_outputs = attacked_plant(problem, start, unfolded), problem.model.has_outputs
        own = (
            supervisor
            if isinstance(supervisor, Automaton)
            else _OwnCopy(problem, conditions_of(supervisor).belief, start)
        )
        self.supervisor = _WithOutputs(own, _OwnCopy(problem, of_given(problem), start)) if self.has_outputs else own
        self.hidden = problem.events.unobservable
        self.rule = ThreatRule(problem)
        self._commands = sorted(problem.events.controllable)
        self._allowed: dict[str, tuple[str, ...]] = {}
        self._steps: dict[tuple[object, ...], tuple[Situation, Step]] = {}
        self._beginnings: list[Story] = []  # a list, so that the copies of this loop share it

    def under(self, problem: LoweredProblem) -> "Loop":
        """The same plant and supervisor, under a threat that has the same damage."""
        loop = copy(self)
        loop.problem, loop.rule = problem, ThreatRule(problem)
        return loop

    def allowed(self, supervisor: str | None) -> tuple[str, ...]:
        """The commands that the supervisor allows."""
        if supervisor is None:
            return ()
        if supervisor not in self._allowed:
            own = self.supervisor
            has = own.commands(supervisor) if isinstance(own, _OwnCopy) else own.moves(supervisor)
            self._allowed[supervisor] = tuple(event for event in self._commands if event in has)
        return self._allowed[supervisor]

    def possible(self, plant: PlantState, supervisor: str | None) -> dict[str, PlantState]:
        """The events that can occur, and where each takes the plant. After an alarm the plant can only coast."""
        if supervisor is None and not self.problem.threat.coast:
            return {}
        allowed = self.allowed(supervisor)
        return {
            event: to
            for event, to in self.plant.moves(plant).items()
            if event not in self.rule.obeyed or event in allowed
        }

    def read(self, supervisor: str, sent: Word) -> str | None:
        """The supervisor's next state, or None for an alarm."""
        if not self.hidden.isdisjoint(sent):
            return None
        if self.problem.threat.alarm:
            return self.supervisor.step(supervisor, *sent)
        for letter in sent:
            supervisor = self.supervisor.step(supervisor, letter) or supervisor
        return supervisor

    def covert_letters(self, supervisor: str) -> Mapping[str, str]:
        """The events that it can be told with no alarm, and where each takes it."""
        moves = self.supervisor.moves(supervisor)
        return (
            moves
            if self.problem.threat.alarm
            else {**dict.fromkeys(self.problem.events.observable, supervisor), **moves}
        )

    def settled(self, plant: PlantState, supervisor: str) -> PlantState:
        """The plant's state with the outputs that the supervisor has in this state."""
        if isinstance(self.supervisor, _WithOutputs):
            return self.plant.with_outputs(plant, self.supervisor.fields(supervisor))
        return plant

    def told(self, plant: PlantState, supervisor: str | None, sent: Word) -> tuple[PlantState, str | None]:
        """Both states once a string has been sent. An alarm leaves the outputs as they were just before it."""
        if supervisor is None:
            return self.plant.with_outputs(plant, {}), None
        for letter in sent:
            following = self.read(supervisor, (letter,))
            if following is None:
                return self.settled(plant, supervisor), None
            supervisor = following
        return self.settled(plant, supervisor), supervisor

    def answers(self, attack: Transducer, state: str, event: str, supervisor: str | None) -> dict[Word, str]:
        """An attack's replies to an event. Unobservable events loop with empty output.

        An attack steals no command that is outside its alphabet.
        """
        if event in self.hidden or supervisor is None:
            return {(): state}
        if event in self.rule.hijacked and event not in attack.alphabet and event not in self.allowed(supervisor):
            return {}
        return attack.replies(state, event)

    def closure(self, states: Iterable[PlantState], supervisor: str) -> tuple[PlantState, ...]:
        """The states, with all that unobservable events can lead to."""
        found = dict.fromkeys(self.settled(state, supervisor) for state in states)
        queue = list(found) if self.hidden else []
        for state in queue:
            for event, target in self.possible(state, supervisor).items():
                if event in self.hidden and (target := self.settled(target, supervisor)) not in found:
                    found[target] = None
                    queue.append(target)
            budget().check(len(queue))
        return tuple(found)

    def observed(self, states: Iterable[PlantState], event: str, supervisor: str) -> tuple[PlantState, ...]:
        """The states that are possible after seeing an event, with the supervisor then in the given state."""
        moved = (self.plant.move(state, event) for state in states)
        return self.closure((state for state in moved if state is not None), supervisor)

    def begin(self) -> Story:
        if not self._beginnings:
            plant, supervisor = self.plant.initial, self.supervisor.initial
            start = self._situation(plant, supervisor, self.closure([plant], supervisor))
            if start.damage:
                raise InputError(f"{self.problem.name}: {start.damage} in the initial state")
            self._beginnings.append(Story(self.plant.names, start, ()))
        return self._beginnings[0]

    def shared_step(self, now: Situation, event: str, sent: Word | None) -> Step:
        """Stories that begin alike take those steps once, and hold the same objects for them."""
        key = id(now), event, sent, event in self.rule.hijacked, self.problem.threat.coast, self.problem.threat.alarm
        if key not in self._steps:
            self._steps[key] = now, self.step(now, event, sent)  # `now` is kept, so that no other gets its id.
        return self._steps[key][1]

    def step(self, now: Situation, event: str, sent: Word | None) -> Step:
        """Take an event, or the opening. If it cannot occur, say why.

        Where `sent` is None the attacker leaves the event alone, unless it does the damage: then nothing is told.
        """
        for name in (*filter(None, [event]), *(sent or ())):
            if name not in self.problem.events.all:
                raise InputError(unknown("event", name, self.problem.events.all))
        if now.damage or (now.alarm and not self.problem.threat.coast):
            raise InputError(
                f"{quoted(event)} cannot occur: the run has ended in {'damage' if now.damage else 'an alarm'}"
            )
        plant = now.plant if event == OPENING else self.plant.move(now.plant, event)
        if plant is None or (event in self.rule.obeyed and event not in now.allowed):
            blocker = "the plant cannot do it" if plant is None else "the supervisor does not allow it"
            raise InputError(f"{quoted(event)} cannot occur here: {blocker}")
        supervisor, believed, ignored = now.supervisor, now.believed, list[str]()
        string = sent
        if string is None:
            string = () if self.plant.damage(plant) else self.rule.truth(event)
        for letter in string:
            if supervisor and not self.problem.threat.alarm and self.supervisor.step(supervisor, letter) is None:
                ignored.append(letter)
                continue
            supervisor = supervisor and self.read(supervisor, (letter,))
            believed = self.observed(believed, letter, supervisor) if supervisor else ()
        if self.has_outputs:
            plant, _ = self.told(plant, now.supervisor, string)
        stolen = event in self.rule.hijacked and event not in now.allowed
        after = self._situation(plant, supervisor, believed)
        return Step(event, sent, event not in self.hidden, after, stolen, tuple(ignored))

    def _situation(self, plant: PlantState, supervisor: str | None, believed: tuple[PlantState, ...]) -> Situation:
        return Situation(plant, supervisor, believed, self.allowed(supervisor), self.plant.damage(plant))


def replay(loop: Loop, labels: Labels, hazard: str | None = None, shortest: bool = True) -> Story:
    """Run a story of an engine's, and make sure that it is possible, admissible and covert, and does damage."""
    story = loop.begin()
    moves, now, is_over = [], story.start, False
    for index, (event, sent) in enumerate(labels, 1):
        if (is_over and (event in loop.rule.obeyed or sent is not None)) or (event == OPENING and index > 1):
            raise VerificationError(f"step {index} of a story comes too late")
        try:
            moves.append(loop.shared_step(now, event, sent))
        except InputError as error:
            raise VerificationError(f"step {index} of a story is impossible: {error}") from None
        now, is_over = moves[-1].after, sent is None
        may_end = index == len(labels) or loop.problem.threat.coast
        may_alarm = may_end and loop.has_outputs  # The string that raises the alarm decides what the outputs stay at.
        if not (may_end if sent is None else loop.rule.admits(event, sent) and (may_alarm or not now.alarm)):
            raise VerificationError(f"step {index} of a story sends what is not admissible and covert")
    harms = loop.plant.harms(now.plant)
    if not harms or (hazard is not None and hazard not in harms):
        raise VerificationError("a story ends without its damage")
    if hazard is not None:  # one event may do several kinds of damage
        moves[-1] = replace(moves[-1], after=replace(now, damage=harms[hazard]))
    opening = moves.pop(0) if moves[0].event == OPENING else None
    return Story(story.components, story.start, tuple(moves), opening, shortest)


def coasting(problem: LoweredProblem, labels: Labels) -> Labels:
    """A risky story with nothing sent where that no longer matters: under `coast`, from its last obeyed command on."""
    if problem.model.has_outputs:  # There it matters until an alarm is really raised.
        return labels
    obeyed = ThreatRule(problem).obeyed
    first = len(labels) - 1
    while problem.threat.coast and first and labels[first][0] not in obeyed:
        first -= 1
    return [*labels[:first], *((event, None) for event, _ in labels[first:] if event != OPENING)]

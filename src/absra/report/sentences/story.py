"""The words in which the terminal and the page tell a story."""

import operator
from collections.abc import Iterator, Sequence
from itertools import compress

from absra.errors import printable
from absra.lowering.lowered import LoweredProblem
from absra.model.st.story import ScanStory
from absra.model.story import OPENING, AnyStory, PlantState, Situation, Step, Story
from absra.report.sentences.phrases import counted, joined
from absra.report.sentences.programs import deeds_text, source_lines
from absra.results import Audit

FEW_COMPONENTS = 3  # up to so many, a state is shown whole
SAME, THE_TRUTH = "(same)", "(the truth)"  # a state that has not changed; a belief that is right
_MOST_ENTRIES = 6


def distinct_stories(result: Audit) -> list[tuple[list[str], AnyStory]]:
    """Each different story with the classes that share it, that of the chosen class first.

    A risky story that differs only by sending nothing for its last event is no other story.
    """
    groups: dict[object, tuple[list[str], AnyStory]] = {}
    for attacker, story in result.attacks.items():
        if story and story != result.unattacked:
            key = story if isinstance(story, ScanStory) else (story.labels[:-1], story.moves[-1].event)
            groups.setdefault(key, ([], story))[0].append(attacker)
    return sorted(groups.values(), key=lambda group: result.problem.threat.attacker not in group[0])


def story_title(classes: list[str], story: AnyStory) -> str:
    names = " and ".join(filter(None, [", ".join(classes[:-1]), classes[-1]]))
    return f"shortest {names} attack" if story.shortest else f"{names} attack (a shorter one may exist)"


def length_text(story: AnyStory) -> str:
    if isinstance(story, ScanStory):
        return counted(len(story.steps), "scan") + ", unconfirmed" * (not story.confirmed)
    return counted(len(story.steps), "event")


def number_of(story: Story, move: int) -> int:
    """What a table calls the situation after so many moves. The opening is no event, so it shares the start's 0."""
    return max(move - 1, 0) if story.opening else move


def happened(step: Step) -> str:
    return "(nothing yet)" if step.event == OPENING else printable(step.event)


def told_text(story: Story, step: Step) -> str:
    if step.sent is None:
        return "(too late)" if step is story.moves[-1] else "(no matter)"
    if not step.observable:
        return "(unobservable)"
    return joined(step.sent) or "nothing"


def marks_of(story: Story, step: Step) -> list[str]:
    """What the attacker does in a step, and whether the alarm goes off in it."""
    first_alarm = next((each for each in story.moves if each.after.alarm), None)
    found = {
        "stolen": step.stolen,
        "injected": bool(step.injected),
        "lie": step.is_lie and not step.injected,
        "ignored": bool(step.ignored) and step.sent is not None,
        "alarm": step is first_alarm,
    }
    return [word for word, holds in found.items() if holds]


def deed(step: Step) -> str:
    """What the attacker does in a step, as a clause."""
    event, clauses = printable(step.event), []
    if step.stolen:
        clauses.append(f"{event} is given by the attacker")
    if step.injected:
        clauses.append(
            f"{joined(step.injected)} is injected {'at the start' if step.event == OPENING else f'after {event}'}"
        )
    elif step.is_lie:
        clauses.append(
            f"{'it' if clauses else event} is {f'reported as {joined(step.sent)}' if step.sent else 'dropped'}"
        )
    return ", and ".join(clauses)


def lies_of(story: AnyStory) -> str:
    """A story in one sentence."""
    if isinstance(story, ScanStory):
        return f"{deeds_text(story)}; damage follows after {length_text(story)}"
    deeds = joined(filter(None, map(deed, story.moves)), 3) or "with no lie at all"
    return f"{deeds}; damage follows at event {len(story.steps)}"


def story_sentence(story: AnyStory) -> str:
    """For a reader who sees nothing else of the story."""
    if isinstance(story, ScanStory):
        lines = [f"{sentence} in {where}" for sentence, where in source_lines(story)[:1] if where and story.confirmed]
        return f"In a run of {length_text(story)}, {'; '.join([deeds_text(story), *lines])}."
    deeds = joined(filter(None, map(deed, story.moves)), 3) or "nothing is altered"
    last = f"{printable(story.steps[-1].event)} does the damage" if story.steps else "the damage follows at once"
    return f"In a run of {counted(len(story.steps), 'event')}, {deeds}; then {last}."


def command_note(problem: LoweredProblem, story: Story) -> str:
    """Where a story tampers with commands, which many plants do not report back."""
    commands = problem.events.controllable
    altered = [step.event for step in story.steps if step.is_lie and not step.injected and step.event in commands]
    forged = [
        letter
        for step in story.moves
        if step.is_lie
        for letter in step.injected or step.sent or ()
        if letter in commands
    ]
    if altered or forged:
        touched = joined(dict.fromkeys(altered or forged), 3)
        return f"This story {'alters' if altered else 'forges'} the confirmation of a command: {touched}."
    return ""


def local_text(state: str | None) -> str:
    return "violated" if state is None else printable(state)


def truth_text(story: Story, move: int) -> str:
    """The true state after so many moves. Of many components, those that just changed or, at the start, ever matter."""
    now = story.situations[move]
    if move:
        return _states_text(story, [now.plant], story.situations[move - 1].plant)
    if len(story.components) <= _MOST_ENTRIES:
        return _states_text(story, [now.plant], None)
    later = [state for each in story.situations for state in (each.plant, *each.believed)]
    mattering = sorted({at for state in later for at in _differing(state, now.plant) if state[at] is not None})
    return joined((f"{story.components[at]}: {local_text(now.plant[at])}" for at in mattering), _MOST_ENTRIES)


def _states_text(story: Story, states: Sequence[PlantState], unlike: PlantState | None) -> str:
    def entry(at: int) -> str:
        options = list(dict.fromkeys(state[at] for state in states))
        return " or ".join(map(local_text, options[:3])) + " or ..." * (len(options) > 3)

    places = range(len(states[0]))
    if len(places) <= FEW_COMPONENTS:
        return " | ".join(map(entry, places))
    differing = places if unlike is None else sorted({at for state in states for at in _differing(state, unlike)})
    if len(places) > _MOST_ENTRIES and None in states[0]:  # The line below the table names what is violated.
        entries = (f"{story.components[at]}: {entry(at)}" for at in differing if states[0][at] is not None)
        return joined(entries, _MOST_ENTRIES) or "(violation)"
    return joined((f"{story.components[at]}: {entry(at)}" for at in differing), _MOST_ENTRIES) or SAME


def _differing(one: PlantState, other: PlantState) -> Iterator[int]:
    return compress(range(len(one)), map(operator.ne, one, other))


def belief_text(story: Story, now: Situation) -> str:
    if now.supervisor is None:
        return "(alarm)"
    if now.believed == (now.plant,):
        return THE_TRUTH
    if not now.believed:
        return f"(no state fits; it is in {printable(now.supervisor)})"
    return _states_text(story, now.believed, now.plant)


def allowed_text(story: Story, move: int) -> str:
    """The commands that are allowed after so many moves, the story's next event first."""
    following = story.moves[move].event if move < len(story.moves) else None
    allowed = sorted(story.situations[move].allowed, key=lambda event: event != following)
    if len(story.components) > _MOST_ENTRIES and len(allowed) > 2:
        return joined(allowed, 1) if allowed[0] == following else f"{len(allowed)} commands"
    return joined(allowed, 3) or "no command"


def damage_text(story: Story) -> str:
    return str(story.end.damage)

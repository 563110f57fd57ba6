"""Unasked questions that qualify an answer. One that is too large is dropped, and changes nothing else."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import NamedTuple, TypeVar, cast

from absra.analysis import threats
from absra.engine import AnyStudy, Controller
from absra.errors import LimitReached, listed
from absra.limits import budget
from absra.lowering.lowered import LoweredProblem
from absra.model.story import AnyStory, PlantState, Story, run_text
from absra.results import Hardening, Idle, Protection
from absra.verify.plant import Plant, obliged_plant

D = TypeVar("D", Hardening, Protection)

_MOST_WORK = 5_000_000  # some seconds for each question, since nobody asked it
_MOST_STATES = 1_000_000  # likewise for the explicit engine
_MOST_STATES_TO_EXPLAIN = 2_000  # that are searched in plain Python for one sentence


class Defence(NamedTuple):
    """A supervisor that is advised, and the problem with the protection that goes with it."""

    controller: Controller
    problem: LoweredProblem


Question = Callable[[Defence], tuple[bool, AnyStory | None]]  # whether it was decided, and the attack


@contextmanager
def side_question(study: AnyStudy, task: str, times: int = 1) -> Iterator[None]:
    account = budget()
    account.task = task
    try:
        with account.allowing(times * _MOST_WORK * (account.limits.effort or 1), _MOST_STATES):
            yield
    except (LimitReached, MemoryError):
        study.release()


def wider_attack(study: AnyStudy, defence: Defence) -> tuple[bool, AnyStory | None]:
    """For a defence with no risky attack: whether the wider threat was decided, and its attack."""
    problem = threats.wider(defence.problem)
    if problem.threat == defence.problem.threat:
        return True, None
    with side_question(study, "Asking the wider threat"):
        return True, study.arena(defence.controller, problem).story("risky")
    return False, None


def attack_without_alarm(study: AnyStudy, defence: Defence) -> tuple[bool, AnyStory | None]:
    """For a defence with no risky attack: whether it was decided without the alarm, and that attack."""
    if defence.problem.model.program:  # What it does about an alarm is in its code, and the wider threat asks that.
        return False, None
    if not defence.problem.threat.alarm:
        return True, None
    with side_question(study, "Asking about a controller with no alarm"):
        return True, study.arena(defence.controller, defence.problem.with_threat(alarm=False)).story("risky")
    return False, None


class Doubts:
    """The two questions that follow a "no risky attack". Several goals often advise the same defence."""

    def __init__(self, study: AnyStudy) -> None:
        self.wider = cast(Question, cache(partial(wider_attack, study)))  # mypy cannot tell that a Defence is hashable
        self.without_alarm = cast(Question, cache(partial(attack_without_alarm, study)))

    def needs_alarm(self, defence: Defence) -> bool | None:
        is_decided, story = self.without_alarm(defence)
        return story is not None if is_decided else None

    def qualified(self, result: D, defence: Defence | None) -> D:
        if defence is None or result.risky_remains:
            return result if defence is None else replace(result, wider_remains=True)
        is_decided, story = self.wider(defence)
        remains = story is not None if is_decided else None
        return replace(result, wider_remains=remains, wider=story, needs_alarm=self.needs_alarm(defence))


def sensors_only(study: AnyStudy, attacks: Mapping[str, AnyStory | None]) -> dict[str, bool]:
    """By class, whether there is an attack that needs no exposed command."""
    problem, found = threats.sensors_only(study.problem), dict[str, bool]()
    arena = study.arena(study.today, problem)
    for attacker in reversed(list(attacks)):
        with side_question(study, "Asking whether sensors are enough"):
            found[attacker] = arena.has_attack(attacker)
    return dict(reversed(found.items()))


def honest_failure(study: AnyStudy) -> Iterator[str]:
    """A warning if what is damage, but is not enforced, goes wrong with no attacker."""
    problem = study.problem
    if not problem.model.program and not set(problem.damage) <= {*problem.enforced, *problem.given_supervisors}:
        with side_question(study, "Checking the properties"):
            if isinstance(story := study.arena(study.today, threats.no_attacker(problem)).story("risky"), Story):
                run = run_text([step.event for step in story.steps])
                yield f"even with no attacker, {story.end.damage} after {run}"


def damage_by_default(problem: LoweredProblem) -> Iterator[str]:
    """A warning if a requirement is not damage, and nobody said so."""
    model = problem.model
    unsaid = [at for at, each in enumerate(model.requirements) if each.damage is None and at not in problem.damage]
    if unsaid and problem.threat.damage is None:
        names = listed(model.watcher_name(at) for at in unsaid)
        yield (
            f"the plant names a bad state, so violating {names} is not damage; "
            "to count that, use --damage, or write damage = true"
        )


def why_idle(study: AnyStudy) -> Idle:
    """Today's supervisor allows no observable command."""
    problem = study.problem
    commands = problem.events.controllable - problem.events.unobservable
    plant = obliged_plant(problem, study.arena(study.today).loop.start)
    for state, run in _unstoppable(plant, plant.initial, commands):
        for command in sorted(commands.intersection(plant.moves(state))):
            endings = _unstoppable(plant, plant.moves(state)[command], commands)
            damage, rest = next(((damage, rest) for end, rest in endings if (damage := plant.damage(end))), (None, ()))
            return Idle(command, (*run, command, *rest), damage)
    return Idle(None)


def _unstoppable(
    plant: Plant, start: PlantState, commands: frozenset[str]
) -> Iterator[tuple[PlantState, tuple[str, ...]]]:
    """The nearest states that need no command, each with a run."""
    runs, queue = {start: tuple[str, ...]()}, [start]
    for state in islice(queue, _MOST_STATES_TO_EXPLAIN):
        yield state, runs[state]
        for event, target in plant.moves(state).items():
            if event not in commands and target not in runs:
                runs[target] = (*runs[state], event)
                queue.append(target)

"""Variants of a problem's threat that analyses ask about."""

from collections.abc import Iterable

from absra.lowering.lowered import LoweredProblem
from absra.model.expression import FALSE
from absra.model.st.story import ScanStory
from absra.model.story import AnyStory


def protecting(problem: LoweredProblem, devices: Iterable[str]) -> LoweredProblem:
    """Each row of alterations also gets the unchanged event, so that protecting an event only takes options away."""
    table = problem.threat.alterations
    rows = table and {event: [*row, (event,)] for event, row in table.items()}
    events = (event for device in devices for event in problem.devices[device])
    return problem.with_threat(protected={*problem.protected, *events}, alterations=rows)


def is_no_stronger_alone(problem: LoweredProblem, device: str) -> bool:
    """Whether all that the attacker can do with the device alone it can also do for as long as that is not protected.

    A table's strings may hold other devices' events, and its rows may lack the truth.
    """
    return problem.threat.alterations is None and not any(
        event in problem.protected for event in problem.devices[device]
    )


def sensors_only(problem: LoweredProblem) -> LoweredProblem:
    return problem.with_threat(exposed=set(problem.exposed) - problem.events.controllable)


def no_attacker(problem: LoweredProblem) -> LoweredProblem:
    return problem.with_threat(exposed=(), hijack=(), inject=False, coast=False)


def wider(problem: LoweredProblem) -> LoweredProblem:
    """With no alarm there is nothing to coast on from."""
    if program := problem.model.program:
        return problem if problem.question.coasts or program.alarm is FALSE else problem.with_threat(coast=True)
    return problem.with_threat(
        inject=problem.threat.alterations is None, coast=problem.threat.coast or problem.threat.alarm
    )


def with_alarm(problem: LoweredProblem) -> LoweredProblem:
    """Hardening makes a supervisor that has one."""
    return problem if problem.threat.alarm else problem.with_threat(alarm=True)


def lies_touch_no_command(problem: LoweredProblem) -> bool:
    """Then one cut against the risky attacker gives the most permissive robust supervisor."""
    is_wide = problem.threat.inject or problem.hijacked
    return problem.events.controllable.isdisjoint(problem.exposed if is_wide else problem.alterable)


def devices_in(problem: LoweredProblem, story: AnyStory) -> frozenset[str]:
    """Those whose events a story alters or steals and, where protection prevents that too, those that it forges."""
    if isinstance(story, ScanStory):
        altered = {name for scan in story.steps for name in (*scan.lies, *scan.hijacked)}
        return frozenset(name for name, own in problem.devices.items() if not altered.isdisjoint(own))
    events = {step.event for step in story.steps if step.stolen or (step.is_lie and not step.injected)}
    if problem.threat.authenticated:
        events.update(letter for step in story.moves if step.is_lie for letter in step.injected or step.sent or ())
    return frozenset(name for name, own in problem.devices.items() if not events.isdisjoint(own))

"""Sentences about a supervisor, or about why there is none."""

from collections.abc import Iterator

from absra.errors import quoted
from absra.model.automaton import Size, Supervisor, layout_of
from absra.model.story import run_text
from absra.problem import lowered
from absra.report.sentences.phrases import count_text
from absra.report.sentences.programs import program_text
from absra.results import Audit, Idle, Obstacle
from absra.supervisor import AnySupervisor, Program, SymbolicSupervisor, conditions_of


def loop_text(size: Size) -> str:
    return f"conditions with a closed loop of {count_text(size.states)} state{'s' * (size.states != 1)}"


def size_text(supervisor: AnySupervisor) -> str:
    return loop_text(supervisor.size) if isinstance(supervisor, SymbolicSupervisor) else str(supervisor.size)


def supervisor_text(result: Audit) -> str:
    if isinstance(result.supervisor, Program):
        return program_text(result.supervisor)
    origin = "given" if lowered(result.problem).model.supervisors else "synthesised"
    return f"{origin}, {size_text(result.supervisor)}" if result.supervisor else "none"


def idle_text(result: Audit, idle: Idle) -> str:
    if idle.command is None:
        return "The plant never gets to a state in which it can take a command. Check its guards and its alphabet."
    command = quoted(idle.command)
    if idle.damage:
        return f"It withholds {command}, because after {run_text(idle.run)}, {idle.damage}."
    if lowered(result.problem).model.supervisors:
        return f"The given supervisor withholds {command}, the first command that the plant can take."
    return f"It withholds {command}, because after {run_text(idle.run)} no marked state is safe to reach."


def obstacle_lines(obstacle: Obstacle) -> Iterator[str]:
    run = f"After {run_text(obstacle.run)}, which no supervisor can prevent," if obstacle.run else "From the start,"
    if obstacle.reason == "no-initial-state":
        yield "No state meets all that the model asks of an initial one."
    elif obstacle.reason == "unpreventable":
        yield f"{run} {obstacle.damage}."
    elif obstacle.reason == "dead-end":
        yield f"{run} no marked state can be reached without damage or a violation."
    else:
        yield f"{run} the shortest way to a marked state is {run_text(obstacle.finish)}."
        if obstacle.damage:
            worse = run_text(obstacle.consequence)
            yield f"A supervisor that allows this also allows {worse}, after which {obstacle.damage}."
        yield "That way and every other needs a command that risks damage, a violation or a dead end."


def never_starts(result: Audit, supervisor: AnySupervisor | Program | None) -> bool:
    """Whether it allows no command at all, though today's does."""
    commands = result.problem.events.controllable - result.problem.events.unobservable
    if not isinstance(supervisor, AnySupervisor) or result.idle or not commands:
        return False
    if result.hardened and is_same_supervisor(supervisor, result.hardened.supervisor):
        return commands <= {*result.hardened.lost_events, *result.never_allowed}
    if isinstance(supervisor, SymbolicSupervisor):
        return commands.isdisjoint(conditions_of(supervisor).possible)
    layout = layout_of(supervisor)
    return commands.isdisjoint(layout.events[event] for event in set(layout.arcs[:, 1].tolist()))


def is_same_supervisor(one: AnySupervisor | Program | None, other: AnySupervisor | Program | None) -> bool:
    """An engine numbers the states of equal supervisors alike, whatever their names."""
    if isinstance(one, Program):
        return one == other
    if isinstance(one, Supervisor) and isinstance(other, Supervisor):
        return layout_of(one).arcs.tobytes() == layout_of(other).arcs.tobytes()
    return (
        isinstance(one, SymbolicSupervisor)
        and isinstance(other, SymbolicSupervisor)
        and conditions_of(one).belief == conditions_of(other).belief
    )

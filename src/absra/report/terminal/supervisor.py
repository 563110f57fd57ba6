"""The result of `supervise`."""

from rich.text import Text

from absra.model.automaton import Supervisor
from absra.problem import lowered
from absra.report.sentences.phrases import count_text, counted, joined
from absra.report.sentences.supervisor import idle_text
from absra.report.sentences.verdict import verdict
from absra.report.terminal.layout import Lines, title
from absra.report.terminal.verdicts import verdict_lines
from absra.results import Audit


def supervise_screen(result: Audit) -> Lines:
    if result.supervisor is None:
        yield from verdict_lines(result)
        return
    is_given = bool(lowered(result.problem).model.supervisors)
    if result.idle:
        yield title(result, *verdict(result))
        yield Text(idle_text(result, result.idle))
    opening = "With no attacker, the given supervisor avoids damage." if is_given else "A supervisor exists."
    supervisor = result.supervisor
    size = (
        f"It has {supervisor.size}." if isinstance(supervisor, Supervisor) else "It decides by conditions on the state."
    )
    yield Text(size) if result.idle else title(result, "good", f"{opening} {size}")
    if result.closed_loop is not None:
        yield Text(f"The closed loop has {_exactly(result.closed_loop)}.")
    if result.never_allowed:
        yield Text(f"It never allows {joined(result.never_allowed, 8)}.")


def _exactly(states: int) -> str:
    """Every digit, while that fits on a line."""
    return counted(states, "state") if states < 10**40 else f"{count_text(states)} states"

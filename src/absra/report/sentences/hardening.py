"""Sentences about a hardened supervisor, and its price."""

from collections.abc import Iterator

from absra.errors import printable
from absra.lowering.lowered import LoweredProblem
from absra.problem import lowered
from absra.report.sentences.phrases import counted, joined
from absra.report.sentences.protection import MOST_DEVICES
from absra.report.sentences.residual import caveats
from absra.report.sentences.supervisor import is_same_supervisor, never_starts, size_text
from absra.results import Audit, Hardening


def _scope_of_proof(problem: LoweredProblem) -> str:
    """Hardening only takes away from a given supervisor, and never withholds an unobservable command."""
    if problem.model.supervisors:
        return " within the given one's behaviour"
    return " among normal supervisors" if problem.events.controllable & problem.events.unobservable else ""


def hardening_text(result: Audit, hardened: Hardening) -> str:
    scope = _scope_of_proof(lowered(result.problem))
    if hardened.supervisor is None and hardened.optimal:
        return f"No robust supervisor exists{scope}. Sensors must be protected."
    if hardened.supervisor is None:
        return "This procedure found no robust supervisor, which does not prove that there is none."
    if never_starts(result, hardened.supervisor):
        known = f"None{scope} does more." if hardened.optimal else "One that does more may exist."
        return (
            "The robust supervisor that was found merely never starts the machine: it allows no command, "
            f"keeps {share(hardened.kept)} of today's behaviour, and loses {_lost(hardened)}. {known}"
        )
    rest = caveats(result, "hardened", hardened)
    if is_same_supervisor(hardened.supervisor, result.supervisor):
        return f"There is no {hardened.attacker} attack to harden against. Nothing is given up.{rest}"
    lost = f"loses {_lost(hardened)}" if hardened.lost_events else "loses no event"
    if hardened.withheld and hardened.kept == 1:
        lost += f", but withholds {joined((each.event for each in hardened.withheld), 3)} after some runs"
    if hardened.optimal:
        known = f"None{scope} is more permissive."
    elif hardened.maximal:
        known = f"It is maximal: none{scope} allows all that it does, and more."
    else:
        known = "It is the best that was found; another may keep more."
    price = f"It keeps {share(hardened.kept)} of today's behaviour, and {lost}."
    return f"Take the hardened supervisor ({size_text(hardened.supervisor)}). {price} {known}{rest}"


def _lost(hardened: Hardening) -> str:
    events = hardened.lost_events
    return joined(events, 6) if len(events) <= MOST_DEVICES else f"{len(events):,} events, such as {joined(events[:2])}"


def method_text(hardened: Hardening) -> str:
    if hardened.supervisor is None:
        return hardened.attacker
    ways = {
        "cut": counted(hardened.cuts, "cut"),
        "grown": "allowing commands one by one",
        "strengthened": "stronger conditions" if hardened.cuts else "no change",
    }
    return f"{hardened.attacker}, stopped by {ways[hardened.method]}"


def share(kept: float) -> str:
    """Never rounded to all or to nothing."""
    percent = round(100 * kept)
    return "over 99%" if percent == 100 and kept < 1 else "under 1%" if percent == 0 < kept else f"{percent}%"


def withheld_lines(hardened: Hardening) -> Iterator[str]:
    for event, run in hardened.withheld:
        when = f"after {len(run)} events that end with {joined(run[-4:])}" if len(run) > 8 else f"after {joined(run)}"
        yield f"{printable(event)}: {when if run else 'at the start'}"

"""What the attacker may send for each event. Both engines take the threat's rule from here, and from nowhere else."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from absra.lowering.exposure import Exposure
from absra.model.events import Events
from absra.model.story import OPENING
from absra.model.threat import Threat
from absra.model.transducer import Word


class Beginning(NamedTuple):
    """How a string starts, and whether a forged string may follow that."""

    sent: Word
    goes_on: bool = False


@dataclass(frozen=True)
class ReplyRule:
    """An event is sent as it is, unless it is `replaceable` or has a row. A *forged string* has `forgeable` events."""

    forgeable: tuple[str, ...]
    bound: int | None  # the most events in a forged string, or None for any number
    replaceable: tuple[str, ...]  # any forged string may be sent in place of these
    rows: Mapping[str, tuple[Word, ...]]  # exactly these strings may be sent for these events
    has_table: bool
    injects: bool  # a forged string may come before the first event, and after each observable one
    obeyed: frozenset[str]  # the commands that occur only where the supervisor allows them
    hijacked: frozenset[str]
    unobservable: frozenset[str]
    has_alarm: bool  # if not, the supervisor stays where it is on an event that it does not expect

    def may_be_true(self, event: str) -> bool:
        return event not in self.rows or (event,) in self.rows[event]

    def may_be_dropped(self, event: str) -> bool:
        return () in self.rows[event] if event in self.rows else event in self.replaceable

    def may_be_ignored(self, event: str) -> bool:
        """Whether the event can occur, be reported as it is, and leave the supervisor unmoved for want of an edge."""
        return not self.has_alarm and event not in self.obeyed and event not in self.unobservable

    def beginnings(self, event: str) -> list[Beginning]:
        """For an event, or for OPENING. The truth comes first."""
        if event == OPENING or event in self.unobservable:
            return [Beginning((), goes_on=self.injects and event == OPENING)]
        if event in self.rows:
            return [Beginning(sent) for sent in sorted(self.rows[event], key=lambda sent: sent != (event,))]
        truth = Beginning((event,), goes_on=self.injects)
        return [truth, Beginning((), goes_on=True)] if event in self.replaceable else [truth]


def reply_rule(threat: Threat, exposure: Exposure, events: Events) -> ReplyRule:
    protected, table = set(exposure.protected), threat.alterations
    alterable = tuple(event for event in exposure.exposed if event not in protected)
    hijacked = frozenset(exposure.hijack) - protected
    barred = protected if threat.authenticated else set()
    forgeable = tuple(event for event in exposure.exposed if event not in barred) if table is None else ()
    rows = {}
    for event, row in (table or {}).items():
        if event in alterable:
            rows[event] = tuple(tuple(string) for string in row if barred.isdisjoint(string))
    return ReplyRule(
        forgeable=forgeable,
        bound=None if isinstance(threat.bound, str) else threat.bound,
        replaceable=alterable if table is None else (),
        rows=rows,
        has_table=table is not None,
        injects=threat.inject and bool(forgeable) and threat.bound != 0,
        obeyed=events.controllable - hijacked,
        hijacked=hijacked,
        unobservable=events.unobservable,
        has_alarm=threat.alarm,
    )

"""What the threat allows, read a second time, so that the checks cannot share a mistake of the engines' reading."""

from absra.lowering.lowered import LoweredProblem
from absra.model.story import OPENING
from absra.model.transducer import Word


class ThreatRule:
    def __init__(self, problem: LoweredProblem) -> None:
        self._threat, self._hidden, protected = problem.threat, problem.events.unobservable, set(problem.protected)
        self.alterable = frozenset(problem.exposed) - protected
        self.hijacked = frozenset(problem.exposure.hijack) - protected
        self.obeyed = problem.events.controllable - self.hijacked  # the events that need the supervisor's leave
        self._unforgeable = protected if problem.threat.authenticated else set()
        self.forgeable = frozenset(problem.exposed) - self._unforgeable

    def truth(self, event: str) -> Word:
        return () if event in self._hidden or event == OPENING else (event,)

    def row(self, event: str) -> list[Word] | None:
        """The strings that may be sent in place of an event, or None if it is any string within the bound."""
        table = self._threat.alterations
        if event not in self.alterable:
            return [self.truth(event)]
        if table is None:
            return None
        return [tuple(string) for string in table.get(event, [[event]]) if self._unforgeable.isdisjoint(string)]

    def injects_after(self, event: str) -> bool:
        return self._threat.inject and event not in self._hidden

    def admits(self, event: str, sent: Word) -> bool:
        truth, row = self.truth(event), self.row(event)
        if self.injects_after(event) and sent[: len(truth)] == truth and self._can_forge(sent[len(truth) :]):
            return True
        return sent in row if row is not None else sent == truth or self._can_forge(sent)

    def _can_forge(self, string: Word) -> bool:
        bound = self._threat.bound
        return self.forgeable.issuperset(string) and (isinstance(bound, str) or len(string) <= bound)

"""Attack reduction, in the manner of Su and Wonham's supervisor reduction (2004).

A state of an attack matters only for the events that can occur while the attack is in it. Two states may be merged if
they offer the same strings for each event that matters to both, and their successors may be merged too.
"""

from absra.analysis.engine_choice import Job
from absra.analysis.studying import studying
from absra.errors import VerificationError
from absra.limits import Limits, budget
from absra.model.story import OPENING
from absra.model.transducer import Transducer, Word
from absra.problem import Problem
from absra.verify.loop import Loop
from absra.verify.properties import explore_impact, same_impact
from absra.verify.search import Explored

Row = dict[str, dict[Word, str]]  # for each event that matters, each string and the state after it

_MOST_COMPARISONS = 20_000_000  # of replies, which is about ten seconds


def reduce(problem: Problem, attack: Transducer, *, limits: Limits | None = None) -> Transducer:
    """A transducer with few states and the same impact on this plant and supervisor.

    Merging is greedy, so the result need not be the smallest. Its impact is checked against the original's each time.

    >>> import absra
    >>> tank = absra.load("examples/tank.toml")
    >>> strategy = absra.attack(tank).strategy()
    >>> len(absra.reduce(tank, strategy).states) < len(strategy.states)
    True
    """
    with studying(problem, limits, Job.VERDICTS) as study:
        return reduced(study.arena(study.require_today()).loop, attack)


def reduced(loop: Loop, attack: Transducer) -> Transducer:
    budget().task = "Reducing the attack"
    cells = _Cells(_rows(loop, attack))
    leaders: list[str] = []
    for state in list(cells.rows):
        if OPENING in cells.rows[state]:  # it must stay a state of its own
            continue
        if cells.find(state) == state and not any(cells.merge(leader, state) for leader in leaders):
            leaders.append(state)
        if cells.comparisons > _MOST_COMPARISONS:
            break

    merged = Explored(
        cells.find(attack.initial),
        lambda cell: [
            ((event, sent), cells.find(target))
            for event, replies in sorted(cells.rows[cell].items())
            for sent, target in replies.items()
        ],
    )
    names = {cell: f"y{number}" for number, cell in enumerate(merged.edges)}
    transitions = [(names[at], *label, names[to]) for at, edges in merged.edges.items() for label, to in edges]
    unclaimed = loop.rule.hijacked.difference(attack.alphabet)  # it steals no command that is outside its alphabet
    transitions = [each for each in transitions if each[1] not in unclaimed]
    alphabet = set(loop.problem.events.observable) - unclaimed
    result = Transducer(f"{attack.name}, reduced", "y0", transitions, alphabet=alphabet)
    if not same_impact(loop, attack, result):
        raise VerificationError("the reduced attack has another impact than the original")
    return result


def _rows(loop: Loop, attack: Transducer) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for plant, state, supervisor in explore_impact(loop, attack).edges:
        row = rows.setdefault(state, {})
        opens = bool(attack.replies(state, OPENING))
        for event in [OPENING] if opens else loop.possible(plant, supervisor) if supervisor else ():
            if event not in loop.hidden and event not in row:
                row[event] = attack.replies(state, event)
    return rows


class _Cells:
    """A partition of the states that is closed under successors. Each cell has the union of its states' rows."""

    def __init__(self, rows: dict[str, Row]) -> None:
        self.rows = rows
        self.comparisons = 0
        self._rank = {state: rank for rank, state in enumerate(rows)}
        self._parents: dict[str, str] = {}

    def find(self, state: str) -> str:
        while state in self._parents:
            state = self._parents[state]
        return state

    def merge(self, one: str, other: str) -> bool:
        """Merge two cells with all that this entails, or change nothing."""
        budget().check()
        pending = [(one, other)]
        undo: list[tuple[str, Row, str]] = []
        while pending:
            one, other = sorted(map(self.find, pending.pop()), key=self._rank.__getitem__)
            if one == other:
                continue
            row, joining = self.rows[one], self.rows[other]
            shared = [event for event in joining if event in row]
            self.comparisons += 4 + len(joining)
            if any(row[event].keys() != joining[event].keys() for event in shared):
                for one, row, other in reversed(undo):
                    self.rows[one] = row
                    del self._parents[other]
                return False
            undo.append((one, row, other))
            self.rows[one], self._parents[other] = joining | row, one
            successors = [(target, joining[event][sent]) for event in shared for sent, target in row[event].items()]
            self.comparisons += len(successors)
            pending += successors
        return True

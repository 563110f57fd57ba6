"""What the attacker still has to say, as one number at the bottom of the diagram.

0 is silence: the plant may move. From 1 up to the bound it is the number of events that can still be forged. With an
alterations table the numbers are instead the nodes of a trie of its strings. The last one means "after an alarm".
"""

from collections.abc import Iterator

from absra.lowering.lowered import LoweredProblem
from absra.symbolic.encoding import Encoding
from absra.symbolic.machine import Effect
from absra.symbolic.space import AND, Set


class ForgedStrings:
    def __init__(self, encoding: Encoding, problem: LoweredProblem) -> None:
        self._encoding, self._space, rule = encoding, encoding.space, problem.replies
        self._forgeable, self._is_unbounded = rule.forgeable, rule.bound is None
        self.has_table, self.rows, self.injects = rule.has_table, rule.rows, rule.injects
        self.longest = 0  # the number from which a whole forged string can be sent
        if rule.forgeable:
            self.longest = 1 if rule.bound is None else rule.bound
        self.truthful = set(filter(rule.may_be_true, problem.events.all))
        self.roots = dict.fromkeys(rule.replaceable, self.longest)  # the number at which each event's lies start
        self.droppable = {*rule.replaceable, *filter(rule.may_be_dropped, rule.rows)}
        self._arcs: dict[tuple[int, str], int] = {}
        self._finals: list[int] = []
        count = self._build_trie() if self.has_table else self.longest
        self.alarmed = count + 1
        can_alarm = problem.threat.coast or problem.model.has_outputs
        self.bits = range(encoding.forgery_start, encoding.forgery_start + 2 * (count + can_alarm).bit_length(), 2)
        self._next = [bit + 1 for bit in self.bits]
        self.silent = self.at(0)

    def _build_trie(self) -> int:
        """Return the number of its nodes."""
        count = 0
        for event, strings in self.rows.items():
            count = self.roots[event] = count + 1
            for string in strings:
                node = self.roots[event]
                for letter in string:
                    node = self._arcs.setdefault((node, letter), count + 1)
                    count = max(count, node)
                self._finals.append(node)
        return count

    def at(self, number: int) -> Set:
        return self._encoding.number(self.bits, number)

    def by_events_left(self, states: Set, is_counted: bool = True) -> list[Set]:
        """Set k has the states at which k more events can be forged. The last serves for any larger number."""
        bits, found = self._space.cube(self.bits), list[Set]()
        while len(found) <= self.longest * is_counted and (len(found) < 3 or found[-1] != found[-2]):
            found.append(states.apply_exists(AND, self.at(len(found)), bits))
        return found

    def going(self, source: int, target: int) -> Effect:
        if source == target:
            return self.at(source), []
        return self.at(source) & self._encoding.number(self._next, target), list(self.bits)

    def _falling(self) -> Set:
        """From a count to any smaller one. So the sets stop growing with the count, however large the bound is."""
        space = self._space
        smaller, is_count = space.false, space.true
        for at, bit in enumerate(reversed(self.bits)):
            now, then = space.variables[bit], space.variables[bit + 1]
            smaller = (now & ~then) | (now.equiv(then) & smaller)
            is_count = ~now | is_count if self.longest >> at & 1 else ~now & is_count
        return smaller & is_count

    def letters(self) -> Iterator[tuple[str, Effect]]:
        """What sending each event does to that number."""
        if self.has_table:
            yield from ((letter, self.going(node, target)) for (node, letter), target in self._arcs.items())
        elif self.longest:
            effect = self.going(1, 1) if self._is_unbounded else (self._falling(), list(self.bits))
            yield from ((letter, effect) for letter in self._forgeable)

    def raising_alarm(self, saying: Effect) -> Effect:
        """From wherever an event can be said, to the state after an alarm."""
        sources = saying[0].exists(self._space.cube(self._next))
        return sources & self._encoding.number(self._next, self.alarmed), list(self.bits)

    def stopping(self) -> Effect:
        if self.has_table:
            return self._space.union(self.going(node, 0)[0] for node in self._finals), list(self.bits)
        return self._falling(), list(self.bits)

"""An and-inverter graph with latches. A literal is twice a node's number, plus one if it is negated."""

from collections.abc import Iterable
from functools import reduce

FALSE, TRUE = 0, 1
INPUT, LATCH = -1, -2  # in place of a gate's left operand


class Circuit:
    """Every latch starts at false. A node's operands have lower numbers than it has.

    Inputs are so arranged that with all of them false nothing happens: no event, no change, no lie.
    """

    def __init__(self) -> None:
        self.left, self.right = [FALSE], [FALSE]
        self.next: dict[int, int] = {}  # for each latch
        self.names: dict[int, str] = {}  # likewise
        self.exclusive: list[int] = []  # inputs of which at most one is true in a step
        self.last_resorts: set[int] = set()  # inputs that a story should do without if it can
        self.boundaries: set[int] = set()  # gates that stand for a variable, at which a search may cut the circuit
        self.hubs: set[int] = set()  # boundaries and latches that depend on every part of the plant
        self.words: dict[int, tuple[int, ...]] = {}  # for an input or latch in a word, all its nodes from the lowest
        self._gates: dict[tuple[int, int], int] = {}

    def __len__(self) -> int:
        return len(self.left)

    def _node(self, left: int, right: int = FALSE) -> int:
        self.left.append(left)
        self.right.append(right)
        return 2 * len(self.left) - 2

    def input(self) -> int:
        return self._node(INPUT)

    def latch(self, name: str, initial: bool = False) -> int:
        literal = self._node(LATCH)
        self.names[literal >> 1], self.next[literal >> 1] = name, literal
        return literal ^ initial

    def set_next(self, latch: int, value: int) -> None:
        self.next[latch >> 1] = value ^ (latch & 1)

    def is_gate(self, node: int) -> bool:
        return node > 0 and self.left[node] >= 0

    def both(self, one: int, other: int) -> int:
        if one > other:
            one, other = other, one
        if one == FALSE or one ^ 1 == other:
            return FALSE
        if one in (TRUE, other):
            return other
        if (one, other) not in self._gates:
            self._gates[one, other] = self._node(one, other)
        return self._gates[one, other]

    def either(self, one: int, other: int) -> int:
        return self.both(one ^ 1, other ^ 1) ^ 1

    def all(self, literals: Iterable[int]) -> int:
        return reduce(self.both, literals, TRUE)

    def any(self, literals: Iterable[int]) -> int:
        return reduce(self.either, literals, FALSE)

    def differ(self, one: int, other: int) -> int:
        return self.choose(one, other ^ 1, other)

    def choose(self, test: int, then: int, otherwise: int) -> int:
        if then == otherwise:
            return then
        if then in (TRUE, test):
            return self.either(test, otherwise)
        if otherwise == TRUE:
            return self.either(test ^ 1, then)
        return self.either(self.both(test, then), self.both(test ^ 1, otherwise))

    def mark(self, literal: int) -> int:
        if self.is_gate(literal >> 1):
            self.boundaries.add(literal >> 1)
        return literal

    def any_of_many(self, literals: Iterable[int]) -> int:
        """As a tree of boundaries, so that a search can look at one of them and leave the others out."""
        level = [each for each in dict.fromkeys(literals) if each != FALSE]
        while len(level) > 1:
            pairs = [self.mark(self.either(one, other)) for one, other in zip(level[::2], level[1::2], strict=False)]
            self.hubs |= {each >> 1 for each in pairs if self.is_gate(each >> 1)}
            level = pairs + level[2 * len(pairs) :]
        return level[0] if level else FALSE

    def cone(self, literals: Iterable[int]) -> set[int]:
        """The nodes that can affect these, in any later step."""
        queue = list({each >> 1 for each in literals})
        seen = set(queue)
        for node in queue:
            for each in self.operands(node):
                if each >> 1 not in seen:
                    seen.add(each >> 1)
                    queue.append(each >> 1)
        return seen

    def operands(self, node: int) -> tuple[int, ...]:
        """A latch has one, which is in the step before."""
        if self.left[node] == LATCH:
            return (self.next[node],)
        return (self.left[node], self.right[node]) if self.is_gate(node) else ()

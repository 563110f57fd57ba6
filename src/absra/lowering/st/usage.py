"""What a circuit does with the words that come into it."""

from collections import defaultdict


class Usage:
    """A *source* is a word of inputs or latches, and goes by its lowest node."""

    def __init__(self) -> None:
        self.cuts: dict[int, set[int]] = defaultdict(set)  # the constants c for which it is asked `source < c`
        self.wide: set[int] = set()  # Something else is done with these.
        self.copied_to: dict[int, set[int]] = defaultdict(set)
        self._parents: dict[int, int] = {}

    def family(self, source: int) -> int:
        """Sources of one family meet bit by bit, so a decision diagram should interleave them."""
        while source in self._parents:
            parent = self._parents[source]
            self._parents[source] = source = self._parents.get(parent, parent)
        return source

    def relate(self, one: int | None, other: int | None) -> int | None:
        if one is None or other is None:
            return other if one is None else one
        low, high = sorted((self.family(one), self.family(other)))
        if low != high:
            self._parents[high] = low
        return low

    def thresholds(self, source: int) -> set[int] | None:
        """None unless it is only copied, and compared with constants."""
        queue = [source]
        for each in queue:
            queue += sorted(self.copied_to[each].difference(queue))
        return None if self.wide.intersection(queue) else set[int]().union(*(self.cuts[each] for each in queue))

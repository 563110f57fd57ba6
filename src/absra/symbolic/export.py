"""Diagrams in the model's own terms, which need no decision-diagram library to read."""

from collections.abc import Iterator, Sequence

from absra.model.diagram import Diagram, Node
from absra.model.expression import Value
from absra.symbolic.encoding import BELIEF, TRUTH, Encoding, Slot
from absra.symbolic.space import AND, Set

_SIDES = {TRUTH: "true", BELIEF: "believed"}


def diagram_of(encoding: Encoding, sets: Sequence[Set], slots: Sequence[Slot]) -> tuple[Diagram, list[int]]:
    """Also returns each set's number. The sets must read only these slots, which are in the order of the diagram."""
    space = encoding.space
    nodes: dict[Node, int] = {}
    numbers = {space.false: 0, space.true: 1}
    first_slot: dict[int, int] = {}
    for index, (side, name) in reversed(list(enumerate(slots))):
        first_slot.update((encoding.level_of[bit], index) for bit in encoding.bits(side, name))

    def cofactors(states: Set, bits: Sequence[int], code: int = 0) -> Iterator[tuple[int, Set]]:
        if not bits:
            yield code, states
            return
        variable = space.variables[bits[0]]
        for value, literal in enumerate((~variable, variable)):
            if (rest := states.apply_exists(AND, literal, variable)) != space.false:
                yield from cofactors(rest, bits[1:], 2 * code + value)

    def number(states: Set, least: int) -> int:
        if states not in numbers:
            space.step()
            slot = max(least, first_slot[encoding.level_of[states.node_var() or 0]])
            while states.exists(space.cube(encoding.bits(*slots[slot]))) == states:
                slot += 1
            values, branches = encoding.fields[slots[slot][1]], dict[int, list[Value]]()
            for code, rest in list(cofactors(states, encoding.bits(*slots[slot]))):
                if code < len(values) and (child := number(rest, slot + 1)):
                    branches.setdefault(child, []).append(values[code])
            if not branches or list(map(len, branches.values())) == [len(values)]:
                numbers[states] = next(iter(branches), 0)
            else:
                node = Node(slot, tuple((tuple(own), child) for child, own in branches.items()))
                numbers[states] = nodes.setdefault(node, len(nodes) + 2)
        return numbers[states]

    roots = [number(each, 0) for each in sets]
    return Diagram(tuple((_SIDES[side], name) for side, name in slots), tuple(nodes)), roots


def simplest(encoding: Encoding, inside: Set, outside: Set, names: Sequence[str]) -> Set:
    """A small set of beliefs that holds one set and avoids another. It reads few of the fields, in few nodes."""
    space, stack = encoding.space, [list(names)]
    if outside == space.false or inside == space.false:
        return space.true if outside == space.false else space.false
    while stack:
        own = stack.pop()
        cube = space.cube(encoding.variables(BELIEF, own))
        if not space.meet(wider := outside.exists(cube), inside):
            inside, outside = inside.exists(cube), wider
        elif len(own) > 1:
            stack += [own[len(own) // 2 :], own[: len(own) // 2]]
    known: dict[tuple[Set, Set], Set] = {}

    def between(inside: Set, outside: Set) -> Set:
        """A variable is skipped where one set can serve for both of its values."""
        if inside == space.false or outside == space.false:
            return space.false if inside == space.false else space.true
        if (inside, outside) not in known:
            top = min(inside.node_var() or 0, outside.node_var() or 0)
            high, low = (inside.cofactors() if inside.node_var() == top else None) or (inside, inside)
            not_high, not_low = (outside.cofactors() if outside.node_var() == top else None) or (outside, outside)
            if space.meet(high, not_low) or space.meet(low, not_high):
                result = space.variables[top].ite(between(high, not_high), between(low, not_low))
            else:
                result = between(high | low, not_high | not_low)
            known[inside, outside] = result
        return known[inside, outside]

    return between(inside, outside)

"""Relations between states, each of which changes only a few variables."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from absra.symbolic.space import AND, Set, Space


class Change(NamedTuple):
    """Some variables that are written. The next value of variable v is v + 1."""

    now: Set
    then: Set
    same: Set  # where the two agree


class Label(NamedTuple):
    kind: str
    event: str


class Move(NamedTuple):
    relation: Set
    change: Change
    label: Label
    members: tuple["Move", ...] = ()  # where it is the union of several

    def after(self, states: Set) -> Set:
        now, then, same = self.change
        return states.apply_exists(AND, self.relation, now).apply_exists(AND, same, then)

    def before(self, states: Set) -> Set:
        now, then, same = self.change
        return states.apply_exists(AND, same, now).apply_exists(AND, self.relation, then)


def change_of(space: Space, variables: Iterable[int]) -> Change:
    own, same = sorted(variables, reverse=True), space.true
    for variable in own:
        same &= space.variables[variable].equiv(space.variables[variable + 1])
    return Change(space.cube(own), space.cube(variable + 1 for variable in own), same)


def merged(space: Space, moves: Iterable[Move], level_of: Sequence[int]) -> dict[int, list[Move]]:
    """The moves by the level at which they start, from the top. Those that write the same variables become one."""
    groups: dict[tuple[int, Set], list[Move]] = {}
    for move in moves:
        if move.relation != space.false and (top := move.change.now.node_var()) is not None:
            first = move.relation.node_var()
            groups.setdefault((level_of[top if first is None else min(top, first)], move.change.now), []).append(move)
    levels: dict[int, list[Move]] = {}
    for (level, _), own in groups.items():
        whole = own[0]._replace(relation=space.union(each.relation for each in own), members=tuple(own))
        levels.setdefault(level, []).append(whole)
    return dict(sorted(levels.items()))


def in_order(space: Space, moves: Iterable[Move], level_of: Sequence[int]) -> list[Move]:
    """The merged moves as one list."""
    return [move for level in merged(space, moves, level_of).values() for move in level]

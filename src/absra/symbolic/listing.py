"""The minimal automaton of a supervisor whose states are few enough to list. It takes NumPy, and no compiler."""

from collections.abc import Mapping
from itertools import count

import numpy as np
from numpy.typing import NDArray

from absra.limits import budget
from absra.lowering.belief import Belief
from absra.model.automaton import Layout
from absra.model.events import Events
from absra.model.expression import Evaluator, Expression
from absra.model.names import Numbered
from absra.symbolic.encoding import BELIEF, Encoding
from absra.symbolic.export import diagram_of
from absra.symbolic.space import Set

Ints = NDArray[np.int32]
NONE = -1


def listed(
    encoding: Encoding, belief: Belief, accepts: Mapping[str, Set], states: Set, start: Set, events: Events, name: str
) -> Layout:
    """`states` are all that it can reach from its one `start`. They are numbered as the explicit engine would."""
    rows = _Rows(encoding, [each for each in encoding.fields if each in belief.fields], states)
    budget().claim(4 * rows.count * len(events.all))
    moves = np.full((len(events.all), rows.count), NONE, np.int32)
    for column, event in zip(moves, events.all, strict=True):
        is_certain = event in events.unobservable and event not in events.controllable  # it occurs whatever S says
        sources = rows.within(encoding.space.true if is_certain else accepts[event])
        column[sources] = rows.after(sources, belief.updates[event])
        budget().check(rows.count)
    blocks = _equivalent(moves)
    firsts = np.unique(blocks, return_index=True)[1]
    table = np.append(blocks, np.int32(NONE))[moves[:, firsts].T]
    table = _breadth_first(table, int(blocks[rows.within(start)[0]]))
    sources, labels = np.nonzero(table >= 0)
    arcs = np.stack([sources, labels, table[sources, labels]], axis=1).astype(np.int32)
    names, every = Numbered(len(table)), np.ones(len(table), np.bool_)
    return Layout(name, names, events.all, arcs, (0,), every, ~every, events.controllable, events.unobservable)


class _Rows:
    """The states of a set, as one column of codes for each field."""

    def __init__(self, encoding: Encoding, names: list[str], states: Set) -> None:
        self.encoding, self.names = encoding, names
        self.columns: list[NDArray[np.uint16]] = []
        root, steps = self._steps(states)
        nodes = np.array([root], np.int32)
        for slot, name in enumerate(names):
            step = steps.get(slot)
            children = (
                np.repeat(nodes[:, np.newaxis], len(encoding.fields[name]), axis=1) if step is None else step[nodes]
            )
            parents, codes = np.nonzero(children)
            budget().check(len(parents))
            self.columns = [
                *(column[parents] for column in self.columns),
                codes.astype(np.min_scalar_type(children.shape[1])),
            ]
            nodes = children[parents, codes]
        self.count = len(nodes)
        for seed in count():  # A key is a sum, so that it is quick to update, and is checked to be one of a kind.
            self.factors = np.random.default_rng(seed).integers(0, 2**64, len(names), np.uint64)
            self.keys = sum(
                (column * self.factors[at : at + 1] for at, column in enumerate(self.columns)),
                np.zeros(self.count, np.uint64),
            )
            self.order = np.argsort(self.keys)
            self.sorted_keys = self.keys[self.order]
            if (np.diff(self.sorted_keys) > 0).all():
                break

    def _steps(self, states: Set) -> tuple[int, dict[int, Ints]]:
        """The root of a diagram and, for each slot that it reads, the node that follows each node and code."""
        diagram, (root,) = diagram_of(self.encoding, [states], [(BELIEF, name) for name in self.names])
        numbers, steps = np.arange(len(diagram.nodes) + 2, dtype=np.int32)[:, np.newaxis], dict[int, Ints]()
        for number, (slot, branches) in enumerate(diagram.nodes, 2):
            values = self.encoding.fields[self.names[slot]]
            if slot not in steps:
                steps[slot] = np.repeat(numbers, len(values), axis=1)
            steps[slot][number] = 0
            for own, child in branches:
                steps[slot][number, [values.index(value) for value in own]] = child
        return root, dict(sorted(steps.items()))

    def within(self, states: Set, among: NDArray[np.intp] | None = None) -> NDArray[np.intp]:
        """The places of the rows that are in a set."""
        root, steps = self._steps(states)
        nodes = np.full(self.count if among is None else len(among), root, np.int32)
        for slot, step in steps.items():
            nodes = step[nodes, self.columns[slot] if among is None else self.columns[slot][among]]
        return np.flatnonzero(nodes)

    def after(self, sources: NDArray[np.intp], updates: Mapping[str, Expression]) -> NDArray[np.intp]:
        keys = self.keys[sources]
        for name, update in updates.items():
            slot, codes = self.names.index(name), {value: code for code, value in enumerate(self.encoding.fields[name])}
            old = self.columns[slot][sources].astype(np.uint64)
            if update.names <= {name}:
                function = Evaluator({name: 0})(update)
                new = np.array([codes.get(function((value,)), 0) for value in codes], np.uint64)[old]
            else:
                new = old.copy()
                for value, where in self.encoding.cases(update, BELIEF).items():
                    new[self.within(where, sources)] = codes.get(value, 0)
            keys += (new - old) * self.factors[slot : slot + 1]
        nearby = np.argsort(keys)  # a search in order of key is several times as fast
        targets = np.empty_like(sources)
        targets[nearby] = self.order[np.searchsorted(self.sorted_keys, keys[nearby])]
        return targets


def _equivalent(moves: Ints) -> Ints:
    """The block of each state, by Moore's refinement. `moves` has a row for each event.

    Each round also follows each event twice as many times as the round before, so that a counter takes few rounds.
    Signatures are hashed. Blocks that a collision failed to part are noticed at the end, and parted by later rounds.
    """
    random, blocks, count = np.random.default_rng(0), np.zeros(moves.shape[1], np.int32), 1
    arcs = [(sources := np.flatnonzero(row >= 0), row[sources]) for row in moves]
    leaps = [(sources, targets) for sources, targets in arcs if (sources != targets).any()]
    while count < len(blocks):
        colours = random.integers(0, 2**64, count, np.uint64)[blocks]
        signatures = colours.copy()
        leaps = [twice for leap in leaps if (twice := _twice(*leap, len(blocks)))]
        for sources, targets in (*arcs, *leaps):
            signatures[sources] += colours[targets] * (random.integers(0, 2**63, 1, np.uint64) * 2 + 1)
        _, firsts, finer = np.unique(signatures, return_index=True, return_inverse=True)
        budget().check(len(blocks))
        if (blocks[firsts[finer]] != blocks).any():  # a collision across blocks
            continue
        if len(firsts) == count and _is_stable(moves, blocks, firsts[finer]):
            break
        blocks, count = finer.astype(np.int32), len(firsts)
    return blocks


def _twice(sources: NDArray[np.intp], targets: Ints, states: int) -> tuple[NDArray[np.intp], Ints] | None:
    """Some moves, each made twice. None if that leads nowhere new."""
    row = np.full(states, NONE, np.int32)
    row[sources] = targets
    further = row[targets]
    exists = further >= 0
    return (sources[exists], further[exists]) if (exists & (further != targets)).any() else None


def _is_stable(moves: Ints, blocks: Ints, leaders: NDArray[np.intp]) -> bool:
    padded = np.append(blocks, NONE)
    return all((padded[row] == padded[row[leaders]]).all() for row in moves)


def _breadth_first(table: Ints, root: int) -> Ints:
    numbers, layers = np.full(len(table) + 1, NONE, np.int32), [np.array([root])]
    numbers[root], count = 0, 1
    while len(layers[-1]):
        targets = table[layers[-1]].ravel()
        targets = targets[(targets >= 0) & (numbers[targets] == NONE)]
        layers.append(targets[np.sort(np.unique(targets, return_index=True)[1])])
        numbers[layers[-1]] = np.arange(count, count + len(layers[-1]))
        count += len(layers[-1])
    result: Ints = numbers[table[np.concatenate(layers)]]
    return result

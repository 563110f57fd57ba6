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
        self._places = {  # of each variable: its column, and its bit there
            variable: (slot, at)
            for slot, name in enumerate(names)
            for at, variable in enumerate(reversed(encoding.bits(BELIEF, name)))
        }
        self.count, self.columns = self._members(states)
        for seed in count():  # A key is a sum, so that it is quick to update, and is checked to be one of a kind.
            self.factors = self._factors(seed)
            self.keys = sum(
                (column * self.factors[at : at + 1] for at, column in enumerate(self.columns)),
                np.zeros(self.count, np.uint64),
            )
            self.order = np.argsort(self.keys, kind="stable")
            self.sorted_keys = self.keys[self.order]
            if (np.diff(self.sorted_keys) > 0).all():
                break

    def _factors(self, seed: int) -> NDArray[np.uint64]:
        """Where the codes fit side by side, keys are nearly in order already."""
        widths = [len(self.encoding.bits(BELIEF, name)) for name in self.names]
        if sum(widths) < 64:
            return np.array([1 << sum(widths[at + 1 :]) for at in range(len(widths))], np.uint64)
        return np.random.default_rng(seed).integers(0, 2**64, len(widths), np.uint64)

    def _members(self, states: Set) -> tuple[int, list[NDArray[np.uint16]]]:
        """All paths down the diagram, a variable at a time; and then back up, to read off the bits."""
        root, tested, children = self._table(states)
        nodes, choices = np.array([root], np.int32), []
        for variable in sorted(self._places):
            both = np.where((tested[nodes] == variable)[:, np.newaxis], children[nodes], nodes[:, np.newaxis]).ravel()
            choices.append((variable, np.flatnonzero(both).astype(np.int32)))
            nodes = both[choices[-1][1]]
            budget().check(len(nodes))
        columns, rows = [np.zeros(len(nodes), np.uint16) for _ in self.names], np.arange(len(nodes))
        for variable, chosen in reversed(choices):
            (slot, at), own = self._places[variable], chosen[rows]
            columns[slot] |= (own & 1).astype(np.uint16) << at
            rows = own >> 1
        return len(nodes), columns

    def _table(self, states: Set) -> tuple[int, Ints, Ints]:
        """The root's number and, for each node, its variable and its two children. 0 is false, and 1 is true."""
        space = self.encoding.space
        numbers = {space.false: 0, space.true: 1}
        numbers.setdefault(states, 2)
        nodes, children = list(numbers), []
        for node in nodes:
            high, low = node.cofactors() or (node, node)
            for child in (low, high):
                if child not in numbers:
                    numbers[child] = len(nodes)
                    nodes.append(child)
            children.append((numbers[low], numbers[high]))
        tested = [NONE if (variable := node.node_var()) is None else variable for node in nodes]
        return numbers[states], np.array(tested, np.int32), np.array(children, np.int32)

    def within(self, states: Set, among: NDArray[np.intp] | None = None) -> NDArray[np.intp]:
        """The places of the rows that are in a set."""
        root, tested, children = self._table(states)
        nodes, staying = np.full(self.count if among is None else len(among), root, np.int32), np.arange(len(tested))
        for variable in np.unique(tested[tested != NONE]):
            slot, at = self._places[variable]
            step = np.where((tested == variable)[:, np.newaxis], children, staying[:, np.newaxis]).ravel()
            nodes = step[2 * nodes + ((self.columns[slot] if among is None else self.columns[slot][among]) >> at & 1)]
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
                new = np.zeros_like(old)
                for at, is_set in enumerate(reversed(self.encoding.next_bits(BELIEF, name, update))):
                    new[self.within(is_set, sources)] |= np.uint64(1 << at)
            keys += (new - old) * self.factors[slot : slot + 1]
        nearby = np.argsort(keys, kind="stable")  # a search in order of key is several times as fast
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

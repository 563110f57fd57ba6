"""The order of the fields in a diagram.

Saturation is quick where the fields of each event lie close together, and those that it only reads lie below those that
it writes. An event is applied at its topmost field, so one that many events read, such as an emergency stop, would lift
them all to its own level. Several starting orders are improved by FORCE (Aloul, Markov and Sakallah, 2003), and the
best of them by moving one field at a time to its best place.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Sized

import numpy as np
from numpy.typing import NDArray

Group = tuple[int, ...]
Places = NDArray[np.intp]  # for each field, its place

MOST_VALUES_OF_A_MODE = 8  # A field with more holds data.

_WEIGHT_OF_A_FLOW = 50  # in events, since all that lies between two fields of data must remember a whole value
_ROUNDS_OF_FORCE = 30  # it seldom improves after so many
_MOST_MOVES = 1500  # of single fields in one sifting, which keeps it to a fraction of a second
_WEIGHT_OF_A_LIFT = 2  # the cost of an event starting one place above what it writes; a place of span costs 1
# A hub is a field that many events only read. One with many values stays, since all above it must allow for each.
_READERS_OF_A_HUB, _MOST_VALUES_OF_A_HUB, _WEIGHT_OF_A_LIFT_BY_A_HUB = 20, 4, 8


def order_with_data(
    values: Mapping[str, Sized], events: list[tuple[set[str], set[str]]], flows: Iterable[frozenset[str]]
) -> list[str]:
    """Data that flows between fields lies close together, and below the modes that say where it flows."""
    data_of = {flow: {name for name in flow if len(values[name]) > MOST_VALUES_OF_A_MODE} for flow in flows}
    ties = [(data, data) for data in data_of.values()]
    order = good_order(values, [*events, *ties * _WEIGHT_OF_A_FLOW])
    places = {name: place for place, name in enumerate(order)}
    sunk = dict(places)
    for flow, data in data_of.items():
        lowest = max((places[name] for name in flow - data), default=0)
        sunk.update({name: max(sunk[name], lowest) for name in data})
    return sorted(order, key=lambda name: (sunk[name], sunk[name] != places[name]))


def good_order(values: Mapping[str, Sized], events: Iterable[tuple[Collection[str], Collection[str]]]) -> list[str]:
    """For each event, all the fields that it touches, and those that it writes."""
    fields = list(values)
    numbers = {name: number for number, name in enumerate(fields)}
    groups = [[tuple(sorted(numbers[name] for name in own)) for own in event] for event in events if len(event[0]) > 1]
    if not groups:
        return fields
    graph = _Hypergraph(len(fields), groups, _WEIGHT_OF_A_LIFT)
    starts = list(graph.starts())
    candidates = sorted([*starts, *map(graph.forced, starts)], key=graph.span)
    upright = (min(each, len(fields) - 1 - each, key=graph.cost) for each in (starts[0], *candidates[:2]))
    places = min(map(graph.sifted, upright), key=graph.cost)

    readers = Counter(field for touched, written in groups for field in set(touched) - set(written))
    sinking = _Hypergraph(len(fields), groups, _WEIGHT_OF_A_LIFT_BY_A_HUB)
    for field, count in sorted(readers.items(), key=lambda item: (-item[1], item[0])):
        if count >= _READERS_OF_A_HUB and len(values[fields[field]]) <= _MOST_VALUES_OF_A_HUB:
            places = sinking.with_best_place(places, field)
    return [fields[number] for number in np.argsort(places)]


class _Hypergraph:
    def __init__(self, size: int, events: Iterable[Sequence[Group]], weight_of_a_lift: int) -> None:
        """The cost of an order is a weighted sum of the places at which the groups start and end."""
        counts, lifts = Counter[Group](), Counter[Group]()
        for touched, written in events:
            counts[touched] += 1
            lifts[written or touched] += weight_of_a_lift
            lifts[touched] -= weight_of_a_lift
        self.size, self.groups = size, list(dict.fromkeys([*counts, *lifts]))
        self.sizes = np.array([len(group) for group in self.groups])
        self.weights = np.array([counts[group] for group in self.groups], np.int64)
        self.top_weights = np.array([lifts[group] - counts[group] for group in self.groups], np.int64)
        self.members = np.concatenate(self.groups)
        self.firsts = np.cumsum(self.sizes) - self.sizes
        self.owners = np.repeat(np.arange(len(self.groups)), self.sizes)

    def _ends(self, places: Places) -> tuple[Places, Places]:
        own = places[self.members]
        return np.minimum.reduceat(own, self.firsts), np.maximum.reduceat(own, self.firsts)

    def span(self, places: Places) -> int:
        top, bottom = self._ends(places)
        return int(((bottom - top) * self.weights).sum())

    def cost(self, places: Places) -> int:
        top, bottom = self._ends(places)
        return int(top @ self.top_weights + bottom @ self.weights)

    def starts(self) -> Iterator[Places]:
        """The model's own order, and walks that always go on to the field most closely tied to the last few."""
        yield np.arange(self.size)
        ties = np.zeros((self.size, self.size), np.int64)
        for group, weight in zip(self.groups, self.weights, strict=True):
            ties[np.ix_(group, group)] += 1000 * weight // len(group)
        for first in dict.fromkeys([0, int(ties.sum(axis=1).argmin()), int(ties.sum(axis=1).argmax())]):
            places, pull, field = np.full(self.size, -1), np.zeros(self.size, np.int64), first
            for place in range(self.size):
                places[field], pull = place, pull * 9 // 10 + ties[field]
                field = int(np.where(places < 0, pull, -1).argmax())
            yield places

    def forced(self, places: Places) -> Places:
        """Move each field to the middle of its groups."""
        best, weights = places, self.weights[self.owners]
        totals = np.bincount(self.members, weights, self.size)
        for _ in range(_ROUNDS_OF_FORCE):
            middles = 1024 * np.add.reduceat(places[self.members], self.firsts) // self.sizes
            pulls = np.bincount(self.members, middles[self.owners] * weights, self.size)
            wishes = np.where(totals > 0, pulls // np.maximum(totals, 1), 1024 * places)
            places = np.argsort(np.lexsort((places, wishes)))
            best = min(best, places, key=self.span)
        return best

    def sifted(self, places: Places) -> Places:
        cost = self.cost(places)
        for _ in range(max(_MOST_MOVES // self.size, 1)):
            for field in range(self.size):
                places = self.with_best_place(places, field)
            before, cost = cost, self.cost(places)
            if cost == before:
                break
        return places

    def with_best_place(self, places: Places, field: int) -> Places:
        """A field that is put in pushes down every end from that place on, and may become an end of its own groups."""
        others, is_field = places - (places > places[field]), self.members == field
        top = np.minimum.reduceat(np.where(is_field, self.size, others[self.members]), self.firsts)
        bottom = np.maximum.reduceat(np.where(is_field, -1, others[self.members]), self.firsts)
        own, slots = self.owners[is_field], np.arange(self.size)[:, np.newaxis]
        costs = (
            np.minimum(top[own], slots) @ self.top_weights[own] + np.maximum(bottom[own] + 1, slots) @ self.weights[own]
        )
        for ends, weights in ((top, self.top_weights), (bottom, self.weights)):
            pushed = np.bincount(np.delete(ends, own), np.delete(weights, own), self.size)
            costs += np.cumsum(pushed[::-1].astype(np.int64))[::-1]
        best = int(costs.argmin())
        if costs[best] == costs[places[field]]:
            return places
        result: Places = others + (others >= best)
        result[field] = best
        return result

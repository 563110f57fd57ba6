"""Breadth-first search of an abstraction with decision diagrams. It suits deep runs, such as those of a counter."""

import operator
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import partial, reduce

from oxidd.bcdd import BCDDFunction

from absra.limits import budget
from absra.lowering.st.usage import Usage
from absra.symbolic.circuits.abstraction import Abstraction, Invariant, Outcome
from absra.symbolic.circuits.simulation import Frames, State
from absra.symbolic.space import AND, Set, Space

MOST_VARIABLES = 2000
MOST_NODES = 1 << 23  # about 400 MiB. No limit can stop an operation that is under way, but a full table does.
_MOST_NODES_OF_A_GATE = 30_000  # past that it is arithmetic that diagrams do not suit
_LAYERS_OF_A_DEEP_SEARCH = 24  # by which it pays to try the relation as one
_NODES_IN_A_CLUSTER = 1500  # A larger one makes fewer steps in each image, but each takes longer.


def fits(abstraction: Abstraction) -> bool:
    return len(abstraction.inputs) + len(abstraction.cuts) + 2 * len(abstraction.latches) <= MOST_VARIABLES


class Layers:
    """Each latch has the variable for its next value right below its own."""

    def __init__(self, space: Space, abstraction: Abstraction, usage: Usage) -> None:
        self._space, self._abstraction, self._circuit = space, abstraction, abstraction.circuit
        latches, self._variables, top = set(abstraction.latches), dict[int, int](), 0
        for node in _ordered(abstraction, usage):
            self._variables[node], top = top, top + 1 + (node in latches)
        self._free = [node for node in self._variables if node not in latches]
        functions, supports = self._functions()
        self._goal = space.intersection(_signed(functions, each) for each in abstraction.goal)
        self._allowed = self._at_most_one()
        self._next = {node: _signed(functions, self._circuit.next[node]) for node in self._variables if node in latches}
        self._clusters = self._clustered({node: supports[self._circuit.next[node] >> 1] for node in self._next})
        self._asked, self._layers, self._reached = (space.false, space.false), list[Set](), space.false
        self._whole: tuple[Set, Set] | None = None
        pairs = [(self._variables[node] + 1, self._of(node)) for node in self._next]
        self._renaming = BCDDFunction.make_substitution(pairs) if pairs else None

    def _of(self, node: int) -> Set:
        return self._space.variables[self._variables[node]]

    def _functions(self) -> tuple[dict[int, Set], dict[int, int]]:
        """Each node as a diagram, and as a mask of the variables that it may read."""
        abstraction, circuit = self._abstraction, self._circuit
        functions = {0: self._space.false} | {node: self._of(node) for node in self._variables}
        functions |= {node: ~functions[node] for node in abstraction.cuts if abstraction.usual[node]}
        supports = {0: 0} | {node: 1 << variable for node, variable in self._variables.items()}
        for gate in abstraction.gates:
            one, other = circuit.left[gate], circuit.right[gate]
            functions[gate], supports[gate] = (
                _signed(functions, one) & _signed(functions, other),
                supports[one >> 1] | supports[other >> 1],
            )
            self._space.step()
            if (size := functions[gate].node_count()) > _MOST_NODES_OF_A_GATE:
                raise MemoryError
            budget().spend(size // 10)
        return functions, supports

    def _at_most_one(self) -> Set:
        none, at_most_one = self._space.true, self._space.true
        for node in sorted(self._abstraction.exclusive, key=self._variables.__getitem__, reverse=True):
            none, at_most_one = none & ~self._of(node), self._of(node).ite(none, at_most_one)
        return at_most_one

    def _clustered(self, supports: Mapping[int, int]) -> list[tuple[Set, Set]]:
        """Parts of the transition relation, each with the variables that no later one reads."""
        space, parts = self._space, [(self._space.true, 0)]
        for node, function in self._next.items():
            own = space.variables[self._variables[node] + 1].equiv(function)
            is_small = (
                own.node_count() < _NODES_IN_A_CLUSTER
                and (joined := parts[-1][0] & own).node_count() < _NODES_IN_A_CLUSTER
            )
            parts[-1:] = [(joined, parts[-1][1] | supports[node])] if is_small else [parts[-1], (own, supports[node])]
            space.check()
        clusters, left = [], list(self._variables.values())
        for at, (relation, _) in enumerate(parts):
            later = reduce(operator.or_, (support for _, support in parts[at + 1 :]), 0)
            clusters.append((relation, space.cube(each for each in left if not later >> each & 1)))
            left = [each for each in left if later >> each & 1]
        return clusters

    def search(self, closed: Sequence[int], most_steps: float, start: State | None = None) -> Outcome:
        """A shortest run to the goal in which the closed inputs stay false. After a limit it can be asked again."""
        space, allowed = self._space, self._allowed & self._all_false(closed)
        first = space.literals((self._variables[node], bool(start and start.upcoming(node))) for node in self._next)
        if self._asked != (allowed, first):
            self._asked, self._layers, self._reached, self._whole = (allowed, first), [first], first, None
        layers, goal = self._layers, self._goal & allowed
        while (last := layers[-1] & goal) == space.false and len(layers) < most_steps:
            if len(layers) == _LAYERS_OF_A_DEEP_SEARCH:
                self._whole = self._as_one(allowed)
            fresh = self._image(layers[-1], allowed) & ~self._reached
            if fresh == space.false:
                return partial(_spelled_out, space, {self._variables[node]: node for node in self._next}, self._reached)
            self._reached |= fresh
            layers.append(fresh)
        if last == space.false or len(layers) > most_steps:
            return None
        usual = self._abstraction.usual
        unusual = {node for node in self._abstraction.cuts if start and start.upcoming(node) != usual[node]}
        return self._run_to(last, layers, allowed, unusual)

    def _all_false(self, nodes: Iterable[int]) -> Set:
        return self._space.literals((self._variables[node], False) for node in nodes)

    def _as_one(self, allowed: Set) -> tuple[Set, Set] | None:
        """The relation between states alone, if that is small. It makes each image several times as quick."""
        space, whole = self._space, allowed
        for relation, _ in self._clusters:
            whole &= relation
            space.check()
            if whole.node_count() > _MOST_NODES_OF_A_GATE:
                return None
        free, now = (space.cube(self._variables[node] for node in own) for own in (self._free, self._next))
        return whole.exists(free), now

    def _image(self, states: Set, allowed: Set) -> Set:
        states = states if self._whole else states & allowed
        for relation, done in [self._whole] if self._whole else self._clusters:
            states = states.apply_exists(AND, relation, done)
            budget().spend((states.node_count() + relation.node_count()) // 4)
            self._space.check()
        return states if self._renaming is None else states.substitute(self._renaming)

    def _run_to(self, choices: Set, layers: Sequence[Set], allowed: Set, true: Container[int]) -> Frames:
        """From the end. As far as it can, each step has these cuts true, and all else false."""
        abstraction, frames = self._abstraction, []
        avoided = [node for node in self._free if node in abstraction.cuts or node in self._circuit.last_resorts]
        for earlier in [*reversed(layers[:-1]), None]:
            cube = self._preferring(self._preferring(choices, avoided, true), self._free, true).pick_cube() or []
            frames.append(frozenset(node for node in self._free if cube[self._variables[node]]))
            if earlier is not None:
                state = self._space.literals(
                    (self._variables[node] + 1, bool(cube[self._variables[node]])) for node in self._next
                )
                choices, following = (
                    earlier & allowed,
                    self._space.cube(self._variables[node] + 1 for node in self._next),
                )
                for relation, _ in self._clusters:
                    choices &= relation.apply_exists(AND, state, following)
                budget().spend(5 * len(self._variables))
                self._space.check()
        return frames[::-1]

    def _preferring(self, choices: Set, nodes: Sequence[int], true: Container[int]) -> Set:
        narrowed = choices & self._space.literals((self._variables[node], node in true) for node in nodes)
        if narrowed != self._space.false or len(nodes) == 1:
            return choices if narrowed == self._space.false else narrowed
        half = len(nodes) // 2
        return self._preferring(self._preferring(choices, nodes[:half], true), nodes[half:], true)


def _signed(functions: Mapping[int, Set], literal: int) -> Set:
    return ~functions[literal >> 1] if literal & 1 else functions[literal >> 1]


def _ordered(abstraction: Abstraction, usage: Usage) -> list[int]:
    """Depth first, but the words of one family are interleaved, with their highest bits on top."""
    words, gates, groups = abstraction.circuit.words, set(abstraction.gates), dict[int, list[int]]()
    for node in (each for each in abstraction.nodes if each not in gates):
        groups.setdefault(usage.family(words[node][0]) if node in words else node, []).append(node)
    return [
        node for own in groups.values() for node in sorted(own, key=lambda each: -words.get(each, (each,)).index(each))
    ]


def _spelled_out(space: Space, latches: Mapping[int, int], states: Set) -> Invariant:
    numbers, nodes, stack = {space.false: 0, space.true: 1}, list[tuple[int, int, int]](), [states]
    while stack:
        top = stack.pop()
        if top not in numbers and (children := top.cofactors()):
            if missing := [each for each in children if each not in numbers]:
                stack += [top, *missing]
            else:
                nodes.append((latches[top.node_var() or 0], numbers[children[1]], numbers[children[0]]))
                numbers[top] = len(nodes) + 1
    return Invariant(nodes, [numbers[states]])

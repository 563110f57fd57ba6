"""The part of a circuit that is near one goal. Where it is cut off from the rest, anything can come in."""

from collections import deque
from collections.abc import Callable, Sequence, Set
from functools import cached_property
from typing import NamedTuple

from absra.limits import budget
from absra.lowering.st.circuit import INPUT, LATCH, Circuit
from absra.lowering.st.step import Holds
from absra.symbolic.circuits.simulation import Frames, Simulator, State, reasons

_SURROUNDINGS = 20  # boundaries, where a word counts as one; that is about one machine with its interlocks


_MOST_GATES_FOR_FREE = 200  # behind one cut; more may be arithmetic that the answer does not need


class Invariant(NamedTuple):
    """Set 0 is empty, set 1 is everything, and the nodes are the sets from 2 on."""

    nodes: Sequence[tuple[int, int, int]]  # a latch, the set where it is false, and the set where it is true
    sets: Sequence[int]  # It is their intersection.


Proved = Callable[[], Invariant]  # that the goal is not reached; it is spelled out only for a certificate
Outcome = Frames | Proved | None  # None if there is no run of the steps that were allowed


class Abstraction:
    """It has every run of the circuit, and more. In its runs, a cut is "true" where it lacks its usual value."""

    def __init__(self, simulator: Simulator, goal: Sequence[int], opened: Set[int]) -> None:
        """The goal is that all these literals hold in one step."""
        self.simulator, self.goal, self.opened = simulator, goal, set(opened)
        self.circuit = circuit = simulator.circuit
        self.nodes: dict[int, None] = {}  # depth first, which keeps together what belongs together
        self.cuts: set[int] = set()
        self._traverse()
        if free_of_charge := self._gates_of_known_latches():
            self.opened |= free_of_charge
            self._traverse()
        own = [node for node in self.nodes if node not in self.cuts]
        self.inputs = [node for node in own if circuit.left[node] == INPUT]
        self.latches = [node for node in own if circuit.left[node] == LATCH]
        self.gates = sorted(node for node in own if circuit.is_gate(node))
        self.exclusive = [node for node in circuit.exclusive if node in self.nodes]
        self.usual = simulator.usual
        budget().spend(2 * len(self.nodes))

    def _traverse(self) -> None:
        self.nodes, self.cuts = {}, set()
        stack = [each >> 1 for each in self.goal]
        while stack:
            node = stack.pop()
            if node and node not in self.nodes:
                self.nodes[node] = None
                if is_boundary(self.circuit, node) and node not in self.opened:
                    self.cuts.add(node)
                else:
                    stack += [each >> 1 for each in self.circuit.operands(node)]

    def _gates_of_known_latches(self) -> set[int]:
        """Those behind a cut that need no further latch. Opening them makes it more exact, and hardly larger."""
        circuit, found = self.circuit, set[int]()
        for cut in (each for each in self.cuts if circuit.is_gate(each) and each not in circuit.hubs):
            queue, seen = [cut], {cut}
            for node in queue:
                if circuit.left[node] == LATCH or len(queue) > _MOST_GATES_FOR_FREE:
                    break
                fresh = {each >> 1 for each in circuit.operands(node) if each >> 1 not in self.nodes} - seen
                seen |= fresh
                queue += fresh
            else:
                found |= seen
        return found

    def _run(self, frames: Frames, start: State) -> list[Holds]:
        def holds_in(values: dict[int, int]) -> Holds:
            return lambda literal: bool(values[literal >> 1] ^ literal & 1)

        circuit, found = self.circuit, list[Holds]()
        for true in frames:
            values = {0: 0} | {node: int(node in true) for node in self.inputs}
            values |= {node: self.usual[node] ^ (node in true) for node in self.cuts}
            values |= {node: found[-1](circuit.next[node]) if found else start.upcoming(node) for node in self.latches}
            for gate in self.gates:
                one, other = circuit.left[gate], circuit.right[gate]
                values[gate] = (values[one >> 1] ^ one & 1) & (values[other >> 1] ^ other & 1)
            found.append(holds_in(values))
        budget().spend(len(frames) * len(self.nodes) // 3)
        return found

    def relied_on(self, run: Sequence[Holds]) -> list[tuple[int, int]]:
        """The nodes, each in its step, on which a run to the goal rests."""
        queue = [(each >> 1, len(run) - 1) for each in self.goal]
        seen = set(queue)
        for node, step in queue:
            for reason in () if node in self.cuts else reasons(self.circuit, run, node, step, self._uncut):
                if reason not in seen:
                    seen.add(reason)
                    queue.append(reason)
        return queue

    @cached_property
    def _uncut(self) -> frozenset[int]:
        return frozenset(self.nodes.keys() - self.cuts)

    def mistakes(self, frames: Frames, start: State, true_run: Sequence[State]) -> list[tuple[int, int]]:
        """The cuts, each in its step, that its run relies on, and that the circuit has otherwise."""
        run = self._run(frames, start)
        relied_on = (each for each in self.relied_on(run) if each[0] in self.cuts)
        return [(node, step) for node, step in relied_on if run[step](2 * node) != true_run[step].holds(2 * node)]

    def refined(self, mistakes: Sequence[tuple[int, int]], true_run: Sequence[State], reach: int) -> "Abstraction":
        """With the boundaries opened that explain the true values of those cuts.

        One reason after another is followed to its end, and where there are several, through so many boundaries.
        """
        circuit, run, opened = self.circuit, [each.holds for each in true_run], set(self.opened)
        queue, seen = deque((node, step, reach, False) for node, step in mistakes), set(mistakes)
        while queue:
            node, step, left, has_forked = queue.popleft()
            if is_boundary(circuit, node) and node not in self._uncut:
                if has_forked and not left:
                    continue
                opened.update(circuit.words.get(node, [node]))
                left, has_forked = left - has_forked, False
            own = reasons(circuit, run, node, step, self._uncut)
            queue += [(*each, left, has_forked or len(own) > 1) for each in own if each not in seen]
            seen.update(own)
        return Abstraction(self.simulator, self.goal, opened)


def is_boundary(circuit: Circuit, node: int) -> bool:
    return circuit.left[node] == LATCH or node in circuit.boundaries


def surroundings(circuit: Circuit, goal: int) -> set[int]:
    """The nearest boundaries. No hub is among them."""
    opened, count = set[int](), 0
    queue = deque([goal >> 1])
    seen = set(queue)
    while queue and count < _SURROUNDINGS:
        node = queue.popleft()
        if node in circuit.hubs:
            continue
        if is_boundary(circuit, node) and node not in opened:
            opened.update(circuit.words.get(node, [node]))
            count += 1
        for operand in (each >> 1 for each in circuit.operands(node) if each >> 1 not in seen):
            seen.add(operand)
            (queue.append if is_boundary(circuit, operand) else queue.appendleft)(operand)
    return opened

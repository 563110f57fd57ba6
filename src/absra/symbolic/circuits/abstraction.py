"""The part of a circuit that is near one goal. Where it is cut off from the rest, anything can come in."""

from collections import deque
from collections.abc import Callable, Container, Sequence
from functools import cached_property
from typing import NamedTuple

from absra.limits import budget
from absra.lowering.st.circuit import INPUT, LATCH, Circuit
from absra.lowering.st.step import Holds
from absra.symbolic.circuits.simulation import Frames, Simulator, reasons

_SETTLED = 3  # steps after which the quiet run shows a cut's usual value


class Invariant(NamedTuple):
    """Set 0 is empty, set 1 is everything, and the nodes are the sets from 2 on."""

    nodes: Sequence[tuple[int, int, int]]  # a latch, the set where it is false, and the set where it is true
    sets: Sequence[int]  # It is their intersection.


Proved = Callable[[], Invariant]  # that the goal is not reached; it is spelled out only for a certificate
Outcome = Frames | Proved | None  # None if there is no run of the steps that were allowed


class Abstraction:
    """It has every run of the circuit, and more. In its runs, a cut is "true" where it lacks its usual value."""

    def __init__(self, simulator: Simulator, goal: int, opened: Container[int]) -> None:
        self.simulator, self.goal = simulator, goal
        self.circuit = circuit = simulator.circuit
        self.nodes: dict[int, None] = {}  # depth first, which keeps together what belongs together
        self.cuts: set[int] = set()
        stack = [goal >> 1]
        while stack:
            node = stack.pop()
            if node and node not in self.nodes:
                self.nodes[node] = None
                if is_boundary(circuit, node) and node not in opened:
                    self.cuts.add(node)
                else:
                    stack += [each >> 1 for each in circuit.operands(node)]
        own = [node for node in self.nodes if node not in self.cuts]
        self.inputs = [node for node in own if circuit.left[node] == INPUT]
        self.latches = [node for node in own if circuit.left[node] == LATCH]
        self.gates = sorted(node for node in own if circuit.is_gate(node))
        self.exclusive = [node for node in circuit.exclusive if node in self.nodes]
        self.usual = simulator.quiet(_SETTLED)
        budget().spend(2 * len(self.nodes))

    def run(self, frames: Frames) -> list[Holds]:
        def holds_in(values: dict[int, int]) -> Holds:
            return lambda literal: bool(values[literal >> 1] ^ literal & 1)

        circuit, found = self.circuit, list[Holds]()
        for true in frames:
            values = {0: 0} | {node: int(node in true) for node in self.inputs}
            values |= {node: self.usual[node] ^ (node in true) for node in self.cuts}
            values |= {node: int(bool(found) and found[-1](circuit.next[node])) for node in self.latches}
            for gate in self.gates:
                one, other = circuit.left[gate], circuit.right[gate]
                values[gate] = (values[one >> 1] ^ one & 1) & (values[other >> 1] ^ other & 1)
            found.append(holds_in(values))
        budget().spend(len(frames) * len(self.nodes) // 3)
        return found

    def relied_on(self, run: Sequence[Holds]) -> list[tuple[int, int]]:
        """The nodes, each in its step, on which a run to the goal rests."""
        queue = [(self.goal >> 1, len(run) - 1)]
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

    def refinement(self, frames: Frames, true_run: Sequence[Holds], reach: int) -> set[int]:
        """The boundaries to open, so that this run, which the circuit does not have, is ruled out or mended.

        They explain the true values of the cuts that it got wrong. One reason after another is followed to its end,
        and where there are several, only through so many boundaries.
        """
        circuit, run, found = self.circuit, self.run(frames), set[int]()
        wrong = [
            (node, step)
            for node, step in self.relied_on(run)
            if node in self.cuts and run[step](2 * node) != true_run[step](2 * node)
        ]
        queue, seen = deque((node, step, reach, False) for node, step in wrong), set(wrong)
        while queue:
            node, step, left, has_forked = queue.popleft()
            if is_boundary(circuit, node) and node not in self._uncut:
                if has_forked and not left:
                    continue
                found.update(circuit.words.get(node, [node]))
                left, has_forked = left - has_forked, False
            own = reasons(circuit, true_run, node, step, self._uncut)
            queue += [(*each, left, has_forked or len(own) > 1) for each in own if each not in seen]
            seen.update(own)
        return found


def is_boundary(circuit: Circuit, node: int) -> bool:
    return circuit.left[node] == LATCH or node in circuit.boundaries

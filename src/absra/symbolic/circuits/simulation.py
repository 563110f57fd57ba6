"""Runs of a whole circuit. Only the gates are worked out whose operands have changed."""

import heapq
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

from absra.limits import budget
from absra.lowering.st.circuit import LATCH, Circuit
from absra.lowering.st.step import Holds

Frames = Sequence[frozenset[int]]  # a run, by the inputs that are true in each step
_WORK_PER_GATE = 0.7  # microseconds
_SETTLED = 4  # steps in which nothing happens, after which a node has its usual value


class State(NamedTuple):
    """Every node's value in one step."""

    values: bytearray
    inputs: frozenset[int]
    flips: frozenset[int]  # the latches that have another value in the next step

    def holds(self, literal: int) -> bool:
        return bool(self.values[literal >> 1] ^ literal & 1)

    def upcoming(self, node: int) -> int:
        """A latch's value in the next step. For any other node, the best guess at that."""
        return self.values[node] ^ (node in self.flips)


class Simulator:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self._readers: list[list[int]] = [[] for _ in range(len(circuit))]
        values = bytearray(len(circuit))
        for gate in filter(circuit.is_gate, range(len(circuit))):
            one, other = circuit.left[gate], circuit.right[gate]
            values[gate] = (values[one >> 1] ^ one & 1) & (values[other >> 1] ^ other & 1)
            self._readers[one >> 1].append(gate)
            self._readers[other >> 1].append(gate)
        self._latches_after: dict[int, list[int]] = defaultdict(list)
        for latch, value in circuit.next.items():
            self._latches_after[value >> 1].append(latch)
        self.start = State(values, frozenset(), frozenset())  # The first step follows it.
        self._restless = [latch for latch, value in circuit.next.items() if self.start.holds(value)]
        self.usual = self.run([frozenset()] * _SETTLED)[-1].values

    def after(self, state: State, inputs: frozenset[int]) -> State:
        flipped = self._differences(state.values, dict.fromkeys((inputs ^ state.inputs) | state.flips, 1), 1)
        values, following = bytearray(state.values), self.circuit.next
        for node in flipped:
            values[node] ^= 1
        doubtful = [*(latch for node in flipped for latch in self._latches_after.get(node, ())), *state.flips]
        doubtful += self._restless if state is self.start else ()
        flips = frozenset(
            each for each in doubtful if values[each] != values[following[each] >> 1] ^ following[each] & 1
        )
        return State(values, inputs, flips)

    def run(self, frames: Frames, start: State | None = None) -> list[State]:
        states = [start or self.start]
        for inputs in frames:
            states.append(self.after(states[-1], inputs))
        return states[1:]

    def _differences(self, values: bytearray, flipped: dict[int, int], ones: int) -> dict[int, int]:
        """Several runs go at once, each in one bit of `ones`. For each node, those in which it differs."""
        left, right, readers = self.circuit.left, self.circuit.right, self._readers
        waiting = {gate for node in flipped for gate in readers[node]}
        heap = sorted(waiting)
        while heap:
            gate = heapq.heappop(heap)
            one, other = left[gate], right[gate]
            value = flipped.get(one >> 1, 0) ^ (ones if values[one >> 1] ^ one & 1 else 0)
            value &= flipped.get(other >> 1, 0) ^ (ones if values[other >> 1] ^ other & 1 else 0)
            if runs := value ^ (ones if values[gate] else 0):
                flipped[gate] = runs
                for reader in readers[gate]:
                    if reader not in waiting:
                        waiting.add(reader)
                        heapq.heappush(heap, reader)
        budget().spend(int(_WORK_PER_GATE * len(waiting)) + len(values) // 5000)
        budget().check()
        return flipped

    def thinned(self, frames: Frames, goal: int, first: Container[int], start: State | None = None) -> Frames:
        """A run to the goal with no true input that it can do without. It gives up the `first` ones before others."""
        while True:
            states = self.run(frames, start)
            true = sorted(
                ((step, node) for step, own in enumerate(frames) for node in own),
                key=lambda each: (each[1] not in first, each),
            )
            spare = self._reaching(states, {each: 1 << at for at, each in enumerate(true)}, goal)
            candidates = [each for at, each in enumerate(true) if spare >> at & 1]
            if not candidates:
                return frames
            ones = (1 << len(candidates)) - 1  # Run k does without the first k + 1 candidates.
            reaching = self._reaching(states, {each: ones >> at << at for at, each in enumerate(candidates)}, goal)
            dropped = set(candidates[: reaching.bit_length()])
            frames = [frozenset(node for node in own if (step, node) not in dropped) for step, own in enumerate(frames)]

    def _reaching(self, states: Sequence[State], without: Mapping[tuple[int, int], int], goal: int) -> int:
        """The variants of a run that still end at its goal, where each input is false in those that go `without` it."""
        ones, flipped = (1 << len(without)) - 1, dict[int, int]()
        for step, state in enumerate(states):
            latches = {latch: runs for node, runs in flipped.items() for latch in self._latches_after.get(node, ())}
            inputs = {node: without[step, node] for node in state.inputs if (step, node) in without}
            flipped = self._differences(state.values, latches | inputs, ones)
        return ones ^ flipped.get(goal >> 1, 0)


def reasons(
    circuit: Circuit, run: Sequence[Holds], node: int, step: int, preferred: Container[int]
) -> list[tuple[int, int]]:
    """The nodes, each in its step, whose values are enough to give this one its own."""
    if circuit.left[node] == LATCH:
        return [(circuit.next[node] >> 1, step - 1)] if step else []
    operands = circuit.operands(node)
    if false := [each >> 1 for each in operands if not run[step](each)]:
        return [(min(false, key=lambda each: each not in preferred), step)]
    return [(each >> 1, step) for each in operands]

"""Runs of a whole circuit, worked out only where they differ from the run in which nothing happens."""

import heapq
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence

from absra.limits import budget
from absra.lowering.st.circuit import LATCH, Circuit
from absra.lowering.st.step import Holds

Frames = Sequence[frozenset[int]]  # a run, by the inputs that are true in each step
_WORK_PER_NODE = 0.7  # microseconds


class Simulator:
    """Several runs go at once, each in one bit of a node's value."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self._gates = [node for node in range(len(circuit)) if circuit.is_gate(node)]
        self._readers: list[list[int]] = [[] for _ in range(len(circuit))]
        for gate in self._gates:
            for operand in circuit.operands(gate):
                self._readers[operand >> 1].append(gate)
        self._latches_after: dict[int, list[int]] = defaultdict(list)
        for latch, value in circuit.next.items():
            self._latches_after[value >> 1].append(latch)
        self._quiet: list[bytearray] = []

    def quiet(self, step: int) -> bytearray:
        """Each node's value in that step of the run with every input false."""
        left, right, following = self.circuit.left, self.circuit.right, self.circuit.next
        while len(self._quiet) <= step:
            if len(self._quiet) > 1 and self._quiet[-1] == self._quiet[-2]:
                return self._quiet[-1]
            values = bytearray(len(self.circuit))
            for latch, value in following.items() if self._quiet else ():
                values[latch] = self._quiet[-1][value >> 1] ^ (value & 1)
            for gate in self._gates:
                values[gate] = (values[left[gate] >> 1] ^ left[gate] & 1) & (values[right[gate] >> 1] ^ right[gate] & 1)
            budget().spend(len(values) // 4)
            self._quiet.append(values)
        return self._quiet[step]

    def differences(self, steps: Sequence[Mapping[int, int]], ones: int) -> list[dict[int, int]]:
        """For each step, the runs in which each node differs from the quiet run. `ones` has a bit for each run."""
        left, right, readers = self.circuit.left, self.circuit.right, self._readers
        found: list[dict[int, int]] = []
        for number, inputs in enumerate(steps):
            quiet, earlier = self.quiet(number), found[-1].items() if found else ()
            flipped = {latch: runs for node, runs in earlier for latch in self._latches_after.get(node, ())} | dict(
                inputs
            )
            waiting = {gate for node in flipped for gate in readers[node]}
            heap = sorted(waiting)
            while heap:
                gate = heapq.heappop(heap)
                one, other = left[gate], right[gate]
                value = flipped.get(one >> 1, 0) ^ (ones if quiet[one >> 1] ^ one & 1 else 0)
                value &= flipped.get(other >> 1, 0) ^ (ones if quiet[other >> 1] ^ other & 1 else 0)
                if runs := value ^ (ones if quiet[gate] else 0):
                    flipped[gate] = runs
                    for reader in readers[gate]:
                        if reader not in waiting:
                            waiting.add(reader)
                            heapq.heappush(heap, reader)
            budget().spend(int(_WORK_PER_NODE * len(waiting)))
            found.append(flipped)
        budget().check()
        return found

    def run(self, frames: Frames) -> list[Holds]:
        """The value of each literal in each step."""

        def values(quiet: bytearray, flipped: Container[int]) -> Holds:
            return lambda literal: bool(quiet[literal >> 1] ^ (literal >> 1 in flipped) ^ literal & 1)

        found = self.differences([dict.fromkeys(each, 1) for each in frames], 1)
        return [values(self.quiet(number), flipped) for number, flipped in enumerate(found)]

    def thinned(self, frames: Frames, goal: int, first: Container[int]) -> Frames:
        """A run to the goal with no true input that it can do without. It gives up the `first` ones before others."""
        true = sorted(
            ((step, node) for step, own in enumerate(frames) for node in own),
            key=lambda each: (each[1] not in first, each),
        )
        while True:
            spare = self._reaching(true, {each: 1 << at for at, each in enumerate(true)}, len(frames), goal)
            candidates = [each for at, each in enumerate(true) if spare >> at & 1]
            if not candidates:
                break
            ones = (1 << len(candidates)) - 1  # Run k does without the first k + 1 candidates.
            reaching = self._reaching(
                true, {each: ones >> at << at for at, each in enumerate(candidates)}, len(frames), goal
            )
            dropped = set(candidates[: (reaching & ones).bit_length()])
            true = [each for each in true if each not in dropped]
        kept: list[set[int]] = [set() for _ in frames]
        for step, node in true:
            kept[step].add(node)
        return list(map(frozenset, kept))

    def _reaching(
        self, true: Iterable[tuple[int, int]], without: Mapping[tuple[int, int], int], length: int, goal: int
    ) -> int:
        """The runs that end at the goal, where each input is false in the runs that go `without` it."""
        ones, steps = (1 << len(without)) - 1, [dict[int, int]() for _ in range(length)]
        for step, node in true:
            steps[step][node] = ones ^ without.get((step, node), 0)
        last = self.differences(steps, ones)[-1]
        return last.get(goal >> 1, 0) ^ (ones if self.quiet(length - 1)[goal >> 1] ^ goal & 1 else 0)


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

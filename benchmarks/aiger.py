"""Questions as AIGER circuits, and their answers from the hardware model checker ABC."""

import re
import shutil
import subprocess
import time
from pathlib import Path

from absra.verify.circuit import FALSE, TRUE, Circuit

ABC = shutil.which("berkeley-abc")


class Netlist(Circuit):
    """Keeps its gates instead of giving them to a solver. Every latch starts at false."""

    def __init__(self) -> None:
        self._top, self._failures = TRUE, []
        self.inputs: list[int] = []
        self.latches: dict[int, int] = {}
        self.gates: dict[tuple[int, int], int] = {}

    def _fresh(self) -> int:
        self._top += 1
        return self._top

    def input(self) -> int:
        self.inputs.append(self._fresh())
        return self._top

    def latch(self) -> int:
        self.latches[self._fresh()] = FALSE
        return self._top

    def all(self, literals) -> int:
        result = TRUE
        for each in literals:
            if FALSE in (result, each) or result == -each:
                return FALSE
            if each not in (TRUE, result):
                pair = min(result, each), max(result, each)
                if result != TRUE and pair not in self.gates:
                    self.gates[pair] = self._fresh()
                result = each if result == TRUE else self.gates[pair]
        return result

    def choose(self, test: int, then: int, otherwise: int) -> int:
        return then if then == otherwise else self.any([self.all([test, then]), self.all([-test, otherwise])])

    def one_of(self, count: int) -> list[int]:
        """Literals of which the inputs make exactly one true."""
        if count == 1:
            return [TRUE]
        bit, half = self.input(), self.one_of((count + 1) // 2)
        paired = [self.all([side, each]) for each in half[: count // 2] for side in (bit, -bit)]
        return paired + half[count // 2 :]

    def write(self, path: Path, outputs: list[int]) -> None:
        """In the binary form, which is the one that ABC reads."""
        numbers = {node: 2 * at for at, node in enumerate([*self.inputs, *self.latches, *self.gates.values()], 1)}
        numbers[TRUE] = 1

        def code(literal: int) -> int:
            return numbers[abs(literal)] ^ (literal < 0)

        lines = [f"aig {len(numbers) - 1} {len(self.inputs)} {len(self.latches)} {len(outputs)} {len(self.gates)}"]
        lines += [str(code(each)) for each in (*self.latches.values(), *outputs)]
        data = bytearray("\n".join([*lines, ""]).encode())
        for pair, gate in self.gates.items():
            low, high = sorted(map(code, pair))
            for delta in (code(gate) - high, high - low):
                while delta > 127:
                    data.append(delta & 127 | 128)
                    delta >>= 7
                data.append(delta)
        path.write_bytes(data)


def pdr(path: Path, most_seconds: int) -> tuple[float, set[int], int]:
    """ABC's seconds, the outputs that can become true, and the number that it left undecided."""
    started = time.perf_counter()
    script = f"read {path.name}; strash; lcorr; dc2; pdr -a -T {most_seconds}"
    text = subprocess.run([ABC, "-c", script], cwd=path.parent, capture_output=True, text=True, check=True).stdout
    undecided = re.findall(r"Undecided = (\d+)", text)
    reached = {int(number) for number in re.findall(r"Output +(\d+) was (?:trivially )?asserted", text)}
    return time.perf_counter() - started, reached, int(undecided[-1]) if undecided else 0

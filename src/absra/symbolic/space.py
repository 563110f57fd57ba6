"""The table of diagram nodes, and the account of the work done in it."""

import math
import os
import sys
from collections.abc import Iterable

from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import BooleanOperator

from absra.errors import LimitReached
from absra.limits import CAP_IS_REACHED, TABLE_IS_FULL, address_space_left, budget

Set = BCDDFunction
AND = BooleanOperator.AND

_BYTES_PER_NODE = 48  # with its share of the unique table
_MOST_NODES = 1 << 27  # about 6 GiB
_NODES_BEFORE_COLLECTING = 1 << 22  # about 200 MiB; collecting empties the cache, so it is put off
_WORK_PER_STEP = 7  # a call into the library takes about so many microseconds, and a new node one
_STEPS_BETWEEN_CHECKS = 32  # a check costs as much as several steps

_SMALL_STACK = 32 << 20  # bytes; OxiDD's thread reserves 1 GiB unless it is told otherwise
_ADDRESSES_OF_A_THREAD = 128 << 20  # bytes that the C library reserves for a thread's own heap


def _capacity_under_cap(addresses: float, least: int) -> int:
    """OxiDD reserves its table at once, and aborts if it cannot. Half of the room is left for all else."""
    os.environ.setdefault("OXIDD_STACK_SIZE", str(_SMALL_STACK))
    capacity = int(addresses - _SMALL_STACK - _ADDRESSES_OF_A_THREAD) // (2 * _BYTES_PER_NODE)
    if capacity < least:
        raise LimitReached(CAP_IS_REACHED)
    return capacity


class Space:
    """Boolean variables 0, 1, ... in that order, from the top of a diagram down."""

    def __init__(self, variables: int, most_nodes: int = _MOST_NODES) -> None:
        account = budget()
        capacity = min(account.memory_left // _BYTES_PER_NODE, account.limits.max_states or most_nodes, most_nodes)
        if (addresses := address_space_left()) < math.inf:
            capacity = min(capacity, _capacity_under_cap(addresses, 2 * variables))
        if capacity < 2 * variables:
            raise LimitReached(TABLE_IS_FULL)
        # A cache that is too small repeats work that no count shows. A large one takes a while to set up.
        cache = 1 << (14 if variables < 128 else 20 if variables < 320 else 22)
        self.manager = BCDDManager(capacity, min(cache, capacity), 1)
        self.manager.add_vars(variables)
        self.size, self.true, self.false = variables, self.manager.true(), self.manager.false()
        self.variables = [self.manager.var(number) for number in range(variables)]
        self.everything = self.cube(range(variables))
        self._steps = self._nodes = 0
        self._collect_at = self._first_collection = min(_NODES_BEFORE_COLLECTING, capacity // 2)
        # Saturation recurses once for each variable. Calls from Python to Python take no room on the machine's stack.
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 2 * variables + 600))

    def step(self) -> None:
        """Count one operation, and now and then check the limits."""
        self._steps += 1
        if self._steps >= _STEPS_BETWEEN_CHECKS:
            self.check()

    def check(self) -> None:
        nodes, account = self.manager.approx_num_inner_nodes(), budget()
        work = _WORK_PER_STEP * self._steps + max(nodes - self._nodes, 0)
        if nodes > self._collect_at:
            self.manager.gc()
            nodes = self.manager.approx_num_inner_nodes()
            self._collect_at = self._first_collection + 2 * nodes
        self._steps, self._nodes = 0, nodes
        account.spend(work)
        account.check()

    def collect(self) -> None:
        """Make room after the table was full."""
        self.manager.gc()
        self._nodes, self._collect_at = self.manager.approx_num_inner_nodes(), self._first_collection

    def cube(self, variables: Iterable[int]) -> Set:
        """Some variables, in the form that quantifiers take."""
        return self.literals((variable, True) for variable in variables)

    def variables_of(self, cube: Set) -> list[int]:
        found = []
        while (variable := cube.node_var()) is not None:
            found.append(variable)
            cube = cube.cofactor_true() or self.true
        return found

    def support(self, states: Set) -> set[int]:
        """The variables that a set reads."""
        queue, seen = [states], {states}
        for node in queue:
            for child in node.cofactors() or ():
                if child not in seen:
                    seen.add(child)
                    queue.append(child)
        return {variable for node in queue if (variable := node.node_var()) is not None}

    def literals(self, values: Iterable[tuple[int, bool]]) -> Set:
        result = self.true
        for variable, value in sorted(values, reverse=True):
            result &= self.variables[variable] if value else ~self.variables[variable]
        return result

    def union(self, sets: Iterable[Set]) -> Set:
        """In pairs, so that most of the diagrams on the way are small."""
        level = list(sets)
        while len(level) > 1:
            level = [level[at] | level[at + 1] if at + 1 < len(level) else level[at] for at in range(0, len(level), 2)]
            self.step()
        return level[0] if level else self.false

    def intersection(self, sets: Iterable[Set]) -> Set:
        return ~self.union(~each for each in sets)

    def meet(self, one: Set, other: Set) -> bool:
        """Whether they have a common member. This builds no diagram."""
        self.step()
        return one.apply_exists(AND, other, self.everything) != self.false

    def count(self, states: Set, variables: int) -> int:
        """The members of a set that reads only so many of the variables."""
        return states.sat_count(self.size) >> (self.size - variables)

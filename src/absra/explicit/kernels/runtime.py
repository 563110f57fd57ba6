"""Runs a kernel in slices, compiled or not.

Between slices the runtime grows what is full, checks the limits and lets Python see Ctrl-C. A kernel's whole state is
in its arguments, so it can start uncompiled and go on compiled.
"""

import time
from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from absra.explicit.kernels import compiler
from absra.explicit.kernels.call import Call
from absra.explicit.kernels.compiler import helper
from absra.explicit.kernels.table import Table, home_slot, key_count, key_span
from absra.explicit.kernels.vector import SIZE, WANTED, Ints, Pause, Vector, filled
from absra.limits import budget

P = ParamSpec("P")
R = TypeVar("R")

Clock = Ints  # the work left in this slice, then the kernel's own positions, which start at 0
FUEL, CURSOR, SECOND_CURSOR = 0, 1, 2

# The fuel that a kernel may use between two checks of the limits, which is some milliseconds' worth.
_SLICE_COMPILED = 400_000
_SLICE_INTERPRETED = 4_000


@helper
def spend(clock: Clock, work: int) -> None:
    """Count finished work, in edges. Call it only where the kernel can resume without redoing that work."""
    if work >= clock[FUEL]:
        raise Pause
    clock[FUEL] -= work + 1


@helper
def owe(debt: Ints, work: int) -> None:
    """Note work that is done too deep inside a step to pause there."""
    debt[0] = min(debt[0] + work, 1 << 30)


@helper
def collect(debt: Ints) -> int:
    work, debt[0] = debt[0], 0
    return int(work)


@helper
def advance(clock: Clock, work: int) -> None:
    """Move the cursor past a finished item."""
    clock[CURSOR] += 1
    spend(clock, work)


def kernel(function: Callable[Concatenate[Clock, P], R]) -> Callable[P, R]:
    """Turn a resumable function on arrays into one that runs to its end."""

    @wraps(function)
    def run(*arguments: Any) -> Any:
        account, call = budget(), Call(np.zeros(3, np.int32), *arguments)
        while True:
            try:
                result = _run_slice(function, call)
            except Pause:
                account.check(_most_states(call))
            else:
                account.check(_most_states(call))
                return result
            _make_room(call)

    return run  # type: ignore[return-value]


def _run_slice(function: compiler.Function, call: Call) -> Any:
    clock = call.arguments[0]
    if compiler.wanted() and (native := compiler.compiled(function, call.shapes)):
        clock[FUEL] = _SLICE_COMPILED
        return native(*call.as_pointers())
    clock[FUEL] = _SLICE_INTERPRETED
    started = time.thread_time()
    try:
        return function(*call.as_views())
    finally:
        compiler.note_interpreted(function, time.thread_time() - started, call.shapes)


def _most_states(call: Call) -> int:
    return max(
        (each[SIZE] // each.cells_per_state for each in call.vectors.values() if each.cells_per_state), default=0
    )


def _make_room(call: Call) -> None:
    for table in call.tables:
        if table.slots[WANTED]:
            room, slots = len(table.slots) - 2, Vector()
            slots.adopt(filled(room * (4 if room < 1 << 20 else 2) + 2))
            slots[SIZE] = table.slots[SIZE]
            _rehash(table._replace(slots=slots))
            table.slots.adopt(slots.array)
    for vector in call.vectors.values():
        if vector.array[WANTED]:
            vector.grow(vector[WANTED])


@kernel
def _rehash(clock: Clock, table: Table) -> None:
    for number in range(clock[CURSOR], key_count(table)):
        begin, end = key_span(table, number)
        slot = home_slot(table, begin, end)
        while table.slots[slot]:
            slot = (slot + 1) & (len(table.slots) - 3)
        table.slots[slot] = number + 1
        advance(clock, end - begin)

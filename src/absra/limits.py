"""Limits on states, memory and time, and the running account that enforces them."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path

from absra.errors import InputError, LimitReached

Progress = Callable[[str, int], None]

TABLE_IS_FULL = "the table of diagram nodes is full; raise --max-states if that is set, or else --max-memory"

CAP_IS_REACHED = "the system's cap on the memory of this process is too low; raise it with ulimit -v or -d"

_MIB = 1 << 20
_HEADROOM = 16 * _MIB  # about what a kernel can touch between two checks
_HEADROOM_OF_ADDRESSES = 96 * _MIB  # a native library aborts the process if it is refused memory
_CHECK_EVERY = 0.02  # seconds; asking the system for the memory in use is slow


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Where an analysis gives up.

    Attributes:
        max_states: the most states in any one state space. Default: no limit.
        max_memory: the most bytes that the process may hold. Default: what it holds now, plus four fifths of what
            the machine or container has free.
        timeout: the most seconds. Default: no limit.
        effort: multiplies the work that each part of an analysis may take on a large model. Default: 1.
    """

    max_states: int | None = None
    max_memory: int | None = None
    timeout: float | None = None
    effort: float | None = None

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if value is not None and not (isinstance(value, int | float) and 0 < value < math.inf):
                raise InputError(f"the limit {name} must be a positive number, not {value!r}")


class OutOfWork(LimitReached):
    """An allowance of work is used up. Unlike time, work is the same on every machine."""


class Budget:
    """What is left of the limits while one analysis runs."""

    def __init__(self, limits: Limits, progress: Progress | None = None) -> None:
        self.limits = limits
        self.progress = progress
        self.task = ""
        self.work = 0  # done so far on decision diagrams; a unit of work is about a microsecond
        self._most_work = math.inf
        self._started = time.monotonic()
        self._next_check = 0.0 if limits.max_memory else self._started + _CHECK_EVERY

    @property
    def seconds_left(self) -> float:
        return (self.limits.timeout or math.inf) - (time.monotonic() - self._started)

    def remaining(self, local_processes: int = 0) -> Limits:
        """The limits for a job that runs elsewhere and starts now. Local processes share the default memory."""
        memory = self.limits.max_memory or (self._max_memory // local_processes if local_processes else None)
        seconds = max(self.seconds_left, 1e-6) if self.limits.timeout else None
        return replace(self.limits, max_memory=memory, timeout=seconds)

    def check(self, states: int = 0) -> None:
        """Raise `LimitReached` if any limit is passed, and report progress."""
        if self.limits.max_states is not None and states > self.limits.max_states:
            raise LimitReached(f"more than {self.limits.max_states:,} states are needed; raise --max-states")
        if self.seconds_left <= 0:
            raise LimitReached("the time limit has passed; raise --timeout")
        if time.monotonic() >= self._next_check:
            self._next_check = time.monotonic() + _CHECK_EVERY
            self._check_memory(0)
            if self.progress:
                self.progress(self.task, states)

    @property
    def work_left(self) -> float:
        return self._most_work - self.work

    def spend(self, work: int) -> None:
        self.work += work
        if self.work > self._most_work:
            raise OutOfWork(
                f"this takes more than its allowance of work; raise it with --effort {4 * (self.limits.effort or 1):g}"
            )

    @contextmanager
    def allowing(self, work: float, states: int | None = None) -> Iterator[None]:
        """Hold the block to so much more work, and to state spaces of so many states."""
        outer = self._most_work, self.limits
        self._most_work = min(self._most_work, self.work + work)
        if states is not None:
            self.limits = replace(self.limits, max_states=min(states, self.limits.max_states or states))
        try:
            yield
        finally:
            self._most_work, self.limits = outer

    @contextmanager
    def trying(self, work: float) -> Iterator[None]:
        """The block ends in silence after so much work. Any other limit holds as ever."""
        try:
            with self.allowing(work):
                yield
        except OutOfWork:
            if self.work_left <= 0:
                raise

    @property
    def memory_left(self) -> int:
        return self._max_memory - _resident() - _HEADROOM

    def announce(self, task: str) -> None:
        """Report a step that cannot report for itself."""
        if self.progress:
            self.progress(task, 0)

    def claim(self, size: int) -> None:
        """Ask before filling `size` more bytes."""
        if size >= _MIB:
            self._check_memory(size)

    def _check_memory(self, extra: int) -> None:
        if _resident() + extra + _HEADROOM > self._max_memory:
            raise LimitReached(
                f"more than {self._max_memory / _MIB:,.0f} MiB of memory is needed; raise --max-memory if there is more"
            )
        if extra > address_space_left():
            raise LimitReached(CAP_IS_REACHED)

    @cached_property
    def _max_memory(self) -> int:
        return self.limits.max_memory or _resident() + free_memory() * 4 // 5


_ACTIVE: ContextVar[Budget | None] = ContextVar("budget", default=None)


def budget() -> Budget:
    """The account of the analysis under way."""
    return _ACTIVE.get() or Budget(Limits())


@contextmanager
def limited(limits: Limits | None = None, progress: Progress | None = None) -> Iterator[Budget]:
    """Run the block under `limits`. With none given, an enclosing block's account goes on."""
    outer = _ACTIVE.get()
    account = outer if outer and limits is None else Budget(limits or Limits(), progress)
    token = _ACTIVE.set(account)
    try:
        yield account
    except MemoryError as error:
        raise LimitReached(reason_for(error)) from None
    finally:
        _ACTIVE.reset(token)


def reason_for(limit: LimitReached | MemoryError) -> str:
    if isinstance(limit, LimitReached):
        return str(limit)
    if address_space_left() < math.inf:
        return CAP_IS_REACHED
    return (
        TABLE_IS_FULL
        if type(limit).__name__ == "DDMemoryError"
        else "the system refused more memory; use a larger machine"
    )


def _resident() -> int:
    import psutil

    return int(psutil.Process().memory_info().rss)


def address_space_left() -> float:
    """The bytes that can still be reserved under `ulimit -v` and `ulimit -d`. Infinite if neither is set."""
    if sys.platform != "linux":  # Other systems do not enforce these caps.
        return math.inf
    import resource

    import psutil

    left = math.inf
    for kind, measure in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        cap = resource.getrlimit(kind)[0]
        if cap != resource.RLIM_INFINITY:
            left = min(left, cap - getattr(psutil.Process().memory_info(), measure) - _HEADROOM_OF_ADDRESSES)
    return left


def free_memory(root: Path = Path("/")) -> int:
    """The bytes still to be had: the least of the machine's and of every enclosing control group's."""
    import psutil

    free = [psutil.virtual_memory().available]
    groups = {Path()}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            own = Path(line.split(":", 2)[-1].lstrip("/"))
            groups |= {own, *own.parents}
    for mount, most, used in (("", "max", "current"), ("memory", "limit_in_bytes", "usage_in_bytes")):
        for group in groups:
            folder = root / "sys/fs/cgroup" / mount / group
            with suppress(OSError, ValueError):  # ValueError: the limit is "max"
                room = int((folder / f"memory.{most}").read_text()) - int((folder / f"memory.{used}").read_text())
                free.append(room + _reclaimable(folder))
    return max(min(free), 0)


def _reclaimable(group: Path) -> int:
    """A group's usage includes file cache, which the system gives back on demand."""
    with suppress(OSError):
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        return int(counts.get("total_inactive_file", counts.get("inactive_file", 0)))
    return 0

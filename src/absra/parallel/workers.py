"""Independent jobs on one problem: in this process, on local cores, or on a Dask cluster."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar
from uuid import uuid4

from absra.engine import AnyStudy
from absra.errors import AbsraError, InputError, WorkerError, quoted
from absra.limits import budget
from absra.parallel.remote import Recipe, install, run_job

T = TypeVar("T")
R = TypeVar("R")

MOST_JOBS_ON_WINDOWS = 61


@dataclass(frozen=True)
class Workers:
    """Runs jobs, with no executor in this process."""

    study: AnyStudy
    executor: Executor | None = None
    key: str = ""
    width: int = 1
    is_local: bool = True
    watch: Callable[[], None] = lambda: None  # raises once there is no use in waiting

    def map(self, job: Callable[[AnyStudy, T], R], arguments: Iterable[T]) -> Iterator[R]:
        """The results in order. Workers run a little ahead, and jobs whose result is never asked for are dropped."""
        if self.executor is None:
            yield from (job(self.study, argument) for argument in arguments)
            return
        waiting, running = iter(arguments), deque[Future[tuple[R, int]]]()
        try:
            while True:
                for argument in islice(waiting, 2 * self.width - len(running)):
                    limits = budget().remaining(self.width if self.is_local else 0)
                    try:
                        running.append(
                            self.executor.submit(run_job, self.key, limits, budget().work_left, job, argument)
                        )
                    except Exception:
                        self.watch()
                        raise
                if not running:
                    return
                result, work = _result(running.popleft(), self.watch)
                budget().spend(work)
                yield result
        except BrokenExecutor as error:
            raise WorkerError("a worker process died; try fewer --jobs, or a lower --max-memory") from error
        finally:
            for future in running:
                future.cancel()


def _result(future: Future[R], watch: Callable[[], None]) -> R:
    while not wait([future], timeout=0.1).done and not future.cancelled():
        budget().check()
        watch()
    try:
        return future.result()
    except (AbsraError, BrokenExecutor):
        raise
    except (Exception, CancelledError) as error:
        watch()
        raise WorkerError(f"a job failed on its worker: {type(error).__name__}: {error}") from error


@contextmanager
def workers_for(study: AnyStudy, jobs: int = 1, scheduler: str | None = None) -> Iterator[Workers]:
    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"jobs: expected a whole number from 1 up, not {quoted(jobs)}")
    key, recipe = f"absra-{uuid4().hex}", Recipe(type(study), study.problem)
    with ExitStack() as stack:
        if study.problem.model.program:  # Its searches build on each other, so other processes would repeat them.
            yield Workers(study)
        elif scheduler is not None:
            from absra.parallel.cluster import connected

            executor, width, watch = stack.enter_context(connected(scheduler, key, recipe))
            yield Workers(study, executor, key, width, is_local=False, watch=watch)
        elif jobs > 1:
            jobs = min(jobs, MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else jobs
            yield Workers(study, stack.enter_context(_local_pool(jobs, key, recipe)), key, jobs)
        else:
            yield Workers(study)


@contextmanager
def _local_pool(jobs: int, key: str, recipe: Recipe) -> Iterator[Executor]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    context = get_context("spawn")
    listen, hang_up = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, _start_process, (key, recipe, listen))
    try:
        yield pool
    finally:
        hang_up.close()
        pool.shutdown(cancel_futures=True)
        listen.close()


def _start_process(key: str, recipe: Recipe, listen: Any) -> None:
    """A worker ends as soon as its parent hangs up or dies, even in the middle of a job."""

    def end_with_parent() -> None:
        try:
            listen.poll(None)
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    install(key, recipe)

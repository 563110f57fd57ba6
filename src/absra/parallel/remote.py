"""The worker's side of a job. A worker gets the problem once, and keeps a study of it for each of its threads."""

import threading
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from absra.engine import AnyStudy
from absra.limits import Limits, limited
from absra.lowering.lowered import LoweredProblem

T = TypeVar("T")
R = TypeVar("R")


class Recipe(NamedTuple):
    engine: Callable[[LoweredProblem], AnyStudy]
    problem: LoweredProblem


_installed: dict[str, tuple[Recipe, threading.local]] = {}


def install(key: str, recipe: Recipe) -> None:
    _installed[key] = recipe, threading.local()


def uninstall(key: str) -> None:
    _installed.pop(key, None)


def run_job(key: str, limits: Limits, work: float, job: Callable[[AnyStudy, T], R], argument: T) -> tuple[R, int]:
    """The job's result, and the work that it took of the allowance."""
    recipe, local = _installed[key]
    with limited(limits) as account:
        if not hasattr(local, "study"):
            local.study = recipe.engine(recipe.problem)
        local.study.require_today()
        before = account.work
        with account.allowing(work):
            return job(local.study, argument), account.work - before

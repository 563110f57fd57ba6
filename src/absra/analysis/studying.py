"""What every analysis starts with: a study under limits, and an allowance of work for each of its parts."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from absra.analysis.engine_choice import Job, study_of
from absra.engine import AnyStudy
from absra.limits import Limits, budget, limited
from absra.problem import Problem, lowered

WORK_ALONE = 150_000_000  # a few minutes' work, for a part that is all that was asked for


@contextmanager
def studying(
    problem: Problem, limits: Limits | None, job: Job, engine: str = "auto", **threat: object
) -> Iterator[AnyStudy]:
    """A new study under limits. Keys of the threat that are not None replace the problem's."""
    own = lowered(problem)
    changes = {key: value for key, value in threat.items() if value is not None}
    with limited(limits):
        yield study_of(own.with_threat(**changes) if changes else own, job, engine)


def allowance(study: AnyStudy, work: float) -> AbstractContextManager[None]:
    """Holds one part of the analysis of a large model to so much work, times the user's effort."""
    return budget().allowing(work * (budget().limits.effort or 1)) if study.is_large else nullcontext()


def supervised(study: AnyStudy) -> bool:
    """Find today's supervisor, and tell whether there is one."""
    with budget().allowing(WORK_ALONE * (budget().limits.effort or 1)):
        return study.find_today()

"""Picks the engine. The rule counts states, nodes and steps, never seconds, so it gives the same answer everywhere."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from enum import Enum, auto

from absra.engine import AnyStudy
from absra.errors import InputError, LimitReached, quoted
from absra.explicit.study import ExplicitStudy
from absra.limits import Limits, OutOfWork, budget, limited
from absra.lowering.lowered import LoweredProblem
from absra.model.threat import choice
from absra.problem import Problem, lowered
from absra.symbolic.control import MOST_LISTED
from absra.symbolic.encoding import Unsupported
from absra.symbolic.study import SymbolicStudy

ENGINES = ("auto", "explicit", "symbolic")
WORK_ALONE = 150_000_000  # the allowance of a part that is all that was asked for

_FEW_STATES = 5_000
_LARGE_COMPONENT = 1_000  # states; such an automaton has no structure that a diagram could use
_FAR_TOO_MANY_STATES = 10**12
# A diagram is tangled if it has more than so many nodes, and fewer than so many states for each. Sets of pairs can have
# the square of its size, so attacks need a tidier one than synthesis does.
_TANGLED_FOR_SYNTHESIS, _TANGLED_FOR_ATTACKS = (10_000, 8), (1_000, 50)
_STEPS_TO_UNFOLD = 400_000
_WORK_TO_COUNT = 30_000_000


class Job(Enum):
    """What is going to be asked."""

    CONDITIONS = auto()  # a supervisor to be written as conditions
    SUPERVISOR = auto()
    VERDICTS = auto()  # also hazards, and the goal "keep"
    AUTOMATA = auto()  # hardening, or an attack that is spelled out


@contextmanager
def studying(
    problem: Problem, limits: Limits | None, job: Job, engine: str = "auto", **threat: object
) -> Iterator[AnyStudy]:
    """A new study under limits. Keys of the threat that are not None replace the problem's."""
    own = lowered(problem)
    changes = {key: value for key, value in threat.items() if value is not None}
    with limited(limits):
        yield study_of(own.with_threat(**changes) if changes else own, job, engine)


def study_of(problem: LoweredProblem, job: Job, engine: str = "auto") -> AnyStudy:
    choice("engine", engine, ENGINES, "--engine")
    if engine == "explicit":
        return explicit_study(problem)
    if engine == "auto" and problem.model.has_outputs and not problem.events.unobservable:
        with suppress(Unsupported):  # That engine's kernels do not know outputs, and it cannot harden with them.
            return _encoded(SymbolicStudy(problem))
    if engine == "auto" and job is not Job.CONDITIONS and _is_plainly_small(problem, job):
        return ExplicitStudy(problem)
    study = SymbolicStudy(problem)
    try:
        _require_servable(problem)
        with suppress(LimitReached, MemoryError):  # The analysis meets the limit again, and reports it in its place.
            return _counted(study, job) if engine == "auto" else _encoded(study)
    except Unsupported as reason:
        if engine == "symbolic":
            raise InputError(
                f"{problem.name}: --engine symbolic cannot work: {reason}; use --engine explicit"
            ) from None
        return explicit_study(problem, f", and the symbolic engine cannot work either: {reason}")
    return study if engine == "symbolic" or not _unfolds(problem) else ExplicitStudy(problem)


def _require_servable(problem: LoweredProblem) -> None:
    if problem.events.unobservable and not problem.model.supervisors:
        hidden = quoted(min(problem.events.unobservable))
        raise Unsupported(f"it synthesises only where every event is observable, and {hidden} is not")


def explicit_study(problem: LoweredProblem, further: str = "; use --engine symbolic") -> ExplicitStudy:
    model = problem.model
    if not model.is_plain and model.is_direct and model.network.only_start is None:
        raise InputError(
            f"{problem.name}: the explicit engine needs exactly one initial state, which this model has not{further}"
        )
    return ExplicitStudy(problem)


def _encoded(study: SymbolicStudy) -> SymbolicStudy:
    study.machine.translate_all()
    return study


def _is_plainly_small(problem: LoweredProblem, job: Job) -> bool:
    model = problem.model
    if not model.is_direct:  # Either engine would have to unfold it.
        model = model.flattened
    sizes = [*(len(layout.states) for layout in model.layouts), *(len(each.values) for each in model.variables)]
    if model.is_plain and max(sizes) > _LARGE_COMPONENT:
        return math.prod(sizes) < _FAR_TOO_MANY_STATES
    return math.prod(sizes) <= _most_explicit(problem, job) and _unfolds(problem)


def _most_explicit(problem: LoweredProblem, job: Job) -> int:
    """The paper's hardening and attacks need the explicit engine, which takes a model of automata as far as it can."""
    return (
        MOST_LISTED
        if (job is Job.AUTOMATA and (problem.model.is_plain or problem.model.conventions.unfolded_names))
        or problem.events.unobservable
        else _FEW_STATES
    )


def _counted(study: SymbolicStudy, job: Job) -> AnyStudy:
    problem = study.problem
    try:
        with budget().allowing(_WORK_TO_COUNT):
            states = _encoded(study).extent()
    except OutOfWork:
        return _listed_if_it_can_be(problem) or study
    nodes = study.nodes()
    most_nodes, states_per_node = _TANGLED_FOR_SYNTHESIS if job is Job.SUPERVISOR else _TANGLED_FOR_ATTACKS
    is_tangled = states <= MOST_LISTED and nodes > most_nodes and nodes * states_per_node > states
    is_answered = job is Job.CONDITIONS or (job is Job.SUPERVISOR and not problem.model.supervisors and not is_tangled)
    if not is_answered and (is_tangled or states <= _most_explicit(problem, job)) and _unfolds(problem):
        return ExplicitStudy(problem)
    return study


def _listed_if_it_can_be(problem: LoweredProblem) -> ExplicitStudy | None:
    if _unfolds(problem):
        with suppress(LimitReached), budget().allowing(math.inf, states=4 * MOST_LISTED):
            study = ExplicitStudy(problem)
            study.today  # noqa: B018
            return study
    return None


def _unfolds(problem: LoweredProblem) -> bool:
    model = problem.model
    if not model.is_plain and model.network.only_start is None:
        return False
    try:
        model.unfolded(None if model.conventions.unfolded_names else _STEPS_TO_UNFOLD)
    except (InputError, LimitReached):  # too large, or not deterministic where the symbolic engine may see better
        return False
    return True


def allowance(study: AnyStudy, work: float) -> AbstractContextManager[None]:
    """Holds one part of the analysis of a large model to so much work, times the user's effort."""
    return budget().allowing(work * (budget().limits.effort or 1)) if study.is_large else nullcontext()


def supervised(study: AnyStudy) -> bool:
    """Find today's supervisor, and tell whether there is one."""
    with budget().allowing(WORK_ALONE * (budget().limits.effort or 1)):
        return study.today is not None

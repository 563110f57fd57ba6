"""Picks the engine. The rules count states, nodes and steps, never seconds, so they pick the same one everywhere."""

import logging
import math
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

from absra.engine import MOST_LISTED, AnyStudy, Extent, Unsupported
from absra.errors import InputError, LimitReached
from absra.explicit import ExplicitStudy
from absra.limits import OutOfWork, budget
from absra.lowering.lowered import LoweredProblem
from absra.model.threat import choice
from absra.supervisor import only_for_supervisors
from absra.symbolic import ProgramStudy, SymbolicStudy

ENGINES = ("auto", "explicit", "symbolic")

_FEW_STATES = 5_000  # Up to here the uncompiled kernels are quicker than building diagrams.
_LARGE_COMPONENT = 1_000  # states; such an automaton has no structure that a diagram could use
_FAR_TOO_MANY_STATES = 10**12  # as a product of the components' sizes, of which only a part can be reached
_WORK_TO_COUNT = 30_000_000  # about half a minute; past that, diagrams do not suit the model

_log = logging.getLogger("absra")


class Job(Enum):
    """What is going to be asked."""

    CONDITIONS = auto()  # a supervisor to be written as conditions
    SUPERVISOR = auto()
    VERDICTS = auto()  # also hazards, and the goal "keep"
    AUTOMATA = auto()  # hardening, or an attack that is spelled out


class Choice(NamedTuple):
    study: AnyStudy
    reason: str


def study_of(problem: LoweredProblem, job: Job, engine: str = "auto") -> AnyStudy:
    choice("engine", engine, ENGINES, "--engine")
    study: AnyStudy
    if problem.model.program:
        if engine == "explicit":
            raise InputError(f"{problem.name}: only the symbolic engine takes a PLC program")
        study, reason = ProgramStudy(problem), "only it takes a PLC program"
    elif engine == "auto":
        study, reason = _chosen(problem, job)
    else:
        study = explicit_study(problem) if engine == "explicit" else _symbolic_study(problem)
        reason = "it was asked for"
    _log.info("the %s engine is used, because %s", study.engine, reason)
    return study


def explicit_study(problem: LoweredProblem, further: str = "; use --engine symbolic") -> ExplicitStudy:
    if problem.model.program:
        raise only_for_supervisors(problem.name)
    if not ExplicitStudy.has_one_start(problem):
        raise InputError(
            f"{problem.name}: the explicit engine needs exactly one initial state, which this model has not{further}"
        )
    return ExplicitStudy(problem)


def _symbolic_study(problem: LoweredProblem) -> SymbolicStudy:
    study = SymbolicStudy(problem)
    try:
        with suppress(LimitReached, MemoryError):  # The analysis meets the limit again, and reports it in its place.
            study.require_servable()
    except Unsupported as reason:
        raise InputError(f"{problem.name}: --engine symbolic cannot work: {reason}; use --engine explicit") from None
    return study


def _chosen(problem: LoweredProblem, job: Job) -> Choice:
    """First the rules that need no work. Then the symbolic engine measures the model."""
    prefers_diagrams = job is Job.CONDITIONS or _has_seen_outputs(problem)
    if not prefers_diagrams and (reason := _why_plainly_explicit(problem, job)):
        return Choice(ExplicitStudy(problem), reason)
    symbolic = SymbolicStudy(problem)
    try:
        with budget().allowing(_WORK_TO_COUNT):
            symbolic.require_servable()
            extent = symbolic.extent()
    except Unsupported as cause:
        study = explicit_study(problem, f", and the symbolic engine cannot work either: {cause}")
        return Choice(study, f"the symbolic one cannot work: {cause}")
    except OutOfWork:
        if listed := _listed_if_it_can_be(problem):
            return Choice(listed, "it lists the states sooner than diagrams are built")
        return Choice(symbolic, "the model is too large to list")
    except (LimitReached, MemoryError):
        return Choice(ExplicitStudy(problem) if ExplicitStudy.can_serve(problem) else symbolic, "diagrams met a limit")
    return _by_extent(symbolic, job, extent)


def _has_seen_outputs(problem: LoweredProblem) -> bool:
    return problem.model.has_outputs and not problem.events.unobservable


def _why_plainly_explicit(problem: LoweredProblem, job: Job) -> str | None:
    model = problem.model if problem.model.is_direct else problem.model.flattened  # Either engine would unfold it.
    sizes = [*(len(layout.states) for layout in model.layouts), *(len(each.values) for each in model.variables)]
    if model.is_plain and max(sizes) > _LARGE_COMPONENT:
        return f"one automaton has {max(sizes):,} states" if math.prod(sizes) < _FAR_TOO_MANY_STATES else None
    if math.prod(sizes) <= _most_states_to_list(problem, job) and ExplicitStudy.can_serve(problem):
        return f"the model has at most {math.prod(sizes):,} states"
    return None


def _by_extent(symbolic: SymbolicStudy, job: Job, extent: Extent) -> Choice:
    problem, is_tangled = symbolic.problem, _is_tangled(extent, job)
    if job is Job.CONDITIONS:
        return Choice(symbolic, "only it has a supervisor as conditions")
    if _has_seen_outputs(problem):
        return Choice(symbolic, "the plant reads a supervisor's outputs")
    if job is Job.SUPERVISOR and not problem.model.supervisors and not is_tangled:
        return Choice(symbolic, "it has found the supervisor in measuring the model")
    if extent.states > _most_states_to_list(problem, job) and not is_tangled:
        return Choice(symbolic, "the closed loop has too many states to list")
    if not ExplicitStudy.can_serve(problem):
        return Choice(symbolic, "the model does not unfold to small automata with one initial state")
    if is_tangled:
        return Choice(ExplicitStudy(problem), "the decision diagram is hardly smaller than the list of states")
    return Choice(ExplicitStudy(problem), f"the closed loop has only {extent.states:,} states")


def _most_states_to_list(problem: LoweredProblem, job: Job) -> int:
    """The paper's hardening and attacks need the explicit engine, as most questions on unobservable events do."""
    is_of_automata = problem.model.is_plain or problem.model.conventions.unfolded_names
    needs_explicit = (job is Job.AUTOMATA and is_of_automata) or problem.events.unobservable
    return MOST_LISTED if needs_explicit else _FEW_STATES


def _is_tangled(extent: Extent, job: Job) -> bool:
    """Sets of pairs can have the square of a diagram's size, so attacks need a tidier one than synthesis does."""
    most_nodes, states_per_node = (10_000, 8) if job is Job.SUPERVISOR else (1_000, 50)
    return extent.nodes > most_nodes and extent.states <= MOST_LISTED and extent.states < extent.nodes * states_per_node


def _listed_if_it_can_be(problem: LoweredProblem) -> ExplicitStudy | None:
    if not ExplicitStudy.can_serve(problem):
        return None
    study = ExplicitStudy(problem)
    try:
        with budget().allowing(math.inf, states=4 * MOST_LISTED):
            study.find_today()
    except LimitReached:
        return None
    return study

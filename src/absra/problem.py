"""A plant with its requirements, supervisor and threat."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from absra.errors import InputError, quoted
from absra.lowering.components import Model
from absra.lowering.lowered import LoweredProblem, lower
from absra.model.automaton import Automaton
from absra.model.conventions import Conventions
from absra.model.events import Events
from absra.model.frozen import set_fields
from absra.model.names import as_list
from absra.model.requirement import Requirement
from absra.model.st.wiring import Wiring
from absra.model.threat import Threat
from absra.model.variables import Component, Variable


def _unfolded(name: str) -> Any:
    """A field that is worked out when it is first read."""
    return cached_property(lambda problem: getattr(lowered(problem).model.flattened, name))


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Problem:
    """Everything that an analysis needs.

    Args:
        plants: the plant's components: automata, extended automata, conditions and invariants.
        requirements: `Requirement`s, or bare components.
        supervisors: the components of a given supervisor. With none, one is synthesised.
        threat: what the attacker can do. Default: `Threat()`.
        variables: those that the components read and write.
        controllable: the controllable events. Default: what the automata say.
        unobservable: the unobservable events. Default: what the automata say.
        name: what messages and reports call it.
        notes: warnings from reading its files.
        files: the files that it was read from.

    The attributes `plants`, `requirements` and `supervisors` hold plain automata, so reading one unfolds any variables.
    """

    plants: tuple[Automaton, ...] = _unfolded("plants")
    requirements: tuple[Requirement, ...] = _unfolded("requirements")
    supervisors: tuple[Automaton, ...] = _unfolded("supervisors")
    threat: Threat = field(default_factory=Threat)
    controllable: frozenset[str] | None = None
    unobservable: frozenset[str] | None = None
    name: str = "problem"
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    _lowered: ClassVar[LoweredProblem]  # Each instance has its own. As a field, `dataclasses.replace` would copy it.

    def __init__(
        self,
        plants: Iterable[Component],
        requirements: Iterable[Requirement | Component] = (),
        supervisors: Iterable[Component] = (),
        threat: Threat | None = None,
        *,
        variables: Iterable[Variable] = (),
        controllable: Iterable[str] | None = None,
        unobservable: Iterable[str] | None = None,
        name: str = "problem",
        notes: Iterable[str] = (),
        files: Iterable[Path] = (),
        _conventions: Conventions | None = None,
        _program: Wiring | None = None,
    ) -> None:
        watchers = as_list(requirements, "requirements", "automata")
        model = Model(
            _each(plants, Component, "plants", "an Automaton"),
            tuple(each if isinstance(each, Requirement) else Requirement(each) for each in watchers),
            _each(supervisors, Component, "supervisors", "an Automaton"),
            _each(variables, Variable, "variables", "a Variable"),
            _conventions or Conventions(),
            _program,
        )
        model.validate()
        if not model.plants and not _program:
            raise InputError("there is no plant; add a [[plant]]")
        if not isinstance(threat, Threat | None):
            raise InputError(f"threat: expected a Threat, not {quoted(threat)}")
        self.__setstate__(
            lower(model, threat or Threat(), controllable, unobservable, name, tuple(notes), tuple(files))
        )

    def __getstate__(self) -> LoweredProblem:
        return self._lowered

    def __setstate__(self, state: LoweredProblem) -> None:
        set_fields(self, _lowered=state, threat=state.threat, name=state.name, notes=state.notes, files=state.files)
        set_fields(self, controllable=state.said_controllable, unobservable=state.said_unobservable)

    @property
    def variables(self) -> tuple[Variable, ...]:
        model = self._lowered.model
        return tuple(each for each in model.variables if not (model.program and each.name in model.program.visible))

    @property
    def events(self) -> Events:
        return self._lowered.events

    @property
    def exposed(self) -> tuple[str, ...]:
        """The exposed events, protected or not."""
        return self._lowered.exposed

    @property
    def protected(self) -> tuple[str, ...]:
        """The protected events."""
        return self._lowered.protected

    @property
    def alterable(self) -> tuple[str, ...]:
        """The events that are exposed and not protected."""
        return self._lowered.alterable

    @property
    def hijacked(self) -> tuple[str, ...]:
        """The commands that the attacker controls. A protected one is not among them."""
        return self._lowered.hijacked

    @cached_property
    def forgeable(self) -> tuple[str, ...]:
        """The events that the attacker can make up."""
        return self._lowered.forgeable

    @property
    def devices(self) -> Mapping[str, tuple[str, ...]]:
        """The events of each device. An event in no other device is one of its own."""
        return self._lowered.devices

    @cached_property
    def hazards(self) -> tuple[str, ...]:
        """The names of the ways to be damaged. Ways that have the same name are one hazard."""
        return self._lowered.hazards

    @cached_property
    def damage_requirements(self) -> tuple[Automaton, ...]:
        """The requirements, and any given supervisors, that are part of the plant G."""
        return tuple(self._lowered.model.plain.watchers[at] for at in self._lowered.damage)

    @cached_property
    def other_requirements(self) -> tuple[Automaton, ...]:
        """The requirements that the supervisor must obey, but whose violation is no damage."""
        problem = self._lowered
        return tuple(problem.model.plain.watchers[at] for at in problem.enforced if at not in problem.damage)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return self._lowered.warnings

    def with_threat(self, **changes: Any) -> "Problem":
        """The same problem with some keys of the threat changed. Alterations go with their event's exposure.

        `preset="fieldbus"` stands for the keys of an intruder on the sensors' network.
        """
        return as_problem(self._lowered.with_threat(**changes))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._lowered == other._lowered

    def __hash__(self) -> int:
        return hash(self._lowered)

    def __repr__(self) -> str:
        model = self._lowered.model
        counts = (
            f"{len(model.plants)} plant, {len(model.requirements)} requirement and {len(model.supervisors)} supervisor"
        )
        return f"<Problem {quoted(self.name)}: {counts} components, {len(model.alphabet)} events>"


def lowered(problem: Problem) -> LoweredProblem:
    """The form that all code behind the public functions takes. It was made along with the problem."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as absra.load gives, not {quoted(problem)}")
    return problem._lowered


def as_problem(problem: LoweredProblem) -> Problem:
    """The way back, for a result."""
    public = object.__new__(Problem)
    public.__setstate__(problem)
    return public


def _each(values: object, kind: Any, where: str, expected: str) -> tuple[Any, ...]:
    members = tuple(as_list(values, where, "automata" if kind is Component else where))
    for value in members:
        if not isinstance(value, kind):
            raise InputError(f"{where}: expected {expected}, not {quoted(value)}")
    return members

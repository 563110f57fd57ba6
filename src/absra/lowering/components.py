"""The components of a problem as they were given, and the forms in which analyses take them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import NamedTuple

from absra.errors import InputError, as_argument
from absra.lowering.network import Member, Network
from absra.lowering.nondeterminism import advice_on_nondeterminism
from absra.lowering.outputs import AttackedSystem
from absra.lowering.st.step import Question, Step, step_of
from absra.lowering.system import System, has_system
from absra.lowering.unfolding import Group, Unfolded, groups_of, unfold
from absra.model.automaton import Automaton, Layout, automaton_from, layout_of
from absra.model.conventions import Conventions
from absra.model.guarded import is_rule
from absra.model.names import distinct
from absra.model.requirement import Requirement
from absra.model.st.wiring import PROGRAM_ERROR, Wiring
from absra.model.variables import Component, Variable, guarded


class Plain(NamedTuple):
    """Plain automata. The watchers are the requirements and then the supervisors, one for one as they were given."""

    plants: tuple[Automaton, ...]
    watchers: tuple[Automaton, ...]
    hazards: tuple[Mapping[str, tuple[str, ...]], ...]  # for each plant, those of each bad state


@dataclass(frozen=True)
class Model:
    """All variants of a problem share one, and with it the work of unfolding."""

    plants: tuple[Component, ...]
    requirements: tuple[Requirement, ...] = ()
    supervisors: tuple[Component, ...] = ()
    variables: tuple[Variable, ...] = ()
    conventions: Conventions = field(default_factory=Conventions)
    program: Wiring | None = None  # in place of a supervisor

    def validate(self) -> None:
        """Unknown names and values are errors now, not in the middle of an analysis."""
        if self.is_plain:
            return
        network = self.network
        if not self.conventions.unfolded_names:  # Supremica lets any two names be compared.
            network.require_known_values()

    def __getstate__(self) -> dict[str, object]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def watchers(self) -> tuple[Component, ...]:
        return (*(each.automaton for each in self.requirements), *self.supervisors)

    @cached_property
    def is_plain(self) -> bool:
        return (
            not self.variables
            and not self.program
            and all(isinstance(each, Automaton) for each in (*self.plants, *self.watchers))
        )

    @cached_property
    def layouts(self) -> tuple[Layout, ...]:
        """The graph of each plant, and then of each watcher."""
        return tuple(
            layout_of(each) if isinstance(each, Automaton) else guarded(each).layout
            for each in (*self.plants, *self.watchers)
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Likewise, a distinct name for each."""
        return tuple(distinct([layout.name for layout in self.layouts]))

    def watcher_name(self, number: int) -> str:
        return self.names[len(self.plants) + number]

    @cached_property
    def enforced(self) -> tuple[int, ...]:
        return tuple(number for number, each in enumerate(self.requirements) if each.enforced)

    @property
    def plant_layouts(self) -> tuple[Layout, ...]:
        return self.layouts[: len(self.plants)]

    @cached_property
    def alphabet(self) -> tuple[str, ...]:
        return tuple(sorted({event for layout in self.layouts for event in layout.events}))

    @cached_property
    def controllable(self) -> frozenset[str]:
        return self._said(lambda layout: layout.controllable)

    @cached_property
    def unobservable(self) -> frozenset[str]:
        return self._said(lambda layout: layout.unobservable)

    @cached_property
    def owning_components(self) -> Mapping[str, str]:
        """For each event, the first plant automaton that has it. A condition is no device."""
        owners: dict[str, str] = {}
        for plant, layout, name in zip(self.plants, self.layouts, self.names, strict=False):
            if isinstance(plant, Automaton) or not is_rule(guarded(plant)):
                for event in layout.events:
                    owners.setdefault(event, name)
        return owners

    def _said(self, attribute: Callable[[Layout], frozenset[str] | None]) -> frozenset[str]:
        """The plants decide for their own events, and the other automata for the rest."""
        of_plants = {event for layout in self.plant_layouts for event in layout.events}
        by_plants = {event for layout in self.plant_layouts for event in attribute(layout) or ()}
        by_others = {event for layout in self.layouts[len(self.plants) :] for event in attribute(layout) or ()}
        return frozenset(by_plants | (by_others - of_plants))

    @cached_property
    def network(self) -> Network:
        roles = ["plant"] * len(self.plants) + ["requirement"] * len(self.requirements)
        roles += ["supervisor"] * len(self.supervisors)
        return Network(map(Member, roles, map(guarded, (*self.plants, *self.watchers))), self.variables)

    @cached_property
    def is_direct(self) -> bool:
        """Whether `system` keeps the variables, and needs no unfolding."""
        return self.is_plain or has_system(self.network)

    @cached_property
    def system(self) -> System:
        return System(self.network) if self.is_direct else self.flattened.system

    @cached_property
    def _steps(self) -> dict[Question, Step]:
        return {}

    def step(self, question: Question) -> Step:
        """The program and the physics as a circuit."""
        assert self.program
        if not self.is_direct:
            raise InputError(
                "beside a program, a variable may have at most 65,536 values, and one writer in each event"
            )
        if question not in self._steps:
            self._steps[question] = step_of(self.program, self.system, question)
        return self._steps[question]

    @cached_property
    def may_fail(self) -> bool:
        """Whether the program divides by, or indexes with, what might be wrong. No threat changes that."""
        if self.program is None:
            return False
        step = next(iter(self._steps.values()), None) or self.step(Question(frozenset(), frozenset(), coasts=True))
        return bool(step.goals.get(PROGRAM_ERROR))

    @cached_property
    def has_outputs(self) -> bool:
        return bool(self.supervisors) and not self.is_plain and bool(self.network.outputs)

    @cached_property
    def true_side(self) -> System:
        """The rules that the plant and the requirements follow under attack."""
        return AttackedSystem(self.system) if self.has_outputs else self.system

    @cached_property
    def flattened(self) -> "Model":
        """The same model in plain automata."""
        plants, watchers, _ = self.plain
        requirements = (replace(each, automaton=own) for each, own in zip(self.requirements, watchers, strict=False))
        return self if self.is_plain else Model(plants, tuple(requirements), watchers[len(self.requirements) :])

    @property
    def plain(self) -> Plain:
        return self.unfolded()

    @property
    def plain_supervisors(self) -> tuple[Automaton, ...]:
        return self.plain.watchers[len(self.requirements) :]

    @cached_property
    def _unfolded(self) -> list[Plain]:
        """Holds the result of `unfolded`, once that has succeeded."""
        return []

    def unfolded(self, most_steps: int | None = None) -> Plain:
        """Raises `TooLargeToUnfold` past so many steps for one automaton."""
        if self.program:
            raise InputError("the physics of a PLC program reads that program, so it is no set of plain automata")
        if not self._unfolded:
            self._unfolded.append(self._as_given() if self.is_plain else self._unfold(most_steps))
        return self._unfolded[0]

    def _as_given(self) -> Plain:
        plants = tuple(each for each in self.plants if isinstance(each, Automaton))
        watchers = tuple(each for each in self.watchers if isinstance(each, Automaton))
        return Plain(plants, watchers, _own_hazards(plants))

    def _unfold(self, most_steps: int | None) -> Plain:
        groups = groups_of(self.network)
        found = [unfold(self.network, group, most_steps) for group in groups]
        automata = tuple(map(_automaton, groups, found))
        count = sum(group.role == "plant" for group in groups)
        hazards = list(_own_hazards(automata[:count]))
        for number, each in enumerate(found[:count]):
            if each.hazards and self.is_direct:  # Its bad states go by the names from before the unfolding.
                hazards[number] = {
                    state: own for state, own in zip(each.layout.states, each.hazards, strict=True) if own
                }
        return Plain(automata[:count], automata[count:], tuple(hazards))

    @cached_property
    def plant_hazards(self) -> tuple[str, ...]:
        """The plant's bad states and bad values."""
        if self.is_plain or not self.is_direct:
            return tuple(name for own in self.plain.hazards for names in own.values() for name in names)
        return tuple(self.network.named_hazards())

    @cached_property
    def has_bad_states(self) -> bool:
        """Whether the plant names a bad state or value, reachable or not."""
        if self.is_plain:
            return bool(self.plant_hazards)
        return next(self.network.named_hazards(), None) is not None


def _own_hazards(plants: Iterable[Automaton]) -> tuple[Mapping[str, tuple[str, ...]], ...]:
    plants = list(plants)
    names = distinct([plant.name for plant in plants])
    return tuple(
        {bad: (f"{name}:{bad}",) for bad in sorted(plant.bad)} for name, plant in zip(names, plants, strict=True)
    )


def _automaton(group: Group, found: Unfolded) -> Automaton:
    try:
        return automaton_from(found.layout)
    except InputError as error:
        subject, advice = group.subjects[0], advice_on_nondeterminism(found.layout)
        raise subject.error(f"{error}; {advice}, or leave it out with --without {as_argument(subject.name)}") from None

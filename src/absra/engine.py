"""The questions that an analysis may ask of an engine, in the theory's words. Both engines answer all of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from absra.errors import InputError
from absra.lowering.belief import Belief
from absra.lowering.lowered import LoweredProblem
from absra.model.certificate import AnyProof
from absra.model.story import AnyStory
from absra.model.transducer import Transducer
from absra.results import Obstacle, Withheld
from absra.supervisor import AnySupervisor, Program
from absra.verify.loop import Loop

MOST_LISTED = 2_000_000  # states; past this a closed loop is large, as listing it takes gigabytes and minutes

MOST_TRANSITIONS = 250_000  # of an attack that is spelled out, whose file is then some tens of megabytes


class Controller(Protocol):
    """A supervisor in an engine's own form."""

    @property
    def supervisor(self) -> AnySupervisor | Program: ...


C = TypeVar("C", bound=Controller)


class Robust(NamedTuple):
    """The outcome of one attempt at hardening."""

    controller: Any  # None if the attempt found none
    cuts: int = 0
    is_maximal: bool = False  # proved: no robust supervisor allows all that this one does, and more


class Solved(Protocol):
    """A supremal attack, from which transducers can be drawn."""

    @property
    def loop(self) -> Loop: ...

    def spelled_out(self, most: int) -> Transducer:
        """With a transition for each label. Raises `LimitReached` past so many."""

    def strategy(self) -> Transducer:
        """With a single reply to each event."""


class Arena(ABC):
    """One supervisor against one threat. Every story has been replayed by `verify`."""

    problem: LoweredProblem
    controller: Any

    @abstractmethod
    def has_attack(self, attacker: str) -> bool: ...

    @abstractmethod
    def story(self, attacker: str) -> AnyStory | None: ...

    def any_story(self, attacker: str) -> AnyStory | None:
        """One that need not be the shortest, where that would take long to find."""
        return self.story(attacker)

    @abstractmethod
    def reached(self, hazards: Iterable[str]) -> frozenset[str]:
        """Those of the hazards that a risky attacker reaches."""

    def near(self, hazards: Iterable[str]) -> list[str]:
        """Those of the hazards for which a shortest story, if there is one, is within easy reach."""
        return list(hazards)

    def shortest_within(self, lengths: Mapping[str, int]) -> Iterator[tuple[str, AnyStory | None]]:
        """For the hazards where it is quick to find: a story of fewer events than so many, or None if none exists."""
        return iter(())

    @abstractmethod
    def hazard_stories(self, hazards: Iterable[str], with_care: bool = True) -> Mapping[str, AnyStory]:
        """A risky story for each of the hazards that is reached. Without care, the stories may be longer."""

    @abstractmethod
    def size(self, attacker: str) -> int:
        """The knowledge states of the class's supremal attack."""

    @abstractmethod
    def certificate(self) -> AnyProof:
        """The proof that there is no risky attack, which must be so."""

    @property
    @abstractmethod
    def loop(self) -> Loop:
        """The closed loop, for the plain checks."""


class Unsupported(Exception):
    """An engine cannot take a model. The message says why."""


class Extent(NamedTuple):
    """The size of today's supervisor."""

    states: int  # the most that the explicit engine would have to list
    nodes: int  # of the decision diagram of those states


class Study(ABC, Generic[C]):
    """One problem in an engine's form, with the work that its analyses share. It is not safe to share between threads.

    Where a method takes a problem, that is the study's own with another threat.
    """

    engine: str
    is_exact_in_hardening: bool  # whether `cut` is the paper's procedure, for which the claims of optimality hold

    def __init__(self, problem: LoweredProblem) -> None:
        self.problem = problem
        self._reached_by: dict[frozenset[str], frozenset[str]] = {}
        self.effort = 0  # a measure of the hardening done so far that, unlike time, is the same in every run

    @property
    @abstractmethod
    def today(self) -> C | None:
        """The given supervisor, or else the synthesised one."""

    @property
    @abstractmethod
    def tightest(self) -> C | None:
        """supCN, where a given supervisor is one more requirement. Hardening starts from it."""

    @property
    def is_large(self) -> bool:
        """Whether the closed loop is too large to list, so that each part of an analysis has an allowance of work."""
        return False

    @property
    def searches_locally(self) -> bool:
        """Whether one hazard is much less work than all, so that it pays to ask about them one by one."""
        return False

    @property
    def finds_shortest_stories(self) -> bool:
        """Whether, though it searches locally, a hazard's shortest story is no more work than any other."""
        return False

    @cached_property
    def own_arena(self) -> Arena:
        """Today's supervisor against the problem's own threat, for jobs that come one after another."""
        return self.arena(self.require_today())

    def reaching(self, hazard: str, devices: frozenset[str]) -> frozenset[str] | None:
        """None if these devices, with nothing else exposed, do not reach the hazard. Else some of them that do."""
        if devices not in self._reached_by:
            self._reached_by[devices] = self.arena(self.require_today(), self.problem.only(devices)).reached(
                self.problem.hazards
            )
        return devices if hazard in self._reached_by[devices] else None

    def suspects(self, hazard: str) -> frozenset[str]:
        """Every cut set of the hazard but the empty one holds one of these devices."""
        return frozenset(self.problem.devices)

    def story_by(self, hazard: str, cut_sets: Sequence[frozenset[str]]) -> AnyStory:
        """A short story in which only the devices of one of the sets are exposed. Each set must reach the hazard."""
        arenas = (self.arena(self.require_today(), self.problem.only(devices)) for devices in cut_sets)
        stories = (arena.hazard_stories([hazard], with_care=False)[hazard] for arena in arenas)
        return min(stories, key=lambda story: (len(story.steps), story.lies))

    @abstractmethod
    def doubts(self) -> tuple[str, ...]:
        """Warnings about today's supervisor."""

    @abstractmethod
    def obstacle(self) -> Obstacle:
        """Why there is no supervisor."""

    @abstractmethod
    def closed_loop_states(self) -> int: ...

    @abstractmethod
    def possible_events(self, controller: C) -> frozenset[str]:
        """The events that can occur with no attacker."""

    @abstractmethod
    def damage_is_ruled_out(self) -> bool:
        """Whether G, with no supervisor at all, is shown to reach no bad state."""

    @abstractmethod
    def arena(self, controller: C, problem: LoweredProblem | None = None) -> Arena: ...

    def solved(self, arena: Arena, attacker: str) -> Solved | None:
        """The class's supremal attack in one of its arenas, if this engine can spell it out."""
        return None

    def as_conditions(self, controller: C) -> Belief | None:
        """The supervisor as conditions on its own copy of the model, if this engine has it in that form."""
        return None

    @abstractmethod
    def cut(
        self, problem: LoweredProblem, needed: frozenset[str] = frozenset(), today: Arena | None = None
    ) -> Robust | None:
        """Forbid what is dangerous until no attack is left. Give up, with None, once a needed event is lost.

        `today` may hold work already done on today's supervisor.
        """

    @abstractmethod
    def grown(self, problem: LoweredProblem, orders: Iterable[Sequence[str]]) -> Iterator[Robust]:
        """Supervisors with no risky attack that allow commands one by one, in each order, as far as that is quick."""

    @abstractmethod
    def kept(self, robust: C) -> float:
        """The share of the transitions of today's closed loop that are still taken."""

    @abstractmethod
    def withheld(self, robust: C) -> tuple[Withheld, ...]: ...

    @abstractmethod
    def effort_of_a_test(self) -> int:
        """About the microseconds that one verdict takes."""

    @abstractmethod
    def release(self) -> None:
        """Give back the memory of shared state spaces."""

    def find_today(self) -> bool:
        """Do the work for `today` now, and tell whether there is a supervisor."""
        return self.today is not None

    def require_today(self) -> C:
        if self.today is None:
            raise InputError(f"{self.problem.name}: there is no supervisor; `absra supervise` shows why")
        return self.today


AnyStudy = Study[Any]

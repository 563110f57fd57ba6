"""Controllers that are no automaton: a supervisor that is too large to list, and a PLC program."""

from dataclasses import dataclass, field

from absra.errors import InputError, quoted
from absra.lowering.belief import Belief
from absra.lowering.lowered import LoweredProblem
from absra.model.automaton import Size, Supervisor


@dataclass(frozen=True)
class Conditions:
    belief: Belief
    problem: LoweredProblem = field(compare=False)
    possible: frozenset[str] = field(compare=False)  # the events that can occur with no attacker


@dataclass(frozen=True, repr=False)
class SymbolicSupervisor:
    """A supervisor that keeps its own copy of the model's state, and decides by conditions on that copy.

    Attributes:
        size: the states and observable transitions of the closed loop. A smaller automaton may do the same.
    """

    name: str
    size: Size
    _conditions: Conditions = field(hash=False)

    def __repr__(self) -> str:
        return f"<SymbolicSupervisor {quoted(self.name)}: a closed loop of {self.size}>"


AnySupervisor = Supervisor | SymbolicSupervisor


def conditions_of(supervisor: SymbolicSupervisor) -> Conditions:
    return supervisor._conditions


@dataclass(frozen=True)
class Program:
    """A PLC program that stands in the supervisor's place.

    Attributes:
        name: that of its first file.
    """

    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    timers: tuple[str, ...]


def only_for_supervisors(problem: str) -> InputError:
    return InputError(
        f"{problem}: this is not defined for a PLC program; that takes attack, hazards, protect with the goal keep, "
        "audit, check --certificate and simulate --scans"
    )

"""Proofs that there is no risky attack."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from absra.model.automaton import Automaton, Size
from absra.model.diagram import Diagram


class Proof(NamedTuple):
    """A supervisor and an inductive invariant. Each number is that of a set of the diagram."""

    # An automaton; or where each command is allowed, as for `of_conditions`; or None for the given supervisor.
    supervisor: Automaton | Mapping[str, int] | None
    diagram: Diagram
    # Set k has the pairs at which k more events can be forged, so the first is the invariant itself. The last also
    # serves for any larger number.
    invariant: tuple[int, ...]
    honest: int  # the pairs of the loop with no attacker
    after_alarm: int  # true states from which the plant coasts to no damage


class ProgramProof(NamedTuple):
    """An inductive invariant of a program's circuit. Set 0 is empty, 1 is everything, and the nodes follow."""

    nodes: tuple[tuple[str, int, int], ...]  # the name of a bit, the set where it is false, and where it is true
    invariant: tuple[int, ...]  # the intersection of these sets


AnyProof = Proof | ProgramProof


@dataclass(frozen=True, repr=False)
class Certificate:
    """A supervisor and an inductive invariant. `absra.certify` makes one, and `absra.check_certificate` judges it."""

    _proof: AnyProof

    def __repr__(self) -> str:
        diagram = self._proof.diagram if isinstance(self._proof, Proof) else self._proof
        return f"<Certificate: a diagram of {len(diagram.nodes):,} nodes>"


def proof_in(certificate: Certificate) -> AnyProof:
    return certificate._proof


@dataclass(frozen=True)
class Judgement:
    """Whether a certificate proves that there is no risky attack.

    Attributes:
        reason: why it does not.
        supervisor: if it holds, the size of its supervisor's automaton or else of its closed loop.
        minimal: whether that is the size of an automaton.
        commands: those that the supervisor was seen to allow on runs with no attacker.
    """

    holds: bool
    reason: str = ""
    supervisor: Size | None = None
    minimal: bool = False
    commands: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.holds


SUPERVISOR = ""  # the one field of a supervisor that is an automaton; no other field has this name

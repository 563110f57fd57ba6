"""Runs of a PLC program under attack."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from absra.model.display import Displayable
from absra.model.st.code import SourceLine, Timer
from absra.model.st.types import Number, Shown


@dataclass(frozen=True)
class Scan:
    """One step: the world may change, timers may run out, and the program runs once.

    Attributes:
        event: the plant's event, if one occurs. If that does the damage, nothing else happens in the step.
        timers: those that run out.
        free: the true free inputs that change; in the first step, all.
        lies: the readings that differ from the truth.
        hijacked: the values that the attacker puts in place of outputs.
        outputs: as the program has them after the scan.
        truths: the true value of each input that any step of the story lies about.
        plant: the plant's components and variables that change.
        alarm: whether the program has noticed.
    """

    event: str | None
    timers: tuple[str, ...]
    free: Mapping[str, Shown]
    lies: Mapping[str, Shown]
    hijacked: Mapping[str, Shown]
    outputs: Mapping[str, Shown]
    truths: Mapping[str, Shown]
    plant: Mapping[str, Shown]
    alarm: bool = False


@dataclass(frozen=True)
class ScanStory(Displayable):
    """A run of a PLC program that ends in damage.

    Attributes:
        hazard: the one that it causes.
        start: the plant's components and variables that change, or that could have started otherwise.
        fatal: for each variable of the program that the damage depends on, its value and the line that set it.
        failure: for the hazard `program:error`, what went wrong and where.
        simplified: if the plain interpreter could not replay the story, the lines that the search had simplified.
        shortest: false if a shorter story may exist.
    """

    hazard: str
    start: Mapping[str, Shown]
    steps: tuple[Scan, ...]
    fatal: tuple[tuple[str, Shown, SourceLine | None], ...] = ()
    failure: tuple[str, SourceLine] | None = None
    simplified: tuple[SourceLine, ...] = ()
    shortest: bool = True

    @property
    def confirmed(self) -> bool:
        return not self.simplified

    @property
    def lies(self) -> int:
        return sum(bool(step.lies or step.hijacked) for step in self.steps)

    def __repr__(self) -> str:
        return f"<ScanStory: {len(self.steps)} scans, {self.lies} altered>"


class Decisions(NamedTuple):
    """All that is chosen in one step, in the values that cells hold."""

    event: str | None
    timers: tuple[Timer, ...]
    free: Mapping[str, Number]
    lies: Mapping[str, Number]
    hijacked: Mapping[str, Number]
    assumed: Mapping[int, Number]  # what the search took the visible cells to be after the scan

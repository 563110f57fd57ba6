"""A problem's events."""

from typing import NamedTuple


class Events(NamedTuple):
    """A problem's events, sorted by name, and their attributes."""

    all: tuple[str, ...]
    controllable: frozenset[str]
    unobservable: frozenset[str]

    @property
    def observable(self) -> tuple[str, ...]:
        return tuple(event for event in self.all if event not in self.unobservable)

"""A requirement, with what its violation means."""

from dataclasses import dataclass

from absra.errors import InputError, quoted
from absra.model.variables import Component


@dataclass(frozen=True)
class Requirement:
    """An automaton, condition or invariant that watches the plant. With `damage`, violating it is damage.

    The default for `damage` is true when no plant component has a bad state, and else false. One that is not
    `enforced` is only checked: synthesis ignores it, and violating it is damage by default.
    """

    automaton: Component
    damage: bool | None = None
    enforced: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.automaton, Component):
            raise InputError(f"[[requirement]]: expected an Automaton, not {quoted(self.automaton)}")
        if not isinstance(self.damage, bool | None):
            raise InputError(f"damage: expected true or false, not {quoted(self.damage)}")
        if not isinstance(self.enforced, bool):
            raise InputError(f"enforced: expected true or false, not {quoted(self.enforced)}")

"""Procedure 2, corrected: forbid the dangerous observations until no attack is left."""

from collections.abc import Iterator

from absra.errors import VerificationError
from absra.explicit.arena import Arena
from absra.explicit.encoding import Controller
from absra.explicit.kernels.cut import safe_observations
from absra.explicit.kernels.product import HARM

_CUTS_OF_THE_CHOSEN_CLASS = 8  # the next is against "risky", which always ends the loop


def cutting(arena: Arena) -> Iterator[tuple[Controller | None, int]]:
    """Yield the arena's supervisor, and the one after each cut with that cut's effort. The last is robust, or None."""
    tables, attacker, cuts = arena.tables, arena.problem.threat.attacker, 0
    yield arena.controller, 0
    while arena.has_attack(attacker):
        if cuts > _CUTS_OF_THE_CHOSEN_CLASS:
            raise VerificationError("an attack remains after the risky cut")
        against = attacker if cuts < _CUTS_OF_THE_CHOSEN_CLASS else "risky"
        left, effort = safe_observations(arena.dangerous_runs(against), risky=against == "risky")
        found = (
            None
            if left is None
            else tables.synthesise("hardened supervisor", tables.alphabet.table_component(left, HARM))
        )
        if not isinstance(found, Controller):
            yield None, effort
            return
        yield found, effort
        arena, cuts = Arena(tables, found, arena.problem), cuts + 1

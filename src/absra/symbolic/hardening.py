"""Hardening by stronger conditions: withhold a command wherever a lie could make it dangerous, and synthesise again.

The result withstands the risky attacker, and so every class. It need not be the most permissive.
"""

from collections.abc import Mapping

from absra.symbolic.control import Synthesised
from absra.symbolic.encoding import TRUTH
from absra.symbolic.export import simplest
from absra.symbolic.game import Game
from absra.symbolic.saturation import Saturation
from absra.symbolic.space import AND, Set
from absra.symbolic.synthesis import Synthesis


def strengthened(controller: Synthesised, game: Game) -> Synthesised | None:
    """One round. A smaller supervisor has fewer covert runs, so one is enough."""
    machine, space, encoding = controller.machine, controller.space, controller.encoding
    goals = game.risky_goals()
    needs_leave = [move for move in game.moves if _needs_leave(game, *move.label)]
    others = (move for move in game.moves if not _needs_leave(game, *move.label))
    seeds = (game.at_rest(goal) for goal in goals if goal.event not in game.obeyed)
    lost = Saturation(encoding, others, backward=True).closure_of_all(seeds, game.covert)
    if space.meet(lost, game.start):
        return None

    hopeful = game.covert & ~lost
    dangers = [(goal.event, goal.where & game.forgery.silent) for goal in goals if goal.event in game.obeyed]
    dangers += [(move.label.event, move.before(lost)) for move in needs_leave if lost != space.false]
    unseen = space.cube([*encoding.variables(TRUTH, machine.true_fields), *game.forgery.bits])
    withheld: dict[str, Set] = {}
    for command, where in dangers:
        space.check()
        if (beliefs := hopeful.apply_exists(AND, where, unseen)) != space.false:
            withheld[command] = withheld.get(command, space.false) | beliefs
    names = [name for name in encoding.fields if name in controller.base.fields]
    local = {
        command: simplest(encoding, beliefs, controller.occurs(command) & ~beliefs, names)
        for command, beliefs in withheld.items()
    }
    return withholding(controller, local)


def withholding(controller: Synthesised, beliefs: Mapping[str, Set]) -> Synthesised | None:
    """The largest part of a supervisor that allows none of these commands at these beliefs."""
    return Synthesis(controller.machine, beliefs).supervisor("hardened supervisor", within=controller.states)


def _needs_leave(game: Game, kind: str, event: str) -> bool:
    """Whether a move is gone, or raises an alarm, once the supervisor withholds its event."""
    if kind in ("alarm", "unexpected", "refused"):
        return False
    return event in (game.obeyed if kind == "swap" else game.problem.events.controllable)

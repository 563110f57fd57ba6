"""Sentences about the devices to protect."""

from absra.report.purchases import Difference
from absra.report.sentences.phrases import count_text, counted, joined, number_text
from absra.report.sentences.residual import caveats
from absra.report.sentences.supervisor import is_same_supervisor, never_starts
from absra.results import Audit, Protection
from absra.supervisor import AnySupervisor, Program

GOAL_MEANINGS = {
    "keep": "Keep today's supervisor",
    "live": "Harden, and lose no event",
    "any": "Accept any robust supervisor",
}
MOST_DEVICES = 12


def devices_text(devices: tuple[str, ...], cost: float, most: int | None = MOST_DEVICES) -> str:
    return f"{joined(devices, most)} (cost {number_text(cost)})"


def protection_text(result: Audit, plan: Protection, most: int | None = MOST_DEVICES) -> str:
    if plan.cost is None and plan.cost_if_authenticated is not None:
        return (
            "No set of sensors is enough, because a protected event can still be forged. If protection authenticated "
            f"them (--authenticated), it would cost {number_text(plan.cost_if_authenticated)}."
        )
    if plan.cost is None and result.unattacked:
        return "No protection is enough, since the program does damage with no attacker."
    if plan.cost is None:
        return "No set of sensors is enough." if plan.proved_minimal else "No set of sensors was found to be enough."
    action = f"Protect {devices_text(plan.sets[0], plan.cost, most)}" if plan.sets[0] else "Protect nothing"
    if is_same_supervisor(plan.supervisor, result.supervisor):
        action += " and change nothing else." if plan.sets[0] else f": there is no {plan.attacker} attack."
    elif never_starts(result, plan.supervisor):
        action += ", with a supervisor that merely never starts the machine."
    elif isinstance(plan.supervisor, AnySupervisor):
        states = plan.supervisor.size.states
        action += f", with a hardened supervisor of {count_text(states)} state{'s' * (states != 1)}."
    else:
        action += "."
    return (
        action
        + ("" if plan.proved_minimal else " This is not proved cheapest.")
        + caveats(result, f"protect.{plan.goal}", plan)
    )


def so_far_text(plan: Protection) -> str:
    bound = f", and none that is enough costs less than {number_text(plan.lower_bound)}" * bool(plan.lower_bound)
    if not plan.cost:
        return f"Stopped at a limit: no set was found{bound}."
    devices = joined(plan.sets[0]) if len(plan.sets[0]) <= MOST_DEVICES else f"a set of {len(plan.sets[0]):,}"
    return f"Stopped at a limit: protecting {devices} (cost {number_text(plan.cost)}) is enough{bound}."


def effort_text(plan: Protection) -> str:
    needed = f"; plain enumeration needs at least {count_text(plan.enumeration)}" if plan.enumeration else ""
    return f"{counted(plan.tested, 'set')} tested{needed}."


def difference_text(difference: Difference, most: int | None = None) -> str:
    """How a purchase differs from the one above it."""
    point, added, dropped = difference
    if len(added) == len(point.set):
        return joined(added, most) or "nothing"
    without = f" without {joined(dropped, most)}" if dropped else ""
    return f"those{without}, and {joined(added, most)}"


def goal_text(result: Audit, goal: str) -> str:
    return "Keep today's program" if isinstance(result.supervisor, Program) else GOAL_MEANINGS[goal]

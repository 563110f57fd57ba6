"""The sentences about defences that the terminal and the page share."""

from collections.abc import Iterator

from absra.errors import as_argument, printable
from absra.lowering.lowered import LoweredProblem
from absra.model.automaton import Supervisor, layout_of
from absra.model.story import Story
from absra.problem import lowered
from absra.report import wording
from absra.report.telling import lies_of
from absra.report.wording import count_text, counted, joined, number_text
from absra.results import Audit, Hardening, Protection
from absra.supervisor import AnySupervisor, SymbolicSupervisor, conditions_of

GOAL_MEANINGS = {
    "keep": "Keep today's supervisor",
    "live": "Harden, and lose no event",
    "any": "Accept any robust supervisor",
}

MOST_DEVICES = 12


def never_starts(result: Audit, supervisor: AnySupervisor | None) -> bool:
    """Whether it allows no command at all, though today's does."""
    commands = result.problem.events.controllable - result.problem.events.unobservable
    if supervisor is None or result.idle or not commands:
        return False
    if result.hardened and _same(supervisor, result.hardened.supervisor):
        return commands <= {*result.hardened.lost_events, *result.never_allowed}
    if isinstance(supervisor, SymbolicSupervisor):
        return commands.isdisjoint(conditions_of(supervisor).possible)
    layout = layout_of(supervisor)
    return commands.isdisjoint(layout.events[event] for event in set(layout.arcs[:, 1].tolist()))


def _scope_of_proof(problem: LoweredProblem) -> str:
    """Hardening only takes away from a given supervisor, and never withholds an unobservable command."""
    if problem.model.supervisors:
        return " within the given one's behaviour"
    return " among normal supervisors" if problem.events.controllable & problem.events.unobservable else ""


def hardening_text(result: Audit, hardened: Hardening) -> str:
    scope = _scope_of_proof(lowered(result.problem))
    if hardened.supervisor is None and hardened.optimal:
        return f"No robust supervisor exists{scope}. Sensors must be protected."
    if hardened.supervisor is None:
        return "This procedure found no robust supervisor, which does not prove that there is none."
    if never_starts(result, hardened.supervisor):
        known = f"None{scope} does more." if hardened.optimal else "One that does more may exist."
        return (
            "The robust supervisor that was found merely never starts the machine: it allows no command, "
            f"keeps {share(hardened.kept)} of today's behaviour, and loses {_lost(hardened)}. {known}"
        )
    rest = _rest(result, "hardened", hardened)
    if _same(hardened.supervisor, result.supervisor):
        return f"There is no {hardened.attacker} attack to harden against. Nothing is given up.{rest}"
    lost = f"loses {_lost(hardened)}" if hardened.lost_events else "loses no event"
    if hardened.withheld and hardened.kept == 1:
        lost += f", but withholds {joined((each.event for each in hardened.withheld), 3)} after some runs"
    if hardened.optimal:
        known = f"None{scope} is more permissive."
    elif hardened.maximal:
        known = f"It is maximal: none{scope} allows all that it does, and more."
    else:
        known = "It is the best that was found; another may keep more."
    price = f"It keeps {share(hardened.kept)} of today's behaviour, and {lost}."
    return f"Take the hardened supervisor ({wording.size_text(hardened.supervisor)}). {price} {known}{rest}"


def _lost(hardened: Hardening) -> str:
    events = hardened.lost_events
    return joined(events, 6) if len(events) <= MOST_DEVICES else f"{len(events):,} events, such as {joined(events[:2])}"


def method_text(hardened: Hardening) -> str:
    if hardened.supervisor is None:
        return hardened.attacker
    ways = {
        "cut": counted(hardened.cuts, "cut"),
        "grown": "allowing commands one by one",
        "strengthened": "stronger conditions" if hardened.cuts else "no change",
    }
    return f"{hardened.attacker}, stopped by {ways[hardened.method]}"


def _rest(result: Audit, claim: str, defence: Hardening | Protection) -> str:
    proof = wording.proof_text(result, claim).strip(" ()")
    proved = f" The claim is {proof}." if proof else ""
    if defence.risky_remains:
        return f"{proved} A risky attack remains."
    if defence.wider_remains is None and wording.wider_keys(lowered(result.problem)):
        return f"{proved} The wider threat was not asked."
    return proved + " The wider threat defeats it." * bool(defence.wider_remains)


def _defences(result: Audit) -> list[Hardening | Protection]:
    plans: list[Hardening | Protection] = [plan for plan in result.protect.values() if plan.sets]
    return plans + ([result.hardened] if result.hardened and result.hardened.supervisor else [])


def wider_story(result: Audit) -> Story | None:
    """The attack of the wider threat on the first defence that has one."""
    return next((each.wider for each in _defences(result) if each.wider), result.curve_wider)


def residual_risks(result: Audit) -> Iterator[str]:
    """What the defences that are advised do not stop."""
    problem, defences, story = lowered(result.problem), _defences(result), wider_story(result)
    if any(each.risky_remains for each in defences):
        yield "A risky attack still does damage, though it may be noticed. To stop that too, use --attacker risky."
    if not wording.wider_keys(problem) or not result.damage_reachable:
        return
    asked = [each.wider_remains for each in defences if not each.risky_remains]
    asked += (
        [result.curve_wider_remains]
        if result.curve and not result.curve[-1].remaining and result.curve[0].remaining
        else []
    )
    asked += [None for plan in result.protect_so_far.values() if plan.sets]
    if story:
        meaning, switch = wording.wider_meaning(problem, story), wording.wider_switch(problem, story)
        yield f"The wider threat, in which {meaning}, still does damage: {lies_of(story)}. {switch}"
    elif None in asked:
        yield f"Whether this advice also holds if {wording.wider_meaning(problem)} {wording.NOT_ASKED}."
    elif asked and len(asked) >= len(defences):
        yield f"This advice also holds if {wording.wider_meaning(problem)}."


def share(kept: float) -> str:
    """Never rounded to all or to nothing."""
    percent = round(100 * kept)
    return "over 99%" if percent == 100 and kept < 1 else "under 1%" if percent == 0 < kept else f"{percent}%"


def withheld_lines(hardened: Hardening) -> Iterator[str]:
    for event, run in hardened.withheld:
        when = f"after {len(run)} events that end with {joined(run[-4:])}" if len(run) > 8 else f"after {joined(run)}"
        yield f"{printable(event)}: {when if run else 'at the start'}"


def _same(one: AnySupervisor | None, other: AnySupervisor | None) -> bool:
    """An engine numbers the states of equal supervisors alike, whatever their names."""
    if isinstance(one, Supervisor) and isinstance(other, Supervisor):
        return layout_of(one).arcs.tobytes() == layout_of(other).arcs.tobytes()
    return (
        isinstance(one, SymbolicSupervisor)
        and isinstance(other, SymbolicSupervisor)
        and conditions_of(one).belief == conditions_of(other).belief
    )


def devices_text(devices: tuple[str, ...], cost: float, most: int | None = MOST_DEVICES) -> str:
    return f"{joined(devices, most)} (cost {number_text(cost)})"


def protection_text(result: Audit, plan: Protection, most: int | None = MOST_DEVICES) -> str:
    if plan.cost is None and plan.cost_if_authenticated is not None:
        return (
            "No set of sensors is enough, because a protected event can still be forged. If protection authenticated "
            f"them (--authenticated), it would cost {number_text(plan.cost_if_authenticated)}."
        )
    if plan.cost is None:
        return "No set of sensors is enough." if plan.proved_minimal else "No set of sensors was found to be enough."
    action = f"Protect {devices_text(plan.sets[0], plan.cost, most)}" if plan.sets[0] else "Protect nothing"
    if _same(plan.supervisor, result.supervisor):
        action += " and change nothing else." if plan.sets[0] else f": there is no {plan.attacker} attack."
    elif never_starts(result, plan.supervisor):
        action += ", with a supervisor that merely never starts the machine."
    elif plan.supervisor:
        states = plan.supervisor.size.states
        action += f", with a hardened supervisor of {count_text(states)} state{'s' * (states != 1)}."
    else:
        action += "."
    return (
        action
        + ("" if plan.proved_minimal else " This is not proved cheapest.")
        + _rest(result, f"protect.{plan.goal}", plan)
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


def recommendation(result: Audit) -> str:
    problem, is_attacked = lowered(result.problem), any(result.attacks.values())
    has_verdict = is_attacked or "risky" in result.attacks or any(each.story for each in result.hazards or ())
    has_verdict |= result.hazards is not None and "hazards" not in result.unfinished
    if "supervisor" in result.unfinished or (result.unfinished and not has_verdict):
        return (
            f"Draw no conclusion from what is missing. Run it again with higher limits. {wording.limit_advice(result)}"
        )
    if result.supervisor is None:
        return "Relax a requirement, or make more events controllable or observable, and audit again."
    if result.idle and not is_attacked:
        return (
            "A plant that never starts says little about attacks. Mend the model or its requirements, and audit again."
        )
    if not result.damage_reachable:
        return _how_to_name_damage(problem)
    if wording.exposes_nothing(problem) and not is_attacked:
        return "Name the readings that an attacker can reach, for example with --exposed uncontrollable."
    if result.sweep:
        return _sweep_advice(result)
    if result.hazards and any(each.story for each in result.hazards):
        if result.curve:
            return "Buy along the curve, which has the best purchase for each budget."
        return "Add --curve for the best purchase for each budget. The ranking shows only what each device does alone."
    if result.wider:
        return wording.wider_switch(problem, result.wider)
    if not is_attacked:
        return "Nothing needs to change, as long as the threat below is the real one and alarms are acted on."
    return _defence_advice(result)


def _how_to_name_damage(problem: LoweredProblem) -> str:
    model = problem.model
    if spare := [at for at in range(len(model.watchers)) if at not in problem.damage]:
        at = next((at for at in spare if at in problem.given_supervisors), spare[0])
        whose = "the supervisor's own rule" if at in problem.given_supervisors else "a requirement"
        name = as_argument(model.watcher_name(at))
        return f"To count breaking {whose} as damage, add --damage {name}. Or name a bad state with --bad."
    return "Say what damage is: name a bad state with --bad, or add a requirement. Then audit again."


def _defence_advice(result: Audit) -> str:
    attacker = result.problem.threat.attacker
    if attacker in result.attacks and not result.attacks[attacker]:
        return f"There is no {attacker} attack, but another class has one. To stop that too, use --attacker risky."
    plan = result.protect.get("keep") or result.protect_so_far.get("keep")
    if plan and plan.cost:
        action = (
            f"Protect {joined(plan.sets[0], MOST_DEVICES)} against tampering, at a cost of {number_text(plan.cost)}."
        )
        if attacker != "risky" and ("keep" not in result.protect or plan.risky_remains):
            return f"{action} That stops the {attacker} attacker. One who accepts being noticed may still do damage."
        action += " That stops the attacks of the threat below, with the supervisor as it is"
        if plan.wider:
            return f"{action}, but not if {wording.wider_meaning(lowered(result.problem), plan.wider)}."
        return f"{action}."
    if plan and plan.cost_if_authenticated is not None:
        return protection_text(result, plan)
    if result.hardened and result.hardened.supervisor:
        return hardening_text(result, result.hardened)
    return "Run absra protect to find the cheapest sensors that stop this attack."


def _sweep_advice(result: Audit) -> str:
    if result.wider:
        return wording.wider_text(result)
    if not any(cell.attack for cell in result.sweep):
        return "Nothing needs to change, as long as these scenarios cover the real threat and alarms are acted on."
    rows = wording.sweep_grid(result)[1].values()
    clear = [row[0].event or "" for row in rows if row[0].vary == "protected" and all(c.attack is False for c in row)]
    if clear:
        return f"Protecting {'any one of ' * (len(clear) > 1)}{joined(clear)} alone leaves no attack in this table."
    return "Run absra protect to find the cheapest sensors that stop these attacks."

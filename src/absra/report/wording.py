"""The sentences about verdicts and threats that the terminal and the page share. Each medium escapes them."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from absra.errors import printable, quoted
from absra.lowering.lowered import LoweredProblem
from absra.model.automaton import Size
from absra.model.story import Story, run_text
from absra.problem import lowered
from absra.results import Audit, Idle, Obstacle, Scenario
from absra.supervisor import AnySupervisor, SymbolicSupervisor

CLASS_MEANINGS = {
    "strong": "never noticed, and damage always stays within reach",
    "weak": "never noticed, and does damage on some run",
    "risky": "does damage before any alarm, but may be noticed on other runs",
}
NOT_ASKED = "was not asked, as that question is too large; --effort allows more"

_PROOFS = {"search": "verified", "certificate": "proved by certificate", None: "too large to verify"}

_LONGEST_LIST = 80  # characters


class Verdict(NamedTuple):
    tone: str  # "danger", "caution", "good" or "unknown"
    text: str


def counted(count: int, word: str) -> str:
    return f"{count:,} {word}{'' if count == 1 else 's'}"


def joined(names: Iterable[str], most: int | None = None) -> str:
    names = list(names)
    if most is not None and len(names) > most + 1:
        return f"{joined(names[:most])} and {len(names) - most} more"
    return ", ".join(map(printable, names))


def number_text(number: float) -> str:
    return f"{number:,.10g}"


def count_text(count: int) -> str:
    """Past twelve digits the order of magnitude says more. JSON has every digit."""
    return f"{count:,}" if count < 10**12 else f"{Decimal(count):.1e}".replace("+", "")


def loop_text(size: Size) -> str:
    return f"conditions with a closed loop of {count_text(size.states)} state{'s' * (size.states != 1)}"


def size_text(supervisor: AnySupervisor) -> str:
    return loop_text(supervisor.size) if isinstance(supervisor, SymbolicSupervisor) else str(supervisor.size)


def verdict(result: Audit) -> Verdict:
    attacks = result.attacks
    if "supervisor" in result.unfinished:
        return Verdict("unknown", "No verdict: a limit was reached before the supervisor was known.")
    if result.supervisor is None:
        return Verdict("danger", "No supervisor exists, even with no attacker.")
    is_attacked = any(
        [*attacks.values(), *(each.story for each in result.hazards or ()), *(each.attack for each in result.sweep)]
    )
    if result.idle and is_attacked:
        return Verdict("danger", "The supervisor never starts the plant, and an attacker can do damage all the same.")
    if result.idle:
        return Verdict("caution", "The supervisor never starts the plant: it allows no command.")
    if attacks.get("weak") or attacks.get("strong"):
        return Verdict("danger", "The supervisor can be fooled into damage, and would never notice.")
    if attacks.get("risky"):
        when = "an alarm can stop it" if result.problem.threat.coast else "it raises any alarm"
        return Verdict("danger", f"The supervisor can be fooled into damage before {when}.")
    if not result.damage_reachable:
        return Verdict("caution", "This model has no damage to reach, so it says nothing about attacks.")
    if exposes_nothing(lowered(result.problem)) and not is_attacked:
        return Verdict("caution", "Nothing is exposed, so there is no attacker, and this says nothing about attacks.")
    if result.sweep:
        return _sweep_verdict(result)
    if result.hazards and is_attacked:
        reached = sum(each.story is not None for each in result.hazards)
        count = f"{'at least ' * bool(undecided_hazards(result))}{reached:,}"
        return Verdict("danger", f"An attacker can cause {count} of {counted(len(result.problem.hazards), 'hazard')}.")
    if "risky" not in attacks and (result.hazards is None or undecided_hazards(result)):
        return Verdict("unknown", "No verdict: a limit was reached before the search for attacks had finished.")
    if result.wider:
        return Verdict(
            "caution",
            f"No attack under this threat, but there is one if {wider_meaning(lowered(result.problem), result.wider)}.",
        )
    return Verdict("good", "No attack: under this threat, every lie that would do damage raises an alarm first.")


def undecided_hazards(result: Audit) -> list[str]:
    """Those that a limit left open."""
    decided = {each.name for each in result.hazards or ()}
    return [name for name in result.problem.hazards if name not in decided and "hazards" in result.unfinished]


def exposes_nothing(problem: LoweredProblem) -> bool:
    return not problem.exposed and not problem.exposure.hijack


def not_damage_text(problem: LoweredProblem) -> str:
    """The requirements whose violation is not damage, if there are any."""
    model = problem.model
    names = [model.watcher_name(at) for at in range(len(model.requirements)) if at not in problem.damage]
    if not names:
        return ""
    if len(joined(names)) <= _LONGEST_LIST:
        return f"violating {joined(names)}"
    return f"violating {len(names):,} of the {counted(len(model.requirements), 'requirement')}"


def _sweep_verdict(result: Audit) -> Verdict:
    found, known = (sum(cell.attack is outcome for cell in result.sweep) for outcome in (True, False))
    tone = "danger" if found else "unknown" if known < len(result.sweep) else "caution" if result.wider else "good"
    rest = "" if found + known == len(result.sweep) else f" {len(result.sweep) - found - known:,} reached a limit."
    return Verdict(tone, f"An attack was found in {found:,} of {counted(len(result.sweep), 'scenario')}.{rest}")


def has_rows(result: Audit) -> bool:
    """Whether the verdict of each class says anything."""
    is_audit = (
        result.supervisor is not None
        and not result.sweep
        and result.hazards is None
        and "hazards" not in result.unfinished
        and not exposes_nothing(lowered(result.problem))
    )
    return (is_audit and result.damage_reachable) or any(result.attacks.values())


def class_verdict(result: Audit, attacker: str) -> Verdict:
    if attacker not in result.attacks:
        return Verdict("unknown", "unknown: limit reached")
    if story := result.attacks[attacker]:
        return Verdict("danger", f"attack in {counted(len(story.steps), 'event')}")
    tone = "caution" if result.idle or result.wider else "good"
    return Verdict(tone, f"no attack{proof_text(result, f'attacks.{attacker}')}")


def proof_text(result: Audit, claim: str) -> str:
    return f" ({_PROOFS[result.proofs[claim]]})" if claim in result.proofs else ""


def wider_keys(problem: LoweredProblem, story: Story | None = None) -> list[str]:
    """The keys that the wider threat turns on or, of those, the ones that a story needs."""
    threat = problem.threat
    off = {"inject": not threat.inject and threat.alterations is None, "coast": not threat.coast}
    moves = story.moves if story else ()
    used = {"inject": any(step.injected for step in moves), "coast": any(step.sent is None for step in moves[:-1])}
    return [key for key in off if off[key] and used[key]] or [key for key in off if off[key]]


def wider_meaning(problem: LoweredProblem, story: Story | None = None) -> str:
    meanings = {"inject": "the attacker can inject readings", "coast": "the plant coasts on after an alarm"}
    return " and ".join(meanings[key] for key in wider_keys(problem, story))


def wider_switch(problem: LoweredProblem, story: Story | None) -> str:
    keys = wider_keys(problem, story)
    options, lines = " ".join(f"--{key}" for key in keys), " and ".join(f"{key} = true" for key in keys)
    return f"To defend against that, use {options}, or {lines} under [threat]."


def wider_text(result: Audit) -> str:
    """What the wider threat does to a "no risky attack"."""
    problem = lowered(result.problem)
    is_clear = result.attacks.get("risky", True) is None or (
        result.hazards is not None
        and "hazards" not in result.unfinished
        and not any(each.story for each in result.hazards)
    )
    if not (is_clear or result.wider_decided) or not result.damage_reachable or not wider_keys(problem):
        return ""
    if exposes_nothing(problem) and not result.wider:
        return ""
    if result.wider:
        return f"There is an attack if {wider_meaning(problem, result.wider)}. {wider_switch(problem, result.wider)}"
    if result.wider_decided:
        return f"There is no attack either if {wider_meaning(problem)}."
    return f"Whether there is an attack if {wider_meaning(problem)} {NOT_ASKED}."


def sensors_only_text(result: Audit) -> str:
    """Whether the attacks need the commands that are exposed."""
    problem, attacked = lowered(result.problem), [attacker for attacker, story in result.attacks.items() if story]
    if not attacked or problem.events.controllable.isdisjoint(problem.exposed):
        return ""
    needing = [each for each in attacked if result.sensors_only.get(each) is False]
    enough = [each for each in attacked if result.sensors_only.get(each)]
    sentences = []
    if needing:
        which = "Every attack" if needing == attacked else f"A {' or '.join(needing)} attack"
        sentences.append(f"{which} needs an exposed command: sensors alone give none (--exposed uncontrollable).")
    if enough:
        which = "each of these attacks" if enough == attacked and len(enough) > 1 else f"a {' or '.join(enough)} attack"
        sentences.append(f"Sensors alone are enough for {which}.")
    if len(needing) + len(enough) < len(attacked):
        sentences.append(f"Whether sensors alone are enough{' for the rest' * bool(sentences)} {NOT_ASKED}.")
    return " ".join(sentences)


def supervisor_text(result: Audit) -> str:
    origin = "given" if lowered(result.problem).model.supervisors else "synthesised"
    return f"{origin}, {size_text(result.supervisor)}" if result.supervisor else "none"


def threat_text(problem: LoweredProblem) -> str:
    threat, clauses = problem.threat, [_alteration_text(problem)]
    if threat.inject and problem.forgeable and threat.bound:
        clauses.append("forged events can be injected at any time")
    if problem.hijacked:
        clauses.append(f"hijacked: {joined(problem.hijacked, 6)}")
    if threat.coast:
        clauses.append("the plant coasts on after an alarm")
    if problem.protected:
        clauses.append(f"protected: {joined(problem.protected, 6)}")
    return "; ".join(clauses + ["protected events cannot be forged"] * threat.authenticated)


def _alteration_text(problem: LoweredProblem) -> str:
    threat, alterable = problem.threat, problem.alterable
    if not alterable:
        return "no event can be altered"
    if threat.alterations is not None:
        power = "altered as the alterations table says"
    elif threat.bound in (0, 1):
        power = "dropped or replaced by one exposed event" if threat.bound else "dropped"
    else:
        number = "any number of" if threat.bound == "unbounded" else f"up to {threat.bound:,}"
        power = f"dropped or replaced by {number} exposed events"
    return f"{len(alterable)} of {counted(len(problem.events.observable), 'observable event')} can be {power}"


def idle_text(result: Audit, idle: Idle) -> str:
    if idle.command is None:
        return "The plant never gets to a state in which it can take a command. Check its guards and its alphabet."
    command = quoted(idle.command)
    if idle.damage:
        return f"It withholds {command}, because after {run_text(idle.run)}, {idle.damage}."
    if lowered(result.problem).model.supervisors:
        return f"The given supervisor withholds {command}, the first command that the plant can take."
    return f"It withholds {command}, because after {run_text(idle.run)} no marked state is safe to reach."


def obstacle_lines(obstacle: Obstacle) -> Iterator[str]:
    run = f"After {run_text(obstacle.run)}, which no supervisor can prevent," if obstacle.run else "From the start,"
    if obstacle.reason == "no-initial-state":
        yield "No state meets all that the model asks of an initial one."
    elif obstacle.reason == "unpreventable":
        yield f"{run} {obstacle.damage}."
    elif obstacle.reason == "dead-end":
        yield f"{run} no marked state can be reached without damage or a violation."
    else:
        yield f"{run} the shortest way to a marked state is {run_text(obstacle.finish)}."
        if obstacle.damage:
            worse = run_text(obstacle.consequence)
            yield f"A supervisor that allows this also allows {worse}, after which {obstacle.damage}."
        yield "That way and every other needs a command that risks damage, a violation or a dead end."


def limit_advice(result: Audit) -> str:
    """What makes the parts that stopped smaller."""
    parts = set(result.unfinished)
    if parts & {"supervisor", "obstacle", "closed_loop"}:
        return (
            "This work does not depend on the threat. Raise the limit, leave out a component, or try another --engine."
        )
    if parts <= {"hardened", "protect.keep", "protect.live", "protect.any"} and result.attacks:
        commands = dict.fromkeys(
            "`absra harden`" if part == "hardened" else "`absra protect`" for part in result.unfinished
        )
        threat = result.problem.threat
        options = ["--devices components"] * (not threat.devices) + ["--authenticated"] * (not threat.authenticated)
        easier = (
            f" Protection takes less work with {' and '.join(options)}." if options and parts != {"hardened"} else ""
        )
        return f"The verdicts stand. {' or '.join(commands)} on its own is allowed more work.{easier}"
    if parts == {"output"}:
        return "The verdicts stand." + " --strategy writes a smaller attack." * (result.engine != "symbolic")
    if parts <= {"verified", "certificate"}:
        return "Nothing was proved. Raise the limit, or expose fewer events."
    return "A smaller bound or fewer exposed events need less work."


def sweep_grid(result: Audit) -> tuple[list[tuple[int | str, str]], dict[str, list[Scenario]]]:
    """The columns as (bound, class), and each row's cells under its title."""
    rows: dict[str, list[Scenario]] = {}
    for cell in result.sweep:
        rows.setdefault("as given" if cell.event is None else f"only {printable(cell.event)} {cell.vary}", []).append(
            cell
        )
    return list(dict.fromkeys((cell.bound, cell.attacker) for cell in result.sweep)), rows

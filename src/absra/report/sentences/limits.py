"""Sentences about what a limit cut short."""

from absra.results import Audit


def undecided_hazards(result: Audit) -> list[str]:
    """Those that a limit left open."""
    decided = {each.name for each in result.hazards or ()}
    return [name for name in result.problem.hazards if name not in decided and "hazards" in result.unfinished]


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
    if "cut_sets" in parts and "hazards" not in parts:
        return "The hazards and the cut sets that are listed stand. --max-order K asks only for the small ones."
    if parts == {"output"}:
        return "The verdicts stand." + " --strategy writes a smaller attack." * (result.engine != "symbolic")
    if parts <= {"verified", "certificate"}:
        return "Nothing was proved. Raise the limit, or expose fewer events."
    return "A smaller bound or fewer exposed events need less work."

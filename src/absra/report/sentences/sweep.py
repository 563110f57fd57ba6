"""Sentences about a sweep."""

from absra.errors import printable
from absra.report.sentences.assumptions import wider_text
from absra.report.sentences.phrases import Verdict, counted, joined
from absra.results import Audit, Scenario


def sweep_verdict(result: Audit) -> Verdict:
    found, known = (sum(cell.attack is outcome for cell in result.sweep) for outcome in (True, False))
    tone = "danger" if found else "unknown" if known < len(result.sweep) else "caution" if result.wider else "good"
    rest = "" if found + known == len(result.sweep) else f" {len(result.sweep) - found - known:,} reached a limit."
    return Verdict(tone, f"An attack was found in {found:,} of {counted(len(result.sweep), 'scenario')}.{rest}")


def sweep_grid(result: Audit) -> tuple[list[tuple[int | str, str]], dict[str, list[Scenario]]]:
    """The columns as (bound, class), and each row's cells under its title."""
    rows: dict[str, list[Scenario]] = {}
    for cell in result.sweep:
        rows.setdefault("as given" if cell.event is None else f"only {printable(cell.event)} {cell.vary}", []).append(
            cell
        )
    return list(dict.fromkeys((cell.bound, cell.attacker) for cell in result.sweep)), rows


def sweep_advice(result: Audit) -> str:
    if result.wider:
        return wider_text(result)
    if not any(cell.attack for cell in result.sweep):
        return "Nothing needs to change, as long as these scenarios cover the real threat and alarms are acted on."
    rows = sweep_grid(result)[1].values()
    clear = [row[0].event or "" for row in rows if row[0].vary == "protected" and all(c.attack is False for c in row)]
    if clear:
        return f"Protecting {'any one of ' * (len(clear) > 1)}{joined(clear)} alone leaves no attack in this table."
    return "Run absra protect to find the cheapest sensors that stop these attacks."

"""The judgement on a certificate, or on a given attack."""

from collections.abc import Sequence

from rich.text import Text

from absra.errors import printable
from absra.model.transducer import Label
from absra.problem import lowered
from absra.report.sentences.assumptions import wider_keys, wider_meaning
from absra.report.sentences.phrases import counted, joined
from absra.report.sentences.programs import timing_text
from absra.report.sentences.supervisor import loop_text
from absra.report.sentences.threat import threat_text
from absra.report.terminal.layout import BLANK, Lines, grid, notes, title
from absra.report.terminal.verdicts import no_answer
from absra.results import Audit
from absra.verify.properties import CLASS_PROPERTIES


def certificate_screen(result: Audit) -> Lines:
    judgement = result.certificate
    if judgement is None:
        yield title(result, "unknown", "No answer: a limit was reached.")
    elif judgement and (program := lowered(result.problem).model.program):
        yield title(result, "good", "The certificate holds: there is no attack under this threat.")
        yield from (BLANK, grid([("Threat", threat_text(lowered(result.problem))), ("Timing", timing_text(program))]))
    elif not judgement or judgement.supervisor is None:
        yield title(result, "danger", f"The certificate proves nothing: {judgement.reason}.")
    else:
        problem, size = lowered(result.problem), judgement.supervisor
        is_idle = not judgement.commands and bool(problem.events.controllable)
        yield title(
            result,
            "caution" if is_idle else "good",
            "The certificate holds: there is no risky attack under this threat.",
        )
        origin = "given" if problem.model.supervisors else "the certificate's"
        seen = f"{len(judgement.commands)} of {counted(len(problem.events.controllable), 'command')}"
        yield BLANK
        yield grid(
            [
                ("Supervisor", f"{origin}, {size if judgement.minimal else loop_text(size)}"),
                ("Seen to allow", f"{seen}, on runs with no attacker" + "; it may never start the plant" * is_idle),
                ("Threat", threat_text(problem)),
            ]
        )
        if wider_keys(problem):
            yield from notes([f"It says nothing of what happens if {wider_meaning(problem)}."])


def check_screen(result: Audit) -> Lines:
    if not result.properties:
        yield from no_answer(result)
        return
    holds = {name for name, each in result.properties.items() if each}
    attacker = next((name for name in ("strong", "weak") if holds.issuperset(CLASS_PROPERTIES[name])), None)
    if attacker:
        summary = f"This is a {attacker} attack."
    else:
        summary = f"This attack is not {joined(name for name in result.properties if name not in holds)}."
    yield from (title(result, "danger" if attacker else "caution", summary), BLANK)
    yield grid(
        (
            name,
            Text("holds", "green")
            if each
            else Text.assemble(("fails", "red"), f": {_labels(each.run or ())}: {each.reason}"),
        )
        for name, each in result.properties.items()
    )


def _labels(run: Sequence[Label]) -> str:
    return (
        " -> ".join(
            (printable(event) or "(start)") + ("" if sent == (event,) else f" (sent: {joined(sent) or 'nothing'})")
            for event, sent in run
        )
        or "at the start"
    )

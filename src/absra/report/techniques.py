"""What the attacker does in a story, as techniques of MITRE ATT&CK for ICS."""

from typing import NamedTuple

from absra.model.st.story import ScanStory
from absra.model.story import AnyStory
from absra.report.causes import Cause
from absra.report.sentences.phrases import joined


class Technique(NamedTuple):
    identifier: str
    name: str
    countermeasure: str


FORGED_READING = Technique("T1692.002", "Unauthorized Message: Reporting Message", "authenticate its readings")
BLOCKED_READING = Technique(
    "T1691.002", "Block Operational Technology Message: Reporting Message", "make sure that its readings arrive"
)
STOLEN_COMMAND = Technique("T1692.001", "Unauthorized Message: Command Message", "authenticate the commands to it")


def techniques(story: AnyStory) -> list[Technique]:
    """A reading that is replaced is both blocked and forged."""
    if isinstance(story, ScanStory):
        is_forged, is_stolen = any(each.lies for each in story.steps), any(each.hijacked for each in story.steps)
        return [FORGED_READING] * is_forged + [STOLEN_COMMAND] * is_stolen
    lies = [step for step in story.moves if step.is_lie]
    used = {
        FORGED_READING: any(step.sent for step in lies),
        BLOCKED_READING: any(step.event and step.event not in (step.sent or ()) for step in lies),
        STOLEN_COMMAND: any(step.stolen for step in story.steps),
    }
    return [technique for technique, is_used in used.items() if is_used]


def countermeasure(cause: Cause, is_authenticated: bool) -> str:
    if not cause.devices:
        return "Mend the controller: this needs no attacker."
    used = techniques(cause.story) if cause.story else []
    # Both go together, since an attacker who can no longer forge a reading may still do damage by blocking it.
    needed = [FORGED_READING, BLOCKED_READING] * (used != [STOLEN_COMMAND]) + [STOLEN_COMMAND] * (
        STOLEN_COMMAND in used
    )
    how = ", and ".join(each.countermeasure for each in needed)
    which = joined(cause.devices) if len(cause.devices) == 1 else f"any one of {joined(cause.devices)}"
    doubt = "" if is_authenticated else " Under this threat protection stops no forgery, so go by the purchase list."
    return f"Protect {which}: {how}.{doubt}"

"""The events e#1, e#2 and so on are the outcomes of one event e. What the user says of e holds for each."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product

from absra.model.threat import Threat

Outcomes = Mapping[str, Sequence[str]]


def outcomes_among(events: Sequence[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for event in events:
        if "#" in event and (numbered := re.fullmatch(r"(.+)#[0-9]+", event)):
            found.setdefault(numbered[1], []).append(event)
    return {name: own for name, own in found.items() if name not in events}


def spelled_out(names: Iterable[str], outcomes: Outcomes) -> list[str]:
    return [outcome for name in names for outcome in outcomes.get(name, [name])]


def with_rows_for_outcomes(threat: Threat, outcomes: Outcomes) -> Threat:
    if not threat.alterations or not outcomes:
        return threat
    rows: dict[str, list[tuple[str, ...]]] = {}
    for event, row in threat.alterations.items():
        strings = [each for string in row for each in product(*(outcomes.get(name, [name]) for name in string))]
        rows |= dict.fromkeys(outcomes.get(event, [event]), strings)
    return replace(threat, alterations=rows)

"""Numbers and lists as they stand in a sentence."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from absra.errors import printable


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


def yes_or_no(holds: bool) -> str:
    return "yes" if holds else "no"


def number_text(number: float) -> str:
    return f"{number:,.10g}"


def count_text(count: int) -> str:
    """Past twelve digits the order of magnitude says more. JSON has every digit."""
    return f"{count:,}" if count < 10**12 else f"{Decimal(count):.1e}".replace("+", "")

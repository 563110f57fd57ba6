"""The exceptions that absra raises, and the wording that their messages share."""

import re
import shlex
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice


class AbsraError(Exception):
    """The base of every exception that absra raises on purpose."""


class InputError(AbsraError):
    """A file, value or argument is wrong. The message says where, what, and what to do."""


class OutputError(AbsraError):
    """A result could not be written."""


class WorkerError(AbsraError):
    """Worker processes or the cluster could not be used."""


class VerificationError(AbsraError):
    """An independent check disagrees with the engine. This is a fault in absra, and the result is withheld."""


class LimitReached(AbsraError):
    """Work stopped at a limit on states, memory or time. `partial` holds what is known so far, if anything."""

    partial: object = None


class ModelWarning(UserWarning):
    """Something in a model is probably unintended, or is lost in writing it."""


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot act on a terminal or a drawing."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def quoted(name: object) -> str:
    """A user's name as it appears in a message."""
    text = str(name)
    return f'"{printable(text if len(text) <= 80 else text[:77] + "...")}"'


def as_argument(name: str) -> str:
    """A name in advice to use an option: whole, and safe to paste into a shell."""
    text = printable(name)
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def listed(names: Iterable[str], most: int = 8) -> str:
    """Several names as they appear in a message."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The complaint about a name that does not exist, with the nearest one that does."""
    choices = sorted(islice(known, 5000))
    close = [choice for choice in choices if choice.casefold() == name.strip().casefold()]
    close = close or get_close_matches(name[:100], choices, n=1)
    if close:
        return f"unknown {kind} {quoted(name)}; did you mean {quoted(close[0])}?"
    return f"unknown {kind} {quoted(name)}" + (f"; the choices are {listed(choices)}" if choices else "")

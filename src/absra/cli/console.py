"""Results go to standard output; progress, warnings and errors go to standard error."""

import io
import logging
import os
import sys
import time
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

import typer
from rich.console import Console, RenderableType
from rich.status import Status
from rich.text import Text

from absra.errors import AbsraError, LimitReached, OutputError, VerificationError, printable
from absra.limits import CAP_IS_REACHED, Progress, address_space_left, reason_for

ATTACK_FOUND, BAD_INPUT, LIMIT_REACHED, INTERNAL_FAULT, INTERRUPTED, PIPE_CLOSED = 1, 2, 3, 70, 130, 141

_WIDTH_OF_A_FILE = 120

_ROOM_FOR_A_LIBRARY = 200 << 20  # bytes of address space
_SECONDS_BEFORE_PROGRESS = 0.4

_status_lines: list[Status] = []


class AttackFound(typer.Exit):
    """The only way to the exit status 1."""

    def __init__(self) -> None:
        super().__init__(ATTACK_FOUND)


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()


def say(text: str) -> None:
    _hide_progress()
    try:
        _write(sys.stdout, text)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(PIPE_CLOSED) from None
        raise OutputError(f"standard output cannot be written: {error.strerror}") from None


def show(lines: Iterable[RenderableType]) -> None:
    _hide_progress()
    screen, text = Console(markup=False, emoji=False), io.StringIO()
    if screen.legacy_windows and screen.is_terminal:  # it knows no escape codes, so Rich must call it directly
        for line in lines:
            screen.print(line)
        return
    width = screen.width if sys.stdout.isatty() or os.environ.get("COLUMNS") else _WIDTH_OF_A_FILE
    console = Console(file=text, width=width, force_terminal=screen.is_terminal, markup=False, emoji=False)
    for line in lines:
        console.print(line)
    say("".join(f"{line.rstrip()}\n" for line in text.getvalue().splitlines()))


def remark(text: str) -> None:
    with suppress(OSError):
        _write(sys.stderr, f"{printable(text)}\n")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        remark(f"warning: {warning}")


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(record.getMessage())


@contextmanager
def explaining(is_wanted: bool) -> Iterator[None]:
    """Show what the library logs."""
    log, handler = logging.getLogger("absra"), _Remarks()
    level = log.level
    if is_wanted:
        log.addHandler(handler)
        log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def errors_as_exits() -> Iterator[None]:
    try:
        yield
    except (LimitReached, MemoryError) as error:
        remark(f"limit reached: {reason_for(error)}")
        raise typer.Exit(LIMIT_REACHED) from None
    except VerificationError as error:
        remark(f"error: a result failed its own check and is withheld; please report this with your model: {error}")
        raise typer.Exit(INTERNAL_FAULT) from None
    except AbsraError as error:
        remark(f"error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        remark("interrupted")
        raise typer.Exit(INTERRUPTED) from None
    except (typer.Exit, SystemExit):
        raise
    except BaseException as error:  # a panic in a native library is no Exception
        raise typer.Exit(report_fault(error)) from None


def report_fault(error: BaseException) -> int:
    """Say in one line what went wrong inside absra, and return the exit status for that."""
    if isinstance(error, ImportError | OSError | RuntimeError) and address_space_left() < _ROOM_FOR_A_LIBRARY:
        remark(f"limit reached: {CAP_IS_REACHED}")  # A library could not be loaded, or a thread started.
        return LIMIT_REACHED
    frames = traceback.extract_tb(error.__traceback__)
    place = f" at {os.path.basename(frames[-1].filename)}:{frames[-1].lineno}" if frames else ""
    remark(
        f"error: a fault in absra, so there is no verdict ({type(error).__name__}{place}: {str(error)[:200]}); please "
        "report it to absra's maintainers with this line, `absra --version`, your command and your model"
    )
    return INTERNAL_FAULT


@contextmanager
def progress() -> Iterator[Progress | None]:
    """A status line that appears once the work has taken a moment, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    status, started = Console(stderr=True).status("", spinner="line"), time.monotonic()

    def report(task: str, states: int) -> None:
        if (seconds := time.monotonic() - started) > _SECONDS_BEFORE_PROGRESS:
            status.update(Text(f"{task or 'Reading'}{f', {states:,} states' if states else ''} ({seconds:.0f} s)"))
            status.start()

    _status_lines.append(status)
    try:
        yield report
    finally:
        _status_lines.pop().stop()


def _hide_progress() -> None:
    """While a status line shows, Rich sends standard output through it. The next report brings it back."""
    for status in _status_lines:
        status.stop()

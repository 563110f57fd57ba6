"""The `absra` command."""

import atexit
import gc
import os
import signal
import socket
import sys
import threading
import time
import warnings
from typing import Annotated

import typer

import absra
from absra.cli import analyses, console, files, hazards, simulate
from absra.cli.options import as_command

_OBJECTS_BETWEEN_COLLECTIONS = 100_000

app = typer.Typer(
    name="absra",
    help="Can your supervisor be fooled into damage by altered sensor readings? What should you do about it?",
    epilog="\b\nExample:\n  absra init first.toml && absra audit first.toml --report first.html",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

for _function in (
    analyses.audit,
    analyses.supervise,
    analyses.attack,
    analyses.harden,
    analyses.protect,
    hazards.hazards,
    analyses.check,
    simulate.simulate,
    analyses.sweep,
    files.draw,
    files.convert,
    files.init,
):
    _summary, _, _example = (_function.__doc__ or "").partition("Example: ")
    app.command(help=_summary, epilog=f"\b\nExample:\n  {_example.strip()}")(as_command(_function))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"absra {absra.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Only here to give the command its --version."""


def _exit_soon_after_interrupt() -> None:
    """Kernels stop for Ctrl-C by themselves. The compiler and Graphviz do not, so a thread stands by."""
    listen, wake = socket.socketpair()
    wake.setblocking(False)
    signal.set_wakeup_fd(wake.detach())

    def watch() -> None:
        while listen.recv(1)[0] != signal.SIGINT:
            pass
        time.sleep(0.7)
        if sys.stderr.isatty() and os.name != "nt":
            os.write(2, b"\x1b[?25h\n")  # show the cursor again
        os._exit(130)

    threading.Thread(target=watch, daemon=True).start()


def _collect_garbage_seldom() -> None:
    """Python's defaults spend a tenth of a short run on searching modules and models, which never become garbage."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def main() -> None:
    _collect_garbage_seldom()
    warnings.showwarning = lambda message, *_, **__: console.warn([str(message)])
    try:
        _exit_soon_after_interrupt()
        app(prog_name="absra")
    except SystemExit as stop:
        cause = stop.__context__
        if stop.code != console.ATTACK_FOUND or isinstance(cause, console.AttackFound):
            raise
        # Typer gives 1 for failures of its own, too.
        sys.exit(console.PIPE_CLOSED if isinstance(cause, BrokenPipeError) else console.report_fault(cause or stop))
    except Exception as error:
        sys.exit(console.report_fault(error))

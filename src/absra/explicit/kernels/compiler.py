"""Decides when kernels are compiled, and where they are cached.

Kernels start uncompiled. Once they have run for about as long as cached kernels take to load, or a little longer if
there is no cache, all are compiled for the rest of the process. ABSRA_ENGINE=compiled or interpreted fixes the choice.
"""

import hashlib
import os
import shutil
import tempfile
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from absra.errors import InputError, unknown
from absra.limits import address_space_left, budget

Function = Callable[..., Any]
F = TypeVar("F", bound=Function)

_PATIENCE_WARM = 0.8  # seconds
_PATIENCE_COLD = 2.5

_ADDRESSES_TO_COMPILE = 700 << 20  # bytes; LLVM aborts the process if it is refused memory

_unregistered: list[Function] = []
_compiled: dict[tuple[Function, tuple[Any, ...]], Function] = {}
_interpreted: dict[Function, tuple[Any, ...]] = {}
_seconds_interpreted = 0.0
_failed = False
_lock = threading.Lock()


def helper(function: F) -> F:
    """Mark a function that kernels call. It stays an ordinary Python function too."""
    _unregistered.append(function)
    return function


def wanted() -> bool:
    """Whether kernels should run compiled now."""
    choice = os.environ.get("ABSRA_ENGINE") or "auto"
    if choice not in ("auto", "compiled", "interpreted"):
        raise InputError("ABSRA_ENGINE: " + unknown("engine", choice, ("auto", "compiled", "interpreted")))
    if _failed or os.environ.get("NUMBA_DISABLE_JIT", "").strip() not in ("", "0"):
        return False
    if not _compiled and address_space_left() < _ADDRESSES_TO_COMPILE:
        return False
    if choice != "auto":
        return choice == "compiled"
    if _compiled or _seconds_interpreted > _PATIENCE_COLD:
        return True
    return _seconds_interpreted > _PATIENCE_WARM and _cache_is_warm()


def note_interpreted(function: Function, seconds: float, shapes: tuple[Any, ...]) -> None:
    """Count uncompiled work. `shapes` describes the kernel's arguments."""
    global _seconds_interpreted
    _seconds_interpreted += seconds
    _interpreted[function] = shapes


def compiled(function: Function, shapes: tuple[Any, ...]) -> Function | None:
    """The compiled form of a kernel. If there can be none, warn, and leave every kernel uncompiled from now on."""
    global _failed
    if (function, shapes) not in _compiled:
        with _lock:
            # With those that ran uncompiled, so that a second call of the same analysis finds everything ready.
            for each in [*_interpreted.items(), (function, shapes)]:
                if each not in _compiled:
                    budget().announce("Loading kernels" if _cache_is_warm() else "Compiling kernels, this once")
                    try:
                        _compiled[each] = _compile(*each)
                    except Exception as error:
                        _failed = True
                        cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
                        warning = f"compiling failed ({cause}); going on uncompiled, which is slow on large models"
                        warnings.warn(warning, RuntimeWarning, stacklevel=1)
                        return None
                    budget().check()
    return _compiled[function, shapes]


def _compile(function: Function, shapes: tuple[Any, ...]) -> Any:
    from absra.explicit.kernels import native

    while _unregistered:
        native.register(_unregistered.pop())
    if folder := cache_folder():
        with suppress(Exception):  # a damaged file can fail in any way
            return native.compile_kernel(function, shapes, folder)
        for path in folder.glob(f"*/*.{function.__name__}-*"):
            with suppress(OSError):
                shutil.rmtree(path) if path.is_dir() else path.unlink()
        with suppress(Exception):
            return native.compile_kernel(function, shapes, folder)
    return native.compile_kernel(function, shapes, None)


@cache
def cache_folder() -> Path | None:
    """A writable folder for compiled kernels, or None.

    Numba watches only a kernel's own file for changes, so the folder is named after all of the engine's source.
    """
    from platformdirs import user_cache_path

    engine = Path(__file__).parent
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(engine.glob("*.py")))).hexdigest()[:16]
    for base in (os.environ.get("NUMBA_CACHE_DIR"), user_cache_path("absra"), engine / "__pycache__"):
        if base:
            folder = Path(base, f"kernels-{digest}")
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


@cache
def _cache_is_warm() -> bool:
    folder = cache_folder()
    return folder is not None and any(folder.glob("*/*.nbi"))

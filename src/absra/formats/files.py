"""The one place where files are read, and the one where they are written."""

import codecs
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from uuid import uuid4

from absra.errors import InputError, OutputError, printable, quoted

MAX_BYTES = 256 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def shown(path: Path) -> str:
    return printable(str(path))


def error_at(path: Path, line: int | None, complaint: object) -> InputError:
    return InputError(f"{shown(path)}: {f'line {line}: ' if line else ''}{complaint}")


def read_text(path: Path) -> str:
    """The file's text, with no byte-order mark and with plain line ends."""
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            chunks = iter(partial(file.read, 1 << 20), b"")  # a pipe or a device has no size, and may have no end
            data = b"".join(islice(chunks, 0 if size > MAX_BYTES else (MAX_BYTES >> 20) + 1))
    except (OSError, ValueError) as error:
        raise error_at(path, None, f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if max(size, len(data)) > MAX_BYTES:
        raise error_at(path, None, f"the file is larger than the limit of {MAX_BYTES >> 20} MiB")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise error_at(path, 1, f"unknown encoding {quoted(encoding)}; save the file as UTF-8") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise error_at(path, line, f"this is not text in {encoding}; save the file as UTF-8") from None
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise error_at(path, text.count("\n", 0, text.index("\0")) + 1, "there is a NUL byte; this is not a text file")
    return text


def as_on_windows(path: Path) -> Path:
    """The file that a path means where letter case does not matter. An exact name wins, and a doubtful one stays."""
    if os.path.lexists(path) or path.parent == path:
        return path
    folder = as_on_windows(path.parent)
    try:
        alike = [name for name in os.listdir(folder) if name.casefold() == path.name.casefold()]
    except (OSError, ValueError):
        return path
    return folder / (alike[0] if len(alike) == 1 else path.name)


def _encoding(data: bytes) -> str:
    """Text beyond ASCII is valid UTF-8 by design and almost never by chance, so that outranks a stale declaration."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:256]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) // 2:
            return encoding
    with suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return "utf-8"
    declared = _DECLARED.match(head)
    name = declared[1].decode() if declared else "utf"
    return "windows-1252" if name.lower().startswith(("utf", "unicode", "raw", "us-ascii")) else name


def check_target(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that cannot or must not be written, before any long work."""
    try:
        if not path.parent.is_dir():
            raise OutputError(f"{shown(path)}: cannot be written: the folder {shown(path.parent)} does not exist")
        if path.is_dir():
            raise OutputError(f"{shown(path)}: cannot be written: it is a folder")
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise OutputError(f"{shown(path)}: this is an input, and is never written over; choose another name")
    except OSError as error:
        raise OutputError(f"{shown(path)}: cannot be written: {error.strerror}") from None


def write_file(path: Path, content: str | bytes, inputs: Iterable[Path] = ()) -> None:
    """Write all of it or, leaving any old file as it was, none."""
    check_target(path, inputs)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".absra-{uuid4().hex}.tmp")
    try:
        if path.exists() and not path.is_file():  # a device or a pipe, which must not be replaced
            path.write_bytes(data)
            return
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise OutputError(f"{shown(path)}: cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()

"""Names of states and events, and the small containers that hold them."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from numbers import Integral
from typing import Any, TypeVar

from absra.errors import InputError, printable, quoted, unknown

Name = str | int
V = TypeVar("V")

ELLIPSIS = "..."


def as_name(value: object, where: str) -> str:
    """A whole number means its digits."""
    if isinstance(value, str) and value:
        return str(value)
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    raise InputError(f"{where}: a name must be text or a whole number, not {quoted(value)}")


def as_list(values: object, where: str, of: str) -> list[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{where}: expected a list of {of}, not {quoted(values)}")
    return sorted(values, key=str) if isinstance(values, set | frozenset) else list(values)


def as_names(values: object, where: str) -> tuple[str, ...]:
    return tuple(as_name(value, where) for value in as_list(values, where, "names"))


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with ~2, ~3, ... added where one repeats."""
    taken, uses, result = set(names), dict.fromkeys(names, 0), []
    for name in names:
        uses[name] += 1
        while uses[name] > 1 and f"{name}~{uses[name]}" in taken:
            uses[name] += 1
        result.append(name if uses[name] == 1 else f"{name}~{uses[name]}")
        taken.add(result[-1])
    return result


class Numbered(Sequence[str]):
    """The names s0, s1, ..., which a large supervisor need not store."""

    def __init__(self, count: int) -> None:
        self._numbers = range(count)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        numbers = self._numbers[index]
        return tuple(f"s{number}" for number in numbers) if isinstance(numbers, range) else f"s{numbers}"

    def __repr__(self) -> str:
        return f"<s0 to s{len(self) - 1}>"


class FrozenMap(Mapping[str, V]):
    """A mapping that cannot be changed, and that can be hashed and pickled."""

    def __init__(self, items: Mapping[str, V] | Iterable[tuple[str, V]] = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """The names that fit a pattern, in which `*` stands for any text and every other character for itself."""
    plain = re.sub(r"[?\[]", r"[\g<0>]", pattern)
    return [name for name in names if fnmatchcase(name, plain)]


def abbreviated(name: str, others: Collection[str], width: int) -> str:
    """The name with its middle left out, as far as that still tells it from the others. `chosen` takes it back."""
    while len(name) > width:
        tail = (width - len(ELLIPSIS)) // 2
        short = name[: width - len(ELLIPSIS) - tail] + ELLIPSIS + name[-tail:]
        if printed_as(short, others) in ([], [name]):
            return short
        width += 8
    return name


def printed_as(text: str, names: Iterable[str]) -> list[str]:
    """The names that may have been printed like this: with control characters spelled out, or with a part left out."""
    if ELLIPSIS not in text:
        return [name for name in names if printable(name) == text]
    pattern = re.compile(".*".join(map(re.escape, text.split(ELLIPSIS, 1))), re.DOTALL)
    return [name for name in names if pattern.fullmatch(name) or pattern.fullmatch(printable(name))]


def chosen(name: str, known: Collection[str], kind: str, where: str) -> list[str]:
    """The name itself if it is known; or else those that it fits as a pattern, or the one that absra prints like it."""
    if name in known:
        return [name]
    if "*" in name and (fitting := matching(name, known)):
        return fitting
    printed = printed_as(name, known)
    if len(printed) > 1:
        raise InputError(f"{where}: {quoted(name)} fits {len(printed)} names; give more of it, or a pattern with *")
    if not printed:
        complaint = f"the pattern {quoted(name)} matches no {kind}" if "*" in name else unknown(kind, name, known)
        raise InputError(f"{where}: {complaint}")
    return printed

"""The rows of a story's timing diagram."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from absra.model.st.story import ScanStory
from absra.model.st.types import Shown
from absra.report.sentences.programs import value_text

_MOST_ROWS = 10  # of free inputs, and of outputs


class Level(NamedTuple):
    """A signal in one scan."""

    shape: str  # "high" or "low" for a truth value, and else "value"
    text: str
    is_new: bool
    is_altered: bool


class Signal(NamedTuple):
    name: str
    role: str
    levels: list[Level]


def signals(story: ScanStory) -> list[Signal]:
    """The plant, then what the program reads, then what it does. Each lie stands right below its truth."""
    steps, fatal = story.steps, [name for name, _, _ in story.fatal]
    rows = [
        _signal(name, "plant", _held(name, first, [each.plant for each in steps]))
        for name, first in story.start.items()
    ]
    stirring = dict.fromkeys(name for at, each in enumerate(steps) for name, value in each.free.items() if at or value)
    for name in [each for each in stirring if each not in steps[0].truths][:_MOST_ROWS]:
        rows.append(_signal(name, "input", _held(name, 0, [each.free for each in steps])))
    for name in steps[0].truths:
        rows.append(_signal(name, "truly", [each.truths[name] for each in steps]))
        rows.append(
            _signal(
                name,
                "as read",
                [each.lies.get(name, each.truths[name]) for each in steps],
                [name in each.lies for each in steps],
            )
        )
    moving = [
        name
        for name in steps[0].outputs
        if name not in fatal and any(each.outputs[name] != steps[0].outputs[name] for each in steps)
    ]
    for name in [*moving[:_MOST_ROWS], *(each for each in fatal if each in steps[0].outputs)]:
        rows.append(
            _signal(name, "fatal output" if name in fatal else "output", [each.outputs[name] for each in steps])
        )
    for name in dict.fromkeys(name for each in steps for name in each.hijacked):
        values = [each.hijacked.get(name, each.outputs.get(name, "")) for each in steps]
        rows.append(_signal(name, "as hijacked", values, [name in each.hijacked for each in steps]))
    return rows + [_signal("alarm", "", [each.alarm for each in steps])] * any(each.alarm for each in steps)


def _held(name: str, first: Shown, changes: Iterable[Mapping[str, Shown]]) -> list[Shown]:
    return list(accumulate(changes, lambda value, own: own.get(name, value), initial=first))[1:]


def _signal(name: str, role: str, values: Sequence[Shown], altered: Sequence[bool] = ()) -> Signal:
    texts, levels = list(map(value_text, values)), []
    for at, value in enumerate(values):
        shape = ("high" if value else "low") if isinstance(value, bool) else "value"
        levels.append(Level(shape, texts[at], at == 0 or texts[at] != texts[at - 1], bool(altered) and altered[at]))
    return Signal(name, role, levels)

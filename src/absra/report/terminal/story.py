"""A story as terminal text."""

from dataclasses import dataclass

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table
from rich.text import Text

from absra.errors import printable
from absra.lowering.lowered import LoweredProblem
from absra.model.st.story import ScanStory
from absra.model.story import AnyStory, Story
from absra.report.sentences.story import (
    FEW_COMPONENTS,
    SAME,
    THE_TRUTH,
    allowed_text,
    belief_text,
    command_note,
    damage_text,
    happened,
    marks_of,
    number_of,
    told_text,
    truth_text,
)
from absra.report.terminal.layout import Lines, heading, ruled_table
from absra.report.terminal.programs import scan_story_lines

_MOST_ROWS = 200
_HEADERS = ("#", "Plant does", "True state", "Supervisor is told", "So it believes", "And allows")


def story_lines(problem: LoweredProblem, title: str, story: AnyStory) -> Lines:
    if isinstance(story, ScanStory):
        yield from scan_story_lines(title, story)
        return
    names = " | ".join(printable(name[:24] + "..." * (len(name) > 24)) for name in story.components)
    aside = f"; states are {names}" if 1 < len(story.components) <= FEW_COMPONENTS else ""
    yield from (*heading(title, aside), run_table(story), *ending(story))
    if note := command_note(problem, story):
        yield Text(note)


def run_table(story: Story, first: int = 0) -> "_RunTable":
    """The moves from the given one on, where 0 is the start. A very long story loses its middle."""
    moves = range(first, len(story.situations))
    if len(moves) <= _MOST_ROWS:
        return _RunTable([_row(story, move) for move in moves])
    head, tail = ([_row(story, move) for move in own] for own in (moves[: _MOST_ROWS // 2], moves[-_MOST_ROWS // 2 :]))
    return _RunTable([*head, [Text("..."), Text("see --json"), *[Text()] * 4], *tail])


@dataclass(frozen=True)
class _RunTable:
    """Columns, where they fit with no name broken. Otherwise each move has lines of its own."""

    rows: list[list[Text]]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        """Rich narrows the widest columns first, down to a common width, which must hold the longest word."""
        rows = [list(map(Text, _HEADERS)), *self.rows]
        longest = max(cell_len(word) for row in rows for cell in row for word in cell.plain.split())
        widths = [min(longest, max(cell.cell_len for cell in column)) for column in zip(*rows, strict=True)]
        yield self._columns() if sum(widths) + 2 * len(widths) <= options.max_width else self._stacked()

    def _columns(self) -> Table:
        table = ruled_table(*_HEADERS)
        for row in self.rows:
            table.add_row(*row)
        return table

    def _stacked(self) -> Table:
        """What a move leaves as it was is not said again. What is allowed matters only while the belief is wrong."""
        table, believed = Table.grid(padding=(0, 2)), THE_TRUTH
        table.add_column(no_wrap=True)
        table.add_column(no_wrap=True)
        table.add_column(overflow="fold")
        for number, does, truth, told, belief, allowed in self.rows:
            table.add_row(number, Text("plant does"), Text.assemble(does, style="bold"))
            details = {
                "true state": truth if truth.plain != SAME else None,
                "is told": told if told.plain != does.plain else None,
                "believes": belief if belief.plain != believed else None,
                "allows": allowed if belief.plain not in (believed, THE_TRUTH) else None,
            }
            for label, text in details.items():
                if text and text.plain:
                    table.add_row(Text(), Text(label, "dim"), text)
            believed = belief.plain
        return table


def _row(story: Story, move: int) -> list[Text]:
    now, step = story.situations[move], story.moves[move - 1] if move else None
    marks = marks_of(story, step) if step else []
    does, told = Text(happened(step) if step else "(start)"), Text(told_text(story, step) if step else "")
    if "stolen" in marks:
        does = Text(f"{does.plain}  <- STOLEN", "bold red")
    if others := [mark.upper() for mark in marks if mark != "stolen"]:
        told = Text(f"{told.plain}  <- {', '.join(others)}", "bold red")
    return [
        Text(str(number_of(story, move)), "dim"),
        does,
        Text(truth_text(story, move), "bold red" if now.damage else ""),
        told,
        Text("" if now.damage else belief_text(story, now), "yellow" if now.misled else "dim"),
        Text("" if now.damage or now.alarm else allowed_text(story, move)),
    ]


def ending(story: Story) -> Lines:
    if story.end.damage:
        yield Text(f"Damage: {damage_text(story)}.", "bold red")
    if story.end.alarm and story.end.damage:
        yield Text("The alarm did not prevent it.", "bold yellow")
    elif story.end.alarm:
        yield Text("Alarm: the supervisor was told something that it does not expect.", "bold yellow")

"""The self-contained HTML report."""

import os
import re
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from absra.errors import printable
from absra.formats.files import write_file
from absra.model.story import Story
from absra.model.threat import ATTACKERS, GOALS
from absra.problem import lowered
from absra.report import replay
from absra.report.plot import plot_of
from absra.report.ranking import ranking
from absra.results import Audit

if TYPE_CHECKING:
    from jinja2 import Environment

_SUBJECTS = (
    "assumptions",
    "hardening",
    "limits",
    "phrases",
    "protection",
    "recommendation",
    "residual",
    "story",
    "supervisor",
    "sweep",
    "threat",
    "verdict",
)  # the modules of sentences that the templates use
_TEMPLATES = Path(__file__).parent / "templates"


def write_report(result: Audit, path: str | os.PathLike[str]) -> None:
    """Write the result of `audit`, `hazards` or `sweep` as one HTML page that works offline."""
    write_file(Path(path), page(result), result.problem.files)


def page(result: Audit) -> str:
    gallery = replay.Gallery(lowered(result.problem))

    def replay_of(story: Story) -> dict[str, Any]:
        pictures = gallery.pictures(story)
        return {"story": story, "pictures": pictures, "frames": replay.frames(story, pictures)}

    assets = {
        "css": (_TEMPLATES / "report.css").read_text(encoding="utf-8"),
        "js": "".join((_TEMPLATES / name).read_text(encoding="utf-8") for name in ("report.js", "matrix.js")),
    }
    template = _environment().get_template("report.html")
    html = template.render(
        result=result,
        problem=lowered(result.problem),
        replay_of=replay_of,
        gallery=gallery,
        ranks=ranking(result),
        plot=plot_of(result.curve),
        attackers=ATTACKERS,
        goals=GOALS,
        **assets,
    )
    return re.sub(r"\n\s+", "\n", html)  # The templates' indentation would be a third of a large page.


def story_table(story: Story) -> str:
    return _environment().get_template("story_table.html").render(story=story)


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    def finalize(value: Any) -> Any:
        return printable(value) if type(value) is str else value

    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=finalize,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["say"] = {name: import_module(f"absra.report.sentences.{name}") for name in _SUBJECTS}
    return environment

"""The self-contained HTML report."""

import base64
import gzip
import json
import os
import pkgutil
import re
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from absra.errors import printable
from absra.formats.files import write_file
from absra.model.st.story import ScanStory
from absra.model.story import AnyStory, Story
from absra.model.threat import ATTACKERS, GOALS
from absra.problem import lowered
from absra.report import grouping, purchases, replay, sentences, timing
from absra.report.causes import Cause, causes
from absra.report.plot import plot_of
from absra.report.ranking import ranking, zone_ranking
from absra.results import Audit, Hazard

if TYPE_CHECKING:
    from jinja2 import Environment

_TEMPLATES = Path(__file__).parent / "templates"
_MOST_CELLS = 10_000  # of the matrix of hazards against devices; nobody can read a larger one


def write_report(result: Audit, path: str | os.PathLike[str]) -> None:
    """Write the result of `audit`, `hazards` or `sweep` as one HTML page that works offline."""
    write_file(Path(path), page(result), result.problem.files)


def page(result: Audit) -> str:
    problem = lowered(result.problem)
    gallery, ranks, found = replay.Gallery(problem), ranking(result), causes(result)
    by_hazard: dict[str, list[Cause]] = {each.name: [] for each in result.hazards or ()}
    for cause in found:
        by_hazard[cause.hazard.name].append(cause)

    story_template = "scans.html" if problem.model.program else "replay.html"

    def replay_of(story: Story) -> dict[str, Any]:
        pictures = gallery.pictures(story)
        return {"story": story, "pictures": pictures, "frames": replay.frames(story, pictures)}

    def packed_stories(hazard: Hazard) -> str:
        """The hazard's own story, and that of each of its causes, by their numbers from 0."""
        stories = [hazard.story, *(each.story for each in by_hazard[hazard.name])]
        shared = {"problem": problem, "replay_of": replay_of, "is_deferred": True}
        return _packed([each and _rendered(story_template, story=each, **shared) for each in stories])

    return _rendered(
        "report.html",
        result=result,
        problem=problem,
        replay_of=replay_of,
        story_template=story_template,
        packed=_packed,
        packed_stories=packed_stories,
        gallery=gallery,
        ranks=ranks,
        zones=zone_ranking(result),
        causes=found,
        causes_of=by_hazard,
        rows={name: number for number, name in enumerate(by_hazard)},
        definitions=grouping.definitions(problem) if result.hazards else {},
        instance=grouping.instance,
        has_matrix=0 < len(by_hazard) * sum(bool(each.hazards) for each in ranks) <= _MOST_CELLS,
        purchases=purchases,
        plot=plot_of(result.curve),
        attackers=ATTACKERS,
        goals=GOALS,
        css=_asset("report.css"),
        js=_asset("report.js") + _asset("hazards.js"),
    )


def story_table(story: AnyStory) -> str:
    return (
        _environment()
        .get_template("scans.html" if isinstance(story, ScanStory) else "story_table.html")
        .render(story=story)
    )


def _asset(name: str) -> str:
    return (_TEMPLATES / name).read_text(encoding="utf-8")


def _rendered(template: str, **values: object) -> str:
    html = _environment().get_template(template).render(**values)
    return re.sub(r"\n\s+", "\n", html)  # The templates' indentation would be a third of a large page.


def _packed(value: object) -> str:
    """Thousands of stories would make a page too heavy to open, so the browser unpacks each when it is asked for."""
    return base64.b64encode(gzip.compress(json.dumps(value).encode(), compresslevel=6, mtime=0)).decode()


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
        auto_reload=False,
    )
    subjects = (each.name for each in pkgutil.iter_modules(sentences.__path__))
    environment.globals["say"] = {name: import_module(f"{sentences.__name__}.{name}") for name in subjects}
    environment.globals["signals"] = timing.signals
    return environment

"""The command that lists hazards, their causes, and what a budget buys."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import absra
from absra.cli import console
from absra.cli.options import (
    Bounds,
    Csv,
    Json,
    Pool,
    Report,
    Source,
)
from absra.cli.session import (
    finish,
    require_damage,
    working,
    write_report,
)
from absra.errors import InputError
from absra.formats.files import check_target, shown
from absra.lowering.lowered import LoweredProblem
from absra.model.names import chosen
from absra.problem import as_problem
from absra.report import data
from absra.report.baseline import Baseline
from absra.report.causes import has_cut_sets
from absra.report.terminal.hazards import hazards_screen
from absra.results import Audit


def hazards(
    source: Source,
    *,
    patterns: Annotated[
        list[str] | None, Argument(metavar="[PATTERN]...", help="Show the stories of the hazards with such a name.")
    ] = None,
    curve: Annotated[bool, Option("--curve", help="Find the least remaining severity for each cost.")] = False,
    budget: Annotated[float | None, Option(metavar="B", help="Find the best purchase for this much.")] = None,
    cut_sets: Annotated[
        bool, Option("--cut-sets", help="Find each least set of devices that causes a hazard.")
    ] = False,
    max_order: Annotated[int | None, Option(metavar="K", min=1, help="Only the cut sets of at most K devices.")] = None,
    baseline: Annotated[
        Path | None, Option(metavar="OLD.json", help="Tell what changed since that output of hazards --json.")
    ] = None,
    fail_on_attack: Annotated[
        bool,
        Option("--fail-on-attack", help="Exit with 1 if a hazard is reached; with --baseline, if anything is new."),
    ] = False,
    report: Report = None,
    worksheet: Annotated[
        Path | None, Option(metavar="F.xlsx", help="Also write the risk worksheet, with cut sets and curve.")
    ] = None,
    fault_tree: Annotated[
        Path | None, Option(metavar="F.xml", help="Also write the cut sets as Open-PSA fault trees.")
    ] = None,
    as_csv: Csv = False,
    as_json: Json = False,
    bounds: Bounds,
    pool: Pool,
) -> None:
    """Tell which device can cause which accident, and what a budget buys.

    Example: absra hazards lock.cif --preset fieldbus --curve
    """
    if as_csv and as_json:
        raise InputError("choose one of --csv and --json")
    with working(bounds, source.read, as_json) as problem:
        _check_targets([report, worksheet, fault_tree], [*problem.files, *filter(None, [baseline])])
        if worksheet and worksheet.suffix.lower() != ".xlsx":
            raise InputError(f"{shown(worksheet)}: a worksheet's name must end in .xlsx")
        earlier = Baseline(baseline) if baseline else None
        opened = {name for pattern in patterns or () for name in _hazards_like(problem, pattern)}
        result = absra.hazards(
            as_problem(problem),
            curve=curve or bool(worksheet),
            budget=budget,
            all_stories=bool(report or worksheet),
            cut_sets=cut_sets or bool(worksheet or fault_tree or (earlier and earlier.has_cut_sets)),
            max_order=max_order,
            stories_for=opened,
            engine=bounds.engine,
            jobs=pool.jobs,
            scheduler=pool.scheduler,
        )
    result = earlier.compared(result) if earlier else result
    write_report(result, report)
    _export(result, worksheet, absra.write_worksheet, result.hazards is not None)
    _export(result, fault_tree, absra.write_fault_tree, has_cut_sets(result) or result.hazards == ())
    if as_csv and result.supervisor is None and not result.unfinished:
        console.warn(["there is no supervisor, so there is nothing to list; `absra supervise` shows why"])
    is_bad = bool(result.changes.new) if result.changes else any(each.story for each in result.hazards or ())
    table = data.cut_sets_csv if cut_sets or max_order else data.hazards_csv
    table = data.curve_csv if curve or budget is not None else table
    finish(
        result, as_json, table(result) if as_csv else hazards_screen(result, opened, budget), fail_on_attack and is_bad
    )
    if fail_on_attack:
        require_damage(result)


def _hazards_like(problem: LoweredProblem, pattern: str) -> list[str]:
    """A condition goes by its whole text, so a part of a name is enough."""
    parts = [] if pattern in problem.hazards else [name for name in problem.hazards if pattern in name]
    return parts or list(chosen(pattern, problem.hazards, "hazard", problem.name))


def _check_targets(paths: Iterable[Path | None], inputs: Sequence[Path]) -> None:
    seen = set()
    for path in filter(None, paths):
        check_target(path, inputs)
        if os.path.realpath(path) in seen:
            raise InputError(f"{shown(path)}: two outputs have this name")
        seen.add(os.path.realpath(path))


def _export(result: Audit, path: Path | None, write: Callable[[Audit, Path], None], is_known: bool) -> None:
    if path and is_known:
        write(result, path)
        console.remark(f"wrote {shown(path)}")
    elif path:
        reason = "a limit was reached" if result.unfinished else "there is no supervisor"
        console.warn([f"{shown(path)} was not written: {reason}"])

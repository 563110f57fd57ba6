"""What every analysis does around its own call: check outputs first, stay within limits, print, and exit."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import typer
from rich.console import RenderableType

import absra
from absra.analysis.audit import Auditor
from absra.analysis.engine_choice import Job, study_of
from absra.cli import console
from absra.cli.options import Bounds, Pool
from absra.errors import InputError, LimitReached
from absra.formats.files import check_target, shown
from absra.formats.reading import load_attack
from absra.formats.registry import format_of
from absra.formats.writing import save, save_supervisor
from absra.lowering.lowered import LoweredProblem
from absra.model.certificate import Certificate
from absra.model.transducer import Transducer
from absra.parallel.workers import workers_for
from absra.problem import lowered
from absra.report import data
from absra.report.sentences.supervisor import size_text
from absra.report.terminal.audit import final_lines
from absra.report.terminal.verdicts import unfinished_lines
from absra.results import Audit
from absra.supervisor import AnySupervisor, Program, only_for_supervisors
from absra.verify.properties import require_fitting

SERIAL = Pool()


def check_outputs(problem: LoweredProblem, model: Path | None = None, other: Path | None = None) -> None:
    if model and problem.model.program:
        raise only_for_supervisors(problem.name)
    if model:
        format_of(model)
    for path in filter(None, (model, other)):
        check_target(path, problem.files)


def check_alarm(with_alarm: bool, output: Path | None) -> None:
    if with_alarm and not output:
        raise InputError("--with-alarm shapes the supervisor that -o writes; add -o FILE")


@contextmanager
def working(bounds: Bounds, read: Callable[[], LoweredProblem], as_json: bool) -> Iterator[LoweredProblem]:
    with bounds.enforced():
        try:
            problem = read()
        except LimitReached:
            if as_json:
                console.say(data.dumped({"format": data.FORMAT, "unfinished": ["supervisor"], "warnings": []}))
            raise
        yield problem


@contextmanager
def auditing(
    problem: LoweredProblem, job: Job, bounds: Bounds, pool: Pool = SERIAL, printer: "Printer | None" = None
) -> Iterator[Auditor]:
    with workers_for(study_of(problem, job, bounds.engine), pool.jobs, pool.scheduler) as workers:
        yield Auditor(workers, printer)


def job_to_write(path: Path | None, otherwise: Job) -> Job:
    """CIF takes a supervisor as conditions, which the symbolic engine has."""
    return Job.CONDITIONS if path and path.suffix.lower() == ".cif" else otherwise


class Printer:
    """Prints the first lines of a result as soon as they are final, while the later parts are still at work."""

    def __init__(self, is_wanted: bool) -> None:
        self._is_wanted, self._printed = is_wanted, 0

    def __call__(self, part: str, result: Audit) -> None:
        if self._is_wanted and (lines := self.rest_of(final_lines(part, result))):
            console.show(lines)
            self._printed += len(lines)

    def rest_of(self, lines: Iterable[RenderableType]) -> list[RenderableType]:
        return list(lines)[self._printed :]


def write(
    result: Audit,
    value: AnySupervisor | Program | Transducer | Certificate | None,
    path: Path | None,
    kind: str,
    with_alarm: bool = False,
) -> None:
    if path and value is None:
        reason = "a limit was reached" if result.unfinished else f"there is no {kind} to write"
        console.warn([f"{shown(path)} was not written: {reason}"])
    elif path and isinstance(value, AnySupervisor):
        console.warn(save_supervisor(lowered(result.problem), value, path, with_alarm))
        console.remark(f"wrote {shown(path)}: {size_text(value)}" + ", and its alarm" * with_alarm)
    elif path and isinstance(value, Transducer | Certificate):
        console.warn(save(value, path, result.problem.files))
        console.remark(f"wrote {shown(path)}" + (f": {value.size}" if isinstance(value, Transducer) else ""))


def finish(result: Audit, as_json: bool, text: Iterable[RenderableType] | str, failed: bool = False) -> None:
    console.warn(result.warnings)
    if as_json:
        console.say(data.to_json(result))
    elif isinstance(text, str):
        console.say(text)
    else:
        console.show([*text, *unfinished_lines(result)])
    for reason in dict.fromkeys(result.unfinished.values()):
        console.remark(f"limit reached: {reason}")
    if failed:
        raise console.AttackFound
    if result.unfinished:
        raise typer.Exit(console.LIMIT_REACHED)


def fitting_attack(problem: LoweredProblem, path: Path) -> Transducer:
    attack = load_attack(path)
    try:
        require_fitting(problem, attack)
    except InputError as error:
        raise InputError(f"{shown(path)}: {error}") from None
    return attack


def require_damage(result: Audit) -> None:
    """--fail-on-attack guards a plant, so it must not pass where there is nothing to guard."""
    if result.supervisor and not result.problem.hazards:
        raise InputError(
            f"{result.problem.name}: --fail-on-attack would check nothing, since this model names no damage; "
            "name a bad state with --bad, or a requirement or supervisor with --damage"
        )


def write_report(result: Audit, path: Path | None) -> None:
    if path:
        absra.write_report(result, path)
        console.remark(f"wrote {shown(path)}")

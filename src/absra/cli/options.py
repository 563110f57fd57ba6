"""The options that several commands share, in groups."""

import inspect
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from absra.analysis.harden import Method, method_of
from absra.cli.console import errors_as_exits, explaining, progress
from absra.errors import InputError, quoted
from absra.formats.document import whole_number
from absra.formats.reading import Additions, assemble
from absra.limits import Limits, limited
from absra.lowering.lowered import LoweredProblem
from absra.model.names import printed_as
from absra.problem import lowered

Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Csv = Annotated[bool, Option("--csv", help="Print CSV.")]
Report = Annotated[Path | None, Option(metavar="F.html", help="Also write a self-contained HTML page.")]
Live = Annotated[
    list[str] | None,
    Option(metavar="EVENT", help="An event that must stay possible under the goal live. Default: all that are today."),
]
Reduce = Annotated[bool, Option("--reduce", help="Merge the attack's states, keeping its impact.")]
Strategy = Annotated[bool, Option("--strategy", help="Take one attack with a single reply to each event.")]


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """Spread each parameter that is a group into its options, and turn errors into exit statuses."""
    parameters = inspect.signature(function).parameters
    groups = {name: each.annotation for name, each in parameters.items() if is_dataclass(each.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}  # type: ignore[arg-type]

    @wraps(function)
    def command(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{key: values.pop(key) for key in members[name]})  # type: ignore[operator]
        with errors_as_exits():
            function(**values)

    spread = [
        each for name, own in parameters.items() for each in (members[name].values() if name in groups else [own])
    ]
    command.__signature__ = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in spread])  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in spread}
    return command


def _names_in(values: Iterable[str], known: Collection[str]) -> list[str]:
    """Commas part several names, unless the whole value is a name, or a name that was cut short."""
    names = []
    for value in values:
        is_one_name = value in known or bool(printed_as(value, known))
        names += [value] if is_one_name else [name.strip() for name in value.split(",")]
    return [name for name in names if name]


def events_in(problem: LoweredProblem, values: Iterable[str]) -> list[str]:
    return _names_in(values, {*problem.events.all, *problem.devices, *problem.model.names})


def bound_in(value: str) -> int | str:
    number = whole_number(value)
    if number is None and value != "unbounded":
        raise InputError(f'--bound: expected 0, 1, 2, ... or "unbounded", not {quoted(value)}')
    return value if number is None else number


def _files(text: str) -> Any:
    return Option(metavar="FILE", help=f"{text} Repeatable.")


def _events(text: str) -> Any:
    return Option(metavar="EVENT", help=f"{text} Repeatable.")


@dataclass(frozen=True)
class Model:
    """The problem, and the options that add to it or override it."""

    problem: Annotated[Path | None, Argument(metavar="PROBLEM", help="A problem file, or a model file.")] = None
    plant: Annotated[list[Path] | None, _files("A further plant component.")] = None
    requirement: Annotated[list[Path] | None, _files("A further requirement.")] = None
    supervisor: Annotated[
        list[Path] | None, _files("A given supervisor, in place of the problem's; or a CIF automaton with no kind.")
    ] = None
    bad: Annotated[
        list[str] | None, Option(metavar="STATE", help="A bad plant state, or COMPONENT:STATE. Repeatable.")
    ] = None
    controllable: Annotated[list[str] | None, _events("A controllable event, in place of what the files say.")] = None
    unobservable: Annotated[list[str] | None, _events("An unobservable event, in place of what the files say.")] = None
    without: Annotated[list[str] | None, Option(metavar="COMPONENT", help="Leave this component out. Repeatable.")] = (
        None
    )
    preset: Annotated[
        str | None, Option(metavar="fieldbus", help="The threat of an intruder on the sensors' network.")
    ] = None
    exposed: Annotated[list[str] | None, _events('An exposed event, or "observable" or "uncontrollable".')] = None
    protected: Annotated[list[str] | None, _events("A protected event or device.")] = None
    authenticated: Annotated[bool | None, Option(help="Whether protected events cannot be forged.")] = None
    inject: Annotated[bool | None, Option(help="Whether forged readings can be sent at any time.")] = None
    hijack: Annotated[list[str] | None, _events("A command that the attacker can give and withhold.")] = None
    coast: Annotated[bool | None, Option(help="Whether the plant goes on by itself after an alarm.")] = None
    alarm: Annotated[bool | None, Option(help="Whether the controller stops at a reading that it does not expect.")] = (
        None
    )
    damage: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A requirement or given supervisor whose violation is damage. Repeatable."),
    ] = None
    devices: Annotated[
        str | None, Option(metavar="components", help="Protect the events of each plant component as one.")
    ] = None

    def load(self, attacker: str | None = None, bound: str | None = None) -> LoweredProblem:
        if self.problem is None and not self.plant:
            raise InputError("there is no model: give a problem file, or --plant FILE; `absra init` writes a starter")
        named = (self.controllable, self.unobservable, self.exposed, self.protected, self.hijack)
        mentioned = [name.strip() for values in named for value in values or () for name in value.split(",")]
        files = self.plant or (), self.requirement or (), self.supervisor or ()
        problem = lowered(assemble(self.problem, Additions(*files, self.bad or (), self.without or (), mentioned)))
        changes = self._threat_keys(problem) | {"attacker": attacker, "bound": bound and bound_in(bound)}
        said = {"controllable": self.controllable, "unobservable": self.unobservable}
        try:
            threat = problem.threat_with({key: value for key, value in changes.items() if value is not None})
            return problem.under(threat, **{key: events_in(problem, values) for key, values in said.items() if values})
        except InputError as error:
            raise InputError(f"{problem.name}: " + re.sub(r"^\[(threat|events)\] ", "--", str(error))) from None

    def _threat_keys(self, problem: LoweredProblem) -> dict[str, object]:
        """None for each key that no option overrides."""
        keys: dict[str, object] = {
            key: getattr(self, key) for key in ("preset", "authenticated", "inject", "coast", "alarm", "devices")
        }
        for key, values in (("exposed", self.exposed), ("protected", self.protected), ("hijack", self.hijack)):
            keys[key] = events_in(problem, values) if values else None
        if keys["exposed"] in (["observable"], ["uncontrollable"]) and self.exposed:
            keys["exposed"] = self.exposed if self.exposed[0] in problem.events.all else self.exposed[0]
        if self.damage:
            keys["damage"] = _names_in(self.damage, {*problem.model.names, *problem.model.plant_hazards})
        return keys


@dataclass(frozen=True)
class Source(Model):
    """A model, with one class of attacker and one bound."""

    attacker: Annotated[str | None, Option(metavar="CLASS", help="strong, weak or risky.")] = None
    bound: Annotated[str | None, Option(metavar="N", help='The most events sent in place of one, or "unbounded".')] = (
        None
    )

    def read(self) -> LoweredProblem:
        return self.load(self.attacker, self.bound)


@dataclass(frozen=True)
class Bounds:
    """The engine, and the limits that it works within."""

    engine: Annotated[str, Option(metavar="NAME", help="auto, explicit or symbolic.")] = "auto"
    effort: Annotated[
        float | None, Option(metavar="N", help="On a large model, allow each part N times the default work.")
    ] = None
    max_states: Annotated[int | None, Option(metavar="N", min=1, help="Give up on a state space this large.")] = None
    max_memory: Annotated[
        str | None, Option(metavar="SIZE", help="Such as 2G or 500M. Default: four fifths of what is free.")
    ] = None
    timeout: Annotated[float | None, Option(metavar="SECONDS", help="Give up after this long.")] = None

    verbose: Annotated[bool, Option("--verbose", "-v", help="Say which engine is used, and why.")] = False

    @contextmanager
    def enforced(self) -> Iterator[None]:
        limits = Limits(max_states=self.max_states, max_memory=self._bytes(), timeout=self.timeout, effort=self.effort)
        with explaining(self.verbose), progress() as report, limited(limits, report):
            yield

    def _bytes(self) -> int | None:
        if self.max_memory is None:
            return None
        size = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) ?([kmgt]?)(i?b)?", self.max_memory.strip().lower())
        if not size:
            raise InputError(f"--max-memory: expected a size such as 2G or 500M, not {quoted(self.max_memory)}")
        # No process fits in a mebibyte, so a smaller bare number counts mebibytes.
        unit = size[2] or ("m" if not size[3] and float(size[1]) < 1 << 20 else " ")
        return int(float(size[1]) * (1 << 10 * " kmgt".index(unit)))


@dataclass(frozen=True)
class How:
    """How to harden."""

    method: Annotated[str, Option(metavar="NAME", help="The hardening: best, or the paper's cut.")] = "best"
    prefer: Annotated[list[str] | None, _events("A command that hardening should keep before others.")] = None

    def chosen(self, problem: LoweredProblem) -> Method:
        return method_of(problem, self.method, events_in(problem, self.prefer or ()))


@dataclass(frozen=True)
class Pool:
    jobs: Annotated[int, Option("--jobs", "-j", metavar="N", min=1, help="Use this many local processes.")] = 1
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask cluster.")] = None

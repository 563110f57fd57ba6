"""From files to problems, automata and attacks."""

import os
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from absra.errors import InputError, ModelWarning, listed, unknown
from absra.formats import ads, toml_reader
from absra.formats.cif.renaming import Restoring, fits
from absra.formats.determinise import determinised, doubts_about_determinising
from absra.formats.document import ROLES, Document, Part, with_states
from absra.formats.files import error_at, read_text, shown
from absra.formats.registry import format_of
from absra.formats.st.text import EXTENSIONS
from absra.formats.st.wiring import wired
from absra.formats.synthesis_results import with_roles_settled
from absra.model.automaton import Automaton, event_subset
from absra.model.events import Events
from absra.model.names import as_names
from absra.model.requirement import Requirement
from absra.model.threat import Threat
from absra.model.transducer import Transducer
from absra.problem import Problem, lowered
from absra.supervisor import only_for_supervisors

PathLike = str | os.PathLike[str]

MAX_NESTING = 8


class Additions(NamedTuple):
    """What the command line adds to a problem file, or takes from it."""

    plants: Sequence[Path] = ()
    requirements: Sequence[Path] = ()
    supervisors: Sequence[Path] = ()  # in place of its own
    bad: Sequence[str] = ()
    without: Sequence[str] = ()
    mentioned: Sequence[str] = ()  # the events that the caller is going to name


def load(path: PathLike, *, without: Iterable[str] = ()) -> Problem:
    """Read a problem: a TOML problem file, a CIF model, a Supremica module, or any one model file as a plant.

    Doubts about the files are in the problem's `warnings`.

    Args:
        without: the names of components to leave out, or patterns for them.

    >>> import absra
    >>> absra.load("examples/tank.toml").exposed
    ('h=EH', 'h=H', 'h=L', 'h=M')
    """
    return assemble(Path(path), Additions(without=as_names(without, "without")))


def read(path: PathLike, component: str | None = None, *, determinise: bool = False) -> Automaton:
    """Read one automaton from a file in any format. Doubts about it are issued as `ModelWarning`s.

    Args:
        component: which one, if the file holds several.
        determinise: apply the subset construction if it is not deterministic.
    """
    document = Reader().select(Path(path), None, component)
    if len(document.parts) != 1:
        names = listed(part.layout.name for part in document.parts)
        raise error_at(Path(path), None, f"choose one component of {names}" if names else "there is no automaton")
    document.mark_the_unmarked()
    if determinise:
        document.notes += doubts_about_determinising(document.parts)
    for note in document.notes:
        warnings.warn(note, ModelWarning, stacklevel=2)
    return (determinised(document.parts[0]) if determinise else document.parts[0]).automaton()


def load_attack(path: PathLike) -> Transducer:
    """Read an attack file: TOML with one `[[attack]]` table."""
    return toml_reader.read_attack(Path(path), read_text(Path(path)))


class Reader:
    """Reads each file once, however often it is named."""

    def __init__(self) -> None:
        self._read: dict[str, Document] = {}
        self._open: list[str] = []

    def document(self, path: Path) -> Document:
        if path.suffix.lower() in EXTENSIONS:
            raise error_at(path, None, f"a program needs a problem file; `absra init {shown(path)}` writes one")
        reader, text = format_of(path).read, read_text(path)
        key = os.path.realpath(path)
        if key in self._open or len(self._open) >= MAX_NESTING:
            raise error_at(path, None, f"files name each other in a circle, or deeper than the limit of {MAX_NESTING}")
        if key not in self._read:
            self._open.append(key)
            self._read[key] = reader(path, text) if reader else toml_reader.read(path, text, self)
            self._open.pop()
        found = self._read[key]
        return replace(
            found,
            parts=[*found.parts],
            variables=[*found.variables],
            notes=[*dict.fromkeys(found.notes)],
            files=[path, *dict.fromkeys(found.files)],
        )

    def select(
        self, path: Path, role: str | None, component: str | None = None, into: Document | None = None
    ) -> Document:
        """A file's components of one role, or the one with a name, each with its events' attributes.

        They are unfolded, but for a supervisor that reads only what the document that it goes `into` has.
        """
        document = self.document(path)
        if document.program:
            raise only_for_supervisors(shown(path))
        document.parts = parts = with_attributes(document)

        def is_wanted(part: Part) -> bool:
            if role == "supervisor" and component is None and part.synthesis:
                return True
            return part.layout.name == component if component is not None else role is None or part.role in (role, None)

        wanted = list(filter(is_wanted, parts))
        if role == "supervisor" and into and (beside := _supervisor_beside(document, wanted, component, into)):
            return beside
        if component is not None and not wanted:  # the name of an unfolded automaton
            wanted = [part for part in document.unfolded() if part.layout.name == component] if "|" in component else []
            if not wanted:
                raise error_at(path, None, unknown("component", component, [part.layout.name for part in parts]))
        elif (
            not wanted and len(parts) == 1 and path.suffix.lower() in (".toml", ".cif")
        ):  # as `absra convert` writes it
            wanted = document.unfolded()
        elif not wanted:
            raise error_at(path, None, f"there is no {role or 'automaton'} in this file")
        elif component is not None and not document.conventions.unfolded_names and not wanted[0].logic:
            pass  # A plain automaton is itself, whoever reads its state.
        else:
            wanted = document.unfolded(is_wanted)
            if (
                role == "supervisor"
                and into
                and into.parts
                and path.suffix.lower() == ".cif"
                and not fits(wanted, into)
            ):
                wanted = list(map(Restoring(into).part, wanted))
        wanted = [
            replace(part, role=role or part.role, synthesis=None)
            for part in (wanted[:1] if component is not None else wanted)
        ]
        return Document(wanted, notes=document.notes, files=document.files, events=events_of(parts))


def _supervisor_beside(source: Document, wanted: list[Part], component: str | None, into: Document) -> Document | None:
    """The supervisor as it is written, if it reads only itself and what the document that it goes into has."""
    known = {each.name for each in into.variables} | {part.layout.name for part in into.parts}
    written = {name for part in wanted if part.logic for name in part.guarded().writes}
    own = [each for each in source.variables if each.name in written - known]
    known |= {*written, *(part.layout.name for part in wanted)}

    def is_at_home(parts: Sequence[Part]) -> bool:
        automata = (part.guarded() for part in parts if part.logic)
        return all(each.reads | each.logic.initial_if.names <= known for each in automata)

    is_cif = source.conventions.requirements_pick_start
    if wanted and is_cif and into.parts and not (is_at_home(wanted) and fits(wanted, into)):
        wanted = list(map(Restoring(into).part, wanted))
    if not wanted or not is_at_home(wanted):
        return None
    parts = [replace(part, role="supervisor", synthesis=None if component else part.synthesis) for part in wanted]
    return Document(parts[:1] if component else parts, notes=source.notes, files=source.files, variables=own)


def events_of(parts: Sequence[Part]) -> Events:
    """The events of all parts. The plants say which of their own are controllable, and the other parts the rest."""
    controllable: dict[str, bool] = {}
    for are_plants in (False, True):
        layouts = [part.layout for part in parts if (part.role == "plant") == are_plants]
        said = {event for layout in layouts for event in layout.controllable or ()}
        controllable |= {event: event in said for layout in layouts for event in layout.events}
    return Events(tuple(sorted(controllable)), frozenset(filter(controllable.get, controllable)), frozenset())


def with_attributes(document: Document) -> list[Part]:
    """The parts, each saying of its own events what the document's `[events]` says."""
    parts, known = document.parts, {event for part in document.parts for event in part.layout.events}
    for key in ("controllable", "unobservable"):
        try:
            said = event_subset(getattr(document, key), known, f"[events] {key}")
        except InputError as error:
            raise InputError(document.locate(str(error))) from None
        if said is not None:
            parts = [part.changed(**{key: said.intersection(part.layout.events)}) for part in parts]
    return parts


def assemble(path: Path | None, additions: Additions) -> Problem:
    reader = Reader()
    document = reader.document(path) if path else Document([])
    document.parts = [replace(part, role=part.role or "plant") for part in document.parts]
    kindless = {part.layout.name for part in document.parts if part.has_no_kind}
    by_name = {str(each) for each in additions.supervisors if str(each) in kindless and not each.exists()}
    files = (
        additions.plants,
        additions.requirements,
        [each for each in additions.supervisors if str(each) not in by_name],
    )
    for role, paths in zip(ROLES, files, strict=True):
        if paths and role == "supervisor":
            document.parts = _without_supervisor(document.parts)
        for other in (reader.select(each, role, into=document) for each in paths):
            document.include(other)
    _settle_kinds(document, by_name)
    document.leave_out(additions.without, "--without")
    try:
        document.parts = _with_bad_states(document.parts, additions.bad)
    except InputError:
        if not document.variables:
            raise
        document.parts, document.variables = _with_bad_states(document.unfolded(), additions.bad), []
    document.parts = ads.with_event_names(document.parts, [*additions.mentioned, *_mentioned(document)])
    document.mark_the_unmarked()
    return problem_of(with_roles_settled(document), path or next(iter(document.files), Path("problem")))


def _without_supervisor(parts: Sequence[Part]) -> list[Part]:
    """What were requirements before CIF's synthesis are that again."""
    former = [replace(part, role="requirement") if part.synthesis == "requirement" else part for part in parts]
    return [replace(part, synthesis=None) for part in former if part.role != "supervisor"]


def _settle_kinds(document: Document, supervisors: Collection[str]) -> None:
    """An automaton with no kind is a plant, unless it is named as a supervisor, here or with `component`."""
    taken = {(part.path, part.layout.name) for part in document.parts if part.role != "plant"}
    document.parts = [
        replace(part, role="supervisor") if part.has_no_kind and part.layout.name in supervisors else part
        for part in document.parts
        if not (part.has_no_kind and part.role == "plant" and (part.path, part.layout.name) in taken)
    ]
    if plants := [part.layout.name for part in document.parts if part.has_no_kind and part.role == "plant"]:
        document.notes.append(
            f"automata with no kind are taken as plants: {listed(plants)}; "
            "if one is a supervisor, name it with --supervisor NAME"
        )


def _mentioned(document: Document) -> list[str]:
    threat = document.threat or Threat()
    exposed = () if isinstance(threat.exposed, str) else threat.exposed
    said = (*(document.controllable or ()), *(document.unobservable or ()))
    return [*said, *exposed, *threat.protected, *threat.cost, *(threat.alterations or ())]


def _with_bad_states(parts: list[Part], names: Sequence[str]) -> list[Part]:
    """A name is a state of every plant component that has it or, as `component:state`, of one."""
    plants = [part for part in parts if part.role == "plant"]
    for name in names:
        owners = [part for part in plants if name.startswith(f"{part.layout.name}:")]
        if owners and not any(name in part.layout.states for part in plants):
            state = name.removeprefix(f"{owners[0].layout.name}:")
            plants = [with_states([part], "bad", [state], "--bad")[0] if part is owners[0] else part for part in plants]
        else:
            plants = with_states(plants, "bad", [name], "--bad")
    return plants + [part for part in parts if part.role != "plant"]


def problem_of(document: Document, path: Path) -> Problem:
    if path.suffix.lower() not in (".toml", "") and not any(part.role == "plant" for part in document.parts):
        raise error_at(path, None, "there is no plant automaton in this file; add one, or name another with --plant")
    with _located(document, path):
        program = wired(document, document.program) if document.program else None
    automata = [(part, part.component(len(document.parts) > 1)) for part in document.parts]
    with _located(document, path):
        problem = Problem(
            [automaton for part, automaton in automata if part.role == "plant"],
            [
                Requirement(automaton, part.damage, part.enforced)
                for part, automaton in automata
                if part.role == "requirement"
            ],
            [automaton for part, automaton in automata if part.role == "supervisor"],
            document.threat,
            variables=document.variables,
            _conventions=document.conventions,
            _program=program,
            controllable=document.controllable,
            unobservable=document.unobservable,
            name=shown(Path(path.name)),
            notes=dict.fromkeys(document.notes),
            files=document.files,
        )
        if program:  # Only its circuit shows whether what is outside the subset matters.
            lowered(problem).model.step(lowered(problem).question)
        return problem


@contextmanager
def _located(document: Document, path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if any(str(error).startswith(shown(file)) for file in document.files):  # It names its place already.
            raise InputError(str(error)) from None
        located = document.locate(str(error))
        raise InputError(f"{shown(path)}: {error}" if located == str(error) else located) from None

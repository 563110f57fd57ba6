"""From problems, automata and attacks to files."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from absra.algebra.automata import product
from absra.errors import InputError, ModelWarning, listed, quoted
from absra.formats import certificate, cif, toml_writer
from absra.formats.cif.names import OwnNames
from absra.formats.determinise import determinised, doubts_about_determinising
from absra.formats.document import Document, Part
from absra.formats.files import check_target, read_text, shown, write_file
from absra.formats.reading import PathLike, Reader, load, problem_of, with_attributes
from absra.formats.registry import format_of
from absra.lowering.lowered import LoweredProblem
from absra.model.alarm import latching
from absra.model.automaton import Automaton, Supervisor, layout_of, symbolic_form
from absra.model.certificate import Certificate, proof_in
from absra.model.threat import Threat
from absra.model.transducer import Transducer
from absra.problem import Problem, lowered
from absra.supervisor import AnySupervisor, SymbolicSupervisor, conditions_of, only_for_supervisors

Writable = Automaton | SymbolicSupervisor | Transducer | Problem | Certificate


def write(value: Writable, path: PathLike, *, with_alarm: bool = False) -> None:
    """Write a value atomically, in the format that the extension names. A certificate is always JSON.

    What the format cannot hold is issued as a `ModelWarning`. A problem is never written over one of its own files.

    Args:
        with_alarm: for a supervisor, make it latch an alarm on an unexpected reading, and then allow no command.
    """
    if with_alarm and isinstance(value, SymbolicSupervisor):
        losses = save_supervisor(conditions_of(value).problem, value, Path(path), with_alarm)
    elif with_alarm and not isinstance(value, Supervisor):
        raise InputError(f"with_alarm: expected a supervisor, not {quoted(value)}")
    else:
        written = latching(value) if with_alarm and isinstance(value, Supervisor) else value
        losses = save(written, Path(path), value.files if isinstance(value, Problem) else ())
    for loss in losses:
        warnings.warn(loss, ModelWarning, stacklevel=2)


def save(value: Writable, path: Path, inputs: Iterable[Path]) -> list[str]:
    """Write a value, and return the warnings."""
    if isinstance(value, Problem) and lowered(value).model.program:
        raise only_for_supervisors(value.name)
    if isinstance(value, Problem):
        return _save_document(_document_of(lowered(value), path), path, inputs)
    if isinstance(value, Certificate):
        write_file(path, certificate.text_of(proof_in(value)), inputs)
        return []
    if isinstance(value, SymbolicSupervisor):
        return save_supervisor(conditions_of(value).problem, value, path)
    if isinstance(value, Automaton):
        role = "supervisor" if isinstance(value, Supervisor) else None
        return _save_document(Document([Part(layout_of(value), path, role)]), path, inputs)
    if not isinstance(value, Transducer):
        raise InputError(f"cannot write {quoted(value)}; for an Attack, write its transducer() or strategy()")
    if path.suffix.lower() != ".toml":
        flattened = f"{shown(path)}: the format has no outputs; each label became one event, named event/sent"
        return [flattened, *save(value.as_automaton(), path, inputs)]
    write_file(path, toml_writer.attack_text(value), inputs)
    return []


def save_supervisor(
    problem: LoweredProblem, supervisor: AnySupervisor, path: Path, with_alarm: bool = False
) -> list[str]:
    """As CIF it stands beside its model, and is written as conditions where it has such a form."""
    if with_alarm and problem.model.has_outputs:
        raise InputError(f"--with-alarm: the plant of {problem.name} reads its supervisor, which no alarm could freeze")
    doubts = list(_doubts_about_alarm(problem, path)) if with_alarm else []
    if path.suffix.lower() == ".cif":
        own = symbolic_form(supervisor) if isinstance(supervisor, Supervisor) else supervisor
        return doubts + _save_as_cif(problem, own, path, with_alarm)
    if isinstance(supervisor, Supervisor):
        return doubts + save(latching(supervisor) if with_alarm else supervisor, path, problem.files)
    raise InputError(
        f"{shown(path)}: this supervisor is too large to list, or has several initial states; write it as .cif"
    )


def _doubts_about_alarm(problem: LoweredProblem, path: Path) -> Iterator[str]:
    events = problem.events
    if events.controllable & events.unobservable or problem.hijacked or problem.threat.alterations is not None:
        yield (
            f"{shown(path)}: with an unobservable or hijacked command, or a table of alterations, the written alarm "
            "may stop less than the verdicts assume; check it with --supervisor and --no-alarm"
        )
    is_cif_as_cif = path.suffix.lower() == ".cif" and problem.model.conventions.requirements_pick_start
    if is_cif_as_cif and (silent := [event for event in events.all if "=" in event or "#" in event]):
        yield f"{shown(path)}: CIF has no event for {listed(silent)}, so those alone raise no alarm"


def _save_as_cif(problem: LoweredProblem, supervisor: AnySupervisor, path: Path, with_alarm: bool) -> list[str]:
    """A model that came from CIF keeps its own text."""
    source = next((file for file in problem.files if file.suffix.lower() == ".cif" and _is_all_of(file, problem)), None)
    if source is None:
        output, own_names = cif.written_with_names(_document_of(problem.under(Threat()), path))
        text, losses = output.text, [f"{shown(path)}: {loss}" for loss in output.losses]
        names: OwnNames = own_names
    else:
        text, losses = read_text(source), []
        names = cif.names_in(source, text)
    model = cif.disarmed(source or path, text, cif.read(source or path, text), with_alarm)
    write_file(path, model + cif.supervisor_text(problem, supervisor, names, with_alarm), problem.files)
    return losses


def _is_all_of(file: Path, problem: LoweredProblem) -> bool:
    """A given supervisor with no state of its own need not be in it, since the written one has its guards."""
    try:
        own, model = lowered(load(file)).model, problem.model
    except InputError:  # it is only a part
        return False
    if not own.supervisors and not model.network.supervisor_fields:
        model = replace(model, supervisors=())
    return own == model


def convert(
    source: Path, target: Path, component: str | None = None, determinise: bool = False, without: Sequence[str] = ()
) -> list[str]:
    """Write a file again in another format, and return the warnings."""
    format_of(target)
    document = Reader().document(source) if component is None else Reader().select(source, None, component)
    if document.program:
        raise only_for_supervisors(shown(source))
    document.leave_out(without, "--without")
    if not document.parts:
        raise InputError(f"{shown(source)}: there is no automaton in this file")
    document.mark_the_unmarked()
    has_plant = any(part.role == "plant" for part in document.parts)
    if determinise or not has_plant:
        document.parts, document.variables = document.unfolded(), []
    if determinise:
        document.notes += doubts_about_determinising(document.parts)
        document.parts = list(map(determinised, document.parts))
    notes, inputs, events = document.notes, document.files, document.events
    if has_plant:
        document = _document_of(lowered(problem_of(document, source)), target)
    else:
        document = Document([replace(part, layout=layout_of(part.automaton())) for part in with_attributes(document)])
    return notes + _save_document(replace(document, events=events or document.events), target, inputs)


def _document_of(problem: LoweredProblem, path: Path) -> Document:
    model, events = problem.model, problem.events
    if not (format_of(path).holds_variables and model.is_direct):
        model = model.flattened

    def part(number: int, role: str, damage: bool | None = None, enforced: bool = True) -> Part:
        layout = model.layouts[number]
        member = None if model.is_plain else model.network.members[number].automaton
        is_plain = isinstance((*model.plants, *model.watchers)[number], Automaton)
        logic = member.logic if member and not is_plain else None
        return Part(member.layout if member else layout, path, role, damage, logic=logic, enforced=enforced).changed(
            controllable=events.controllable.intersection(layout.events),
            unobservable=events.unobservable.intersection(layout.events),
        )

    parts = [part(number, "plant") for number in range(len(model.plants))]
    parts += [
        part(number, "requirement", each.damage, each.enforced)
        for number, each in enumerate(model.requirements, len(parts))
    ]
    parts += [part(number, "supervisor") for number in range(len(parts), len(model.layouts))]
    variables = list(model.network.variables.values()) if model.variables else []
    return Document(parts, problem.threat, events=events, variables=variables)


def _save_document(document: Document, path: Path, inputs: Iterable[Path]) -> list[str]:
    target, inputs = format_of(path), list(inputs)
    document, losses = (document, []) if target.holds_many else _as_one(document)
    output = target.write(document)
    beside = {path.with_suffix(suffix): text for suffix, text in output.beside.items()}
    for each in (path, *beside):
        check_target(each, inputs)
    for each, text in beside.items():
        write_file(each, text)
        losses.append(f"the format has no event names; their numbers are in {shown(each)}")
    write_file(path, output.text)
    return [f"{shown(path)}: {loss}" for loss in losses + output.losses]


def _as_one(document: Document) -> tuple[Document, list[str]]:
    """For a format of one automaton: the product of the components of the first role."""
    first, losses = document.parts[0], []
    kept = [part for part in document.parts if part.role == first.role]
    if len(kept) > 1:
        losses.append(
            f"the format holds one automaton, so this is the product of the {len(kept)} {first.role} components"
        )
        first = replace(first, layout=layout_of(product(*(part.automaton() for part in kept))))
    if left_out := [part.layout.name for part in document.parts if part.role != first.role]:
        losses.append(f"the format holds one automaton, so {listed(left_out)} is left out; --component picks any one")
    if document.threat and document.threat != type(document.threat)():
        losses.append("the format has no threat")
    return Document([first], events=document.events), losses

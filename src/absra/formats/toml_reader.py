"""Reads problem files and attack files."""

import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path, PureWindowsPath
from typing import Any, Protocol

from absra.errors import InputError, quoted, unknown
from absra.formats import toml_text
from absra.formats.document import ROLES, Document, Part, ProgramTable, with_states
from absra.formats.files import as_on_windows, error_at, shown
from absra.formats.st.wiring import KEYS
from absra.lowering.st.threat import DEFAULTS, require_applicable
from absra.model.automaton import numbered_layout
from absra.model.expression import TRUE, Expression
from absra.model.guarded import Effect, Logic
from absra.model.names import as_name, as_names
from absra.model.st.code import SourceLine
from absra.model.syntax import as_expression
from absra.model.threat import Threat, with_preset
from absra.model.transducer import Transducer
from absra.model.variables import Condition, Invariant, Variable, guarded, split_transitions

Table = dict[str, Any]

MAX_COMPONENTS = 10_000

_INLINE_KEYS = ("name", "initial", "marked", "bad", "alphabet", "states", "transitions", "initial_if", "marked_if")
_FILE_KEYS = ("file", "component", "name", "marked", "bad", "alphabet")


class Files(Protocol):
    """Reads the files that a problem names."""

    def document(self, path: Path) -> Document: ...

    def select(self, path: Path, role: str | None, component: str | None, into: Document) -> Document: ...


class _Source:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text = path, text
        self.data = toml_text.parse(path, text)

    def locate(self, complaint: str, table: str = "", nth: int = 0) -> str:
        """Add the file and the line to a complaint that starts with its table or key."""
        rest = complaint
        if own := re.match(r"\[([\w.]+)\]:? ?(.*)", complaint, re.DOTALL):
            table, rest = own[1], own[2]
        key = re.match(r'unknown key "([^"]*)"|"([^"]*)":|(\w+)(?:, number (\d+))?:|[^"]*"([^"]*)"|', rest)
        name, item = key and (key[1] or key[2] or key[3] or key[5]), key and key[4]
        line = (
            toml_text.line_of(self.text, table, nth, name or "", int(item) if item else None) if table or name else None
        )
        label = "" if own or not table else f"[[{table}]]{f' number {nth + 1}' if nth else ''}: "
        return f"{shown(self.path)}: {label}{complaint}{f' (line {line})' if line else ''}"

    @contextmanager
    def at(self, table: str = "", nth: int = 0) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(self.locate(str(error), table, nth)) from None

    def table(self, name: str, keys: Collection[str]) -> Table:
        table = self.data.get(name, {})
        if not isinstance(table, dict):
            raise InputError(f"{name}: expected a table, written [{name}]")
        _require_keys(table, keys, where=f"[{name}]: ")
        return table

    def tables(self, name: str) -> list[Table]:
        tables = self.data.get(name, [])
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError(self.locate(f"{name}: expected tables, each written [[{name}]]"))
        return tables


def _require_keys(table: Table, known: Collection[str], needed: Collection[str] = (), where: str = "") -> None:
    for key in table:
        if key not in known:
            raise InputError(where + unknown("key", key, known))
    for key in needed:
        if key not in table:
            raise InputError(f"{where}the key {quoted(key)} is missing")


def read(path: Path, text: str, files: Files) -> Document:
    source = _Source(path, text)
    if "attack" in source.data:
        raise error_at(path, None, "this is an attack file; a problem or a model is expected here")
    with source.at():
        _require_keys(source.data, ("model", "without", "events", "variable", *ROLES, "threat", "program"))
        events = source.table("events", ("controllable", "unobservable"))
        said = {key: frozenset(as_names(names, f"[events] {key}")) for key, names in events.items()}
        keys = source.table("threat", ["preset", *(each.name for each in fields(Threat))])
        if "program" in source.data:
            require_applicable(keys)
        threat = Threat(**with_preset(DEFAULTS | keys if "program" in source.data else keys))
        document = _model(source, files)
        _add_program(source, document)
    document.threat, document.locate = threat, source.locate
    document.controllable = said.get("controllable", document.controllable)
    document.unobservable = said.get("unobservable", document.unobservable)
    for nth, table in enumerate(source.tables("variable")):
        with source.at("variable", nth):
            document.variables.append(_variable(table))
    for role in ROLES:
        for nth, table in enumerate(source.tables(role)):
            with source.at(role, nth):
                parts = _parts(source, table, role, nth, files, document)
                document.parts += [
                    replace(
                        part,
                        role=role,
                        damage=table.get("damage", part.damage),
                        enforced=table.get("enforced", part.enforced),
                    )
                    for part in parts
                ]
                if len(document.parts) > MAX_COMPONENTS:
                    raise InputError(f"there are more components than the limit of {MAX_COMPONENTS:,}")
    with source.at():
        document.leave_out(as_names(source.data.get("without", ()), "without"), "without")
    return document


def _model(source: _Source, files: Files) -> Document:
    if "model" not in source.data:
        return Document([])
    try:
        document = files.document(_beside(source, as_name(source.data["model"], "model")))
    except InputError as error:
        raise InputError(f"model: {error}") from None
    if document.program:
        raise InputError("model: that file has a [program], and is a whole problem; use it in place of this one")
    document.parts = [replace(part, role=part.role or "plant") for part in document.parts]
    return document


def _add_program(source: _Source, document: Document) -> None:
    if "program" not in source.data:
        return
    from absra.formats.st.reader import read_code  # The parser takes a while to load.

    table = source.table("program", KEYS)
    _require_keys(table, KEYS, needed=["file"], where="[program]: ")
    names = as_names(table["file"] if isinstance(table["file"], list) else [table["file"]], "[program] file")
    paths = list(dict.fromkeys(_beside(source, name) for name in names))
    if not paths:
        raise InputError("[program] file: name at least one")
    origin = SourceLine(str(source.path), toml_text.line_of(source.text, "program") or 1, "[program]")
    document.program = ProgramTable(read_code(paths), table, origin)
    document.files += paths
    document.notes += document.program.code.notes


def _expression(source: _Source, given: object, where: str) -> Expression:
    return as_expression(given, where, with_decimals="program" in source.data)


def _variable(table: Table) -> Variable:
    _require_keys(table, ("name", "range", "values", "initial", "marked", "bad"), needed=["name"])
    ends = table.get("range", [0, 0])
    if ("range" in table) == ("values" in table):
        raise InputError('give one of range = [lowest, highest] and values = ["a", "b"]')
    if not isinstance(ends, list) or len(ends) != 2 or any(type(end) is not int for end in ends) or ends[0] > ends[1]:
        raise InputError(f"range: expected [lowest, highest], not {quoted(ends)}")
    values = table.get("values", range(ends[0], ends[1] + 1))
    return Variable(
        table["name"], values, table.get("initial"), marked=table.get("marked", True), bad=table.get("bad", False)
    )


def _parts(source: _Source, table: Table, role: str, nth: int, files: Files, document: Document) -> list[Part]:
    flags = ("damage", "enforced") if role == "requirement" else ()
    for key in flags:
        if not isinstance(table.get(key, False), bool):
            raise InputError(f"{key}: expected true or false, not {quoted(table[key])}")
    if "file" in table:
        _require_keys(table, (*_FILE_KEYS, *flags))
        return _included(source, table, role, files, document)
    if "needs" in table or "events" in table:
        _require_keys(table, ("name", "events", "needs", *flags), needed=("events", "needs"))
        return [
            _rule(
                source,
                Condition(table["events"], _expression(source, table["needs"], "needs"), table.get("name")),
                role,
                nth,
            )
        ]
    if "invariant" in table:
        _require_keys(table, ("name", "invariant", *flags))
        return [
            _rule(source, Invariant(_expression(source, table["invariant"], "invariant"), table.get("name")), role, nth)
        ]
    _require_keys(table, (*_INLINE_KEYS, "file", "needs", "invariant", *flags), needed=("initial", "transitions"))
    return [_inline(source, table, role, nth)]


def _origin(source: _Source, role: str, nth: int) -> str:
    line = toml_text.line_of(source.text, role, nth)
    return f"{shown(source.path)}: {f'line {line}: ' if line else ''}[[{role}]]"


def _rule(source: _Source, rule: Condition | Invariant, role: str, nth: int) -> Part:
    automaton = guarded(rule)
    logic = automaton.logic._replace(origin=_origin(source, role, nth))
    return Part(automaton.layout, source.path, logic=logic, marking_is_explicit=True)


def _inline(source: _Source, table: Table, role: str, nth: int) -> Part:
    keys = {key: table[key] for key in ("marked", "bad", "alphabet", "states") if key in table}
    starts = table["initial"] if isinstance(table["initial"], list) and table["initial"] else [table["initial"]]
    arcs, effects = split_transitions(table["transitions"], with_decimals="program" in source.data)
    layout = numbered_layout(table.get("name", f"{role} {nth + 1}"), starts, arcs, **keys)
    for start in layout.initial:
        if len(layout.arcs) and "states" not in table and start not in layout.arcs[:, 0::2]:
            raise InputError(f"initial: {unknown('state', layout.states[start], layout.states[len(starts) :])}")
    initial_if, marked_if = (as_expression(table.get(key, True), key) for key in ("initial_if", "marked_if"))
    is_plain = len(starts) == 1 and set(effects) <= {Effect()} and initial_if is TRUE and marked_if is TRUE
    return Part(
        layout,
        source.path,
        line_of=lambda arc: toml_text.line_of(source.text, role, nth, "transitions", arc + 1),
        marking_is_explicit=True,
        logic=None if is_plain else Logic(effects, initial_if, marked_if, origin=_origin(source, role, nth)),
    )


def _beside(source: _Source, name: str) -> Path:
    path = source.path.parent / name
    return path if os.path.exists(path) else as_on_windows(source.path.parent / PureWindowsPath(name).as_posix())


def _included(source: _Source, table: Table, role: str, files: Files, document: Document) -> list[Part]:
    path = _beside(source, as_name(table["file"], "file"))
    component = as_name(table["component"], "component") if "component" in table else None
    try:
        other = files.select(path, role, component, document)
    except InputError as error:
        raise InputError(f"file: {error}") from None
    document.include(replace(other, parts=[]))
    parts = other.parts
    if "name" in table:
        title = as_name(table["name"], "name")
        parts = [part.changed(name=title if len(parts) == 1 else f"{title}: {part.layout.name}") for part in parts]
    extra = as_names(table.get("alphabet", ()), "alphabet")
    parts = [part.changed(events=tuple(dict.fromkeys(part.layout.events + extra))) for part in parts]
    if "marked" in table:
        parts = [replace(part, marking_is_explicit=True) for part in with_states(parts, "marked", table["marked"])]
    return with_states(parts, "bad", table["bad"]) if "bad" in table else parts


def read_attack(path: Path, text: str) -> Transducer:
    source = _Source(path, text)
    tables = source.tables("attack")
    if len(tables) != 1:
        raise error_at(path, None, f"an attack file holds one [[attack]] table, and this has {len(tables)}")
    with source.at():
        _require_keys(source.data, ["attack"])
    with source.at("attack"):
        table = tables[0]
        _require_keys(table, ("name", "initial", "alphabet", "transitions"), needed=("initial", "transitions"))
        attack = Transducer(
            table.get("name", path.stem), table["initial"], table["transitions"], alphabet=table.get("alphabet", ())
        )
        if attack.transitions and all(attack.initial not in (source, to) for source, _, _, to in attack.transitions):
            raise InputError(f"initial: {unknown('state', attack.initial, attack.states[1:])}")
        return attack

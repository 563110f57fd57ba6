"""Certificates as JSON. docs/certificates.md has the format."""

import json
from pathlib import Path
from typing import Any

from absra.errors import InputError, quoted
from absra.formats.files import error_at, read_text
from absra.model.automaton import Automaton
from absra.model.certificate import AnyProof, ProgramProof, Proof
from absra.model.diagram import BELIEVED, TRUTH, Diagram, Node
from absra.model.names import FrozenMap

KIND, VERSION = "absra certificate", 1

PROGRAM_KIND = "absra program certificate"
_KEYS = ("kind", "version", "supervisor", "invariant", "honest", "after_alarm", "slots", "nodes")


def text_of(certificate: AnyProof) -> str:
    if isinstance(certificate, ProgramProof):
        return json.dumps({"kind": PROGRAM_KIND, "version": VERSION, **certificate._asdict()}) + "\n"
    own = certificate.supervisor
    supervisor: dict[str, object] | None = None
    if isinstance(own, Automaton):
        supervisor = {"initial": own.initial, "transitions": own.transitions}
    elif own is not None:
        supervisor = {"conditions": dict(own)}
    values = (
        KIND,
        VERSION,
        supervisor,
        certificate.invariant,
        certificate.honest,
        certificate.after_alarm,
        certificate.diagram.slots,
    )
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in zip(_KEYS, values, strict=False)]
    nodes = ",\n".join(json.dumps(node, separators=(",", ":")) for node in certificate.diagram.nodes)
    return "{\n" + ",\n".join([*lines, f'"nodes": [\n{nodes}\n]']) + "\n}\n"


def read(path: Path) -> AnyProof:
    text = read_text(path)
    try:
        return _certificate(json.loads(text))
    except json.JSONDecodeError as error:
        raise error_at(path, error.lineno, f"this is not a certificate, or it is cut short: {error.msg}") from None
    except (InputError, RecursionError, ValueError) as error:
        raise error_at(path, None, f"malformed certificate: {error}") from None


def _require(holds: object, where: str, expected: str) -> None:
    if not holds:
        raise InputError(f"{where}: expected {expected}")


def _is_pair(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 2


def _is_below(value: Any, end: int) -> bool:
    return type(value) is int and 0 <= value < end


def _of_a_program(data: dict[str, Any]) -> ProgramProof:
    _require(set(data) == {"kind", "version", *ProgramProof._fields}, "the keys", "kind, version, nodes, invariant")
    nodes, invariant = data["nodes"], data["invariant"]
    _require(isinstance(nodes, list), "nodes", "a list")
    for number, row in enumerate(nodes, 2):
        is_triple = isinstance(row, list) and len(row) == 3 and isinstance(row[0], str)
        _require(
            is_triple and all(_is_below(each, number) for each in row[1:]),
            f"set {number}",
            "a name and two earlier sets",
        )
    _require(
        isinstance(invariant, list) and all(_is_below(each, len(nodes) + 2) for each in invariant),
        "invariant",
        "numbers of sets",
    )
    return ProgramProof(tuple(map(tuple, nodes)), tuple(invariant))


def _certificate(data: Any) -> AnyProof:
    _require(isinstance(data, dict) and data.get("kind") in (KIND, PROGRAM_KIND), "kind", quoted(KIND))
    _require(
        _is_below(data.get("version"), VERSION + 1) and data["version"],
        "version",
        f"{VERSION}; a later one needs a later absra",
    )
    if data["kind"] == PROGRAM_KIND:
        return _of_a_program(data)
    _require(set(data) == set(_KEYS), "the keys", ", ".join(_KEYS))
    diagram = _diagram(data["slots"], data["nodes"])
    end, invariant = len(diagram.nodes) + 2, data["invariant"]
    _require(
        isinstance(invariant, list) and invariant and all(_is_below(each, end) for each in invariant),
        "invariant",
        "numbers of sets",
    )
    for key in ("honest", "after_alarm"):
        _require(_is_below(data[key], end), key, "the number of a set")
    return Proof(_supervisor(data["supervisor"], end), diagram, tuple(invariant), data["honest"], data["after_alarm"])


def _supervisor(data: Any, end: int) -> Automaton | FrozenMap[int] | None:
    if data is None:
        return None
    if isinstance(data, dict) and set(data) == {"initial", "transitions"}:
        return Automaton("supervisor", data["initial"], data["transitions"])
    _require(
        isinstance(data, dict) and isinstance(data.get("conditions"), dict),
        "supervisor",
        "null, an automaton or conditions",
    )
    _require(all(_is_below(each, end) for each in data["conditions"].values()), "conditions", "numbers of sets")
    return FrozenMap(data["conditions"])


def _diagram(slots: Any, rows: Any) -> Diagram:
    is_slots = isinstance(slots, list) and all(
        _is_pair(each) and each[0] in (TRUTH, BELIEVED) and isinstance(each[1], str) for each in slots
    )
    _require(
        is_slots and len(set(map(tuple, slots))) == len(slots),
        "slots",
        f'distinct pairs of "{TRUTH}" or "{BELIEVED}" and a name',
    )
    _require(isinstance(rows, list), "nodes", "a list")
    nodes: list[Node] = []
    for number, row in enumerate(rows, 2):
        where = f"set {number}"
        _require(
            _is_pair(row) and _is_below(row[0], len(slots)) and isinstance(row[1], list),
            where,
            "a slot and its branches",
        )
        for branch in row[1]:
            _require(
                _is_pair(branch) and isinstance(branch[0], list) and _is_below(branch[1], number),
                where,
                "values, and an earlier set",
            )
            _require(
                all(isinstance(value, int | str) for value in branch[0]), where, "names, whole numbers, true or false"
            )
            _require(branch[1] < 2 or nodes[branch[1] - 2].slot > row[0], where, "branches to later slots")
        values = [value for own, _ in row[1] for value in own]
        _require(len(set(values)) == len(values), where, "each value in one branch at most")
        nodes.append(Node(row[0], tuple((tuple(own), child) for own, child in row[1])))
    return Diagram(tuple(map(tuple, slots)), tuple(nodes))

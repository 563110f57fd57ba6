"""Fault trees in the Open-PSA model exchange format: for each hazard that is reached, an OR of its cut sets."""

import os
import re
from itertools import chain, count
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from absra.errors import InputError, printable
from absra.formats.files import write_file
from absra.report.sentences.limits import undecided_hazards
from absra.report.sentences.phrases import joined
from absra.results import Audit, Hazard

_LONGEST_NAME = 60


def write_fault_tree(result: Audit, path: str | os.PathLike[str]) -> None:
    """Write the result of `hazards(problem, cut_sets=True)`. A basic event is that one device is compromised."""
    if result.hazards is None or any(each.cut_sets is None for each in result.hazards):
        raise InputError("a fault tree needs the table that `hazards` gives with its cut sets")
    model = _Model()
    unknown = undecided_hazards(result)
    _label(model.root, f"Sensor attacks on {result.problem.name}" + f". Not decided: {joined(unknown)}" * bool(unknown))
    for hazard in result.hazards:
        if hazard.story:
            model.add_tree(hazard)
    if len(model.data):
        model.root.append(model.data)
    indent(model.root)
    write_file(Path(path), tostring(model.root, "utf-8", xml_declaration=True) + b"\n", result.problem.files)


def _label(element: Element, text: str) -> None:
    SubElement(element, "label").text = printable(text)


class _Model:
    """The format's names hold no dots, so each element has the user's name as its label."""

    def __init__(self) -> None:
        self.root, self.data = Element("opsa-mef"), Element("model-data")
        self._events: dict[str, str] = {}
        self._taken: set[str] = set()

    def add_tree(self, hazard: Hazard) -> None:
        name, cut_sets = self._name(hazard.name), hazard.cut_sets or ()
        tree = SubElement(self.root, "define-fault-tree", name=name)
        order = hazard.complete_up_to
        _label(tree, hazard.name + f" (complete only up to size {order})" * (order is not None))
        top = SubElement(tree, "define-gate", name=name)
        _label(top, hazard.name)
        formula = SubElement(top, "or") if len(cut_sets) > 1 else top
        for number, devices in enumerate(cut_sets, 1):
            if not devices:
                SubElement(formula, "constant", value="true")
            elif len(devices) == 1:
                self._add_event(formula, devices[0])
            else:
                gate = SubElement(tree, "define-gate", name=self._name(f"{name}_set_{number}"))
                SubElement(formula, "gate", name=gate.attrib["name"])
                together = SubElement(gate, "and")
                for device in devices:
                    self._add_event(together, device)
        if not cut_sets:  # An empty tree would say that the hazard cannot occur.
            self._add_event(formula, f"a cut set of {hazard.name} that is larger than {order}")

    def _add_event(self, formula: Element, device: str) -> None:
        if device not in self._events:
            self._events[device] = self._name(device)
            _label(SubElement(self.data, "define-basic-event", name=self._events[device]), device)
        SubElement(formula, "basic-event", name=self._events[device])

    def _name(self, text: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9]+", "_", text)[:_LONGEST_NAME].strip("_")
        stem = stem if stem[:1].isalpha() else f"n_{stem}"
        names = chain([stem], (f"{stem}_{number}" for number in count(2)))
        name = next(each for each in names if each.lower() not in self._taken)
        self._taken.add(name.lower())
        return name

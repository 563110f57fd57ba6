"""Which devices can be read off a hazard's own rule."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

from absra.lowering.components import Model
from absra.lowering.lowered import LoweredProblem
from absra.lowering.st.world import PROGRAMS
from absra.model.expression import named, parts_of, value_text
from absra.model.st.wiring import Wiring
from absra.model.variables import bad_values


class Mentions:
    """A hazard mentions the events of its own automaton, and those that change what its own condition reads."""

    def __init__(self, problem: LoweredProblem) -> None:
        self._model = problem.model
        self._owners = {event: device for device, events in problem.devices.items() for event in events}

    def devices(self, hazard: str) -> frozenset[str]:
        return frozenset(self._owners[event] for event in self._events.get(hazard, ()) if event in self._owners)

    @cached_property
    def _events(self) -> dict[str, set[str]]:
        found: dict[str, set[str]] = defaultdict(set)
        for hazard, events in self._own_events():
            found[hazard].update(events)
        if self._model.program:
            return self._inputs_and_outputs(self._model.program, found)
        for hazard, names in names_read(self._model).items():
            found[hazard].update(event for name in names for event in self._changing[name])
        return found

    def _inputs_and_outputs(self, wiring: Wiring, own_events: Mapping[str, set[str]]) -> dict[str, set[str]]:
        """Those that the condition names, and the inputs that are wired to what it reads or its own events change."""
        rules, read = self._model.system.rules, names_read(self._model)
        wired: dict[str, set[str]] = defaultdict(set)
        for each in wiring.inputs:
            for name in each.reads.names if each.reads else ():
                wired[name].add(each.name)
        found = {}
        for hazard in {*read, *own_events}:
            changed = (name for event in own_events.get(hazard, ()) for name in rules[event].updates)
            names = {*read.get(hazard, ()), *changed}
            found[hazard] = {
                own for name in names for own in (*wired[name], *[name[len(PROGRAMS) :]] * name.startswith(PROGRAMS))
            }
        return found

    def _own_events(self) -> Iterator[tuple[str, Iterable[str]]]:
        model = self._model
        for at, (name, layout) in enumerate(zip(model.names, model.layouts, strict=True)):
            if at >= len(model.plants):
                yield name, layout.events
            else:
                yield from (
                    (f"{name}:{state}", layout.events)
                    for state, bad in zip(layout.states, layout.bad, strict=True)
                    if bad
                )
        if not model.is_direct:  # Its hazards go by the names of the automata that it unfolds to.
            for plant, own in zip(model.plain.plants, model.plain.hazards, strict=True):
                yield from ((name, plant.alphabet) for names in own.values() for name in names)

    @cached_property
    def _changing(self) -> dict[str, set[str]]:
        """For each component and variable, the events that can change it."""
        found: dict[str, set[str]] = defaultdict(set)
        for member in self._model.network.members:
            for edge in member.automaton.edges:
                changed = [name for name, value in edge.updates if value is not named(name)]
                changed += [part.data for part in parts_of([edge.guard]) if part.op == "next"]
                for name in [*changed, *[member.name] * (edge.source != edge.target)]:
                    found[name].add(edge.event)
        return found


def names_read(model: Model) -> dict[str, frozenset[str]]:
    """For a requirement or a variable's bad value, the components and variables that its condition reads."""
    if model.is_plain:
        return {}
    found = {each.name: each.automaton.reads for each in model.network.members if each.role != "plant"}
    for name, variable in model.network.variables.items():
        found |= {f"{name}:{value_text(value)}": frozenset([name]) for value in bad_values(variable)}
    return found

"""Undoes what writing a model as CIF did to its names, so that a written supervisor fits the original again."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from absra.formats.cif.names import Names
from absra.formats.document import Document, Part
from absra.model.expression import Expression, parts_of


class Restoring:
    """Turns the names that CIF has for a document back into its own."""

    def __init__(self, original: Document) -> None:
        names = Names(original)
        self._events = {".".join(path): name for name, path in names.events.items()}
        self._fields = {".".join(path): name for name, path in (names.automata | names.variables).items()}
        self._states = {(component, path[-1]): state for (component, state), path in names.locations.items()}
        self._literals = {path[-1]: value for own in names.enumerations.values() for value, path in own.items()}
        self._automata, self._done = names.automata, dict[Expression, Expression]()

    def part(self, part: Part) -> Part:
        def events(own: Iterable[str]) -> tuple[str, ...]:
            return tuple(self._events.get(event, event) for event in own)

        commands = part.layout.controllable and frozenset(events(part.layout.controllable))
        logic = part.logic and part.guarded().rewritten(self._expression).logic
        return replace(part.changed(events=events(part.layout.events), controllable=commands), logic=logic)

    def _expression(self, expression: Expression) -> Expression:
        if expression not in self._done:
            op, data = expression.op, expression.data
            operands = tuple(map(self._expression, expression.operands))
            if op == "name":
                data = self._fields.get(data, data)
            elif op == "value":
                data = self._literals.get(data, data)
            elif op == "in" and operands[0].data in self._automata:
                data = frozenset(self._states.get((operands[0].data, state), state) for state in data)
            elif op == "in":
                data = frozenset(self._literals.get(value, value) for value in data)
            self._done[expression] = Expression(op, operands, data)
        return self._done[expression]


def fits(parts: Sequence[Part], document: Document) -> bool:
    """Whether the parts name no event, and no component's state, that the document lacks."""
    events = {event for part in document.parts for event in part.layout.events}
    states = {part.layout.name: part.layout.states for part in document.parts}
    tests = [each for part in parts if part.logic for each in part.guarded().expressions]
    asked = ((each.operands[0].data, each.data) for each in parts_of(tests) if each.op == "in")
    return all(events.issuperset(part.layout.events) for part in parts) and all(
        values <= set(states[name]) for name, values in asked if name in states
    )

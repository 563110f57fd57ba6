"""Moves the values of some fields, one event at a time."""

from collections.abc import Mapping, Sequence

from absra.model.expression import Evaluator, Expression, Value
from absra.model.names import FrozenMap

Values = tuple[Value, ...]


class Stepper:
    def __init__(
        self,
        fields: Mapping[str, Sequence[Value]],
        updates: Mapping[str, Mapping[str, Expression]],
        outputs: Mapping[str, str] = FrozenMap(),
    ) -> None:
        """`outputs` has, for the fields that a supervisor sets, the name that each has there."""
        self.fields, self._updates, self._outputs = fields, updates, outputs
        self._places = {name: place for place, name in enumerate(fields)}
        self.evaluator = Evaluator(self._places)

    def at(self, state: Mapping[str, Value]) -> Values:
        return tuple(state[self._outputs.get(name, name)] for name in self.fields)

    def with_outputs(self, values: Values, supervisor: Mapping[str, Value]) -> Values:
        """With the outputs that a supervisor's fields give. One that they do not give stays as it is."""
        entries = zip(self.fields, values, strict=True)
        return tuple(
            supervisor.get(self._outputs[name], value) if name in self._outputs else value for name, value in entries
        )

    def holds(self, test: Expression, values: Values) -> bool:
        return bool(self.evaluator(test)(values))

    def after(self, values: Values, event: str) -> Values:
        following = list(values)
        for name, update in self._updates[event].items():
            if name in self._places:
                value, own = self.evaluator(update)(values), self.fields[name]
                following[self._places[name]] = value if isinstance(value, str) else own[own.index(value)]  # 1 or true
        return tuple(following)

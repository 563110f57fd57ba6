"""The physics in a circuit: its state, and the one event that may change it in a step."""

from collections.abc import Callable, Container, Mapping

from absra.errors import InputError, quoted
from absra.lowering.st.arithmetic import Arithmetic
from absra.lowering.st.circuit import FALSE, TRUE
from absra.lowering.st.clauses import Clauses
from absra.lowering.st.physics import Field, Quantity, View
from absra.lowering.st.words import Word, constant
from absra.lowering.system import Fault, System
from absra.model import expression
from absra.model.expression import Value as Plain

PROGRAMS = "%"  # In the physics, this starts the name of each of the program's variables.


def is_invariant(system: System, fault: Fault) -> bool:
    """An invariant is judged only once the program has had its scans."""
    return fault.watcher is not None and system.watchers[fault.watcher].automaton.logic.invariant is not expression.TRUE


class World:
    def __init__(self, system: System, damage: Container[int], arithmetic: Arithmetic, started: int) -> None:
        self._system, self._counted, self._started = system, damage, started
        self.circuit, self._words = arithmetic.circuit, arithmetic.words
        self.fields = {
            name: Field(name, values, arithmetic)
            for name, values in system.fields.items()
            if not name.startswith(PROGRAMS)
        }
        self._latches: dict[str, Word] = {}
        self.before = {name: self._at_start(field) for name, field in self.fields.items()}
        self.after = dict(self.before)
        self.events: dict[str, int] = {}  # when each occurs
        self.damage: list[tuple[str, int]] = []  # that events do, by hazard
        self.invariants = [
            (each.hazard, each.when) for each in filter(self._counts, system.state_faults) if is_invariant(system, each)
        ]
        self.is_valid = TRUE  # false in a first step from a state that is not initial

    def _counts(self, fault: Fault) -> bool:
        return fault.watcher is None or fault.watcher in self._counted

    def _at_start(self, field: Field) -> Word:
        words, codes = self._words, [field.code_of(each) for each in self._system.network.starts[field.name]]
        latch = self._latches[field.name] = words.latch(f"plant {field.name}", *field.ends, codes[0])
        choice = words.any(0, len(codes) - 1)
        first = words.of_cases([(words.equal(choice, constant(at)), code) for at, code in enumerate(codes)])
        return latch if len(codes) == 1 else words.choose(self._started, latch, first)

    def quantity(self, name: str, codes: Mapping[str, Word]) -> Quantity:
        if name in self.fields:
            return self.fields[name].decoded(codes[name])
        return {str(self._system.network.values_of(name)[0]): TRUE}

    def state(self, holds: Callable[[int], bool]) -> dict[str, Plain]:
        """Before the step."""
        return {name: field.value_of(self.before[name].value_under(holds)) for name, field in self.fields.items()}

    def move(self, view: View, settled: int) -> None:
        circuit, system = self.circuit, self._system
        damage: dict[str, int] = {}
        for event, rule in system.rules.items():
            chosen = circuit.input()
            circuit.exclusive.append(chosen >> 1)
            occurs = self.events[event] = circuit.all([chosen, settled, view.test(rule.possible)])
            for name, value in rule.updates.items():
                self.after[name] = self._words.choose(
                    occurs, self.fields[name].encoded(view.quantity(value), view), self.after[name]
                )
            for fault in filter(self._counts, rule.faults):
                if fault.state is expression.FALSE or not is_invariant(system, fault):
                    damage[fault.hazard] = circuit.either(
                        damage.get(fault.hazard, FALSE), circuit.both(occurs, view.test(fault.when))
                    )
        self.damage = list(damage.items())
        for name, latch in self._latches.items():
            self._words.store(latch, self.after[name])
        self.is_valid = circuit.either(self._started, view.test(system.network.initial))
        self._require_sound(view)

    def _require_sound(self, view: View) -> None:
        system, clauses = self._system, Clauses(self.circuit)
        faults = [
            (each, view.test(each.when))
            for each in filter(self._counts, system.state_faults)
            if not is_invariant(system, each)
        ]
        clashes = [
            (event, member, self.circuit.both(view.test(rule.possible), view.test(clash)))
            for event, rule in system.rules.items()
            for member, clash in rule.clashes
        ]
        initially = [self.is_valid, *(2 * latch + 1 for latch in self.circuit.next)]
        if not clauses.can_hold(initially):
            raise InputError("no state of the plant meets all that is asked of an initial one")
        if clauses.can_hold([self.circuit.any(literal for _, literal in faults), *initially]):
            hazard = next(fault.hazard for fault, literal in faults if clauses.can_hold([literal, *initially]))
            raise InputError(f"the plant starts in damage: {quoted(hazard)}")
        valid = [self._words.is_valid(each) for each in self._latches.values()] if clashes else []
        for event, member, clash in clashes:
            if clauses.can_hold([clash, *valid]):
                raise member.error(f"{quoted(event)} can have two outcomes in one state; give each its own event")

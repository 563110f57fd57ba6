"""What follows from an update that leaves its variable's range."""

from collections.abc import Collection, Iterator

from absra.formats.cif.automata import Fields, may_hold
from absra.lowering.system import within
from absra.model.expression import TRUE, Expression, Substitution, all_of, any_of, constant, first_of, named, negation
from absra.model.guarded import Edge


class Overflows:
    """Collects every edge and plant invariant, since a step that an invariant stops is no overflow."""

    def __init__(self, fields: Fields) -> None:
        self._fields = fields
        self._leaving: dict[str, dict[str, list[Expression]]] = {}  # by variable and event
        self._changes: dict[str, dict[str, list[tuple[Expression, Expression]]]] = {}  # by event and field
        self.invariants: list[Expression] = []

    def note(self, automaton: str, edge: Edge, when: Expression) -> None:
        moves = [(automaton, constant(edge.target))] if edge.target != edge.source else []
        for name, value in (*moves, *edge.updates):
            self._changes.setdefault(edge.event, {}).setdefault(name, []).append((when, value))

    def kept_in_range(self, edge: Edge, when: Expression) -> Edge:
        """With updates that stay put in place of leaving the range."""
        updates = []
        for name, value in edge.updates:
            fits = within(value, self._fields[name])
            if may_hold(leaves := all_of([when, negation(fits)]), self._fields):
                self._leaving.setdefault(name, {}).setdefault(edge.event, []).append(leaves)
                value = first_of([(fits, value)], named(name))
            updates.append((name, value))
        return edge._replace(updates=tuple(updates))

    def conditions(self, commands: Collection[str]) -> Iterator[tuple[str, str, dict[str, Expression]]]:
        """The role and name of each condition, and what its events need."""
        for name, by_event in self._leaving.items():
            plant, requirement = {}, {}
            for event, own in by_event.items():
                stays = negation(any_of(own))
                if event in commands:
                    plant[event] = stays
                    continue
                requirement[event] = stays
                if (occurs := self._invariants_after(event)) is not TRUE:
                    plant[event] = any_of([stays, occurs])
            for role, needs in (("plant", plant), ("requirement", requirement)):
                is_only_for_invariants = role == "plant" and needs.keys().isdisjoint(commands)
                claim = "keeps to the invariants" if is_only_for_invariants else "stays in its range"
                if needs:
                    yield role, f"{name} {claim}", needs

    def _invariants_after(self, event: str) -> Expression:
        changes = {name: first_of(cases, named(name)) for name, cases in self._changes[event].items()}
        return all_of(Substitution(changes)(test) for test in self.invariants if not test.names.isdisjoint(changes))

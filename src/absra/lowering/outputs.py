"""The true side of a model in which the plant, or a requirement, reads a given supervisor's variable or location.

Such an *output* has the value that the supervisor computed from what it was told. So no true event updates it. It goes
by a name of its own, which whoever evaluates these rules binds to the supervisor's state. A supervisor that is also
damage is still judged on the true events, and keeps a true copy of its fields for that.
"""

from collections.abc import Sequence

from absra.lowering.system import Fault, Rule, System
from absra.model.expression import Expression, Substitution, named


def output_name(field: str) -> str:
    return f"{field} (as computed)"


class AttackedSystem(System):
    """`outputs` maps each such name to its field. `output_faults` are judged whenever a string has been read."""

    def __init__(self, honest: System) -> None:
        self._honest, self._owned = honest, honest.network.supervisor_fields
        self.network, self.watchers, self.believed = honest.network, honest.watchers, honest.believed
        self._rename = Substitution({name: named(output_name(name)) for name in self._owned})
        self.outputs = {output_name(name): name for name in honest.fields if name in self._owned}
        self.fields = {**honest.fields, **{output: honest.fields[name] for output, name in self.outputs.items()}}
        self.rules = {event: self._attacked(rule) for event, rule in honest.rules.items()}
        self.output_faults = tuple(
            self._fault(fault) for fault in honest.state_faults if self._reads_outputs(fault, fault.when)
        )
        self.state_faults = tuple(map(self._fault, honest.state_faults))

    def as_computed(self, expression: Expression) -> Expression:
        return self._rename(expression)

    def tracked(self, watchers: Sequence[int], with_plant: bool = True) -> tuple[str, ...]:
        supervisors = [at for at in watchers if self.watchers[at].role == "supervisor"]
        judged = self._honest.tracked(supervisors, with_plant=False)
        others = self._honest.tracked([at for at in watchers if at not in supervisors], with_plant)
        needed = {*judged, *(name for name in others if name not in self._owned)}
        needed.update(output_name(name) for name in (*judged, *others) if name in self._owned)
        return tuple(name for name in self.fields if name in needed)

    def marked(self, watchers: Sequence[int], with_plant: bool = True) -> Expression:
        return self._rename(self._honest.marked(watchers, with_plant))

    def _attacked(self, rule: Rule) -> Rule:
        updates = {name: value if name in self._owned else self._rename(value) for name, value in rule.updates.items()}
        faults = [self._fault(fault) for fault in rule.faults if not self._reads_outputs(fault, fault.state)]
        clashes = tuple((member, self._rename(clash)) for member, clash in rule.clashes)
        return Rule(self._rename(rule.possible), updates, tuple(faults), rule.accepted, clashes)

    def _is_of_a_supervisor(self, fault: Fault) -> bool:
        return fault.watcher is not None and self.watchers[fault.watcher].role == "supervisor"

    def _reads_outputs(self, fault: Fault, test: Expression) -> bool:
        return not self._is_of_a_supervisor(fault) and not test.names.isdisjoint(self._owned)

    def _fault(self, fault: Fault) -> Fault:
        return fault if self._is_of_a_supervisor(fault) else fault._replace(when=self._rename(fault.when))

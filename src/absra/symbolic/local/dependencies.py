"""Which events read and write which fields, which lies can reach a field, and the honest pairs on a few fields."""

from collections.abc import Collection, Iterable
from functools import cache, cached_property

from absra.symbolic.control import Controller, Synthesised
from absra.symbolic.encoding import BELIEF, TRUTH
from absra.symbolic.space import Set

Fields = frozenset[str]
Events = frozenset[str]
ALWAYS = ""  # among the sources of a field that may be believed wrongly with no lie at all


class Dependencies:
    """Those of one supervisor, whatever the threat is."""

    def __init__(self, controller: Controller) -> None:
        self.controller, self.machine, self.encoding = controller, controller.machine, controller.encoding
        self.space, problem = controller.space, controller.machine.problem
        self.true_fields, self.believed = frozenset(self.machine.true_fields), frozenset(controller.base.fields)
        self.shared = self.true_fields & self.believed
        self._rules, self._damage = self.machine.system.rules, {None, *problem.damage}
        self.written: dict[str, Fields] = {}
        self.writers: dict[str, list[str]] = {}
        for event, rule in self._rules.items():
            self.written[event] = self.true_fields.intersection(rule.updates).union(controller.base.updates[event])
            for name in self.written[event]:
                self.writers.setdefault(name, []).append(event)
        self.touched, self.sources = cache(self._touched), cache(self._sources)
        self._is_ignored_unfooled = cache(self._can_be_ignored_unfooled)
        self.honest, self.plausible, self.initial = cache(self._honest), cache(self._plausible), cache(self._initial)

    def events_on(self, fields: Iterable[str]) -> Events:
        return frozenset(event for name in fields for event in self.writers.get(name, ()))

    def touched_by(self, events: Iterable[str]) -> Fields:
        return frozenset[str]().union(*map(self.touched, events))

    def _touched(self, event: str) -> Fields:
        """All that the event reads or writes, on either side."""
        rule, belief = self._rules[event], self.controller.base
        expressions = [rule.possible, belief.accepts[event], *belief.updates[event].values()]
        expressions += [fault.when for fault in rule.faults if fault.watcher in self._damage]
        expressions += [value for name, value in rule.updates.items() if name in self.true_fields]
        names = self.written[event].union(*(each.names for each in expressions))
        return names | self.encoding.fields_in(self.controller.own_condition(event))

    @cached_property
    def named(self) -> dict[str, set[str]]:
        """The fields that each hazard's own test reads."""
        found: dict[str, set[str]] = {}
        for rule in self._rules.values():
            for fault in rule.faults:
                if fault.watcher in self._damage:
                    found.setdefault(fault.hazard, set()).update(fault.when.names)
        return found

    def _sources(self, field: str, has_alarm: bool) -> Events:
        """The events about which a lie can make the supervisor wrong about this field.

        With no alarm it is also wrong once it has ignored a true event, as a lie about what it tests can make it do.
        """
        found: set[str] = set()
        queue, seen, events = [field], {field}, self.machine.problem.events
        for name in queue:
            if name not in self.shared:
                found.add(ALWAYS)
            for event in self.writers.get(name, ()):
                found.add(ALWAYS if event in events.unobservable else event)
                read = self._rules[event].updates[name].names if name in self.shared else frozenset()
                if not has_alarm and event not in events.controllable:
                    read |= self.controller.base.accepts[event].names
                    found.update([ALWAYS] if self._is_ignored_unfooled(event) else [])
                queue += read - seen
                seen |= read
        return frozenset(found)

    def _can_be_ignored_unfooled(self, event: str) -> bool:
        """Whether the event can be unexpected, though the supervisor is right about all that it tests."""
        tested = self.controller.base.accepts[event].names
        refused = (
            self.machine.possible(event) & ~self.controller.accepts(event) & self.encoding.same(tested & self.shared)
        )
        return self.space.meet(refused, self.plausible(tested))

    def variables(self, fields: Collection[str]) -> list[int]:
        truth = self.encoding.variables(TRUTH, self.true_fields.intersection(fields))
        return [*truth, *self.encoding.variables(BELIEF, self.believed.intersection(fields))]

    def on(self, fields: Collection[str], states: Set) -> Set:
        """The same set, with all other fields left free."""
        return states.exists(self._all_fields.exists(self.space.cube(self.variables(fields))))

    @cached_property
    def _all_fields(self) -> Set:
        return self.space.cube(self.variables(self.encoding.fields))

    @cached_property
    def _honest_pairs(self) -> Set | None:
        """None where they are just the supervisor's own states, each paired with itself."""
        problem = self.machine.problem
        if isinstance(self.controller, Synthesised) and set(problem.damage) <= set(problem.enforced):
            return None if not problem.model.supervisors else self._closed_loop()
        return self._closed_loop()

    def _closed_loop(self) -> Set:
        return self.controller.honest(frozenset(self.machine.events)).reached

    def _honest(self, fields: Fields) -> Set:
        """The pairs of the closed loop with no attacker."""
        if self._honest_pairs is None:
            return self.plausible(fields) & self.encoding.same(fields & self.shared)
        return self.on(fields, self._honest_pairs)

    def _plausible(self, fields: Fields) -> Set:
        """The beliefs that any string can lead to."""
        return self.on(fields, self.controller.states)

    def _initial(self, fields: Fields) -> Set:
        return self.on(fields, self.controller.initial_pairs)

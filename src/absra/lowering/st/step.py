"""One step as a circuit: the world changes, timers run out, the program scans, and the invariants are judged."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from typing import NamedTuple

from absra.errors import InputError, listed, quoted
from absra.lowering.st.arithmetic import Arithmetic, Value, as_word, ends_of, fixed
from absra.lowering.st.circuit import FALSE, TRUE, Circuit
from absra.lowering.st.domains import Domain
from absra.lowering.st.execution import Execution
from absra.lowering.st.keys import key_of
from absra.lowering.st.physics import Quantity, View
from absra.lowering.st.reals import Real
from absra.lowering.st.words import Word, constant, flag
from absra.lowering.st.world import World
from absra.lowering.system import System
from absra.model.st.code import Refusal, SourceLine, Timer, left_out, refused
from absra.model.st.slicing import Slice
from absra.model.st.story import Decisions
from absra.model.st.types import ANY_INT, Number
from absra.model.st.wiring import PROGRAM_ERROR, Input, Wiring

_AFFECTED = "a hazard or the alarm"
Holds = Callable[[int], bool]  # the value of each literal in one step of a run
Domains = Mapping[tuple[str, bool], Domain]  # by the name of an input or output, and whether it is forged


class Question(NamedTuple):
    """The keys of the threat that shape the circuit. Each input can be forged in it, so the others only fix inputs."""

    damage: frozenset[int]  # the requirements that count
    hijacked: frozenset[str]
    coasts: bool


class Override(NamedTuple):
    """Where its input is true, the attacker puts this value in place of another."""

    switch: int
    value: Value


def step_of(wiring: Wiring, system: System, question: Question) -> "Step":
    """A first circuit shows which inputs are only compared with constants. The second has a few values for each."""
    try:
        step = Step(wiring, system, question, {})
        return Step(wiring, system, question, reduced) if (reduced := step.reduced_domains()) else step
    except RecursionError:
        raise InputError(f"{wiring.origin}: the program's statements or expressions are nested too deeply") from None


class Step:
    def __init__(self, wiring: Wiring, system: System, question: Question, domains: Domains) -> None:
        self.wiring, self.question, self._reduced = wiring, question, domains
        self.circuit = circuit = Circuit()
        self.arithmetic = Arithmetic(circuit)
        self._words, self._code = self.arithmetic.words, wiring.code
        self._slice = Slice(wiring.code, wiring.visible.values())
        self._inputs = {each.cell: each for each in wiring.inputs}
        self._chosen: dict[tuple[str, bool], tuple[Domain, Word]] = {}
        self._memory: dict[int, Word] = {}
        self.lies: dict[str, Override] = {}
        self.hijacks: dict[str, Override] = {}
        self.timers: dict[Timer, int] = {}  # when each runs out, by choice
        self.free: dict[str, Value] = {}

        started = circuit.latch("started")
        self.alive = alive = circuit.latch("alive", initial=True)  # until damage or the alarm ends the run
        circuit.hubs.add(alive >> 1)
        wait = self._words.latch("wait", 0, wiring.scans, wiring.scans)
        settled = self._words.equal(wait, constant(0))
        self.world = world = World(system, question.damage, self.arithmetic, started)
        free_before, changes = self._change_free_inputs(circuit.either(settled, started ^ 1))
        outside = self._hijacked_outputs()

        def outside_before(cell: int) -> Value:
            return (
                self.arithmetic.loaded(outside[cell], wiring.type_of(cell))
                if cell in outside
                else self._remembered(cell)
            )

        world.move(self._view(world.before, free_before, outside_before), settled)
        self._truth = self._view(world.after, self.free, outside_before)
        self._start_of_scan = cache(self._at_start_of_scan)
        self.scan = Execution(self._code, self.arithmetic, self._start_of_scan)
        self.scan.run(self._slice.body)
        self._keep_to_timers_that_are_called()
        outside_now = {cell: self._outside(cell) for cell in outside}
        now = self._view(
            world.after, self.free, lambda cell: outside_now[cell] if cell in outside_now else self.scan.value(cell)
        )

        is_changed = circuit.any_of_many([*world.events.values(), *changes]) if wiring.scans > 1 else FALSE
        waiting = self._words.choose(is_changed, constant(wiring.scans), wait)
        left = as_word(
            self.arithmetic.apply(
                "max", ANY_INT, [self._words.subtract(waiting, constant(1)), constant(0)], wiring.origin
            )
        )
        going_on = self._judge(circuit.both(alive, world.is_valid), now, self._words.equal(left, constant(0)))

        circuit.set_next(started, TRUE)
        circuit.set_next(alive, going_on)
        self._words.store(wait, left)
        self.assumed = {cell: self.scan.value(cell) for cell in wiring.visible.values() if cell not in self._inputs}
        for cell, latch in outside.items():
            self._store(cell, latch, outside_now[cell])
        for cell, latch in list(self._memory.items()):
            self._store(cell, latch, self.scan.value(cell))
        self.warnings = self._left_out()

    def _judge(self, alive: int, now: View, is_judged: int) -> int:
        """Find the `goals`, each a way to a hazard in this step. Return whether the run goes on."""
        circuit = self.circuit
        invariants = [(hazard, circuit.both(is_judged, now.test(test))) for hazard, test in self.world.invariants]
        self.goals: dict[str, list[int]] = defaultdict(list)
        for stage in (
            self.world.damage,
            [(PROGRAM_ERROR, each) for each in dict.fromkeys(self.scan.failures)],
            invariants,
        ):
            for hazard, literal in stage:
                self.goals[hazard] += [circuit.both(alive, literal)] if literal != FALSE else []
            alive = circuit.both(alive, circuit.any_of_many(literal for _, literal in stage) ^ 1)
        self.goals = dict(self.goals)
        self._alarm = self._view(self.world.after, None, self.scan.value).test(self.wiring.alarm)
        return alive if self.question.coasts else circuit.both(alive, self._alarm ^ 1)

    def _view(
        self, fields: Mapping[str, Word], free: Mapping[str, Value] | None, others: Callable[[int], Value]
    ) -> View:
        """With no values for the free inputs, every input means what the program read."""

        def lookup(view: View, name: str) -> Quantity:
            if name not in self.wiring.visible:
                return self.world.quantity(name, fields)
            cell = self.wiring.visible[name]
            if cell not in self._inputs:
                value = others(cell)
            else:
                value = self._start_of_scan(cell) if free is None else self._true(self._inputs[cell], view, free)
            members = self.wiring.type_of(cell).members
            return (
                {name: self._words.equal(as_word(value), constant(own)) for name, own in members} if members else value
            )

        return View(self.arithmetic, lookup, self.wiring.origin)

    def _true(self, given: Input, view: View, free: Mapping[str, Value]) -> Value:
        if given.reads is None:
            return free[given.name]
        type_, value = self.wiring.type_of(given.cell), view.quantity(given.reads)
        if not isinstance(value, dict):
            return self.arithmetic.apply("convert", type_, [value], self.wiring.origin)
        for name in (name for name in value if type_.member(name) is None):
            raise InputError(
                f"{self.wiring.origin}: {quoted(given.name)} reads {quoted(name)}, which is none of its values"
            )
        return self._words.of_cases([(test, type_.member(name) or 0) for name, test in value.items()])

    def _domain(self, name: str, cell: int, is_forged: bool) -> Domain:
        given = self._inputs.get(cell) or Input(name, cell)
        return self._reduced.get((name, is_forged)) or Domain.of(
            self.wiring.type_of(cell), given.values, given.ends, is_forged
        )

    def _change_free_inputs(self, may_change: int) -> tuple[dict[str, Value], list[int]]:
        """Their values before the step, and whether each changes."""
        circuit, words, before, changes = self.circuit, self._words, {}, []
        for each in (each for each in self.wiring.inputs if each.reads is None):
            domain = self._domain(each.name, each.cell, is_forged=False)
            old = words.latch(f"true {each.name}", domain.low, domain.high, min(max(domain.low, 0), domain.high))
            switch = circuit.both(circuit.input(), may_change)
            chosen = flag(old.bits[0] ^ 1) if domain.is_a_bit else words.any(domain.low, domain.high)
            new = words.choose(switch, chosen, old)
            words.store(old, new)
            changes.append(switch if domain.is_a_bit else circuit.both(switch, words.differ(chosen, old)))
            before[each.name], self.free[each.name] = (domain.decoded(code, self.arithmetic) for code in (old, new))
            self._chosen[each.name, False] = domain, chosen
        return before, changes

    def _overridden(self, name: str, cell: int, value: Value, overrides: dict[str, Override]) -> Value:
        domain, switch = self._domain(name, cell, is_forged=True), self.circuit.input()
        if domain.is_a_bit and domain.type.kind == "bool":
            forged: Value = flag(as_word(value).bits[0] ^ 1)
        else:
            self._chosen[name, True] = domain, (code := self._words.any(domain.low, domain.high))
            forged = domain.decoded(code, self.arithmetic)
        given = self._inputs.get(cell) or Input(name, cell)
        if domain.type.is_real and given.values is None and given.ends is None:
            is_nan = self.circuit.input()
            self.circuit.last_resorts.add(is_nan >> 1)
            forged = self.arithmetic.choose(is_nan, Real.of(math.nan), forged)
        overrides[name] = Override(switch, forged)
        return self.arithmetic.choose(switch, forged, value)

    def _hijacked_outputs(self) -> dict[int, Word]:
        """What each was outside the program after the last step."""
        cells = {cell: name for name, cell in self.wiring.outputs.items() if name in self.question.hijacked}
        return {
            cell: self._latch(f"outside {cells[cell]}", cell) for cell in self.wiring.visible.values() if cell in cells
        }

    def _outside(self, cell: int) -> Value:
        return self._overridden(self._code.names.shortest(cell), cell, self.scan.value(cell), self.hijacks)

    def _latch(self, name: str, cell: int) -> Word:
        type_, initial = self.wiring.type_of(cell), self._code.cells[cell].initial
        return self._words.latch(name, *ends_of(type_), key_of(initial, type_) if type_.is_real else int(initial))

    def _store(self, cell: int, latch: Word, value: Value) -> None:
        where = self.scan.written_at.get(cell, self.wiring.origin)
        self._words.store(latch, self.arithmetic.stored(value, self.wiring.type_of(cell), where))

    def _remembered(self, cell: int) -> Value:
        """What the last scan left."""
        own = self._code.cells[cell]
        if own.is_temporary or cell not in self._code.written:
            return fixed(own.type, own.initial)
        if cell not in self._memory:
            self._memory[cell] = self._latch(own.path, cell)
        return self.arithmetic.loaded(self._memory[cell], own.type)

    @cached_property
    def _timers_by_due(self) -> dict[int, Timer]:
        return {each.due: each for each in self._code.timers}

    def _at_start_of_scan(self, cell: int) -> Value:
        if given := self._inputs.get(cell):
            return self._overridden(given.name, cell, self._true(given, self._truth, self.free), self.lies)
        if timer := self._timers_by_due.get(cell):
            running = as_word(self._remembered(timer.counting)).bits[0]
            if timer not in self.wiring.instant:
                self.timers[timer] = self.circuit.both(running, self.circuit.input())
            return flag(self.timers.get(timer, running))
        return self._remembered(cell)

    def _keep_to_timers_that_are_called(self) -> None:
        """Here a timer that runs out and is not called runs on. So a story must not say that it ran out."""
        for timer, runs_out in self.timers.items():
            is_unnoticed = self.circuit.all(
                as_word(self.scan.value(cell)).bits[0] for cell in (timer.counting, timer.due)
            )
            self.timers[timer] = self.circuit.both(runs_out, is_unnoticed ^ 1)

    def _left_out(self) -> tuple[str, ...]:
        """Raises `InputError` for what is outside the subset and matters."""
        cone = self.circuit.cone([self._alarm, *(each for own in self.goals.values() for each in own)])
        origins = {origin for node, origin in self.arithmetic.guesses.items() if node in cone}
        if mattering := [*(each for each in origins if isinstance(each, Refusal)), *self.scan.endless]:
            raise refused(mattering, _AFFECTED)
        notes = [*left_out(self._code.refusals, _AFFECTED)]
        if lines := sorted(each for each in origins if isinstance(each, SourceLine)):
            places = "; ".join(map(str, lines[:3])) + f"; and {len(lines) - 3} more" * (len(lines) > 3)
            notes.append(
                f'{places}: simplified, so an attack may be found that is none; "no attack" holds all the same'
            )
        if unset := [each for each in self._code.unset if each in self._slice.cells and each not in self._inputs]:
            notes.append(
                f"never written, so taken as constant: {listed(map(self._code.names.shortest, unset))}; "
                "name any that something else sets under [program.inputs]"
            )
        return tuple(notes)

    def reduced_domains(self) -> Domains:
        """A change within a stretch still makes the world wait, so with several scans each stretch keeps two values."""
        found, is_worthwhile = {}, False
        for (name, is_forged), (domain, code) in self._chosen.items():
            cuts = self._words.usage.thresholds(min(code.copies)) if code.copies else None
            if cuts is not None and (smaller := domain.reduced(cuts, 1 if is_forged else min(self.wiring.scans, 2))):
                found[name, is_forged], is_worthwhile = smaller, is_worthwhile or bool(cuts)
        return found if is_worthwhile else {}

    @cached_property
    def switches(self) -> dict[int, str]:
        """The inputs that only an attacker can make true, each with the program's input or output that it alters."""
        return {each.switch >> 1: name for name, each in (*self.lies.items(), *self.hijacks.items())}

    def decisions(self, holds: Holds) -> Decisions:
        def taken(overrides: Mapping[str, Override]) -> dict[str, Number]:
            return {name: each.value.value_under(holds) for name, each in overrides.items() if holds(each.switch)}

        return Decisions(
            next((event for event, occurs in self.world.events.items() if holds(occurs)), None),
            tuple(timer for timer, runs_out in self.timers.items() if holds(runs_out)),
            {name: value.value_under(holds) for name, value in self.free.items()},
            taken(self.lies),
            taken(self.hijacks),
            {cell: value.value_under(holds) for cell, value in self.assumed.items()},
        )

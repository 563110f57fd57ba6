"""Tells a story by running its decisions through the plain interpreter and the physics."""

from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import compress, takewhile
from typing import Any, NamedTuple

from absra.errors import VerificationError, quoted
from absra.limits import budget
from absra.lowering.st.world import PROGRAMS, is_invariant
from absra.lowering.system import Fault, System
from absra.model.expression import FALSE, Evaluator, Expression, Value
from absra.model.names import FrozenMap
from absra.model.st.code import SourceLine, Timer
from absra.model.st.slicing import Slice
from absra.model.st.story import Decisions, Scan, ScanStory
from absra.model.st.types import Number, Shown
from absra.model.st.wiring import PROGRAM_ERROR, Input, Wiring
from absra.verify.st.interpreter import Failure, Interpreter

_MOST_FATAL = 4  # variables that a story names with their lines


Line = tuple[str, Shown, SourceLine | None]  # a variable, its value, and where that was set


class Disagreement(Exception):
    """The decisions are no run to the hazard."""


class _Moment(NamedTuple):
    """A step that did no damage, and all that a run needs to go on after it."""

    decisions: Decisions
    scan: Scan
    read_truly: Mapping[str, Number]
    state: tuple[Any, ...]


class Replayer:
    """One for a program and its physics, since it makes functions of both."""

    def __init__(self, wiring: Wiring, system: System, damage: Container[int]) -> None:
        self.wiring, self.system, self._damage = wiring, system, damage
        self.interpreter = Interpreter(wiring.code, wiring.visible.values())
        self.places = {name: at for at, name in enumerate(system.fields)}
        self.evaluator = Evaluator(self.places)
        self.inputs = {each.name: each for each in wiring.inputs}
        self.invariants = [each for each in system.state_faults if self.counts(each) and is_invariant(system, each)]
        self.trail: list[_Moment] = []  # of the last story. The next often begins with the very same decisions.
        code = wiring.code
        unknown = {
            cell
            for cell in wiring.outputs.values()
            if code.refusals and Slice(code, [cell], keeps_failures=False).refusals
        }
        self.outputs = {name: cell for name, cell in wiring.outputs.items() if cell not in unknown}

    def counts(self, fault: Fault) -> bool:
        return fault.watcher is None or fault.watcher in self._damage

    def story(
        self,
        hazard: str,
        start: Mapping[str, Value],
        steps: Sequence[Decisions],
        powers: "Powers",
        simplified: Iterable[SourceLine],
    ) -> ScanStory:
        """If they are no such run, they may have been one where the search simplified some lines."""
        try:
            return _Run(self, start, powers, is_forced=False).story(hazard, steps)
        except Disagreement as error:
            if lines := tuple(simplified):
                return replace(_Run(self, start, powers, is_forced=True).story(hazard, steps), simplified=lines)
            raise VerificationError(f"the story of {quoted(hazard)} does not replay: {error}") from None


class Powers(NamedTuple):
    altered: Container[str]  # the inputs and outputs
    coasts: bool


class _Run:
    """If it `is_forced`, the program's variables are taken to be what the search assumed, and nothing is checked."""

    def __init__(self, replayer: Replayer, start: Mapping[str, Value], powers: Powers, is_forced: bool) -> None:
        self._replayer, self._wiring, self._system = replayer, replayer.wiring, replayer.system
        self._start, self._powers, self._is_forced = start, powers, is_forced
        self._interpreter, self._memory = replayer.interpreter, replayer.interpreter.memory
        self._interpreter.restart()
        self._values: list[Any] = [start.get(name) for name in self._system.fields]
        self._places = {cell: replayer.places[name] for name, cell in self._wiring.visible.items()}
        self._free: dict[str, Number] = {}
        self._true: dict[str, Number] = {}
        self._wait = self._wiring.scans
        self._failure: Failure | None = None
        self._drivers: dict[str, tuple[Line, ...]] = {}  # for each field, what last let an event change it
        self._show({cell: self._memory[cell] for cell in self._places})

    def _require(self, holds: object, complaint: str) -> None:
        if not holds and not self._is_forced:
            raise Disagreement(complaint)

    def _holds(self, expressions: Iterable[Expression]) -> list[Any]:
        values = tuple(self._values)
        return [self._replayer.evaluator(each)(values) for each in expressions]

    def _show(self, cells: Mapping[int, Number]) -> None:
        """Let the physics see these values."""
        for cell, value in cells.items():
            if cell in self._places:
                type_ = self._wiring.type_of(cell)
                self._values[self._places[cell]] = type_.shown(value) if type_.members else value

    def _read_the_truth(self) -> None:
        for each in self._wiring.inputs:
            type_ = self._wiring.type_of(each.cell)
            value = self._free[each.name] if each.reads is None else self._holds([each.reads])[0]
            self._true[each.name] = type_.member(value) or 0 if isinstance(value, str) else type_.fitted(value)
            if each.cell in self._places:
                self._show({each.cell: self._true[each.name]})

    def story(self, hazard: str, steps: Sequence[Decisions]) -> ScanStory:
        starts, trail = self._system.network.starts, [] if self._is_forced else self._replayer.trail
        self._require(
            all(value in starts[name] for name, value in self._start.items()), "it starts in no initial state"
        )
        known = sum(
            1 for _ in takewhile(lambda pair: pair[0].decisions is pair[1], zip(trail, steps[:-1], strict=False))
        )
        del trail[known:]
        if trail:
            self._restore(trail[-1].state)
        for decisions in steps[known:-1]:
            budget().check()
            scan, truths, hazards = self._step(decisions)
            self._require(not hazards, f"damage ends it at step {len(trail) + 1}")
            trail.append(_Moment(decisions, scan, truths, self._state()))
        last, truths, hazards = self._step(steps[-1])
        self._require(hazard in hazards, "its last step does not cause it")
        self._require(self._powers.coasts or not any(each.scan.alarm for each in trail), "the alarm ends it")
        return self._told(hazard, [*((each.scan, each.read_truly) for each in trail), (last, truths)])

    def _told(self, hazard: str, steps: Sequence[tuple[Scan, Mapping[str, Number]]]) -> ScanStory:
        altered, starts = (
            {name for scan, _ in steps for name in (*scan.lies, *scan.hijacked)},
            self._system.network.starts,
        )
        self._require(all(name in self._powers.altered for name in altered), "it alters what is not exposed")
        lied_about = [name for name in self._replayer.inputs if name in altered]
        scans = tuple(
            replace(scan, truths=self._shown({name: truths[name] for name in lied_about})) for scan, truths in steps
        )
        told = {name for each in scans for name in each.plant} | {name for name in self._start if len(starts[name]) > 1}
        start = FrozenMap((name, value) for name, value in self._start.items() if name in told)
        failure = (self._failure.what, self._failure.where) if self._failure and hazard == PROGRAM_ERROR else None
        return ScanStory(hazard, start, scans, self._fatal(hazard, scans[-1].event), failure)

    def _state(self) -> tuple[Any, ...]:
        lines = self._interpreter.changed_at, self._interpreter.written_at, self._drivers
        return tuple(map(copy, (self._memory, self._values, self._free, self._wait, *lines)))

    def _restore(self, state: tuple[Any, ...]) -> None:
        self._memory[:], self._values, self._free, self._wait, *lines = map(copy, state)
        self._interpreter.changed_at, self._interpreter.written_at, self._drivers = lines

    def _step(self, decisions: Decisions) -> tuple[Scan, dict[str, Number], set[str]]:
        """The step, what the inputs truly were in it, and the hazards that it causes."""
        plant, hazards = self._event(decisions.event) if decisions.event else ({}, set[str]())
        free = (
            {} if hazards else {name: value for name, value in decisions.free.items() if self._free.get(name) != value}
        )
        self._require(self._wait == 0 or not (decisions.event or (free and self._free)), "the world changes too soon")
        self._wait = self._wiring.scans if decisions.event or free else self._wait
        self._free |= free
        self._read_the_truth()
        truths, nothing = dict(self._true), FrozenMap[Shown]()
        scan = Scan(
            decisions.event, (), self._shown(free), nothing, nothing, self._outputs(), nothing, FrozenMap(plant)
        )
        if hazards:
            return scan, truths, hazards

        timers = self._run_out(decisions.timers)
        lies = {name: value for name, value in decisions.lies.items() if value != truths[name]}
        for name, value in (*free.items(), *lies.items()):
            self._require(_is_allowed(self._replayer.inputs[name], value), f"{name} cannot be {value}")
        read = {
            each.cell: self._wiring.type_of(each.cell).fitted(lies.get(each.name, truths[each.name]))
            for each in self._wiring.inputs
        }
        hazards = self._scan(read, decisions)
        alarm, outputs = self._is_alarm(read), self._wiring.outputs
        hijacked = {name: value for name, value in decisions.hijacked.items() if value != self._memory[outputs[name]]}
        self._show({outputs[name]: value for name, value in hijacked.items()})
        self._read_the_truth()

        self._wait = max(self._wait - 1, 0)
        if self._wait == 0 and not hazards:
            invariants = self._replayer.invariants
            hazards = {each.hazard for each in compress(invariants, self._holds(each.when for each in invariants))}
        scan = replace(
            scan,
            timers=timers,
            lies=self._shown(lies),
            hijacked=self._shown(hijacked),
            outputs=self._outputs(),
            alarm=alarm,
        )
        return scan, truths, hazards

    def _event(self, event: str) -> tuple[dict[str, Value], set[str]]:
        """What it changes, and the hazards that it causes."""
        rule, places = self._system.rules[event], self._replayer.places
        self._require(self._holds([rule.possible])[0], f"{event} cannot occur")
        faults = [
            each
            for each in rule.faults
            if self._replayer.counts(each) and (each.state is FALSE or not is_invariant(self._system, each))
        ]
        hazards = {
            each.hazard for each, holds in zip(faults, self._holds(each.when for each in faults), strict=True) if holds
        }
        driving = self._lines([rule.possible])
        self._drivers |= dict.fromkeys(rule.updates if driving else (), driving)
        updates = zip(rule.updates, self._holds(rule.updates.values()), strict=True)
        changes = {name: value for name, value in updates if value != self._values[places[name]]}
        for name, value in changes.items():
            self._values[places[name]] = value
        return changes, hazards

    def _run_out(self, chosen: Collection[Timer]) -> tuple[str, ...]:
        memory, code = self._memory, self._wiring.code
        self._require(all(memory[each.counting] for each in chosen), "a timer runs out that is not running")
        timers = [
            each for each in code.timers if each in chosen or (each in self._wiring.instant and memory[each.counting])
        ]
        for each in timers:
            memory[each.due] = True
        return tuple(sorted(map(code.timer_name, timers)))

    def _scan(self, read: Mapping[int, Number], decisions: Decisions) -> set[str]:
        for cell, value in read.items():
            self._memory[cell] = value
        try:
            self._interpreter.scan()
        except Failure as failure:
            self._failure = failure
            if not self._is_forced:
                return {PROGRAM_ERROR}
        for cell, value in decisions.assumed.items() if self._is_forced else ():
            self._memory[cell] = self._wiring.type_of(cell).fitted(value)
        return set()

    def _is_alarm(self, read: Mapping[int, Number]) -> bool:
        self._show({cell: read.get(cell, self._memory[cell]) for cell in self._places})
        return bool(self._holds([self._wiring.alarm])[0])

    def _shown(self, values: Mapping[str, Number]) -> FrozenMap[Shown]:
        inputs = self._replayer.inputs
        types = (
            self._wiring.type_of(inputs[name].cell if name in inputs else self._wiring.outputs[name]) for name in values
        )
        return FrozenMap(
            (name, type_.shown(type_.fitted(value))) for (name, value), type_ in zip(values.items(), types, strict=True)
        )

    def _outputs(self) -> FrozenMap[Shown]:
        return FrozenMap(
            (name, self._wiring.type_of(cell).shown(self._memory[cell]))
            for name, cell in self._replayer.outputs.items()
        )

    def _fatal(self, hazard: str, event: str | None) -> tuple[Line, ...]:
        """What the hazard's condition or its last event reads, or else what drove the physics that those read."""
        tests = [each.when for each in self._replayer.invariants if each.hazard == hazard]
        if not tests and event and hazard != PROGRAM_ERROR:
            rule = self._system.rules[event]
            tests = [rule.possible, *(each.when for each in rule.faults if each.hazard == hazard)]
        fields = sorted(name for each in tests for name in each.names)
        return (
            self._lines(tests) or tuple(dict.fromkeys(each for name in fields for each in self._drivers.get(name, ())))
        )[:_MOST_FATAL]

    def _lines(self, tests: Iterable[Expression]) -> tuple[Line, ...]:
        """The program's own variables that they read, the one that changed last first."""
        wiring, changed, written = self._wiring, self._interpreter.changed_at, self._interpreter.written_at
        names = {name for each in tests for name in each.names if name.startswith(PROGRAMS)}
        cells = {wiring.visible[name] for name in names if name.removeprefix(PROGRAMS) not in self._replayer.inputs}
        return tuple(
            (
                wiring.code.names.shortest(cell),
                wiring.type_of(cell).shown(self._memory[cell]),
                changed.get(cell) or written.get(cell),
            )
            for cell in dict.fromkeys([*(each for each in reversed(changed) if each in cells), *sorted(cells)])
        )


def _is_allowed(given: Input, value: Number) -> bool:
    if given.values is not None:
        return value in given.values
    return given.ends is None or given.ends[0] <= value <= given.ends[1]

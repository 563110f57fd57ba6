"""The answers about a PLC program, as the analyses ask for them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import chain, takewhile
from typing import NamedTuple, NoReturn

from absra.engine import Arena, Study
from absra.errors import VerificationError
from absra.lowering.lowered import LoweredProblem
from absra.lowering.st.step import Question
from absra.model.certificate import ProgramProof
from absra.model.st.code import SourceLine
from absra.model.st.story import Decisions, ScanStory
from absra.supervisor import Program, only_for_supervisors
from absra.symbolic.circuits.search import CircuitSearch, Run
from absra.symbolic.circuits.simulation import State
from absra.verify.st.replay import Powers, Replayer

_WORK_OF_A_TEST = 100_000  # a rough figure, which only a search that is not exact would use


class _Today(NamedTuple):
    supervisor: Program


def _undefined(problem: LoweredProblem) -> NoReturn:
    raise only_for_supervisors(problem.name)


class _Teller:
    """The search on one circuit, and the stories of its runs."""

    def __init__(self, problem: LoweredProblem, question: Question) -> None:
        self.step = problem.model.step(question)
        self.search = CircuitSearch(self.step)
        self._replayer = Replayer(self.step.wiring, problem.model.system, question.damage)
        self._last_told: list[tuple[State, Decisions]] = []  # The next story often begins alike.

    def story(self, hazard: str, run: Run, altered: frozenset[str]) -> ScanStory:
        """The replay refuses a run that alters anything else."""
        step, told = self.step, self._last_told
        common = sum(
            1 for _ in takewhile(lambda pair: pair[0][0].inputs == pair[1], zip(told, run.frames, strict=False))
        )
        states = self.search.simulator.run(run.frames[common:], told[common - 1][0] if common else None)
        told[common:] = [(each, step.decisions(each.holds)) for each in states]
        start, powers = step.world.state(told[0][0].holds), Powers(altered, step.question.coasts)
        story = self._replayer.story(hazard, start, [each for _, each in told], powers, self._simplified(run))
        return replace(story, shortest=run.is_shortest)

    def _simplified(self, run: Run) -> Iterator[SourceLine]:
        guesses = self.step.arithmetic.guesses
        origins = {guesses.get(node) for node in self.search.goal(run.goal).relied_on(run)}
        yield from sorted(each for each in origins if isinstance(each, SourceLine))


class ProgramArena(Arena):
    def __init__(self, teller: _Teller, controller: _Today, problem: LoweredProblem) -> None:
        self.problem, self.controller, self._teller, self._search = problem, controller, teller, teller.search
        self._altered = frozenset([*problem.alterable, *problem.hijacked])

    def has_attack(self, attacker: str) -> bool:
        return self._any_run() is not None

    def _any_run(self) -> tuple[str, Run] | None:
        runs = ((hazard, self._search.any_run(hazard, self._altered)) for hazard in self.problem.hazards)
        return next(((hazard, run) for hazard, run in runs if run), None)

    def story(self, attacker: str) -> ScanStory | None:
        found = self._search.best_run(self.problem.hazards, self._altered)
        return self._teller.story(*found, self._altered) if found else None

    def any_story(self, attacker: str) -> ScanStory | None:
        found = self._any_run()
        return replace(self._teller.story(*found, self._altered), shortest=False) if found else None

    def reached(self, hazards: Iterable[str]) -> frozenset[str]:
        return frozenset(each for each in hazards if self._search.any_run(each, self._altered))

    def hazard_stories(self, hazards: Iterable[str], with_care: bool = True) -> dict[str, ScanStory]:
        runs = filter(None, (self._search.best_run([each], self._altered) for each in hazards))
        return {hazard: self._teller.story(hazard, run, self._altered) for hazard, run in runs}

    def size(self, attacker: str) -> int:
        return 0

    def certificate(self) -> ProgramProof:
        """The invariants of all goals together."""
        step, nodes, sets = self._teller.step, dict[tuple[str, int, int], int](), set[int]()
        for search in (self._search.goal(each) for own in step.goals.values() for each in own):
            search.best_run(self._altered)
            proof = search.proof(self._altered)
            if proof is None:
                raise VerificationError("there is an attack, and so no certificate")
            invariant, numbers = proof(), [0, 1]
            for latch, low, high in invariant.nodes:
                numbers.append(
                    nodes.setdefault((step.circuit.names[latch], numbers[low], numbers[high]), len(nodes) + 2)
                )
            sets.update(numbers[each] for each in invariant.sets)
        return ProgramProof(tuple(nodes), tuple(sorted(sets)))

    @property
    def loop(self) -> NoReturn:
        _undefined(self.problem)


class ProgramStudy(Study[_Today]):
    engine = "symbolic"
    is_exact_in_hardening = False
    is_large = searches_locally = finds_shortest_stories = True

    def __init__(self, problem: LoweredProblem) -> None:
        super().__init__(problem)
        self._teller_for = cache(partial(_Teller, problem))
        self._attackable = frozenset([*problem.exposed, *problem.exposure.hijack])
        self._device_of = {name: device for device, own in problem.devices.items() for name in own}
        self._suspects: dict[str, frozenset[str]] = {}

    @cached_property
    def today(self) -> _Today:
        wiring = self.problem.step.wiring
        timers = tuple(map(wiring.code.timer_name, wiring.code.timers))
        return _Today(
            Program(wiring.code.name, tuple(each.name for each in wiring.inputs), tuple(wiring.outputs), timers)
        )

    @property
    def _teller(self) -> _Teller:
        return self._teller_for(self.problem.step.question)

    def arena(self, controller: _Today, problem: LoweredProblem | None = None) -> ProgramArena:
        problem = problem or self.problem
        question = problem.question._replace(hijacked=self.problem.question.hijacked)
        return ProgramArena(self._teller_for(question), controller, problem)

    def _altered_by(self, devices: Iterable[str]) -> frozenset[str]:
        return self._attackable.intersection(name for device in devices for name in self.problem.devices[device])

    def reaching(self, hazard: str, devices: frozenset[str]) -> frozenset[str] | None:
        run = self._teller.search.any_run(hazard, self._altered_by(devices))
        return frozenset(map(self._device_of.__getitem__, run.altered)) if run else None

    def suspects(self, hazard: str) -> frozenset[str]:
        """The devices of one attack after another, until the rest have none."""
        if hazard not in self._suspects:
            found: frozenset[str] = frozenset()
            while used := self.reaching(hazard, frozenset(self.problem.exposed_devices) - found):
                found |= used
            self._suspects[hazard] = found
        return self._suspects[hazard]

    def story_by(self, hazard: str, cut_sets: Sequence[frozenset[str]]) -> ScanStory:
        runs = filter(None, (self._teller.search.best_run([hazard], self._altered_by(each)) for each in cut_sets))
        return self._teller.story(
            *min(runs, key=lambda found: len(found[1].frames)), self._altered_by(chain(*cut_sets))
        )

    def doubts(self) -> tuple[str, ...]:
        return ()

    def possible_events(self, controller: _Today) -> frozenset[str]:
        return frozenset(self.problem.events.all)

    def damage_is_ruled_out(self) -> bool:
        return not self.problem.hazards

    def effort_of_a_test(self) -> int:
        return _WORK_OF_A_TEST

    def release(self) -> None:
        """What was learnt is small, and the next part needs it."""

    @property
    def tightest(self) -> NoReturn:
        _undefined(self.problem)

    def _only_for_supervisors(self, *_: object, **__: object) -> NoReturn:
        _undefined(self.problem)

    obstacle = closed_loop_states = cut = grown = kept = withheld = _only_for_supervisors

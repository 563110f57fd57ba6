"""The explicit engine's answers about one problem."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import cast

import numpy as np

from absra.engine import Arena as AnyArena
from absra.engine import Robust, Solved, Study
from absra.errors import InputError, LimitReached
from absra.explicit.arena import Arena
from absra.explicit.counting import count_by_fields
from absra.explicit.cutting import cutting
from absra.explicit.encoding import Controller
from absra.explicit.given import given_supervisor
from absra.explicit.kernels.product import BAD, HARM, explore, projected_keys
from absra.explicit.kernels.supcn import Failure
from absra.explicit.maximal_supervisor import grown
from absra.explicit.obstacle import obstacle
from absra.explicit.outputs import OutputArena, OutputSolution
from absra.explicit.price import Price
from absra.explicit.strategy import Solution
from absra.explicit.supremal import Supremal
from absra.explicit.tables import Tables
from absra.limits import budget
from absra.lowering.lowered import LoweredProblem
from absra.results import Obstacle, Withheld
from absra.verify.complaints import require_undamaged

_MOST_STATES_TO_RULE_OUT_DAMAGE = 1 << 21  # about a second; only a warning depends on it
_STEPS_TO_UNFOLD = 400_000  # for one automaton, which is about a second

_EFFORT_PER_TEST = 5_000  # microseconds, to set one verdict up
_EFFORT_PER_TRANSITION = 20  # microseconds, for each transition of the supervisor

_OUTPUTS_NEED_CONDITIONS = (
    "where the plant reads a supervisor's outputs, hardening needs the symbolic engine, and every event observable"
)


class ExplicitStudy(Study[Controller]):
    engine = "explicit"
    is_exact_in_hardening = True

    def __init__(self, problem: LoweredProblem) -> None:
        super().__init__(problem)
        self.tables = Tables(problem)
        self.alphabet = self.tables.alphabet

    @staticmethod
    def has_one_start(problem: LoweredProblem) -> bool:
        """With several initial states, this engine cannot work at all."""
        model = problem.model
        return model.is_plain or not model.is_direct or model.network.only_start is not None

    @staticmethod
    def can_serve(problem: LoweredProblem) -> bool:
        """Whether the model unfolds to deterministic automata in a moment."""
        model = problem.model
        if not model.is_plain and model.network.only_start is None:
            return False
        try:
            model.unfolded(None if model.conventions.unfolded_names else _STEPS_TO_UNFOLD)
        except (InputError, LimitReached):  # too large, or not deterministic where the other engine may see better
            return False
        return True

    @cached_property
    def _synthesised(self) -> Controller | Failure:
        budget().task = "Synthesising the supervisor"
        return self.tables.synthesise("supervisor")

    @cached_property
    def _given(self) -> tuple[Controller, tuple[str, ...]]:
        budget().task = "Checking the given supervisor"
        return given_supervisor(self.tables)

    @cached_property
    def today(self) -> Controller | None:
        require_undamaged(self.problem, self.problem.damage_at_start)
        return self._given[0] if self.problem.model.supervisors else self.tightest

    @property
    def tightest(self) -> Controller | None:
        return self._synthesised if isinstance(self._synthesised, Controller) else None

    def doubts(self) -> tuple[str, ...]:
        return self._given[1] if self.problem.model.supervisors else ()

    def obstacle(self) -> Obstacle:
        return obstacle(self.tables, self._synthesised.stranding if isinstance(self._synthesised, Failure) else None)

    def closed_loop_states(self) -> int:
        """A requirement that a given supervisor lets be violated stays where it is."""
        model = self.problem.model
        if model.supervisors and model.is_direct and not model.is_plain:
            return count_by_fields(self.problem, self.require_today().supervisor)
        components = [*map(self.alphabet.component, self.problem.model.plain.plants)]
        for at in self.problem.enforced:
            watcher = self.alphabet.component(self.problem.model.plain.watchers[at], HARM, bad_harms=False)
            staying = np.arange(len(watcher.moves), dtype=np.int32)[:, np.newaxis]
            components.append(watcher._replace(moves=np.where(watcher.moves == HARM, staying, watcher.moves)))
        components.append(self.alphabet.table_component(self.require_today().moves))
        product = self.alphabet.product(*components)
        explore(product)
        return len(np.unique(projected_keys(product, components)[BAD + 1 :], axis=0))

    def possible_events(self, controller: Controller) -> frozenset[str]:
        if controller.is_given or self.alphabet.hidden.any():
            events = np.unique(self.tables.closed_loop(controller).graph.labels.values[1:]).tolist()
        else:  # it expects nothing that cannot happen
            events = np.flatnonzero((controller.moves >= 0).any(axis=0)).tolist()
        return frozenset(self.alphabet.names(events))

    def damage_is_ruled_out(self) -> bool:
        if self.problem.model.has_outputs:  # What the plant can do depends on the supervisor.
            return not self.problem.hazards
        if not any((component.moves == HARM).any() for component in self.tables.plant):
            return True
        product, most = self.alphabet.product(*self.tables.plant), 256
        try:
            while most <= _MOST_STATES_TO_RULE_OUT_DAMAGE:
                complete = explore(product, most)
                if (product.graph.targets.values == BAD).any():
                    break
                if complete:
                    return True
                most *= 2
        except LimitReached:
            pass  # Nothing is claimed, and no verdict depends on it.
        return False

    def arena(self, controller: Controller, problem: LoweredProblem | None = None) -> AnyArena:
        if self.problem.model.has_outputs:
            return OutputArena(controller, problem or self.problem)
        return Arena(self.tables, controller, problem or self.problem)

    def solved(self, arena: AnyArena, attacker: str) -> Solved:
        if isinstance(arena, OutputArena):
            return OutputSolution(arena, attacker)
        return Solution(Supremal(cast(Arena, arena), attacker))

    def cut(
        self, problem: LoweredProblem, needed: frozenset[str] = frozenset(), today: AnyArena | None = None
    ) -> Robust | None:
        if self.tightest is None:
            return Robust(None)
        if problem.model.has_outputs:
            if self.arena(self.tightest, problem).has_attack(problem.threat.attacker):
                raise LimitReached(_OUTPUTS_NEED_CONDITIONS)
            return Robust(self.tightest)
        start = (
            today
            if isinstance(today, Arena) and today.controller is self.tightest
            else Arena(self.tables, self.tightest, problem)
        )
        result = Robust(None)
        for cuts, (controller, effort) in enumerate(cutting(start)):
            self.effort += effort
            if controller and needed and not needed <= self.possible_events(controller):
                return None  # later cuts only take more away
            result = Robust(controller, cuts)
        return result

    def grown(self, problem: LoweredProblem, orders: Iterable[Sequence[str]]) -> Iterator[Robust]:
        for robust, effort in grown(Arena(self.tables, self.tightest, problem), orders) if self.tightest else ():
            self.effort += effort
            yield robust

    def kept(self, robust: Controller) -> float:
        return self._price.kept(robust)

    def withheld(self, robust: Controller) -> tuple[Withheld, ...]:
        return self._price.withheld(robust)

    @cached_property
    def _price(self) -> Price:
        return Price(self.tables, self.require_today())

    def effort_of_a_test(self) -> int:
        transitions = int((self.tightest.moves >= 0).sum()) if self.tightest else 0
        return _EFFORT_PER_TEST + _EFFORT_PER_TRANSITION * transitions

    def release(self) -> None:
        self.tables.release()

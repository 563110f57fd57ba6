"""A problem's components as tables, and the state spaces that its analyses share."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from absra.explicit.encoding import Alphabet, Controller
from absra.explicit.kernels.knowledge import Knowledge, new_knowledge
from absra.explicit.kernels.product import BLOCKED, HARM, OTHER_HARM, Component, Product, explore
from absra.explicit.kernels.supcn import Failure, supcn
from absra.lowering.lowered import LoweredProblem
from absra.model.automaton import layout_of


class Tables:
    def __init__(self, problem: LoweredProblem) -> None:
        self.problem, self.alphabet = problem, Alphabet(problem.events)
        self._observers: dict[bytes | str | None, Knowledge] = {}

    def _with(self, watchers: Iterable[int]) -> list[Component]:
        plain = self.problem.model.plain
        return [*self._plants, *(self.alphabet.component(plain.watchers[at], HARM) for at in watchers)]

    @cached_property
    def _plants(self) -> list[Component]:
        return list(map(self.alphabet.component, self.problem.model.plain.plants))

    @cached_property
    def plant(self) -> list[Component]:
        """The components of G."""
        return self._with(self.problem.damage)

    @cached_property
    def guarded(self) -> list[Component]:
        """Those of them that today's supervisor must keep from damage even with no attacker."""
        return self._with(at for at in self.problem.enforced if at in self.problem.damage)

    @cached_property
    def specification(self) -> list[Component]:
        """The plant with every requirement that is enforced."""
        return self._with(self.problem.enforced)

    def synthesise(self, name: str, *further: Component) -> Controller | Failure:
        """supCN, under any further requirements. A given supervisor counts as one."""
        given = [self.alphabet.component(each, HARM, bad_harms=False) for each in self.problem.model.plain_supervisors]
        moves = supcn([*self.specification, *given, *further], self.alphabet.controllable, self.alphabet.hidden)
        return moves if isinstance(moves, Failure) else Controller(self.alphabet, moves, name)

    def knowledge(self, controller: Controller | None) -> Knowledge:
        """The observer of G under a supervisor, or with None G itself, in which every event is seen."""
        patterns = controller.patterns if controller else None
        key = None if patterns is None else patterns.tobytes()
        if key not in self._observers:
            product = self.knowledge(None).product if controller else self.alphabet.product(*self.plant)
            self._observers[key] = new_knowledge(product, self.alphabet.hidden, patterns, exact=controller is None)
        return self._observers[key]

    def toward(self, hazard: str) -> Knowledge:
        """G with one hazard as its only damage. An event that would do only other damage is left out."""
        if len(self.problem.hazards) == 1:
            return self.knowledge(None)
        if hazard not in self._observers:
            product = self.alphabet.product(*self._toward(hazard))
            self._observers[hazard] = new_knowledge(product, self.alphabet.hidden, exact=True)
        return self._observers[hazard]

    def _toward(self, hazard: str) -> Iterable[Component]:
        problem = self.problem
        for plant, hazards in zip(problem.model.plain.plants, problem.model.plain.hazards, strict=True):
            component = self.alphabet.component(plant, bad_harms=False)
            outcomes = np.append(np.arange(len(plant.states), dtype=np.int32), np.int32(BLOCKED))
            for number in np.flatnonzero(layout_of(plant).bad).tolist():
                outcomes[number] = HARM if hazard in hazards[plant.states[number]] else OTHER_HARM
            yield component._replace(moves=outcomes[component.moves])
        names = [problem.model.watcher_name(at) for at in problem.damage]
        for name, component in zip(names, self.plant[len(problem.model.plain.plants) :], strict=True):
            outcome = np.int32(HARM if name == hazard else OTHER_HARM)
            yield component._replace(moves=np.where(component.moves == HARM, outcome, component.moves))

    def closed_loop(self, controller: Controller, *further: Component) -> Product:
        product = self.alphabet.product(*self.guarded, self.alphabet.table_component(controller.moves), *further)
        explore(product)
        return product

    def release(self) -> None:
        self._observers.clear()

"""The closed loop's states under a given supervisor, counted in the model's own fields.

Unfolding hides a supervisor's variables, and stops a requirement's copy of them at a violation.
"""

from collections.abc import Iterator

from absra.lowering.lowered import LoweredProblem
from absra.lowering.stepper import Values
from absra.model.automaton import Automaton
from absra.verify.search import Explored


def count_by_fields(problem: LoweredProblem, supervisor: Automaton) -> int:
    system, commands = problem.model.system, problem.events.controllable
    stepper = system.stepper(system.tracked([*problem.enforced, *problem.given_supervisors]))

    def successors(point: tuple[Values, str]) -> Iterator[tuple[str, tuple[Values, str]]]:
        values, state = point
        moves = supervisor.moves(state)
        for event, rule in system.rules.items():
            if (event in moves or event not in commands) and stepper.holds(rule.possible, values):
                yield event, (stepper.after(values, event), moves.get(event, state))

    loop = Explored((stepper.at(system.network.only_start or {}), supervisor.initial), successors)
    counted = set(system.counted(problem.enforced))
    places = [place for place, name in enumerate(stepper.fields) if name in counted]
    return len({tuple(values[place] for place in places) for values, _ in loop.edges})

"""The checks that the initial states and a given supervisor must pass with no attacker."""

from collections.abc import Iterator

from absra.model.certificate import SUPERVISOR
from absra.symbolic.control import Given
from absra.symbolic.encoding import BELIEF, TRUTH
from absra.symbolic.machine import Machine
from absra.symbolic.saturation import Saturation
from absra.symbolic.space import Set
from absra.verify import complaints


def require_undamaged_start(machine: Machine, taken_on: Set) -> None:
    """No initial state may be bad, not all may be damaged, and none of those that the supervisor takes on."""
    problem, space, system = machine.problem, machine.space, machine.system
    initial = machine.test(system.initial)
    damaged = initial & machine.test(system.faulty(None, problem.damage_at_start))
    bad = initial & machine.test(system.faulty(None, ()))
    told = machine.encoding.same(machine.true_side.outputs.values())
    offending = damaged if damaged == initial else bad | (damaged & taken_on & told)
    if offending != space.false:
        start = machine.encoding.state(offending, TRUTH, system.fields)
        complaints.require_undamaged(problem, problem.damage_at_start, None if system.network.only_start else start)


def require_sound(given: Given) -> None:
    """It must not reach damage, refuse an uncontrollable event, or behave differently from its observer."""
    machine, problem = given.machine, given.machine.problem
    if given.space.meet(given.initial_pairs, given.faulty(None)):
        start = given.pick_pair(given.initial_pairs & given.faulty(None))
        raise complaints.refusal(problem, (), True, machine.start_of(start, given.base))
    has_observer = SUPERVISOR in given.base.fields
    goals = []
    for event in machine.events:
        has = machine.test(machine.system.rules[event].accepted) if has_observer else given.accepts(event)
        is_obeyed = event in problem.events.controllable
        goals.append(
            machine.possible(event)
            & (given.accepts(event) if is_obeyed else given.space.true)
            & (given.faulty(event) | ~has)
        )
    if found := given.loop.to(goals):
        run, event = found[0], machine.events[found[1]]
        accepts = not has_observer or given.space.meet(run.end, machine.test(machine.system.rules[event].accepted))
        raise complaints.refusal(problem, (*run.events, event), accepts, machine.start_of(run.start, given.base))


def doubts(given: Given) -> Iterator[str]:
    machine, problem, space = given.machine, given.machine.problem, given.space
    system, loop = machine.system, given.loop

    def violating(event: str | None) -> Set:
        return machine.honest_test(system.faulty(event, problem.enforced))

    def occurring(event: str) -> Set:
        return machine.possible(event) & (given.accepts(event) if event in problem.events.controllable else space.true)

    violations = [occurring(event) & violating(event) for event in machine.events]
    moves = given.loop_moves(violating)
    if any(space.meet(loop.reached, each) for each in violations):
        loop = machine.paths(given.initial_pairs, moves, given.pick_pair)  # what follows a violation is not known
        if found := loop.to(violations):
            run = (*found[0].events, machine.events[found[1]])
            yield complaints.violation(problem, run, machine.start_of(found[0].start, given.base))
    side = TRUTH if SUPERVISOR in given.base.fields else BELIEF
    marked = machine.honest_test(system.marked(problem.enforced))
    marked &= given.encoding.test(system.marked(problem.given_supervisors, with_plant=False), side)
    finishing = Saturation(given.encoding, moves, backward=True).closure_of_all([marked, *violations], loop.reached)
    if found := loop.to([loop.reached & ~finishing]):
        yield complaints.blocking(found[0].events)

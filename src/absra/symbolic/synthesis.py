"""The largest controllable and nonblocking behaviour, as a set of states, where every event is observable."""

from collections.abc import Mapping

from absra.model.expression import Expression
from absra.model.story import Damage
from absra.results import Obstacle
from absra.symbolic.control import Synthesised
from absra.symbolic.encoding import BELIEF
from absra.symbolic.machine import Machine
from absra.symbolic.moves import Move
from absra.symbolic.saturation import Saturation
from absra.symbolic.space import Set
from absra.verify.plant import obliged_plant


class Synthesis:
    """It works on the believed side, since its result is what the supervisor goes by. A given one is a requirement."""

    def __init__(self, machine: Machine, withheld: Mapping[str, Set] | None = None) -> None:
        """`withheld` has, for some commands, further states at which they are forbidden."""
        self.machine, self.encoding, self.space, self.withheld = (
            machine,
            machine.encoding,
            machine.space,
            withheld or {},
        )
        model, problem, system = machine.model, machine.problem, machine.system
        self.moves = {event: self._move(event) for event in machine.events}
        self.forced = [event for event in machine.events if event not in problem.events.controllable]
        self.faults = [
            self._test(system.rules[event].possible) & ~self._test(model.accepts[event]) for event in self.forced
        ]
        self.initial = machine.starts(BELIEF, list(model.fields))
        self.starts = self.initial & self._test(model.starts)
        self.marked = self._test(system.marked([*problem.enforced, *problem.given_supervisors]))
        self.stranded = self.explored = self.space.false

    def _test(self, expression: Expression) -> Set:
        return self.encoding.test(expression, BELIEF)

    def _move(self, event: str) -> Move:
        model = self.machine.model
        allowed = self._test(model.accepts[event]) & ~self.withheld.get(event, self.space.false)
        return self.machine.move(
            "truth", event, self.encoding.relation(BELIEF, model.updates[event], model.fields), (allowed, [])
        )

    def supervisor(self, name: str, within: Set | None = None) -> Synthesised | None:
        """`within` is a set that is known to hold the result."""
        encoding, space, moves = self.encoding, self.space, list(self.moves.values())
        forward, backward = Saturation(encoding, moves), Saturation(encoding, moves, backward=True)
        dragged = Saturation(encoding, [self.moves[event] for event in self.forced], backward=True)
        if within is None:  # States that are doomed at a glance are left out before they can swell the diagram.
            within = ~dragged.closure_of_all(self.faults, encoding.valid(BELIEF, self.machine.model.fields))
        good = self.explored = forward.closure(self.starts, within)
        while (stuck := good & ~backward.closure(self.marked, good)) != space.false:
            self.stranded |= stuck
            good = forward.closure(self.starts, good & ~dragged.closure(stuck, good))
        if good == space.false:
            return None
        refusals = {}
        for command in sorted(self.machine.problem.events.controllable):
            space.check()
            offered = good & self._test(self.machine.model.accepts[command])
            if (refused := offered & ~self.moves[command].before(good)) != space.false:
                refusals[command] = refused
        return Synthesised(self.machine, name, good, refusals)

    def obstacle(self) -> Obstacle:
        """Why `supervisor` found none. With several initial states, why for one of them."""
        machine, space = self.machine, self.space
        if self.initial == space.false:
            return Obstacle("no-initial-state", ())
        pick = machine.picker(machine.model, self.initial, with_truth=False)
        start, forced = pick(self.initial), [self.moves[event] for event in self.forced]
        plant = obliged_plant(machine.problem, machine.start_of(start, machine.model, with_truth=False))

        def goes_wrong(before: tuple[str, ...], state: Set) -> tuple[tuple[str, ...], Damage | None]:
            found = machine.paths(state, forced, pick).to(self.faults)
            run = (*before, *found[0].events, self.forced[found[1]]) if found else ()
            return run, plant.damage(plant.after(run))

        run, damage = ((), plant.damage(plant.initial)) if not space.meet(start, self.starts) else goes_wrong((), start)
        stranding = None if damage else machine.paths(start, forced, pick).to([self.stranded])
        if stranding is None:
            return Obstacle("unpreventable", run, damage)
        finish = machine.paths(stranding[0].end, list(self.moves.values()), pick).to([self.marked])
        if finish is None:
            return Obstacle("dead-end", stranding[0].events)
        for steps, (_, state) in enumerate(finish[0].trail, 1):
            run, damage = goes_wrong((*stranding[0].events, *finish[0].events[:steps]), state)
            if damage:
                break
        return Obstacle("unsafe-to-finish", stranding[0].events, damage, finish[0].events, run)

"""How much the supervisor of a certificate does. No proof depends on this, which exposes one that does nothing."""

from functools import cache
from random import Random

from absra.limits import budget
from absra.lowering.belief import Belief
from absra.lowering.lowered import LoweredProblem
from absra.model.automaton import Automaton, Size
from absra.model.certificate import Proof
from absra.model.diagram import BELIEVED, TRUTH
from absra.model.expression import FALSE, TRUE, Expression, Substitution, all_of, constant, named

_STEPS_TO_WATCH = 1_000  # events of one random run, enough for a cycle of a real plant


def size_of(problem: LoweredProblem, certificate: Proof, belief: Belief) -> Size:
    """That of its automaton, or else of the closed loop that it lists. The checker shows that this is not too small."""
    own, diagram, system = certificate.supervisor, certificate.diagram, problem.model.system
    if isinstance(own, Automaton):
        return Size(len(own.states), sum(event not in problem.events.unobservable for _, event, _ in own.transitions))
    names = [f"{side} {name}" for side, name in diagram.slots]
    domains = [(system.fields if side == TRUTH else belief.fields)[name] for side, name in diagram.slots]

    @cache
    def given(test: Expression, slot: int, code: int) -> Expression:
        return Substitution({names[slot]: constant(domains[slot][code])})(test) if names[slot] in test.names else test

    def count(test: Expression) -> int:
        """Slot by slot, the number of ways to each node with each remainder of the test."""
        ways = {(certificate.honest, test): 1}
        for slot, values in enumerate(domains):
            following: dict[tuple[int, Expression], int] = {}
            for (number, rest), total in ways.items():
                node = diagram.nodes[number - 2] if number > 1 else None
                children = (
                    {value: child for own, child in node.branches for value in own}
                    if node and node.slot == slot
                    else None
                )
                for code, value in enumerate(values):
                    key = number if children is None else children.get(value, 0), given(rest, slot, code)
                    if key[0] and key[1] is not FALSE:
                        following[key] = following.get(key, 0) + total
            ways = following
        budget().check()
        return sum(ways.values())

    outputs = problem.true_side.outputs.values()

    def on(side: str, test: Expression) -> Expression:
        sides = {name: BELIEVED if name in outputs else side for name in test.names}
        return Substitution({name: named(f"{own} {name}") for name, own in sides.items()})(test)

    tests = (
        all_of([on(TRUTH, system.rules[event].possible), on(BELIEVED, belief.accepts[event])])
        for event in problem.events.observable
    )
    return Size(count(TRUE), sum(map(count, tests)))


def commands_seen(problem: LoweredProblem, belief: Belief) -> tuple[str, ...]:
    """Those on a random run with no attacker that prefers rare events. Empty with several initial states."""
    system, start = problem.model.system, problem.model.system.network.only_start
    if start is None:
        return ()
    plant, copy, random, events = system.stepper(list(system.fields)), belief.stepper(), Random(0), problem.events
    first = truth, believed = plant.at(start), belief.first(start)
    times = dict.fromkeys(events.all, 0)
    for _ in range(_STEPS_TO_WATCH):
        possible = [event for event in events.all if plant.holds(system.rules[event].possible, truth)]
        possible = [
            event
            for event in possible
            if event not in events.controllable or copy.holds(belief.accepts[event], believed)
        ]
        if not possible:
            truth, believed = first
            continue
        (event,) = random.choices(possible, [1 / (1 + times[event]) for event in possible])
        times[event] += 1
        truth, believed = (
            plant.after(truth, event),
            believed if event in events.unobservable else copy.after(believed, event),
        )
    return tuple(event for event in events.all if times[event] and event in events.controllable)

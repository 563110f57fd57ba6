"""Seeded random problems, for the reference and for absra."""

from dataclasses import replace
from random import Random

import reference
from hypothesis import strategies as st

import absra

EVENTS = ("c", "d", "h", "k", "p", "q", "r")


def random_case(random, observed=False):
    states = [str(number) for number in range(random.randint(3, 6))]
    controllable = frozenset("cdk")
    hidden = frozenset("" if observed else random.choice(["", "", "h", "k", "hk"]))
    plant = {state: {e: random.choice(states) for e in random.sample(EVENTS, random.randint(1, 3))} for state in states}
    for _ in range(random.randint(1, 2)):
        plant[random.choice(states[1:])][random.choice("cdccdkph")] = reference.BAD
    observable = sorted(set(EVENTS) - hidden)
    sensors = [event for event in observable if event not in controllable]
    exposed = tuple(random.choice([sensors, sensors, sorted(random.sample(observable, 3))]))

    def row():
        return [tuple(random.choices(observable, k=random.randint(0, 2))) for _ in range(random.randint(1, 4))]

    case = reference.Case(
        plant,
        frozenset(random.sample(states, random.randint(1, len(states)))),
        EVENTS,
        controllable,
        hidden,
        exposed,
        protected=frozenset(random.sample(exposed, random.choice([0, 0, 1]))),
        bound=random.choice([0, 1, 1, 2]),
        authenticated=random.random() < 0.4,
        alterations={event: row() for event in exposed if random.random() < 0.8} if random.random() < 0.25 else None,
        cost={event: random.choice([0.1, 0.2, 0.3, 2.5]) for event in exposed if random.random() < 0.4},
    )
    if random.random() < 0.4:
        return case
    return replace(
        case,
        inject=case.alterations is None and random.random() < 0.5,
        hijack=frozenset(random.choice(["", "", "c", "cd"])),
        coast=random.random() < 0.5,
        alarm=random.random() < 0.6,
    )


def with_given_supervisor(case, random):
    """A loose supervisor, which may withhold the unobservable command k, and is safe with no attacker."""
    count = random.randint(1, 3)
    given = {
        z: {
            e: z if e in case.hidden else random.randrange(count)
            for e in EVENTS
            if e not in case.controllable or random.random() < 0.6
        }
        for z in range(count)
    }
    try:
        reference.closed_loop(case, given)
    except KeyError:  # it reaches the bad state
        return None
    return replace(case, given=given)


def supervisor_of(case):
    return case.given or reference.supcn(case)


def minimal_supervisor_of(case):
    supervisor = supervisor_of(case)
    return reference.minimal(reference.explore(next(iter(supervisor)), supervisor.get))


def attackable(seed, given=False, observed=False, paper=False):
    """The seed's first case with a risky attack. Most random cases have none, and would test little."""
    random = Random(seed)
    while True:
        case = random_case(random, observed)
        case = replace(case, inject=False, hijack=frozenset(), coast=False, alarm=True) if paper else case
        case = with_given_supervisor(case, random) if given else case
        supervisor = case and supervisor_of(case)
        if supervisor and reference.supremal(case, supervisor, "risky"):
            return case


def automaton_of(name, graph, **options):
    transitions = [(state, event, to) for state, moves in graph.items() for event, to in moves.items()]
    return absra.Automaton(name, next(iter(graph)), transitions, states=list(graph), alphabet=EVENTS, **options)


def graph_of(automaton):
    return {state: dict(automaton.moves(state)) for state in automaton.states}


def problem_of(case):
    keys = (
        "exposed",
        "protected",
        "bound",
        "authenticated",
        "alterations",
        "cost",
        "inject",
        "hijack",
        "coast",
        "alarm",
    )
    return absra.Problem(
        [automaton_of("plant", case.plant, marked=case.marked, bad=[reference.BAD])],
        supervisors=[automaton_of("given", case.given)] if case.given else [],
        threat=absra.Threat(**{key: getattr(case, key) for key in keys}),
        controllable=case.controllable,
        unobservable=case.hidden,
    )


seeds = st.integers(0, 2**32)
any_cases = seeds.map(lambda seed: random_case(Random(seed)))
synthesised_cases = seeds.map(attackable)
paper_cases = seeds.map(lambda seed: attackable(seed, paper=True))
attackable_cases = st.builds(attackable, seeds, st.sampled_from([False, False, True]))
observed_cases = st.builds(attackable, seeds, st.sampled_from([False, False, True]), st.just(True))

"""Seeded random problems with variables, conditions, invariants and every key of the threat.

A wide one may have a given supervisor with outputs, requirements that are only watched, and several initial states.
"""

from dataclasses import replace
from random import Random

from generators import seeds
from reference_with_variables import Model, Part, Reference

import absra

COMMANDS, SENSORS = ("c", "d", "k"), ("p", "q", "r")
EVENTS = (*COMMANDS, *SENSORS)
RANGES = {"n": range(3), "flag": (False, True), "out": range(2)}


def a_test(random, outputs=()):
    atoms = [f"n {random.choice(['==', '!=', '<', '>='])} {random.randint(0, 2)}", "flag", "not flag", *outputs]
    atoms += [f"{name} {random.choice(['==', '!='])} 's{random.randint(0, 1)}'" for name in "AB"]
    return f" {random.choice(['and', 'or', 'or'])} ".join(random.sample(atoms, random.randint(1, 2)))


def an_automaton(random, name, events, updates=(), outputs=()):
    states = tuple(f"s{number}" for number in range(random.randint(2, 3)))
    edges = []
    for state in states:
        for event in random.sample(events, random.randint(max(len(events) - 2, 1), len(events))):
            guard = a_test(random, outputs) if random.random() < (0.5 if outputs else 0.25) else "True"
            update = (random.choice(updates),) if updates and random.random() < 0.5 else ()
            edges.append((state, event, random.choice(states), guard, update))
    marked = tuple(random.sample(states, random.randint(1, len(states)))) if random.random() < 0.3 else None
    return Part(name, events, tuple(edges), states, marked)


def a_condition(name, event, test):
    return Part(name, (event,), (("s0", event, "s0", test, ()),))


def a_supervisor(random, rule):
    """It obeys the rule by its own copy of the state, and expects nearly every reading."""
    edges = []
    for state, event in ((state, event) for state in ("s0", "s1") for event in EVENTS):
        guard = rule.edges[0][3] if event in rule.alphabet else a_test(random) if random.random() < 0.2 else "True"
        update = (("out", random.choice(["0", "1", "1 - out"])),) if random.random() < 0.4 else ()
        edges.append((state, event, random.choice(["s0", "s1"]), guard, update))
    edges[0] = (*edges[0][:4], (("out", "1"),))
    return Part("S", EVENTS, tuple(edges), ("s0", "s1"))


def random_model(random, wide=True):
    is_given = wide and random.random() < 0.5
    outputs = ("out == 0", "out == 1", "S == 's0'") if is_given and random.random() < 0.6 else ()
    counting = [("n", text) for text in ("n + 1", "n - 1", "(n + 1) % 3", "2 if flag else 0")]
    plants = [
        an_automaton(random, "A", ("c", "d", "p", "q"), counting, outputs),
        an_automaton(random, "B", ("d", "k", "r"), [("flag", "not flag"), ("flag", "n > 0")], outputs),
    ]
    requirements = [a_condition("rule", random.choice(COMMANDS), a_test(random))]
    if random.random() < 0.3:
        plants.append(a_condition("law", random.choice(EVENTS), a_test(random)))
    if random.random() < 0.2:
        plants.append(Part("limit", invariant="n < 2 or flag"))
    if random.random() < 0.4:
        subject = "out == 0" if outputs and random.random() < 0.5 else "n == 0"
        requirements.append(Part("always", invariant=f"{subject} or {a_test(random)}"))
    if random.random() < 0.4:
        requirements.append(an_automaton(random, "R", tuple(random.sample(EVENTS, 2))))
    if wide:
        requirements = [replace(each, enforced=random.random() < 0.7) for each in requirements]
    exposed = random.choice([SENSORS, SENSORS, random.sample(EVENTS, 3)])
    threat = {
        "attacker": random.choice(["strong", "weak", "risky"]),
        "exposed": exposed,
        "protected": random.sample(exposed, random.choice([0, 0, 1])),
        "bound": random.choice([0, 1, 1, 2] if wide else [0, 1, 1, 2, "unbounded"]),
        "authenticated": random.random() < 0.5,
        "inject": random.random() < 0.3,
        "hijack": random.choice([[], [], ["k"]]),
        "coast": random.random() < 0.3,
        "alarm": random.random() < 0.7,
        "devices": random.choice([{}, "components"]),
    }
    starts = {"n": [0], "flag": [False], "out": [0]}
    if wide and random.random() < 0.4:
        starts |= random.choice([{"n": [0, 1]}, {"flag": [False, True]}])
    return Model(
        tuple(plants),
        tuple(requirements),
        (a_supervisor(random, requirements[0]),) if is_given else (),
        RANGES,
        starts,
        "n == 2" if random.random() < 0.2 else "False",
        EVENTS,
        COMMANDS,
        random.choice([("rule",), tuple(each.name for each in requirements)]),
        threat,
    )


def component_of(part):
    if not part.alphabet:
        return absra.Invariant(part.invariant, name=part.name)
    if len(part.states) == 1:
        return absra.Condition(part.alphabet, part.edges[0][3], name=part.name)
    transitions = [(*edge[:3], {"when": edge[3], "do": dict(edge[4])}) for edge in part.edges]
    options = {"states": part.states, "alphabet": part.alphabet, "marked": part.marked}
    return absra.ExtendedAutomaton(part.name, "s0", transitions, **options)


def problem_of(model):
    variables = [
        absra.Variable("n", range(3), model.starts["n"], bad=model.bad),
        absra.Variable("flag", bool, model.starts["flag"]),
        *([absra.Variable("out", range(2))] if model.supervisors else []),
    ]
    return absra.Problem(
        map(component_of, model.plants),
        [absra.Requirement(component_of(each), enforced=each.enforced) for each in model.requirements],
        map(component_of, model.supervisors),
        absra.Threat(**model.threat, damage=model.damage),
        variables=variables,
        controllable=COMMANDS,
    )


def random_problem(random):
    return problem_of(random_model(random, wide=False))


def attackable(seed):
    random = Random(seed)
    while True:
        problem = random_problem(random)
        if absra.audit(problem, skip=["harden", "protect"], engine="explicit").attacks.get("risky"):
            return problem


def sound_model(seed):
    """The seed's first model that is no input error. Of those with no attack, most are passed over."""
    random = Random(seed)
    while True:
        model = random_model(random)
        try:
            absra.supervise(problem_of(model), engine="symbolic")
        except absra.InputError:
            continue
        answers = Reference(model).answers()
        if (answers and answers[1]) or random.random() < 0.15:
            return model


problems = seeds.map(lambda seed: random_problem(Random(seed)))
attackable_problems = seeds.map(attackable)
sound_models = seeds.map(sound_model)

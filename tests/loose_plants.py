"""Seeded random plants of many loosely tied cells, each with a motor and some sensors."""

from random import Random

from generators import seeds

import absra


def random_plant(random):
    cells, plants, requirements, commands, sensors = range(random.randint(2, 4)), [], [], [], []

    def a_test(cell):
        near = [cell, cell, random.choice(cells)]
        atoms = [f"{random.choice('abm')}{random.choice(near)}.{random.choice(['on', 'off'])}" for _ in range(2)]
        return random.choice([atoms[0], " and ".join(atoms), " or ".join(atoms)])

    def guard(cell, chance):
        return {"when": a_test(cell)} if random.random() < chance else {}

    for cell in cells:
        for kind in "mab":
            name = f"{kind}{cell}"
            up, down = f"{name}_up", f"{name}_down"
            edges = [("off", up, "on", guard(cell, 0.4 * (kind != "m"))), ("on", down, "off", guard(cell, 0.2))]
            bad = ["worn"] if kind == "m" and random.random() < 0.25 else []
            edges += [("on", f"{name}_wears", "worn", {"when": f"a{cell}.on and {a_test(cell)}"})] if bad else []
            plants.append(absra.ExtendedAutomaton(name, "off", edges, bad=bad))
            (commands if kind == "m" else sensors).extend([up, down])
        for number in range(random.randint(1, 2)):
            rule = absra.Condition([random.choice(commands[-2:])], a_test(cell), name=f"rule{cell}.{number}")
            requirements.append(absra.Requirement(rule, damage=random.random() < 0.8))
    exposed = random.sample(sensors + commands[:1], random.randint(2, 6))
    rows = {event: [[event], random.choices(exposed, k=random.randint(0, 2))] for event in exposed[:2]}
    inject = random.random() < 0.5
    threat = absra.Threat(
        attacker="risky",
        exposed=exposed,
        protected=random.sample(exposed, random.choice([0, 0, 1])),
        bound=random.choice([0, 1, 2, "unbounded"]),
        authenticated=random.random() < 0.6,
        inject=inject,
        alterations=rows if not inject and random.random() < 0.2 else None,
        hijack=random.choice([[], [], [random.choice(commands)]]),
        coast=random.random() < 0.3,
        alarm=random.random() < 0.7,
        devices=random.choice([{}, "components"]),
    )
    given = []
    if random.random() < 0.3:
        given = [absra.Condition(each.automaton.events, each.automaton.needs) for each in requirements]
    return absra.Problem(plants, requirements, given, threat, controllable=commands)


def supervised_plant(seed):
    random = Random(seed)
    while True:
        problem = random_plant(random)
        try:
            if absra.supervise(problem, engine="symbolic"):
                return problem
        except absra.InputError:  # Its given supervisor allows damage.
            continue


loose_plants = seeds.map(supervised_plant)

"""absra's side of each job for the explicit engine, and the files for the peer's."""

import json
import shutil
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random

from families import tank_farm

import absra
from absra import Automaton, Problem, algebra
from absra.explicit.kernels.game import vertex_sets

PROBLEMS = Path(__file__).parent / "problems"
FACTORY_PLANT = Path(__file__).parents[2] / "shared/models/factory/cb1pu[0].gen"
TWO_GIB = absra.Limits(max_memory=2 << 30)


def problem_named(name: str) -> Problem:
    """A file in problems/, `name@bound`, or `tanks:N` for three tanks with N levels each."""
    name, _, bound = name.partition("@")
    problem = tank_farm(3, int(name[6:])) if name.startswith("tanks:") else absra.load(PROBLEMS / f"{name}.toml")
    return problem.with_threat(bound=int(bound) if bound.isdigit() else bound) if bound else problem


def write_for_synthesis(problem: Problem, folder: Path) -> None:
    for role, automata in (("plant", problem.plants), ("req", [each.automaton for each in problem.requirements])):
        for number, automaton in enumerate(automata):
            absra.write(automaton, folder / f"{role}{number:02}.gen")
    events = problem.events
    sets = {"all": events.all, "observable": events.observable, "controllable": sorted(events.controllable)}
    (folder / "events.json").write_text(json.dumps(sets))


def write_for_attack(problem: Problem, folder: Path) -> None:
    supervisor, plant = absra.supervise(problem), algebra.product(*problem.plants)
    fooled = [
        (state, event, sent, target)
        for _, event, sent, _ in algebra.all_out_attack(problem).transitions
        for state in supervisor.states
        if (target := supervisor.step(state, *sent))
    ]
    labels = {label: f"l{number}" for number, label in enumerate(dict.fromkeys(arc[1:3] for arc in fooled))}
    of_event = {event: [name for label, name in labels.items() if label[0] == event] for event in plant.alphabet}
    arcs = [(state, label, to) for state, event, to in plant.transitions for label in of_event[event]]
    absra.write(Automaton("plant", plant.initial, arcs, marked=plant.bad), folder / "labelled-plant.gen")
    arcs = [(state, labels[event, sent], to) for state, event, sent, to in fooled]
    absra.write(Automaton("fooled", supervisor.initial, arcs), folder / "fooled-supervisor.gen")


def write_model(name: str, folder: Path) -> None:
    """The factory plant, or `random:N` for a model N times its size."""
    if name == "factory":
        shutil.copyfile(FACTORY_PLANT, folder / "model.gen")
        return
    random, count = Random(0), 8460 * int(name.removeprefix("random:"))
    arcs = [
        (state, f"event{event}", random.randrange(count))
        for state in range(count)
        for event in random.sample(range(30), 5)
    ]
    absra.write(Automaton("random", 0, arcs), folder / "model.gen")


def prepare(job: str, name: str, folder: Path) -> None:
    with warnings.catch_warnings(action="ignore", category=absra.ModelWarning):
        if job == "read":
            write_model(name, folder)
        else:
            {"supervise": write_for_synthesis, "strong": write_for_attack}[job](problem_named(name), folder)


def _undamaged_states(attack: absra.Attack) -> int:
    """absra merges all bad states, and libFAUDES does not, so only the others can be compared."""
    supremal = attack._solved().supremal
    return int((vertex_sets(supremal.game)[supremal.nodes] != 0).sum())


def _audited(result: absra.Audit) -> str:
    stories = "/".join(str(len(story.steps)) if story else "-" for story in result.attacks.values())
    costs = [
        f"{goal} {plan.cost}{'' if plan.proved_minimal else ' (unproved)'}" for goal, plan in result.protect.items()
    ]
    return ", ".join([f"stories {stories}", *costs, *(f"{part} unfinished" for part in result.unfinished)])


def _protected(plan: absra.Protection) -> str:
    proved = "proved" if plan.proved_minimal else "unproved"
    return f"cost {plan.cost}, {proved}; {plan.tested} sets tested, where enumeration needs {plan.enumeration:.1e}"


JOBS: dict[str, tuple[Callable, Callable]] = {
    "supervise": (partial(absra.supervise, engine="explicit"), lambda supervisor: list(supervisor.size)),
    "strong": (partial(absra.attack, attacker="strong", engine="explicit"), _undamaged_states),
    "verdicts": (partial(absra.audit, skip=["harden", "protect"], limits=TWO_GIB, engine="explicit"), _audited),
    "audit": (absra.audit, _audited),
    "protect keep": (absra.protect, _protected),
    "protect any": (partial(absra.protect, goal="any", attacker="risky"), _protected),
    "read": (absra.read, lambda automaton: list(automaton.size)),
}


def measure(job: str, name: str, folder: Path) -> tuple[float, object]:
    """Load the kernels on another problem, then time the call: a short one thrice, for the median."""
    absra.audit(absra.load(Path(__file__).parents[1] / "tests/cases/transfer-line-1-hidden.toml"))
    call, summary = JOBS[job]
    times: list[float] = []
    while not times or (len(times) < 3 and times[0] < 2):
        argument = folder / "model.gen" if job == "read" else problem_named(name)
        started = time.perf_counter()
        result = call(argument)
        times.append(time.perf_counter() - started)
        answer = summary(result)
        del result
    return sorted(times)[len(times) // 2], answer

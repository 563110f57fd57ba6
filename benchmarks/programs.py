"""Whole runs on PLC programs, beside ABC. Real programs are looked for under the folder that ABSRA_PLANTS names."""

import json
import os
import sys
from collections import Counter
from pathlib import Path

from aiger import ABC, Netlist, pdr
from commands import ROOT, SCRATCH, absra, python, require
from program_families import write_units
from tables import header, row

SIZES = {"neighbours": (10, 30, 100, 300), "cascade": (10, 30, 100), "series": (2, 3, 5)}
MOST_SECONDS = 120
SECONDS_FOR_ABC = 20  # on one circuit


def small() -> None:
    header("hazards --cut-sets", "quickest", "slowest", "target")
    known, runs = json.loads((ROOT / "tests/programs/expected.json").read_text()), []
    for name, answers in known.items():
        runs.append(absra("hazards", ROOT / f"tests/programs/{name}.toml", "--cut-sets"))
        found = {each["name"]: each["cut_sets"] for each in runs[-1].answer["hazards"]}
        require(found, {hazard: each["cut_sets"] for hazard, each in answers["hazards"].items()}, name)
    runs.sort(key=lambda run: run.seconds)
    row(f"{len(runs)} small programs", runs[0], runs[-1], "2 s")


def sizes() -> None:
    header("family", "units", "hazards --cut-sets", "longest story", "stories not proved shortest")
    for family, counts in SIZES.items():
        for count in counts:
            run = absra("hazards", write_units(count, SCRATCH, family), "--cut-sets", "--timeout", MOST_SECONDS)
            if "unfinished" in run.answer:
                row(family, count, f"not finished in {MOST_SECONDS} s", "", "")
                break
            hazards = run.answer["hazards"]
            require(Counter(len(own) for each in hazards for own in each["cut_sets"]), {1: count, 2: count}, family)
            row(
                family,
                count,
                run,
                max(len(each["story"] or ()) for each in hazards),
                sum("shortest" in each for each in hazards),
            )


def against_abc() -> None:
    """Is each hazard reached, with all inputs exposed and with each alone?"""
    header("family", "units", "questions", "absra", "ABC", "left undecided", "times faster")
    for family, count in (("neighbours", 10), ("neighbours", 30), ("cascade", 10), ("cascade", 30)) if ABC else ():
        path = write_units(count, SCRATCH, family)
        ours, (hazards, devices) = absra("hazards", path), python(__file__, path, SCRATCH).answer
        seconds = undecided = 0
        for number, device in enumerate(devices):
            own_seconds, reached, open_ = pdr(SCRATCH / f"{number}.aig", SECONDS_FOR_ABC)
            found = {
                each["name"]
                for each in ours.answer["hazards"]
                if (device in each["alone"] if device else each["story"])
            }
            theirs = {hazards[each] for each in reached}
            require(found & theirs if open_ else found, theirs, f"{family}, {device}")
            seconds, undecided = seconds + own_seconds, undecided + open_
        row(
            family,
            count,
            f"{len(hazards) * len(devices):,}",
            ours,
            f"{seconds:.1f} s",
            undecided,
            f"{seconds / ours.seconds:.1f}",
        )


def real() -> None:
    from absra import InputError
    from absra.formats.st.reader import read_code

    files = sorted(Path(os.environ["ABSRA_PLANTS"]).rglob("*.st")) if "ABSRA_PLANTS" in os.environ else []
    header("real program", "why it does not open")
    refused = 0
    for path in files:
        try:
            read_code([path])
        except InputError as error:
            row(path.name, str(error).removeprefix(f"{path}: ").partition(";")[0])
            refused += 1
    row(f"{len(files) - refused} of {len(files)} open", "")


def write_question(step, altered: set[str], hazards: list[str], path: Path) -> None:
    """The step's own circuit, with an output for each hazard."""
    circuit, net = step.circuit, Netlist()
    literals = {0: net.any([])}

    def of(literal: int) -> int:
        return -literals[literal >> 1] if literal & 1 else literals[literal >> 1]

    literals |= dict(zip(circuit.exclusive, net.one_of(len(circuit.exclusive) + 1), strict=False))
    for node in (each for each in range(1, len(circuit)) if each not in literals):
        if circuit.is_gate(node):
            literals[node] = net.all(map(of, circuit.operands(node)))
        elif node in circuit.next:
            literals[node] = net.latch()
        else:
            literals[node] = net.input() if node not in step.switches or step.switches[node] in altered else of(0)
    net.latches |= {literals[node]: of(value) for node, value in circuit.next.items()}
    net.write(path, [net.any(map(of, step.goals.get(each, ()))) for each in hazards])


def export(path: str, folder: str) -> None:
    import absra as library
    from absra.problem import lowered

    problem = lowered(library.load(path))
    devices = [None, *problem.exposed]
    for number, device in enumerate(devices):
        write_question(
            problem.step, {device} if device else set(problem.exposed), problem.hazards, Path(folder, f"{number}.aig")
        )
    print(json.dumps([problem.hazards, devices]))


SECTIONS = {"programs": small, "units": sizes, "programs-abc": against_abc, "real-programs": real}

if __name__ == "__main__":
    export(*sys.argv[1:])

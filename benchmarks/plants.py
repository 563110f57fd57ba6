"""Whole runs on real plants with the preset `fieldbus`, beside release 0.2.0 and ABC.

The plants and their answers are listed in ../shared/plants. Those of other repositories are looked for in the folder
that ABSRA_PLANTS names, each under its repository's name. What is not there is left out.
"""

import json
import os
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

from aiger import ABC, pdr
from commands import ROOT, SCRATCH, absra, python, require
from measurement import Measurement
from tables import header, row

SHARED = ROOT.parent / "shared"
KNOWN = json.loads((SHARED / "plants/expected.json").read_text()) if (SHARED / "plants").is_dir() else {}
PRESET = ("--preset", "fieldbus")
PRESET_AS_FLAGS = ("--exposed", "uncontrollable", "--devices", "components", "--authenticated", "--inject")
PRESET_AS_FLAGS += ("--bound", "unbounded", "--attacker", "risky")
RELEASE = "20776e3"  # 0.2.0
SECONDS_FOR_ABC = 60  # on one circuit


def plants(*names: str) -> dict[str, Path]:
    def path(known: dict) -> Path:
        if "repository" not in known:
            return SHARED / known["path"]
        return Path(os.environ.get("ABSRA_PLANTS", "."), known["repository"].partition("/")[2], known["path"])

    return {name: path(KNOWN[name]) for name in names or KNOWN if name in KNOWN and path(KNOWN[name]).exists()}


@cache
def _release() -> Path:
    archive = subprocess.run(["git", "archive", RELEASE, "src"], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x"], cwd=SCRATCH, input=archive, check=True)
    return SCRATCH / "src"


def released(*words: object) -> Measurement:
    return python("-m", "absra", *words, "--json", environment={"PYTHONPATH": str(_release())})


def _causes(run: Measurement) -> set[tuple[str, str]]:
    return {(each["name"], device) for each in run.answer["hazards"] for device in each["alone"]}


def against_release() -> None:
    header("job", "plant", "absra", "0.2.0", "times faster", "target")
    for name, path in plants("lock", "festo", "bridge").items():
        ours, theirs = (
            min((side("supervise", path) for _ in range(5)), key=lambda run: run.seconds) for side in (absra, released)
        )
        require(ours.answer["closed_loop"], theirs.answer["closed_loop"], name)
        row("supervise", name, ours, theirs, f"{theirs.seconds / ours.seconds:.2f}", "1")
    for name, path in plants("lock", "festo").items():
        ours, theirs = absra("hazards", path, *PRESET), released("hazards", path, *PRESET_AS_FLAGS)
        require(_causes(ours), _causes(theirs), name)
        row("hazards", name, ours, theirs, f"{theirs.seconds / ours.seconds:.1f}", "4 to 10")


def curves() -> None:
    header("hazards --curve", "hazards", "reached", "one core", "two cores")
    for name, path in plants().items():
        one, two = (absra("hazards", path, *PRESET, "--curve", "--jobs", jobs) for jobs in (1, 2))
        reached = sum(each["story"] is not None for each in one.answer["hazards"])
        alone = Counter(device for _, device in _causes(one))
        require((reached, alone), (KNOWN[name]["reached"], KNOWN[name]["alone"]), name)
        require(two.answer == one.answer, True, f"{name}, the same on two cores")
        row(name, len(one.answer["hazards"]), reached, one, two)


def audits() -> None:
    header("audit", "threat", "absra", "unfinished")
    jobs = [(name, path, PRESET) for name, path in plants("lock", "festo", "bridge", "algera-both").items()]
    for name, path, flags in [*jobs, *((name, path, ()) for name, path in plants("lock", "festo").items())]:
        run = absra("audit", path, *flags)
        row(name, "fieldbus" if flags else "default", run, ", ".join(run.answer.get("unfinished", ())))


def pipelines() -> None:
    header("stations", "hazards --cut-sets", "times that of 20", "events in all stories")
    first = None
    for stations in (20, 50, 200, 500, *([1000, 2000] if os.environ.get("ABSRA_LONG") else [])):
        path = SCRATCH / "pipeline.cif"
        python(Path(__file__).with_name("commands.py"), "pipeline", stations, path)
        run = absra("hazards", path, *PRESET, "--bound", 1, "--damage", "*.hazard_*", "--cut-sets")
        first = first or run
        events = sum(len(each["story"] or ()) for each in run.answer["hazards"])
        row(stations, run, f"{run.seconds / first.seconds:.1f}", f"{events:,}")


def against_abc() -> None:
    header("every hazard and device of", "questions", "absra", "ABC", "left undecided", "times faster")
    for name, path in plants("lock", "festo").items() if ABC else ():
        ours, (hazards, devices) = absra("hazards", path, *PRESET), python(__file__, path, SCRATCH).answer
        seconds = undecided = 0
        for number, device in enumerate(devices):
            own_seconds, reached, open_ = pdr(SCRATCH / f"{number}.aig", SECONDS_FOR_ABC)
            found = {hazard for hazard, cause in _causes(ours) if cause == device}
            theirs = {hazards[each] for each in reached}
            require(found & theirs if open_ else found, theirs, f"{name}, {device}")
            seconds, undecided = seconds + own_seconds, undecided + open_
        row(
            name,
            f"{len(hazards) * len(devices):,}",
            ours,
            f"{seconds:.1f} s",
            undecided,
            f"{seconds / ours.seconds:.1f}",
        )


def export(path: str, folder: str) -> None:
    from plant_circuits import write_question

    import absra as library
    from absra.problem import lowered
    from absra.supervisor import conditions_of

    problem = library.load(path).with_threat(preset="fieldbus")
    own, belief = lowered(problem), conditions_of(library.supervise(problem)).belief
    for number, device in enumerate(own.exposed_devices):
        write_question(own, belief, set(own.devices[device]).intersection(own.exposed), Path(folder, f"{number}.aig"))
    print(json.dumps([own.hazards, own.exposed_devices]))


SECTIONS = {"release": against_release, "curves": curves, "audits": audits, "pipelines": pipelines, "abc": against_abc}

if __name__ == "__main__":
    export(*sys.argv[1:])

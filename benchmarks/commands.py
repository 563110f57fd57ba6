"""Whole runs of the command. Rows that need the real plants in ../shared/models are left out if those are absent."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from functools import cache
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from measurement import Measurement, peak_mebibytes
from tables import header, row

ROOT = Path(__file__).parents[1]
MODELS = ROOT.parent / "shared/models"
KNOWN = json.loads((MODELS / "cif/expected.json").read_text()) if MODELS.is_dir() else {}
PLANTS = {name.partition("/")[0]: name for name in KNOWN if not name.startswith("small/")}
CLASSES = ("strong", "weak", "risky")
SENSORS = ("--exposed", "uncontrollable")
DEVICES = (*SENSORS, "--devices", "components", "--authenticated", "--attacker", "risky")
KEPT_BY_MDESOPS = {3: (66, 0.2), 6: (888, 1.9), 8: (2336, 20)}  # by the side of the grid: transitions, and seconds

_scratch = tempfile.TemporaryDirectory()
SCRATCH = Path(_scratch.name)
# An installed package has its bytecode, so a setting that forbids writing that must not slow every start.
AS_INSTALLED = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


def python(*words: object, environment: dict[str, str] | None = None) -> Measurement:
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=AS_INSTALLED | (environment or {}),
    ) as child:
        output, usage = child.stdout.read(), os.wait4(child.pid, 0)[2]
    return Measurement(time.perf_counter() - started, json.loads(output or "null"), peak_mebibytes(usage), ".1f")


def absra(*words: object) -> Measurement:
    return python("-m", "absra", *words, "--json")


def require(found: object, expected: object, what: str) -> None:
    if found != expected:
        sys.exit(f"{what}: absra answers {found}, and the known answer is {expected}")


def plants(*names: str) -> dict[str, Path]:
    return {name: MODELS / "cif" / PLANTS[name] for name in names or PLANTS if name in PLANTS}


@cache
def generated(family: str, size: int) -> Path:
    path = SCRATCH / f"{family.replace('_', '-')}-{size}.toml"
    python(__file__, "write", family, size, path)
    return path


def against_cif() -> None:
    header("supervise", "closed loop", "absra", "CIF", "times faster")
    ratios = []
    for name, path in plants().items():
        absra("supervise", path)  # fills the caches of files and of compiled code
        run, known = absra("supervise", path), KNOWN[PLANTS[name]]
        require(run.answer["closed_loop"]["states"], known["closed_loop"], name)
        ratios.append(known["cif_seconds"] / run.seconds)
        row(name, f"{known['closed_loop']:.2g}", run, f"{known['cif_seconds']} s", f"{ratios[-1]:.1f}")
    row("geometric mean", "", "", "", f"{geometric_mean(ratios):.1f}" if ratios else "")


def _stories(result: Any) -> str:
    attacks = result.get("attacks", {})
    lengths = (
        "?" if name not in attacks else len(attacks[name]["story"]) if attacks[name] else "-" for name in CLASSES
    )
    return "/".join(map(str, lengths))


def verdicts() -> None:
    header("command", "model", "absra", "target", "strong/weak/risky", "unfinished")
    jobs = [("attack", name, path, "10 s") for name, path in plants("waterway_lock", "festo", "bridge").items()]
    jobs += [
        ("attack", "transfer-line-20", generated("transfer_line", 20), "10 s"),
        ("attack", "tank-farm-20", generated("tank_farm", 20), "30 s"),
        ("attack", "independent-cells", ROOT / "tests/faults/independent-cells.wmod", "5 s"),
    ]
    for command, name, path, target in jobs:
        run = absra(command, path, *SENSORS, "--max-memory", "2G")
        row(command, name, run, target, _stories(run.answer), ", ".join(run.answer.get("unfinished", ())))


def sizes() -> None:
    header("attack", "states of the supervisor", "absra", "strong/weak/risky")
    for family in ("transfer_line", "tank_farm"):
        for size in (2, 5, 10, 20, 35, 50):
            run = absra("attack", generated(family, size), "--engine", "symbolic")
            row(generated(family, size).stem, f"{run.answer['supervisor']['states']:.2g}", run, _stories(run.answer))


def hardening() -> None:
    header("two robots", "absra keeps", "MDESops keeps", "absra's call", "MDESops", "times faster")
    for side, (kept, seconds) in KEPT_BY_MDESOPS.items():
        own_seconds, own_kept = python(__file__, "harden", side).answer
        row(
            f"{side} by {side}",
            f"{own_kept:,}",
            f"{kept:,}",
            f"{own_seconds:.2g} s",
            f"{seconds} s",
            f"{seconds / own_seconds:.1f}",
        )

    header("harden, with the most harmful device exposed", "absra", "target", "kept", "lost events")
    for name, path in plants("festo", "waterway_lock").items():
        alone = KNOWN[PLANTS[name]]["alone"]
        device = max(alone, key=alone.get)
        run = absra("harden", path, "--devices", "components", "--exposed", device, "--attacker", "risky")
        hardened = run.answer["hardened"]
        row(f"{name}, {device}", run, "30 s", f"{hardened['kept']:.3g}", len(hardened["lost_events"]))

    header("harden", "cut keeps", "best keeps")
    unchanged = Counter()
    for path in sorted(MODELS.glob("*.toml")):
        results = (absra("harden", path, "--method", method).answer.get("hardened") for method in ("cut", "best"))
        cut, best = (each and each["kept"] for each in results)
        if best != cut:
            row(path.stem, f"{cut:.3f}", f"{best:.3f}")
        else:
            unchanged["no supervisor" if cut is None else "all" if cut == 1 else "a part" if cut else "nothing"] += 1
    for kept, count in unchanged.items():
        row(f"{count} more", kept, "the same")


def certificates() -> None:
    header("no risky attack on", "writing", "size", "checking", "target")
    threats = {"tank-farm-20, level*=0 exposed": [generated("tank_farm", 20), "--exposed", "level*=0"]}
    for name, path in plants("festo", "waterway_lock").items():
        advised = absra("protect", path, *DEVICES).answer["protect"]["keep"]["sets"][0]
        threats[f"{name}, protected as advised"] = [path, *DEVICES, "--protected", ",".join(advised)]
    for name, words in threats.items():
        proof = SCRATCH / "proof.json"
        writing, checking = (absra(command, *words, "--certificate", proof) for command in ("attack", "check"))
        require(checking.answer["certificate"], {"holds": True}, name)
        row(name, writing, f"{proof.stat().st_size / 1000:.0f} kB", checking, "30 s")


def child(job: str, *words: str) -> None:
    import families

    import absra as library

    if job == "pipeline":
        Path(words[1]).write_text(families.pipeline(int(words[0])))
        return
    if job == "write":
        library.write(getattr(families, words[0])(int(words[1])), words[2])
        return
    library.harden(families.two_robots(6))  # loads the kernels
    problem, started = families.two_robots(int(words[0])), time.perf_counter()
    hardened = library.harden(problem)
    seconds = time.perf_counter() - started
    print(json.dumps([seconds, round(hardened.kept * library.supervise(problem).size.transitions)]))


SECTIONS = {
    "cif": against_cif,
    "verdicts": verdicts,
    "sizes": sizes,
    "hardening": hardening,
    "certificates": certificates,
}

if __name__ == "__main__":
    child(*sys.argv[1:])

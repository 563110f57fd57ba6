"""Runs absra beside its peers, checks that they agree, and prints Markdown tables.

    python benchmarks/run.py [SECTION ...]

The sections are cif, verdicts, sizes, hardening and certificates; for real plants release, curves, audits, pipelines
and abc; for PLC programs programs, units, programs-abc and real-programs; and for
the explicit engine peer, alone, growth and startup.
Each measurement has a process of its own.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import commands
import plants
import programs
from measurement import Measurement, peak_mebibytes
from tables import header, row

ROOT = Path(__file__).parents[1]

AGAINST_PEER = [
    ("supervise", "transfer-line-3", "20 times"),
    ("supervise", "transfer-line-2-hidden", "50 times"),
    ("strong", "tank-farm-3", "20 times"),
    ("strong", "tank-farm-3-bound-2", "100 times, half the memory"),
    ("read", "factory", "0.5 times"),
    ("read", "random:1", ""),
    ("read", "random:10", "linear"),
]
ALONE = [
    ("supervise", "transfer-line-4", "30 s, 2 GiB"),
    ("verdicts", "tank-farm-4", "30 s, 2 GiB"),
    ("verdicts", "transfer-line-3", "30 s, 2 GiB"),
    ("audit", "tank-farm-3", "30 s"),
    ("audit", "transfer-line-2", "30 s"),
    ("protect keep", "batch-line-60", "10 s"),
    ("protect any", "batch-line-60", "60 s"),
]
GROWTH = [
    *(f"tank-farm-3@{bound}" for bound in (1, 2, 3, 4, 1000, "unbounded")),
    *(f"tanks:{levels}" for levels in (3, 4, 5, 6)),
]


def child(side: str, job: str, name: str, folder: str) -> None:
    if side == "peer":
        import peer

        seconds, answer = getattr(peer, job)(Path(folder))
    else:
        import own

        seconds, answer = getattr(own, side)(job, name, Path(folder)) or (0, None)
    peak = peak_mebibytes(resource.getrusage(resource.RUSAGE_SELF))
    print(json.dumps([seconds, answer, peak]))


def measured(side: str, job: str, name: str, folder: str = ".") -> Measurement:
    command, environment = [sys.executable, __file__, "--child", side, job, name, folder], {"ABSRA_ENGINE": "compiled"}
    done = subprocess.run(command, env=os.environ | environment, stdout=subprocess.PIPE, text=True, check=True)
    return Measurement(*json.loads(done.stdout.splitlines()[-1]))


def against_peer() -> None:
    header("job", "problem", "absra", "libFAUDES", "times faster", "share of memory", "target", "both answer")
    for job, name, target in AGAINST_PEER:
        if name == "factory" and not (ROOT.parent / "shared/models").is_dir():
            row(job, name, "skipped: libFAUDES's sample is not here", *[""] * 5)
            continue
        with tempfile.TemporaryDirectory() as folder:
            _, ours, theirs = (measured(side, job, name, folder) for side in ("prepare", "measure", "peer"))
        if ours.answer != theirs.answer:
            sys.exit(f"{job} {name}: absra answers {ours.answer}, and libFAUDES {theirs.answer}")
        speed, memory = theirs.seconds / ours.seconds, ours.mebibytes / theirs.mebibytes
        row(job, name, ours, theirs, f"{speed:.3g}", f"{memory:.2f}", target, ours.answer)


def alone() -> None:
    header("job", "problem", "absra", "target", "answer")
    for job, name, target in ALONE:
        result = measured("measure", job, name)
        row(job, name, result, target, result.answer)


def growth() -> None:
    header("supremal strong attack on", "absra", "undamaged states", "microseconds a state")
    for name in GROWTH:
        result = measured("measure", "strong", name)
        row(name.replace("@", ", bound "), result, f"{result.answer:,}", f"{1e6 * result.seconds / result.answer:.1f}")


def startup() -> None:
    def seconds(cache: str, *arguments: object) -> float:
        started = time.perf_counter()
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "ABSRA_ENGINE": "auto"}
        subprocess.run([sys.executable, *map(str, arguments)], env=environment, capture_output=True, check=True)
        return time.perf_counter() - started

    header("whole process", "cold cache", "warm cache", "cold, in imports of NumPy")
    numpy = min(seconds("", "-c", "import numpy") for _ in range(5))
    problems = ROOT / "benchmarks/problems"
    for command, path in (
        ("audit", ROOT / "examples/tank.toml"),
        ("supervise", problems / "transfer-line-3.toml"),
        ("audit", problems / "transfer-line-2.toml"),
    ):
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (seconds(cache, "-m", "absra", command, path) for _ in range(2))
        row(f"{command} {path.stem}", f"{cold:.2g} s", f"{warm:.2g} s", f"{cold / numpy:.1f}")


SECTIONS = {
    **commands.SECTIONS,
    **plants.SECTIONS,
    **programs.SECTIONS,
    "peer": against_peer,
    "alone": alone,
    "growth": growth,
    "startup": startup,
}

if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        child(*sys.argv[2:])
    elif SECTIONS.keys() >= set(sys.argv[1:]):
        for section in sys.argv[1:] or SECTIONS:
            SECTIONS[section]()
    else:
        sys.exit(__doc__)

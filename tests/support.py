"""Paths and helpers that several test files use."""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from typer.testing import CliRunner

from absra.cli.app import app

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests/cases"
FAULTS = ROOT / "tests/faults"
VERDICTS = FAULTS / "verdicts"
CIF_FAULTS = FAULTS / "cif"
THREATS = ROOT / "tests/threats"
PROGRAMS = ROOT / "tests/programs"
HAZARDS = ROOT / "tests/hazards"
EXAMPLES = ROOT / "examples"
MODELS = ROOT.parent / "shared/models"
TANK = EXAMPLES / "tank.toml"
LOCK = EXAMPLES / "lock.toml"
LARGE = ROOT / "benchmarks/problems"
CLASSES = ("strong", "weak", "risky")
ENGINES = ("explicit", "symbolic")

needs_models = pytest.mark.skipif(not MODELS.is_dir(), reason="other tools' sample models are not beside the checkout")


def answers(folder):
    path = folder / "expected.json"
    return json.loads(path.read_text()) if path.exists() else {}


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def words(self):
        """The output on one line, wherever the terminal's width broke it."""
        return " ".join(self.out.split())


def cli(*arguments, typed=None):
    """Run a command in this process."""
    result = CliRunner().invoke(app, list(map(str, arguments)), input=typed, catch_exceptions=False)
    return Run(result.exit_code, result.stdout, result.stderr)


def command(*arguments):
    """The words that run absra as a process of its own."""
    return [sys.executable, "-m", "absra", *map(str, arguments)]


def saved(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path

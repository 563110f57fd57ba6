"""A damaged cache, a compiler that fails, and faults in absra itself."""

import os
import subprocess
import sys

import pytest
from support import TANK, cli

BLOCKING = "import absra; print(absra.algebra.is_nonblocking(absra.Automaton('a', 0, [(0, 'x', 1)], marked=[0])))"
ANSWER = "Answer(counterexample=('x',))\n"


def python(script, *words, **environment):
    environment = os.environ | {"ABSRA_ENGINE": "compiled"} | environment
    return subprocess.run([sys.executable, "-c", script, *words], env=environment, capture_output=True, text=True)


def test_a_damaged_cache_heals_itself(tmp_path):
    python(BLOCKING, NUMBA_CACHE_DIR=str(tmp_path))
    index, code = sorted(tmp_path.rglob("*.nbi"))[0], sorted(tmp_path.rglob("*.nbc"))[-1]
    index.write_bytes(b"")
    code.write_bytes(code.read_bytes()[:100])
    done = python(BLOCKING, NUMBA_CACHE_DIR=str(tmp_path))
    assert (done.stdout, done.stderr) == (ANSWER, "")
    assert min(index.stat().st_size, code.stat().st_size) > 100


def test_numba_can_be_switched_off():
    done = python(BLOCKING, NUMBA_DISABLE_JIT="1")
    assert (done.stdout, done.stderr) == (ANSWER, "")


def test_a_compiler_that_fails_costs_one_warning():
    done = python("import sys; sys.modules['numba'] = None; " + BLOCKING)
    assert (done.stdout, done.stderr.count("going on uncompiled, which")) == (ANSWER, 1)


@pytest.mark.parametrize("fault", [EOFError, OSError, KeyError, RecursionError, GeneratorExit])
def test_an_unexpected_exception_gives_70_and_one_line(monkeypatch, fault):
    def fail(*_):
        raise fault("surprise")

    monkeypatch.setattr("absra.cli.analyses.attack_screen", fail)
    run = cli("attack", TANK, "--fail-on-attack")
    assert (run.status, run.err.count("\n"), "please report it" in run.err) == (70, 1, True)


def test_only_an_attack_gives_status_1():
    main = "from absra.cli import main; main()"
    assert python(main, "attack", str(TANK), "--fail-on-attack", ABSRA_ENGINE="auto").returncode == 1
    before_any_command = "import absra; absra.__version__ = type('V', (), {'__format__': lambda *_: input()})(); "
    assert (
        python("import sys, io; sys.stdin = io.StringIO(); " + before_any_command + main, "--version").returncode == 70
    )

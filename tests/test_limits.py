"""Limits, interruption, and when the compiler is used."""

import os
import signal
import subprocess
import sys
from dataclasses import replace

import pytest
from support import LARGE, LOCK, TANK, VERDICTS, cli, command, saved

import absra
from absra import LimitReached, Limits
from absra.explicit.kernels import compiler, runtime
from absra.limits import free_memory, limited
from absra.report.sentences.recommendation import recommendation


def test_a_limit_keeps_what_finished_and_calls_nothing_else_safe(engine):
    run = cli("attack", LARGE / "tank-farm-3.toml", "--max-states", "30000", "--json")
    assert (run.status, list(run.json["attacks"]), run.json["unfinished"]) == (3, ["weak", "risky"], ["attacks.strong"])
    assert "raise --max-states" in run.err


@pytest.mark.parametrize("name", ["audit", "supervise", "attack", "harden", "protect", "sweep"])
def test_an_unfinished_supervisor_is_absent_and_not_null(name):
    run = cli(name, LARGE / "transfer-line-4.toml", "--max-states", "100", "--json")
    assert (run.status, "supervisor" in run.json, run.json["unfinished"]) == (3, False, ["supervisor"])
    assert "No verdict" in cli(name, LARGE / "transfer-line-4.toml", "--timeout", "0.01").out


def test_the_memory_limit_is_kept():
    pytest.importorskip("resource")
    peak = "import resource, subprocess, sys; print(subprocess.call(sys.argv[1:]), resource.getrusage(-1).ru_maxrss)"
    words = command("supervise", LARGE / "transfer-line-4.toml", "--engine", "explicit", "--max-memory", "400M")
    status, kibibytes = subprocess.run(
        [sys.executable, "-c", peak, *words], capture_output=True, text=True
    ).stdout.split()[-2:]
    assert status == "3"
    assert int(kibibytes) < 400 * 1024 * (1024 if sys.platform == "darwin" else 1)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these caps")
@pytest.mark.parametrize(("cap", "status"), [("-v 2000000", 0), ("-d 1000000", 0), ("-v 400000", 3)])
def test_a_cap_of_the_system_gives_an_answer_or_status_3(cap, status):
    words = command("attack", VERDICTS / "nothing-exposed.toml", "--exposed", "full", "--engine", "symbolic")
    script = f'ulimit {cap}; OPENBLAS_NUM_THREADS=1 exec "$@"'
    run = subprocess.run(["sh", "-c", script, "sh", *words], capture_output=True, text=True)
    assert run.returncode == status
    assert "attack in 2 events" in run.stdout if status == 0 else "ulimit" in run.stderr


def test_the_default_memory_follows_the_container(tmp_path):
    group = tmp_path / "sys/fs/cgroup/job"
    (group / "step").mkdir(parents=True)
    (tmp_path / "proc/self").mkdir(parents=True)
    saved(tmp_path / "proc/self/cgroup", "0::/job/step\n")
    for name, text in {"max": "5000", "current": "3000", "stat": "inactive_file 500\n"}.items():
        saved(group / f"memory.{name}", text)
    saved(group / "step/memory.max", "max\n")
    assert free_memory(tmp_path) == 2500


def test_an_index_that_would_overflow_is_a_limit(engine, monkeypatch):
    problem = absra.load(LARGE / "transfer-line-2.toml")
    absra.supervise(problem)  # compiled first, since a kernel would keep the patched value
    monkeypatch.setattr("absra.explicit.kernels.vector.MOST", 5000)
    with pytest.raises(LimitReached, match="the most that absra can index"):
        absra.supervise(problem)


def test_a_stopped_search_gives_its_best_set_and_a_lower_bound():
    def stop_at_the_200th(task, states):
        if "set 200" in task:
            raise LimitReached("stopped")

    problem = absra.load(LARGE / "batch-line-60.toml")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("absra.limits._CHECK_EVERY", 0)
        with pytest.raises(LimitReached) as stopped, limited(Limits(), stop_at_the_200th):
            absra.protect(problem)
    plan = stopped.value.partial
    assert (0 < plan.lower_bound <= 33 <= plan.cost < 60, plan.proved_minimal) == (True, False)
    assert absra.attack(problem.with_threat(protected=plan.sets[0])) is None


@pytest.mark.parametrize(
    ("words", "task"),
    [
        (["supervise", LARGE / "transfer-line-4.toml", "--engine", "explicit"], b"Synthesising the supervisor"),
        (["protect", LOCK, "--exhaustive"], b"Protection"),
    ],
    ids=["explicit", "symbolic"],
)
def test_progress_shows_on_a_terminal_and_ctrl_c_ends_the_work(words, task):
    ours, theirs = pytest.importorskip("pty").openpty()
    words, environment = command(*words), os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        words, stderr=theirs, stdout=subprocess.PIPE, env=environment, preexec_fn=hear_ctrl_c
    ) as process:
        os.close(theirs)
        shown = b""
        while task not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert (process.wait(), process.stdout.read()) == (130, b"")
    os.close(ours)


def hear_ctrl_c():
    """A job that a shell started in the background would ignore it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def imports_numba(path, tmp_path=None):
    script = f"import absra, sys; absra.audit(absra.load({str(path)!r})); print('numba' in sys.modules)"
    environment = os.environ | {"ABSRA_ENGINE": "auto"} | ({"NUMBA_CACHE_DIR": str(tmp_path)} if tmp_path else {})
    return subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True).stdout


def test_a_small_model_never_imports_numba_and_a_large_one_does(tmp_path):
    assert imports_numba(TANK, tmp_path) == "False\n"
    assert imports_numba(LARGE / "transfer-line-2.toml") == "True\n"


def test_the_cache_moves_on_from_a_folder_that_cannot_be_written(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(saved(tmp_path / "a file", "")))
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / name)
    assert compiler.cache_folder.__wrapped__().parent == tmp_path / "absra"


def test_kernels_compile_with_no_cache_at_all():
    script = (
        "from absra.explicit.kernels import compiler; compiler.cache_folder = lambda: None; import absra;"
        "print(absra.algebra.is_nonblocking(absra.Automaton('a', 0, [(0, 'x', 1)], marked=[0])).counterexample)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"ABSRA_ENGINE": "compiled"}, capture_output=True, text=True
    )
    assert done.stdout == "('x',)\n"


def test_the_search_for_long_replies_counts_toward_a_slice(engine, monkeypatch):
    """Each reply set here has 400 members, which the game's few edges alone would not show."""
    ring = absra.Automaton("ring", 0, [(0, "go", 0), *((state, "tick", (state + 1) % 400) for state in range(400))])
    plant = absra.Automaton("plant", 0, [(0, "tick", 0), (0, "go", 0)], controllable=["go"])
    problem = absra.Problem([plant], [], [ring], absra.Threat(bound="unbounded"))
    for name in ("_SLICE_COMPILED", "_SLICE_INTERPRETED"):
        monkeypatch.setattr(runtime, name, 1000)
    slices, run_slice = [], runtime._run_slice

    def counted(kernel, *rest):
        slices.append(kernel.__name__)
        return run_slice(kernel, *rest)

    monkeypatch.setattr(runtime, "_run_slice", counted)
    absra.attack(problem, "risky")
    assert slices.count("_walk") >= 400


@pytest.mark.parametrize("name", ["supervise", "attack", "harden", "protect"])
def test_an_output_that_a_limit_prevented_is_not_said_not_to_exist(tmp_path, name):
    run = cli(name, TANK, "--max-states", "2", "-o", tmp_path / "out.toml")
    assert "out.toml was not written: a limit was reached" in run.err


def test_an_unfinished_protection_is_not_said_to_stop_the_threat():
    result = absra.audit(absra.load(TANK))
    assert "stops the attacks of the threat below" in recommendation(result)
    so_far = absra.Protection("keep", "weak", 1, (("h=EH",),), proved_minimal=False)
    stopped = replace(result, protect={"any": result.protect["any"]}, protect_so_far={"keep": so_far})
    assert "may still do damage" in recommendation(stopped)

"""Local processes and a real Dask cluster give the serial answers."""

import os
import socket
import sys
from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster
from support import CASES, HAZARDS, TANK, cli

import absra
from absra.explicit.study import ExplicitStudy
from absra.parallel.workers import workers_for
from absra.problem import lowered

JOBS = [
    ["sweep", CASES / "batch-line-6.toml", "--json"],
    ["protect", CASES / "batch-line-6.toml", "--goal", "any", "--all", "--json"],
    ["audit", TANK, "--json"],
    ["hazards", HAZARDS / "three-01.toml", "--curve", "--engine", "symbolic", "--json"],
]


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster:
        yield cluster


@pytest.mark.parametrize("words", JOBS, ids=lambda words: words[0])
def test_local_processes_and_a_cluster_give_the_serial_bytes(cluster, words):
    serial = cli(*words)
    assert cli(*words, "--jobs", "2") == serial
    assert cli(*words, "--scheduler", cluster.scheduler_address) == serial


def test_a_worker_may_be_killed_midway(cluster, monkeypatch):
    from absra.parallel import workers

    serial, results, wait_for = cli(*JOBS[0]), [], workers._result
    with Client(cluster, set_as_default=False) as client:
        victim = min(client.run(os.getpid).values())

        def kill_after_five(*arguments):
            results.append(wait_for(*arguments))
            if len(results) == 5:
                os.kill(victim, 9)
            return results[-1]

        monkeypatch.setattr(workers, "_result", kill_after_five)
        assert cli(*JOBS[0], "--scheduler", cluster.scheduler_address) == serial
        client.wait_for_workers(2)
        assert victim not in client.run(os.getpid).values()


def test_each_worker_gets_the_model_once(cluster):
    def model_at(study, _):
        return os.getpid(), id(study.problem)

    with workers_for(ExplicitStudy(lowered(absra.load(TANK))), scheduler=cluster.scheduler_address) as workers:
        copies = set(workers.map(model_at, range(40)))
    assert len(copies) == len({process for process, _ in copies})
    assert os.getpid() not in {process for process, _ in copies}


def test_a_limit_on_a_worker_is_reported_as_a_limit():
    run = cli("sweep", TANK, "--max-states", "12", "--jobs", "2", "--json")
    assert (run.status, run.json["unfinished"]) == (3, ["sweep"])
    assert {cell["attack"] for cell in run.json["sweep"]} == {False, None}


def test_an_unreachable_scheduler_is_one_line():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        run = cli("sweep", TANK, "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert (run.status, run.err.count("\n"), "cannot reach the Dask scheduler" in run.err) == (2, 1, True)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "absra.parallel.cluster", raising=False)
    run = cli("sweep", TANK, "--scheduler", "tcp://127.0.0.1:1")
    assert (run.status, "absra[cluster]" in run.err) == (2, True)


def sweep_that_suffers(monkeypatch, mishap):
    """A sweep on a cluster of its own, to which something happens after five results."""
    from absra.parallel import workers

    results, wait_for = [], workers._result
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as own:

        def suffer(*arguments):
            results.append(wait_for(*arguments))
            if len(results) == 5:
                mishap(own)
            return results[-1]

        monkeypatch.setattr(workers, "_result", suffer)
        return cli(*JOBS[0], "--scheduler", own.scheduler_address)


def test_losing_the_last_worker_is_announced_and_ends_with_what_finished(monkeypatch):
    monkeypatch.setattr("absra.parallel.cluster._SECONDS_FOR_A_NEW_WORKER", 1)
    with pytest.warns(RuntimeWarning, match="lost its last worker; waiting 1 s"):
        run = sweep_that_suffers(monkeypatch, lambda own: own.scale(0))
    assert (run.status, run.json["unfinished"], "has had no worker" in run.err) == (3, ["sweep"], True)
    assert {cell["attack"] for cell in run.json["sweep"]} >= {True, None}


def test_a_scheduler_that_dies_is_a_clear_error(monkeypatch):
    run = sweep_that_suffers(monkeypatch, lambda own: own.close())
    assert (run.status, "has stopped answering" in run.err) == (2, True)


def test_windows_gets_no_more_processes_than_it_allows(monkeypatch):
    monkeypatch.setattr("absra.parallel.workers.sys", SimpleNamespace(platform="win32"))
    with workers_for(ExplicitStudy(lowered(absra.load(TANK))), jobs=100) as workers:
        assert workers.width == 61

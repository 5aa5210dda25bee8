"""Studies on a real Dask scheduler on loopback."""

import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from made_up_drops import TINY
from study_probe import numbers, wait_until

import ifco
from ifco.tools.launch import dask_pool
from ifco.tools.supervisor.identity import identity

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster():
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_port=0
    ) as cluster:
        yield cluster


@pytest.fixture
def workers(cluster, tmp_path):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
    command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
    processes = {process.pid: process for process in (psutil.Popen(command) for _ in range(2))}
    yield processes
    for process in processes.values():
        if process.is_running():
            process.kill()
        process.wait()


def test_dask_gives_the_same_numbers_with_a_worker_killed_midway(cluster, workers, probe):
    def sweep(**where):
        settings = probe.settings | {"drops": 4}
        return ifco.sweep("small", {"seed": [1, 2]}, overrides=settings, **where).summary

    wait_until(lambda: len(cluster.scheduler.workers) == 2)
    probe.hold_after(2)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(sweep, dask=cluster.scheduler_address)
        try:
            wait_until(lambda: set(probe.begun()[2:]) == set(workers))
            workers[probe.begun()[-1]].kill()
        finally:
            probe.release()
        remote = running.result(timeout=120)
    assert len(probe.begun()) > 8
    assert all(row["complete"] for row in remote)
    assert numbers(remote) == numbers(sweep(workers=1))


def test_a_lost_scheduler_fails_the_run(cluster, monkeypatch):
    monkeypatch.setattr(dask_pool, "CONNECT_TIMEOUT_S", 2.0)
    with ThreadPoolExecutor(1) as thread, pytest.warns(UserWarning, match="no workers yet"):  # noqa: PT031
        running = thread.submit(ifco.run, "small", overrides=TINY, dask=cluster.scheduler_address)
        wait_until(lambda: len(cluster.scheduler.tasks) == 2)
        cluster.close()
        assert "scheduler" in str(running.exception(timeout=60))


def test_an_unreachable_scheduler_is_refused_before_any_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(dask_pool, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(ifco.InputError, match="cannot reach a scheduler"):
            ifco.run("small", overrides=TINY, dask=address, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "address", ["", "127.0.0.1", "tcp://127.0.0.1:x", "127.0.0.1:99999", "tpc://127.0.0.1:1"]
)
def test_a_malformed_address_is_refused_without_connecting(address, monkeypatch):
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: pytest.fail("it connected"))
    with pytest.raises(ifco.InputError, match="tcp://HOST:PORT"):
        dask_pool.DaskPool(address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ifco.InputError, match="`dask` extra"):
        dask_pool.DaskPool("never used")


@pytest.mark.parametrize("key", ["ifco", "source"])
def test_a_worker_with_other_code_computes_nothing(key):
    error = dask_pool.compute_drop(b"", 0, identity() | {key: "0.0.0"})["error"]
    assert "a worker has other code" in error
    assert "0.0.0" in error

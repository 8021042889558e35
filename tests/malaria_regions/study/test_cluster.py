"""A real Dask scheduler with two worker processes, all on the loopback interface."""

import os
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import distributed
import pytest

import malaria_regions as mr
from malaria_regions.demo import write_example
from malaria_regions.study import engine
from tests.malaria_regions.study.small import UNCERTAINTY, timeless, town


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "silence_logs": 50}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs=quiet, **local
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_an_ensemble_by_address_is_as_a_serial_one(client):
    scenario = town(uncertainty=UNCERTAINTY, costs__perimeter=lambda x, y: 1000 + 10 * x)
    there = mr.study.ensemble(scenario, draws=2, scheduler=client.scheduler.address)
    assert timeless(there.summary) == timeless(mr.study.ensemble(scenario, draws=2, workers=1).summary)


def test_workers_need_none_of_the_files(client, tmp_path, monkeypatch):
    write_example(tmp_path / "maps")
    changes = {"domain.resolution_km": 40, "time.periods": 2, "time.step_days": 30}
    scenario, vary = mr.load(tmp_path / "maps/scenario.toml").replace(changes), {"costs.budget": [1e7]}
    here, real = mr.study.sweep(scenario, vary, workers=1), engine.Engine.run
    monkeypatch.setattr(engine.Engine, "run", lambda *given: shutil.rmtree(tmp_path / "maps") or real(*given))
    there = mr.study.sweep(scenario, vary, scheduler=client)
    assert timeless(there.summary) == timeless(here.summary)
    assert there.districts.equals(here.districts)


def test_a_frontier_is_as_a_serial_one_though_a_worker_is_killed_midway(client, tmp_path):
    mark = str(tmp_path / "working")

    def kernel(x, source, test_process=os.getpid()):  # noqa: B008
        """The first worker to get here leaves its process number, and waits to be killed."""
        import numpy as np

        if os.getpid() != test_process and not os.path.lexists(mark):
            try:
                os.symlink(str(os.getpid()), mark)  # noqa: PTH211
                time.sleep(300)
            except FileExistsError:
                pass
        return np.exp(-((x - source) ** 2).sum(-1) / 8)

    scenario, budgets = town(kernel__shape=kernel), [1e5, 2e5, 3e5, 4e5]
    with ThreadPoolExecutor(1) as thread:
        there = thread.submit(mr.study.frontier, scenario, budgets, scheduler=client)
        while not (os.path.lexists(mark) or there.done()):
            time.sleep(0.05)
        victim = int(str((tmp_path / "working").readlink()))
        assert victim in client.run(os.getpid).values()
        os.kill(victim, signal.SIGKILL)
        summary = there.result().summary
    assert summary["status"] == "converged"
    assert timeless(summary) == timeless(mr.study.frontier(scenario, budgets, workers=1).summary)
    assert client.status == "running"


def test_a_robust_plan_is_spread_and_as_a_serial_one_though_a_worker_dies_midway(client, tmp_path):
    def sabotage(mark=str(tmp_path / "died")):
        """Each worker counts its requests while it runs no search itself, and the first to reach ten dies."""
        from malaria_regions.study import spreading

        real = spreading.LocalSample.gradient

        def gradient(self, weight):
            helping = bool(spreading._held) and not distributed.get_worker().state.long_running
            spreading.asked = getattr(spreading, "asked", 0) + helping
            if spreading.asked == 10 and not os.path.lexists(mark):
                os.symlink(str(os.getpid()), mark)  # noqa: PTH211
                os._exit(1)
            return real(self, weight)

        spreading.LocalSample.gradient = gradient

    client.wait_for_workers(2)
    client.run(sabotage)
    scenario = town(uncertainty=UNCERTAINTY, costs__budget=2e5)
    there = mr.study.ensemble(scenario, draws=3, scheduler=client)
    assert os.path.lexists(tmp_path / "died")
    assert timeless(there.summary) == timeless(mr.study.ensemble(scenario, draws=3, workers=1).summary)
    assert not any(
        client.run(lambda: __import__("malaria_regions.study.spreading").study.spreading._held).values()
    )


def test_a_worker_of_another_release_is_not_trusted():
    assert "install the same" in engine.malaria_regions_run("0.0.0", b"", 1).summary["error"]


def test_a_lost_scheduler_ends_the_study_in_one_line():
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=0, scheduler_kwargs=quiet, **local) as cluster,
        ThreadPoolExecutor(1) as thread,
    ):
        there = thread.submit(mr.study.frontier, town(), [1e5], scheduler=cluster.scheduler_address)
        while not (cluster.scheduler.tasks or there.done()):
            time.sleep(0.05)
        cluster.close()
        with pytest.raises(mr.InputError, match="connection was lost"):
            there.result()

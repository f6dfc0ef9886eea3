import csv
import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

from data.assembly.load import read_settings
from data.store import Store
from expectations.findings import InputError
from tasks.services.cluster import executor_for
from tests.commands import run
from tests.stores import write_small_fleet
from tests.waiting import wait_for

distributed = pytest.importorskip("distributed")

CASES = Path(__file__).parents[2] / "benchmarks" / "cases"
LOOPBACK = "127.0.0.1"


@pytest.fixture
def cluster():
    with distributed.LocalCluster(n_workers=0, host=LOOPBACK, dashboard_address=f"{LOOPBACK}:0") as scheduler:
        yield scheduler


@pytest.fixture
def start_worker(cluster, tmp_path_factory):
    """A worker knows nothing of Prefect's settings, and has a folder of its own."""
    with ExitStack() as stack:

        def start(name, threads=1, **environment):
            own = {key: value for key, value in os.environ.items() if key != "PREFECT_API_URL"}
            command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--name", name]
            command += ["--nthreads", str(threads), "--no-nanny", "--no-dashboard", "--host", LOOPBACK]
            command += ["--dashboard-address", f"{LOOPBACK}:0"]
            worker = subprocess.Popen(command, cwd=tmp_path_factory.mktemp(name), env=own | environment)
            stack.enter_context(worker)
            stack.callback(worker.kill)
            return worker

        yield start


def point_at(folder, address):
    with (folder / "fleet.toml").open("a") as file:
        file.write(f'\n[solver]\ncluster = "{address}"\n')
    return folder


def test_a_study_survives_the_death_of_a_worker(prefect_server, cluster, start_worker, tmp_path):
    fleet = point_at(shutil.copytree(CASES / "tiny-4", tmp_path / "fleet"), cluster.scheduler_address)
    workers = {name: start_worker(name) for name in ("first", "second")}
    cluster.wait_for_workers(2)

    def busy_worker():
        return next((each.name for each in list(cluster.scheduler.workers.values()) if each.executing), None)

    with ThreadPoolExecutor() as background:
        killed = background.submit(lambda: workers[wait_for(busy_worker)].kill())
        result = run("study", fleet, "--points", 4, "--contract", "turnaround", "--contract", "availability")
        killed.result()

    assert result.exit_code == 0, result.output
    assert len(cluster.scheduler.workers) == 1
    with (CASES / "fronts.csv").open() as file:
        published = [
            tuple(map(float, row[2:])) for row in csv.reader(file) if row[:2] == ["tiny-4", "turnaround"]
        ]
    store = Store(fleet / "store")
    found = "select maintenance_cost, turnaround_penalty from pareto_points where contract = ? order by point"
    assert store.query(found, ["turnaround"]).rows() == published
    assert store.query(found, ["availability"]).height == 4

    nightly = run("plan", fleet, "--json")
    assert json.loads(nightly.stdout)["objective"] == pytest.approx(340.6667)


def test_workers_with_several_threads_are_refused(prefect_server, cluster, start_worker, tmp_path):
    start_worker("wide", threads=2)
    cluster.wait_for_workers(1)
    result = run("study", point_at(write_small_fleet(tmp_path), cluster.scheduler_address))
    assert result.exit_code == 2
    assert "--nthreads 1" in result.stderr


def test_a_cluster_with_no_worker_is_given_up_at_the_start_and_later(
    cluster, start_worker, tmp_path, monkeypatch
):
    monkeypatch.setattr("tasks.services.cluster.WORKER_SECONDS", 1.0)
    settings = read_settings(point_at(write_small_fleet(tmp_path), cluster.scheduler_address))
    with pytest.raises(InputError, match="no worker"), executor_for(settings):
        pass

    worker = start_worker("only")
    cluster.wait_for_workers(1)
    with pytest.raises(InputError, match="no worker"), executor_for(settings) as executor:
        work = executor.submit(time.sleep, 300)
        worker.kill()
        work.result()


def test_a_scheduler_that_has_gone(prefect_server, cluster, tmp_path):
    fleet = point_at(write_small_fleet(tmp_path), cluster.scheduler_address)
    cluster.close()
    with distributed.client.dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        result = run("study", fleet)
    assert result.exit_code == 2
    assert "no Dask scheduler answers there" in result.stderr


def test_without_the_extra(prefect_server, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = run("study", point_at(write_small_fleet(tmp_path), f"tcp://{LOOPBACK}:8786"))
    assert result.exit_code == 2
    assert "rotable[dask]" in result.stderr


def test_an_address_with_no_port(tmp_path):
    result = run("validate", point_at(write_small_fleet(tmp_path), "scheduler"))
    assert result.exit_code == 2
    assert "Dask scheduler's address" in result.stderr + result.stdout

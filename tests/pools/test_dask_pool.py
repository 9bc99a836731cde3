"""A real Dask cluster on loopback, started by the two commands in the manual."""

import json
import os
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import dask.config
import pytest
from distributed import Client

import fts
from fts.pools import dask_pool

MANUAL = Path(__file__).parents[2] / "docs" / "scale.md"
QUICK = {"architecture": "simplex", "duration": "1 s", "max_outage": "500 ms"}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def documented(program, port, folder):
    [line] = [line for line in MANUAL.read_text().splitlines() if line.startswith(f"dask {program} ")]
    command = [sys.executable, "-m", *shlex.split(line.replace("8786", str(port)))]
    with (folder / f"{program}.log").open("w") as log:
        environment = os.environ | {
            "DASK_TEMPORARY_DIRECTORY": str(folder),
            "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
            "OPENBLAS_NUM_THREADS": "1",
        }
        process = subprocess.Popen(command, cwd=folder, env=environment, stderr=log, start_new_session=True)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    port, folder = free_port(), tmp_path_factory.mktemp("dask")
    with (
        documented("scheduler", port, folder),
        documented("worker", port, folder),
        Client(f"tcp://127.0.0.1:{port}", timeout=120, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        yield client


def test_one_digest_for_one_worker_many_and_a_cluster(cluster, cli):
    alone = fts.campaign("simplex", runs=6, workers=1)
    assert fts.campaign("simplex", runs=6, workers=2) == alone
    status, output, _ = cli(
        "campaign", "simplex", "--runs", 6, "--cluster", cluster.scheduler.address, "--json"
    )
    assert (status, json.loads(output)) == (0, alone.to_data())


@pytest.mark.parametrize(
    "study",
    [
        lambda **where: fts.check(QUICK, runs=6, **where).scenarios[0].samples,
        lambda **where: fts.lifetime(QUICK, runs=4, method="direct", **where).to_data(),
        lambda **where: fts.compare(
            QUICK, sweep={"seed": [1, 2]}, runs=2, method="direct", **where
        ).to_data(),
    ],
    ids=["check", "lifetime", "compare"],
)
def test_the_other_studies_run_there_and_agree(cluster, study):
    def tasks_done():
        return cluster.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)

    before = tasks_done()
    assert study(cluster=cluster.scheduler.address) == study(workers=1)
    assert tasks_done() > before


def test_a_worker_with_another_version_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(dask_pool, "__version__", "0.0.0")
    with pytest.raises(fts.RunError, match="install the same on all"):
        fts.campaign(QUICK, runs=2, cluster=cluster.scheduler.address)


def test_users_code_runs_there_until_it_is_edited_or_missing(cluster, tmp_path):
    source = "from architectures.simplex import Simplex\nclass Mine(Simplex): pass\n"
    for module in ("edited_later", "gone_later"):
        (tmp_path / f"{module}.py").write_text(source)
        (tmp_path / f"{module}.yaml").write_text(json.dumps({**QUICK, "architecture": f"{module}:Mine"}))
    edited, gone = (fts.load_scenario(tmp_path / f"{each}_later.yaml") for each in ("edited", "gone"))
    address = cluster.scheduler.address
    assert fts.campaign(edited, runs=2, cluster=address) == fts.campaign(edited, runs=2, workers=1)
    (tmp_path / "gone_later.py").unlink()
    with pytest.raises(fts.RunError, match="is your code installed there"):
        fts.campaign(gone, runs=2, cluster=address)
    (tmp_path / "edited_later.py").write_text(source + "# mended\n")
    with pytest.raises(fts.RunError, match="other code for edited_later"):
        fts.campaign(edited, runs=20, cluster=address)
    del sys.modules["edited_later"]


def test_a_worker_killed_in_mid_run_changes_nothing(cluster):
    workers = cluster.run(os.getpid)
    victim = min(workers)

    def kill_one(done, _):
        if done == 1:
            os.kill(workers[victim], signal.SIGKILL)

    result = fts.campaign(QUICK, runs=80, cluster=cluster.scheduler.address, progress=kill_one)
    assert victim not in cluster.nthreads()
    assert result == fts.campaign(QUICK, runs=80, workers=1)


def test_a_cluster_without_workers_and_a_lost_scheduler_are_errors(tmp_path):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with (
        documented("scheduler", port, tmp_path) as scheduler,
        dask.config.set({"distributed.comm.timeouts.connect": "60s"}),
        dask_pool.dask_pool(address) as pool,
    ):
        future = pool.submit(int)
        pool._patience_s = 0.5
        with pytest.raises(fts.RunError, match=r"no worker for 0\.5 s; start one with `dask worker"):
            pool.result(future)
        scheduler.kill()
        scheduler.wait()
        with pytest.raises(fts.RunError, match="connection to the Dask scheduler was lost"):
            pool.result(future)


def test_no_scheduler(cli):
    with dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        status, _, errors = cli("campaign", "simplex", "--cluster", f"127.0.0.1:{free_port()}")
    assert status == 3
    assert "no Dask scheduler answered in 0.2 s" in errors


def test_no_dask(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, dask_pool.__name__)
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, errors = cli("lifetime", "simplex", "--cluster", "127.0.0.1:1")
    assert status == 3
    assert "pip install 'fts-testbed[cluster]'" in errors


@pytest.mark.parametrize("address", ["", "127.0.0.1", "tcp://127.0.0.1:99999", "http://127.0.0.1:1"])
def test_a_bad_address(address):
    with pytest.raises(fts.InputError, match="is not an address such as"):
        fts.campaign(QUICK, runs=2, cluster=address)


def test_a_cluster_brings_its_own_workers():
    with pytest.raises(fts.InputError, match="not both"):
        fts.campaign(QUICK, workers=2, cluster="127.0.0.1:1")

"""Workers and schedulers that misbehave. A limit that fails to hold makes its test hang."""

import os
import pickle
import shutil
import socket
import subprocess
import sys
import threading
from concurrent.futures import Executor, Future

import numpy as np
import pytest
from distributed import Client, LocalCluster

from markovsim import DiagramError, MarkovsimWarning
from montecarlo.sampling import identity, remote
from montecarlo.sampling.effort import Effort
from montecarlo.sampling.sampler import Sampler, Stake
from montecarlo.sampling.scheduler import run
from montecarlo.sampling.workers import connect
from tests.support import ROOT

TASK = 32 * 10  # Missions.


class Counter(Sampler):
    """A mission's total is its number, so a mean tells which missions were kept."""

    events_per_mission = 100_000

    def __init__(self):
        self.stakes = {"number": Stake(1.0)}

    def sample(self, first, count):
        return np.arange(first, first + count, dtype=float)[:, None]


class Faulty(Executor):
    """Runs tasks at once, but for those whose numbers are `bad`. Task 0 is the greeting."""

    def __init__(self, fault, bad):
        self.fault, self.bad, self.count = fault, bad, -1

    def submit(self, function):
        future, self.count = Future(), self.count + 1
        if self.count in self.bad:
            self.fault(future, function)
        else:
            future.set_result(function())
        return future


def from_task(first):
    return range(first, 10**9)


def ignore(future, function):
    pass


def block(future, function):
    threading.Event().wait()


def refuse(future, function):
    raise RuntimeError("shut down")


def crash(future, function):
    future.set_exception(MemoryError("full"))


def cancel(future, function):
    future.cancel()


def run_other_code(future, function):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(identity, "CODE", "other")
        future.set_result(function())


FAULTS = [
    (ignore, "unanswered"),
    (block, "unanswered"),
    (refuse, "shut down"),
    (crash, "MemoryError"),
    (cancel, "cancelled"),
    (run_other_code, "code differs"),
]


def sample(executor, cells=1, **options):
    effort = Effort(**{"runs": 10**12, "max_time": 1.2, "jobs": 1} | options, executor=executor)
    return [result["number"] for result in run([Counter() for _ in range(cells)], effort)]


def said(warnings):
    return " ".join(str(warning.message) for warning in warnings)


@pytest.mark.parametrize(("fault", "cause"), FAULTS)
def test_what_was_sampled_outlives_the_executor(fault, cause):
    with pytest.warns(MarkovsimWarning) as warnings:
        (estimate,) = sample(Faulty(fault, from_task(4)), max_time=1.5)
    assert (estimate.runs, estimate.mean) == (3 * TASK, pytest.approx((3 * TASK - 1) / 2))
    assert cause in said(warnings) and "is kept" in said(warnings)
    assert ("time limit" in said(warnings)) == (cause == "unanswered")


@pytest.mark.parametrize(("fault", "cause"), FAULTS[1:])
def test_an_executor_that_never_works_is_an_error(fault, cause):
    with pytest.raises(DiagramError, match=f"nothing was sampled.*{cause}"):
        sample(Faulty(fault, from_task(0)), max_time=0.01)


def test_one_hung_task_does_not_cost_the_later_ones():
    with pytest.warns(MarkovsimWarning):
        (estimate,) = sample(Faulty(ignore, [1]), runs=5 * TASK, max_time=0.1, jobs=4)
    assert (estimate.runs, estimate.mean) == (4 * TASK, pytest.approx(3 * TASK - 0.5))


def test_cells_that_the_workers_never_reached_get_one_block():
    with pytest.warns(MarkovsimWarning):
        estimates = sample(Faulty(crash, from_task(2)), cells=3)
    assert [estimate.runs for estimate in estimates] == [TASK, 10, 10]


@pytest.mark.filterwarnings("error")
def test_a_long_silence_is_told_while_it_lasts(monkeypatch):
    monkeypatch.setattr(remote, "_LONG_SILENCE_SECONDS", 1.1)
    with pytest.raises(MarkovsimWarning, match="Still waiting"):
        sample(Faulty(ignore, from_task(2)), max_time=None)


def test_a_worker_is_judged_by_its_code(tmp_path):
    def refusal():
        script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)()[0], end='')"
        command, task = [sys.executable, "-Sc", script], pickle.dumps(remote._guarded(b""))
        clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        return subprocess.check_output(command, input=task, cwd=tmp_path, env=clean).decode()

    assert "lacks this markovsim" in refusal()
    for package in ("markovsim", "montecarlo"):
        shutil.copytree(
            ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    laws = tmp_path / "montecarlo" / "sampling" / "laws.py"
    laws.write_bytes(laws.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert identity.source_digest(tmp_path) == identity.CODE
    laws.write_bytes(laws.read_bytes().replace(b" + ", b" - ", 1))
    assert identity.source_digest(tmp_path) != identity.CODE


@pytest.fixture
def cluster():
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        yield cluster
        if cluster.scheduler.status.name == "closed":
            cluster.scheduler_comm = None  # Or closing waits half a minute for it.


@pytest.mark.parametrize("victim", ["workers", "scheduler"])
def test_what_was_sampled_outlives_a_cluster(cluster, victim, caplog):
    def strike(done):
        if done > 0 and victims:
            cluster.sync(victims.pop().close)

    victims = [cluster.scheduler] if victim == "scheduler" else list(cluster.workers.values())
    with pytest.warns(MarkovsimWarning) as warnings, connect(cluster.scheduler_address) as link:
        sample(link, runs=TASK, max_time=60)
        (estimate,) = sample(link, progress=strike, max_time=3)
    assert not victims and estimate.runs >= TASK
    assert cluster.scheduler_address in said(warnings)
    assert not any(record.exc_info for record in caplog.records)


def test_a_cluster_with_other_code_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(remote, "CODE", "other")
    with Client(cluster) as client, pytest.raises(DiagramError, match=r"differs.*tcp://127"):
        sample(client, max_time=60)


def test_the_command_ends_though_its_scheduler_never_answers():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        options = ["simulate", "raid5", "--max-time", "0.1", "--scheduler", address]
        ended = subprocess.run(
            [sys.executable, "-m", "compare", *options], capture_output=True, text=True
        )
    (line,) = ended.stderr.splitlines()
    assert ended.returncode == 2 and address in line and "nothing was sampled" in line

"""A batch loses no work, and ranks give the run folder of one process."""

import errno
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import seatgpu
from seatgpu.outputs import results

DATA = ["data=signed", "data.guests=20", "data.tables=4", "method=dual", "threads=1"]
BATCH = ["solve", *DATA, "data.count=1600", "iterations=150", "restarts=1"]
LOOPBACK = {"GLOO_SOCKET_IFNAME": next(name for _, name in socket.if_nameindex() if name.startswith("lo"))}


def plans(folder):
    return [(r.name, r.objective, r.assignment.tolist()) for r in seatgpu.load_results(folder)]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    subprocess.run([sys.executable, "-m", "seatgpu", *BATCH, f"out={folder}"], check=True)
    return plans(folder)


def wait_for_results(path, process):
    while not (path.exists() and path.stat().st_size):
        assert process.poll() is None
        time.sleep(0.005)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


def start_ranks(*words):
    """Two ranks, without the seconds that torchrun itself takes to start."""
    team = os.environ | LOOPBACK | {"WORLD_SIZE": "2", "MASTER_ADDR": "127.0.0.1", "MASTER_PORT": free_port()}
    return [subprocess.Popen([sys.executable, "-m", "seatgpu", *words], env=team | {"RANK": r}) for r in "01"]


def run_ranks(*words):
    assert [rank.wait(300) for rank in start_ranks(*words)] == [0, 0]


def torchrun(*words):
    launch = ["--nproc-per-node=2", "--master-addr=127.0.0.1", f"--master-port={free_port()}"]
    command = [sys.executable, "-m", "torch.distributed.run", *launch, "-m", "seatgpu", *words]
    subprocess.run(command, check=True, env=os.environ | LOOPBACK, timeout=300)


@pytest.mark.parametrize(
    ("stop", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_a_stopped_batch_resumes_to_the_same_plans(stop, code, unbroken, cli):
    path = Path("run/results.jsonl")
    with subprocess.Popen(
        [sys.executable, "-m", "seatgpu", *BATCH, "out=run"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for_results(path, process)
        process.send_signal(stop)
    assert process.returncode == code
    with path.open("a") as file:
        file.write('{"format": 1, "index": 99')
    done = sum(result.stop_reason != "interrupted" for result in seatgpu.load_results("run"))
    assert 0 < done < 1600
    assert len(seatgpu.load_results("run")) - done <= 128
    assert f"Solving {1600 - done:,} of 1,600" in cli(*BATCH, "out=run", "resume=true").out
    assert plans("run") == unbroken
    last = EventAccumulator("run").Reload().Scalars("batch/mean_objective")[-1]
    assert (last.step, last.value) == (1600, pytest.approx(np.mean([own[1] for own in unbroken])))


def test_a_full_disk_is_explained_and_loses_nothing(unbroken, cli, monkeypatch):
    as_line = results.as_line

    def failing(result):
        if result["index"] == 300:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return as_line(result)

    with monkeypatch.context() as patch:
        patch.setattr(results, "as_line", failing)
        assert "resume=true" in cli(*BATCH, "out=run", code=2).err
    done = len(seatgpu.load_results("run"))
    assert 300 - 128 <= done <= 300  # all but the chunk that could not be written
    assert f"Solving {1600 - done:,} of" in cli(*BATCH, "out=run", "resume=true").out
    assert plans("run") == unbroken


def test_a_folder_goes_on_past_a_bad_file_and_resumes_only_unchanged(cli, write):
    Path("set").mkdir()
    for name, text in {
        "a.txt": "3\n1 2\n3\n",
        "a.dat": "2\n1\n",
        "b.txt": "4\n1 2\n",
        "c.txt": "1\n",
    }.items():
        write(f"set/{name}", text)
    cli("solve", "set", "out=run", code=2)
    stored = seatgpu.load_results("run")
    assert [(r.name, r.objective) for r in stored] == [("a", 1), ("a (2)", 6), ("b", None), ("c", 0)]
    assert stored[2].status == "error"
    assert "b.txt" in stored[2].message
    before = Path("run/results.jsonl").read_bytes()
    assert "not empty" in cli("solve", "set", "out=run", code=2).err
    assert "seed was 0" in cli("solve", "set", "out=run", "resume=true", "seed=1", code=2).err
    write("set/a.dat", "2\n7\n")
    assert "have changed" in cli("solve", "set/*", "out=run", "resume=true", code=2).err
    assert Path("run/results.jsonl").read_bytes() == before


@pytest.mark.slow
def test_a_run_whose_rank_was_killed_resumes_under_torchrun(unbroken):
    first, second = start_ranks(*BATCH, "out=run")
    wait_for_results(Path("run/results.part1.jsonl"), second)
    second.kill()
    assert (first.wait(300), second.wait()) == (2, -9)
    assert len(seatgpu.load_results("run")) < 1600
    torchrun(*BATCH, "out=run", "resume=true")
    assert plans("run") == unbroken
    assert [path.name for path in Path("run").glob("results*")] == ["results.jsonl"]


@pytest.mark.slow
def test_the_mean_curves_cover_all_ranks():
    run_ranks("solve", *DATA, "data.count=9", "iterations=150", "out=run")
    objectives = [result.objective for result in seatgpu.load_results("run")]
    for run, expected in (("run", np.mean(objectives)), ("run/q90", np.quantile(objectives, 0.9))):
        assert EventAccumulator(run).Reload().Scalars("primal/best")[-1].value == pytest.approx(expected)
    assert len(list(Path("run").glob("instance-*"))) == 3


@pytest.mark.slow
def test_ranks_share_the_restarts_of_one_instance(cli):
    words = ["solve", *DATA, "data.guests=60", "iterations=30", "restarts=5"]
    run_ranks(*words, "out=ranks")
    cli(*words, "out=alone")
    assert plans("ranks") == plans("alone")


@pytest.mark.slow
def test_ranks_share_the_settings_of_a_sweep(cli):
    words = ["sweep", *DATA, "data.count=3", "iterations=30", "space.sigma_lr=[0.01,0.1,1]"]
    run_ranks(*words, "out=ranks")
    cli(*words, "out=alone")
    assert Path("ranks/sweep.csv").read_text() == Path("alone/sweep.csv").read_text()
    assert len(list(Path("ranks").glob("*sigma_lr=*"))) == 3

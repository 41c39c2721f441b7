"""Programs and commands written against release 8b01fae work, and the runs that it stopped resume."""

import hashlib
import inspect
import json
import pickle
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import seatgpu
from seatgpu.inputs.instances.generators import Generated
from support import values

STORED = Path(__file__).with_name("8b01fae")
PROGRAM = runpy.run_path(str(STORED / "program.py"))
ONE = "restarts=1 threads=1"
COMMANDS = {
    "wedding": "solve guests.csv tables=2x4 plans=2",
    "rounds": "solve guests.csv tables=2x4 rounds=2 mix=Side iterations=200",
    "killed": "solve data=social data.count=60 data.guests=20 data.tables=4 method=dual iterations=6000 "
    "restarts=1 threads=2",
    "interrupted": f"solve set.npz method=dual iterations=200000 {ONE}",
    "stopped-sweep": f"sweep set.npz space.sigma_lr=[0.03,0.3] iterations=100000 {ONE}",
    "stopped-trials": f"sweep set.npz instance=0 space.sigma_lr=0.01..0.3 trials=6 iterations=100000 {ONE}",
}
CALL = "out resume progress callback"
NEW_KEYWORDS = {
    "solve": f"{CALL} even optional_tables company mix rounds plans chairs",
    "solve_batch": CALL,
    "sweep": CALL,
    "read": "instance header coming declined",
    "Problem": "columns",
    "Result": "index setting seats rounds alternatives notes",
    "Dual": "party_decay",
    "Auto": "bound",
}


@pytest.fixture(autouse=True)
def stored(isolated):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


def records(folder, pattern="results*.jsonl"):
    texts = [path.read_text() for path in sorted(Path(folder).glob(pattern))]
    return [json.loads(line) for text in texts for line in text.splitlines() if line]


def finished(folder):
    return {line["index"]: line for line in records(folder) if line["stop_reason"] != "interrupted"}


def resume(cli, folder):
    return cli(*COMMANDS[folder].split(), f"out={folder}", "resume=true")


@pytest.mark.parametrize("name", NEW_KEYWORDS)
def test_the_public_names_keep_their_keywords(name):
    assert set(NEW_KEYWORDS[name].split()) <= set(inspect.signature(getattr(seatgpu, name)).parameters)


def test_the_results_of_a_batch_act_as_a_list():
    def solved():
        return seatgpu.solve_batch(PROGRAM["problems"]()[:3], "greedy_table")

    def names(results):
        return [result.name for result in results]

    assert isinstance(solved(), list)
    assert names(solved()[::-1]) == names(reversed(solved())) == ["p2", "p1", "p0"]
    assert names(list(solved()) + solved()) == names(solved() + solved()) == names(solved() * 2)
    assert names(pickle.loads(pickle.dumps(solved()))) == names(solved().copy()) == ["p0", "p1", "p2"]
    assert names(np.array(solved())) == solved().to_frame()["name"].tolist()
    results = solved()
    assert results[-1] is results[2]
    assert results.index(results[1]) == 1
    assert results == list(results)
    results = solved()
    results.sort(key=lambda result: -result.index)
    results.append(results.pop(0))
    assert names(results) == ["p1", "p0", "p2"]


def test_a_callback_gets_results_with_their_curves():
    seen = []
    results = seatgpu.solve_batch(PROGRAM["batch"](), "dual", iterations=100, callback=seen.append)
    assert sorted(result.index for result in seen) == list(range(8))
    for result in seen:
        assert result.objective == results[result.index].objective == result.history["primal/best"][-1, 1]
        assert isinstance(result.objective, float)
        assert result.assignment.dtype == np.int64


@pytest.mark.parametrize("folder", ["wedding", "rounds", "killed", "python-list"])
def test_results_open_whole(folder):
    lines = finished(folder)
    for result in seatgpu.load_results(folder):
        line = lines.pop(result.index)
        assert result.assignment.tolist() == line["assignment"]
        assert list(result.notes) == line.get("notes", [])
        for key in ("name", "status", "objective", "bound", "gap", "seconds", "stop_reason"):
            assert getattr(result, key) == line[key]
        for key in ("rounds", "alternatives"):
            stored = [sitting["seats"] for sitting in line.get(key, [])]
            assert [sitting.seats.tolist() for sitting in getattr(result, key)] == stored
    assert not lines


@pytest.mark.parametrize(
    ("folder", "data"),
    [("killed", Generated("social", 60, 20, 4)), ("interrupted", Generated("social", 6, 12, 3))],
)
def test_a_stopped_command_resumes_and_keeps_what_was_finished(folder, data, cli):
    before = finished(folder)
    resume(cli, folder)
    after = finished(folder)
    assert 0 < len(before) < len(after) == data.count
    assert before.items() <= after.items()
    for index, line in after.items():
        assert values(data.instance(index), line["assignment"])[0] == line["objective"]


@pytest.mark.parametrize("folder", ["python-batch", "python-list"])
def test_a_stopped_call_resumes_and_keeps_what_was_finished(folder):
    before = finished(folder)
    seen = []
    results = PROGRAM[folder.replace("-", "_")](out=folder, resume=True, callback=seen.append)
    assert before.items() <= finished(folder).items()
    assert [result.index for result in seen] == [3, 4, 5, 6, 7]
    assert [result.objective for result in results] == [line["objective"] for line in records(folder)]


@pytest.mark.parametrize(
    ("folder", "runs"), [("stopped-sweep", 12), ("stopped-trials", 6), ("python-sweep", 16)]
)
def test_a_stopped_sweep_makes_only_the_missing_runs(folder, runs, cli):
    before = records(folder, "scores.*")
    if folder in COMMANDS:
        resume(cli, folder)
    else:
        PROGRAM["python_sweep"](out=folder, resume=True)
    after = records(folder, "scores.*")
    assert after[: len(before)] == before
    assert len(after) == runs
    assert Path(folder, "best.yaml").exists()
    assert Path(folder, "sweep.csv").read_bytes() != (STORED / folder / "sweep.csv").read_bytes()


@pytest.mark.parametrize("folder", ["wedding", "rounds"])
def test_a_finished_run_resumes_to_itself(folder, cli):
    resume(cli, folder)
    for name in ("results.jsonl", "plan.csv", "guests-as-read.csv"):
        assert Path(folder, name).read_bytes() == (STORED / folder / name).read_bytes()


def test_stored_plans_and_configs_are_read(cli):
    assert "keeps every rule" in cli("score", "guests.csv", "tables=2x4", "plan=wedding/plan-2.csv").out
    assert "Round 2" in cli("score", "guests.csv", "tables=2x4", "plan=rounds/plan.csv").out
    cli("solve", "--config", "wedding/config.yaml", "out=again")
    assert records("again")[0]["objective"] == records("wedding")[0]["objective"]


def test_a_sparse_set_opens_whole():
    read = seatgpu.read("sparse.npz", instance=1)
    assert np.array_equal(read.affinity, Generated("social", 2, 12, 3).instance(1).affinity)


@pytest.mark.parametrize(("key", "expected"), json.loads((STORED / "generated.json").read_text()).items())
def test_the_generators_make_the_same_instances(key, expected):
    kind, *sizes = key.split()
    guests, tables, seed = map(int, sizes)
    digest = hashlib.sha256()
    for index in range(20 if guests <= 100 else 2):
        problem = Generated(kind, 20, guests, tables, seed=seed).instance(index)
        for name in ("affinity", "capacity", "table_value", "together", "apart"):
            digest.update((np.asarray(getattr(problem, name), "<f8") + 0).tobytes())
    assert digest.hexdigest()[:16] == expected

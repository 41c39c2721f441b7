"""No command overwrites a file that a user may have edited, and a failed first write can be resumed."""

import errno
import json
import os
from pathlib import Path

import numpy as np
import pytest

import seatgpu
from seatgpu.outputs.editable import write_result

SOLVE = ["solve", "method=greedy_guest", "plans=2", "tensorboard=false", "out=run"]
SWEEP = [
    "sweep",
    "data=uniform",
    "data.guests=12",
    "data.tables=2",
    "iterations=5",
    "space.sigma_lr=[0.1,0.2]",
]
SWEEP += ["tensorboard=false", "out=run"]
JOBS = ["solve", "-m", "seed=0,1", "method=greedy_guest", "tensorboard=false", "out=run"]


def edit_everything():
    """Returns the new content of each file that is for people."""
    paths = [path for path in Path("run").rglob("*.*") if path.suffix not in (".json", ".jsonl")]
    for path in paths:
        path.write_bytes(path.read_bytes() + b"\n# my edit\n")
    return {path: path.read_bytes() for path in paths}


def mark_as_interrupted():
    path = Path("run/results.jsonl")
    record = json.loads(path.read_text())
    path.write_text(json.dumps(record | {"stop_reason": "interrupted"}) + "\n")


@pytest.mark.parametrize("words", [SOLVE, SWEEP, JOBS], ids=["solve", "sweep", "jobs"])
def test_resuming_a_finished_run_keeps_every_edit_and_adds_nothing(words, cli):
    cli(*words)
    edited = edit_everything()
    files = set(Path("run").rglob("*"))
    cli(*words, "resume=true")
    assert len(edited) >= 3
    assert {path: path.read_bytes() for path in edited} == edited
    assert set(Path("run").rglob("*")) == files


def test_a_new_plan_stands_beside_an_edited_one_and_replaces_an_untouched_one(cli):
    cli(*SOLVE)
    plan = Path("run/plan.csv").read_bytes()
    report = Path("run/report.html").read_bytes()
    Path("run/plan.csv").write_text("mine")
    Path("run/guests-as-read.csv").unlink()
    mark_as_interrupted()
    said = cli(*SOLVE, "resume=true")
    assert Path("run/plan.csv").read_text() == "mine"
    assert Path("run/plan.new.csv").read_bytes() == plan
    assert "plan.new.csv" in said.err
    assert Path("run/guests-as-read.csv").exists()
    assert [path.name for path in Path("run").glob("report.*")] == ["report.html"]
    assert report[:100] == Path("run/report.html").read_bytes()[:100]


def test_without_a_record_the_old_file_is_kept_under_another_name(cli):
    cli(*SOLVE)
    plan = Path("run/plan.csv").read_bytes()
    Path("run/written.json").unlink()
    Path("run/plan.csv").write_text("mine")
    mark_as_interrupted()
    cli(*SOLVE, "resume=true")
    assert Path("run/plan.earlier.csv").read_text() == "mine"
    assert Path("run/plan.csv").read_bytes() == plan


@pytest.mark.parametrize("failing", range(8))
def test_whichever_write_fills_the_disk_the_advised_resume_makes_the_whole_folder(failing, cli, monkeypatch):
    cli(*SOLVE[:-1], "out=whole")
    path_open, writes = Path.open, []

    def open_on_a_full_disk(path, mode="r", *given, **keywords):
        file = path_open(path, mode, *given, **keywords)
        if mode[0] in "wx" and path.parts[0] == "run":
            writes.append(path)
            if len(writes) > failing:
                file.close()
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return file

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", open_on_a_full_disk)
        assert "resume=true" in cli(*SOLVE, code=2).err
    cli(*SOLVE, "resume=true")
    assert sorted(os.listdir("run")) == sorted(os.listdir("whole"))
    assert all(path.stat().st_size for path in Path("run").iterdir())
    assert Path("run/plan.csv").read_bytes() == Path("whole/plan.csv").read_bytes()


def test_the_empty_manifest_of_a_killed_start_is_no_obstacle(cli):
    Path("run").mkdir()
    Path("run/run.json").touch()
    cli(*SOLVE, "resume=true")


@pytest.mark.parametrize(
    "change",
    [
        {"columns": {"Team": list("ababab")}},
        {"guests": list("uvwxyz")},
        {"tables": ["Oak", "Elm"]},
        {"name": "other"},
        {"affinity": np.eye(6)},
        {"capacity": [3, 4]},
        {"table_value": np.ones((6, 2))},
        {"min_seats": 1},
        {"guest_size": [0, 1, 1, 1, 1, 1]},
        {"allowed": np.arange(12).reshape(6, 2) > 0},
        {"together": [(0, 1)]},
        {"apart": [(0, 1)]},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_change_to_any_argument_of_the_problem_refuses_to_resume(change):
    problem = seatgpu.Problem(np.zeros((6, 6)), [3, 3], columns={"Team": list("aaabbb")})
    seatgpu.solve(problem, mix="Team", out="run", iterations=5)
    with pytest.raises(seatgpu.InputError, match="have changed"):
        seatgpu.solve(problem.replace(**change), mix="Team", out="run", iterations=5, resume=True)


def test_files_that_a_failed_start_left_stale_are_written_by_the_next(tmp_path):
    paths = [tmp_path / "plan.csv", tmp_path / "plan.xlsx"]
    for path in paths:
        write_result(path, b"first", b"first", is_new=True)
    write_result(paths[0], b"second", b"second", is_new=True)
    for path in paths:
        write_result(path, b"second", b"second", is_new=False)
    assert [path.read_bytes() for path in paths] == [b"second", b"second"]

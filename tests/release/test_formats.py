"""The smallest file of each released format opens whole."""

from pathlib import Path

import numpy as np
import pytest

import seatgpu

RESULTS_1 = (
    '{"format": 1, "index": 0, "name": "a", "status": "feasible", "objective": 5.0, "bound": 6.0, "gap": 0.2,'
    ' "seconds": 0.5, "stop_reason": "seconds", "assignment": [1, 1], "guests": ["Zo\\u00eb", "Al"],'
    ' "tables": ["Head", "2"]}\n'
    '{"format": 1, "index": 1, "name": "b", "status": "error", "objective": null, "bound": null, "gap": null,'
    ' "seconds": 0.0, "stop_reason": "finished", "assignment": null, "message": "b.csv: the file '
    'is empty."}\n'
)


def test_results_of_format_1_open_whole(write):
    write("results.jsonl", RESULTS_1)
    solved, failed = seatgpu.load_results(".")
    assert (solved.name, solved.objective, solved.bound, solved.gap, solved.seconds) == ("a", 5, 6, 0.2, 0.5)
    assert (solved.assignment.tolist(), solved.guests, solved.tables) == (
        [1, 1],
        ("Zoë", "Al"),
        ("Head", "2"),
    )
    assert (failed.status, failed.message) == ("error", "b.csv: the file is empty.")


def test_a_run_of_format_1_resumes(cli, write):
    Path("run").mkdir()
    write("run/results.jsonl", RESULTS_1)
    no_files = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
    write(
        "run/run.json", f'{{"format": 1, "settings": {{"seed": 0, "data.count": 3}}, "inputs": "{no_files}"}}'
    )
    cli("solve", "data=uniform", "data.count=3", "iterations=10", "out=run", "resume=true", code=2)
    assert [result.name for result in seatgpu.load_results("run")] == ["a", "b", "uniform-2"]


def test_instances_of_format_1_open_whole():
    np.savez("one.npz", format=1, affinity=[[[0, 1], [2, 0]]], capacity=[[1, 1]], apart=[[[0, 1], [-1, -1]]])
    problem = seatgpu.read("one.npz")
    assert (problem.affinity.tolist(), problem.apart.tolist()) == ([[0, 1], [2, 0]], [[0, 1]])


def test_a_later_format_is_refused_and_not_misread(write):
    write("results.jsonl", RESULTS_1.replace('"format": 1', '"format": 2'))
    with pytest.raises(seatgpu.InputError, match="Upgrade"):
        seatgpu.load_results(".")

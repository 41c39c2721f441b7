"""Config files, Hydra's flags, the table of jobs, and one instance of a set."""

import csv
from pathlib import Path

import numpy as np
import pytest
import yaml

import seatgpu

SMALL = ["data=signed", "data.count=3", "data.guests=20", "data.tables=4", "iterations=40"]


def objectives(folder):
    return [result.objective for result in seatgpu.load_results(folder)]


@pytest.fixture
def shown(cli):
    return lambda *words: yaml.safe_load(cli(*words, "--cfg", "job").out)


@pytest.mark.parametrize("command", ["solve", "sweep"])
def test_a_run_repeats_from_its_own_config_in_a_new_folder(command, cli):
    own = ["method.sigma_lr=[0.1,1e-5]"] if command == "solve" else ["space.sigma_lr=0.01..1", "trials=3"]
    cli(command, *SMALL, "method=dual", *own, "seed=3", "out=first", "resume=true")
    cli(command, "--config", "first/config.yaml")
    [again] = Path("runs").iterdir()
    before, after = (yaml.safe_load(Path(folder, "config.yaml").read_text()) for folder in ("first", again))
    assert after == before | {"out": None, "resume": False}
    if command == "solve":
        assert objectives(again) == objectives("first")
    else:
        assert (again / "sweep.csv").read_text() == Path("first/sweep.csv").read_text()
        cli("solve", "--config=first/best.yaml", "out=best")
        assert np.mean(objectives("best")) == yaml.safe_load(Path("first/best.yaml").read_text())["objective"]


@pytest.mark.parametrize(
    "text",
    [
        "method: {name: dual, sigma_lr: 1e-1}\niterations: 1e3\ndata: {kind: social, count: 2}",
        "method: dual\r\nmethod.sigma_lr: 0.1\r\niterations: 1000\r\ndata: social\r\n"
        "data.count: 2\r\nout: old",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_partial_file_equals_its_keys_on_the_line(text, encoding, shown, write):
    keys = "method=dual method.sigma_lr=0.1 iterations=1e3 data=social data.count=2"
    assert shown("solve", "--config", write("my.yaml", text, encoding)) == shown("solve", *keys.split())


def test_the_line_wins_over_an_experiment_and_that_over_the_file(shown, write):
    write(
        "my.yaml",
        "method: {name: dual, price_lr: 2, sigma_lr: 3, decay_end: 0.5}\ndata: {kind: social}\nseats: 4",
    )
    base = ["solve", "--config", "my.yaml"]
    method = shown(*base, "+experiment=paper", "method.decay_end=0.25")["method"]
    assert (method["sigma_lr"], method["price_lr"], method["decay_end"]) == (3, 0, 0.25)
    other = shown(*base, "method=anneal", "a${b}.csv", "tables=2x2")
    assert (other["method"], other["data"], other["seats"]) == ({"name": "anneal"}, None, None)
    write("files.yaml", yaml.safe_dump(other))
    assert shown("solve", "--config", "files.yaml") == other
    assert shown("solve", "--config", "files.yaml", "data=uniform")["files"] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sede: 1", "Did you mean seed?"),
        ("method: {name: dual, sigma_rl: 1}", "Did you mean method.sigma_lr?"),
        ("method: {sigma_lr: 1}", "method=dual"),
        ("method: best", "choose one of"),
        ("method: [1]", "method"),
        ("seconds: soon", "soon"),
        ("seed: 1\n  x: [", "line 2"),
        ("seed: 1\nseed: 2", "duplicate"),
        ("- 1", "not a config"),
        ("data: {name: social}", "data.kind"),
        ("hydra: {run: {dir: here}}", "experiment"),
    ],
)
def test_a_fault_in_the_file_names_it(text, message, cli, write):
    error = cli("solve", "--config", write("my.yaml", text), code=2).err
    assert "my.yaml" in error
    assert message in error
    assert not Path("runs").exists()


def test_a_folder_of_own_configs_and_hydras_own_folders(cli, write, shown):
    for group in ("experiment", "size"):
        Path("my conf", group).mkdir(parents=True)
    write(
        "my conf/experiment/mine.yaml", "# @package _global_\ndefaults:\n- override /method: anneal\nseed: 5"
    )
    write("my conf/size/small.yaml", "# @package _global_\nrestarts: 2")
    words = ["solve", *SMALL, "--config-dir", "my conf", "+experiment=mine", "+size=small"]
    assert [shown(*words)[key] for key in ("method", "seed", "restarts")] == [{"name": "anneal"}, 5, 2]
    cli(*words, "hydra.run.dir=seed-${seed}")
    cli(*words, "-m", "seed=4,5", "hydra.sweep.dir=jobs")
    assert objectives("seed-5") == objectives("jobs/1")
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("range(1,4)", [1, 2, 3]),
        ("range(0.1,0.35,0.1)", [0.1, 0.2, 0.3]),
        ("choice(1,2)", [1, 2]),
        ("1,2", [1, 2]),
    ],
)
def test_hydras_ways_to_write_values_make_a_space(text, values, cli, shown, write):
    cli("sweep", *SMALL, f"space.sigma_lr={text}", "out=run")
    rows = csv.DictReader(Path("run/sweep.csv").read_text().splitlines())
    assert sorted(float(row["sigma_lr"]) for row in rows) == values
    in_a_file = write("my.yaml", f"space:\n  sigma_lr: {text}")
    assert shown("sweep", "--config", in_a_file)["space"]["sigma_lr"] == values


def test_multirun_ends_with_a_table_and_loads_as_one(cli):
    said = cli("solve", "-m", *SMALL, "method=dual,anneal", "seed=range(6)", "out=jobs").out
    header, *rows = (line.split() for line in said.splitlines()[-14:-1])
    assert header[:5] == ["job", "method", "seed", "solved", "objective"]
    frame = seatgpu.load_results("jobs").to_frame()
    for job, row in enumerate(rows):
        assert row[:4] == [str(job), ["dual", "anneal"][job // 6], str(job % 6), "3"]
        assert frame[frame["job"] == job]["objective"].tolist() == objectives(f"jobs/{job}")
        assert float(row[4]) == pytest.approx(np.mean(objectives(f"jobs/{job}")))


def test_multirun_resumes_only_while_its_numbers_mean_the_same(cli):
    words = ["solve", "-m", *SMALL, "method=dual,anneal", "resume=true"]
    cli(*words, "seed=0,1", "out=jobs")
    assert "single run" in cli(*words, "seed=0,1", "out=jobs/0", code=2).err
    assert "another config" in cli(*words, "seed=0,1,2", "out=jobs", code=2).err
    assert len(seatgpu.load_results("jobs")) == 4 * 3


def test_one_instance_of_a_set_is_read_solved_exported_and_scored(cli):
    cli("generate", *SMALL[:-1], "to=set.npz")
    cli("solve", "set.npz", SMALL[-1], "out=all")
    cli("solve", "set.npz", SMALL[-1], "instance=2", "out=one")
    [one] = seatgpu.load_results("one")
    assert (one.name, one.objective) == ("set/2", objectives("all")[2])
    assert seatgpu.solve(seatgpu.read("set.npz", instance=2), iterations=40).objective == one.objective
    for words in ("instance=2 plan=all/results.jsonl", "instance=set/2 plan=all", "instance=2 plan=one"):
        assert f"Score {one.objective:.10g}." in cli("score", "set.npz", *words.split()).out
    assert "other scores" in cli("score", "set.npz", "negate=true", "instance=2", "plan=all").err
    assert "no plan for" in cli("score", "set.npz", "instance=1", "plan=one", code=2).err
    assert "instance=0" in cli("export", "set.npz", "to=model.mps", code=2).err
    cli("export", "set.npz", "instance=1", "to=file.mps")
    cli("export", *SMALL[:-1], "instance=signed-1", "to=generated.mps")
    assert Path("file.mps").read_text() == Path("generated.mps").read_text()
    with pytest.raises(seatgpu.InputError, match="from 0 to 2"):
        seatgpu.read("set.npz", instance=3)


def test_the_version_is_one(cli):
    assert cli("--version").out.split() == ["seatgpu", seatgpu.__version__]

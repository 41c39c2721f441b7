import csv
import json
import shlex
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import openpyxl
import pyscipopt
import pytest
import yaml

import seatgpu
from seatgpu.cli import schema
from seatgpu.cli.commands import COMMANDS
from seatgpu.inputs.instances.generators import KINDS, Generated
from seatgpu.inputs.sources import EXAMPLE
from seatgpu.methods.settings import METHODS

MATRIX = ",Al,Bo,Cy,Di\nAl,,5,1,\nBo,,,,2\nCy,,,,4\nDi,,,,\n"
SMALL = ["data=uniform", "data.count=3", "data.guests=30", "data.tables=5", "iterations=40"]


def table(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def plan_in(folder):
    return {row["guest"]: row["table"] for row in table(f"{folder}/plan.csv")}


def test_the_example_fills_a_run_folder(cli):
    said = cli("solve").out
    [folder] = Path("runs").iterdir()
    line = json.loads((folder / "results.jsonl").read_text())
    assert (line["format"], line["status"], len(line["guests"])) == (1, "optimal", 118)
    assert plan_in(folder) == {g: line["tables"][k] for g, k in zip(line["guests"], line["assignment"])}
    assert yaml.safe_load((folder / "config.yaml").read_text())["method"] == {"name": "auto", "bound": None}
    assert all(guest in said for guest in line["guests"])
    assert "3 left out" in said


def test_help_is_there_without_torch():
    program = """import sys
from seatgpu.cli.commands import COMMANDS
from seatgpu.cli.main import run
for command in COMMANDS: run([command, '--help'])
assert 'torch' not in sys.modules"""
    said = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert all(f"seatgpu {command}" in said for command in COMMANDS)


def test_every_config_composes_to_its_dataclasss_defaults():
    for name, settings in METHODS.items():
        config = schema.plain(schema.compose("solve", [f"method={name}"]))
        assert schema.method_of(config) == settings()
        assert set(config["method"]) == {"name", *(field.name for field in fields(settings))}
    for kind in KINDS:
        assert Generated(**schema.compose("generate", [f"data={kind}"])["data"]) == Generated(kind)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve second=1", "Did you mean seconds?"),
        ("solve +colour=red", "colour is not a key"),
        ("solve method.sigma_lr=1", "method=dual"),
        ("solve sigma_lr=1", "Did you mean method.sigma_lr? It goes with method=dual."),
        ("solve method=dual method.sigma_rl=1", "Did you mean method.sigma_lr?"),
        ("solve data=social guests=20", "Did you mean data.guests?"),
        ("sweep sigma_lr=1", "Did you mean space.sigma_lr?"),
        ("sweep space.sigma_rl=[1,2]", "Did you mean space.sigma_lr?"),
        ("sweep method.sigma_rl=1", "Did you mean method.sigma_lr?"),
        ("sweep space.seed=[0,1]", "-m seed="),
        ("solve -m sede=0,1", "Did you mean seed?"),
        ("solve iterations=1.5e0", "iterations"),
        ("solve method=3", "choose one of"),
        ("solve +experiment=gone", "--config-dir"),
        ("solve --config", "takes one value"),
        ("solve --config gone.yaml", "gone.yaml"),
        ("solve --cfg jobs", "Did you mean job?"),
        ("solve data=uniform instance=1", "from 0 to 0"),
        ("solve data.count=2", "data=uniform"),
        ("solve method=best", "choose one of"),
        ("solve seconds=soon", "seconds"),
        ("solve seed=0,1", "Add -m"),
        ("solve --fast", "key=value"),
        ("solve gone.csv", "gone.csv: no such file"),
        ("solve tables=0x4", "zero"),
        ("solve resume=true", "out=FOLDER"),
        ("score", "plan="),
        ("export to=model.txt", ".mps"),
        ("seat", "not a command"),
    ],
)
def test_a_mistake_gets_one_line_and_no_run_folder(words, message, cli):
    assert message in cli(*words.split(), code=2).err
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    "name", ["List (final), v2", "Zoë's & co #1 ~", "a=b", "${x}", "[1]", "100%", "true"]
)
def test_awkward_paths_stay_paths(name, cli, write):
    write(f"{name}.csv", MATRIX)
    write(f"{name} tables.csv", "Table,Seats\nA,2\nB,2\n")
    cli("solve", f"{name}.csv", f"tables={name} tables.csv", f"out={name}")
    cli("solve", "-m", f"{name}.csv", f"tables={name} tables.csv", f"out={name}/m")
    assert [seatgpu.load_results(Path(name, job))[0].objective for job in ("", "m/0")] == [9] * 2


def test_an_impossible_request_exits_with_3(cli, write):
    write("list.csv", "Name,Party\nAl,Oak\nBo,Oak\nCy,Oak\n")
    assert "the Oak party" in cli("solve", "list.csv", "tables=2x2", "out=run", code=3).err
    assert seatgpu.load_results("run")[0].status == "infeasible"


def test_scores_that_are_all_negative_get_a_hint(cli, write):
    write("list.csv", ",Al,Bo,Cy\nAl\nBo,-5\nCy,-1,-1\n")
    assert "negate=true" in cli("solve", "list.csv", "tables=2x2").err
    assert "Score 5," in cli("solve", "list.csv", "tables=2x2", "negate=true").out


def test_score_checks_an_edited_plan(cli, write):
    def score(rows, code=0):
        return cli(
            "score", "list.csv", "tables=2x2", f"plan={write('plan.csv', 'guest,table' + rows)}", code=code
        )

    write("list.csv", MATRIX)
    said = score("\nAl,1\nBo,2\ncy,Table 1\nDi,2").out
    assert "Score 3." in said
    assert "+6: " in said
    assert "3 seats taken but only 2" in score("\nAl,1\nBo,1\nCy,1\nDi,2", code=3).out
    assert "no table for Di" in score("\nAl,1\nBo,1\nCy,2", code=2).err
    assert "seated twice" in score("\nAl,1\nBo,1\nCy,2\nDi,2\nAl,2", code=2).err
    assert "not on the guest list" in score("\nAl,1\nBo,1\nCy,2\nDee,2", code=2).err


def test_score_refuses_a_workbook_that_was_edited_on_one_sheet_only(cli, write):
    cli("solve", write("list.csv", MATRIX), "tables=2x2", "out=run")
    book = openpyxl.load_workbook("run/plan.xlsx")
    sheet = book.worksheets[1]
    cell = sheet.cell(2, [own.value.lower() for own in sheet[1]].index("table") + 1)
    cell.value = "2" if str(cell.value).endswith("1") else "1"
    book.save("edited.xlsx")
    assert "Al" in cli("score", "list.csv", "tables=2x2", "plan=edited.xlsx", code=2).err


def test_late_replies_move_as_few_as_they_can(cli, write):
    guests = EXAMPLE.read_text(encoding="utf-8-sig")
    cli("solve", write("list.csv", guests), "tables=13x10", "iterations=500", "out=first")
    write("list.csv", guests + "Newt One,New,Neighbours,,Theo Harrowgate,,,Yes\nNewt Two,New,,,,,,Yes\n")
    again = ["solve", "list.csv", "tables=13x10", "iterations=500", "seed=1"]
    for plan in ("plan.csv", "plan.xlsx"):
        said = cli(*again, f"previous=first/{plan}", f"out=by-{plan}").out
        assert plan_in("first").items() < plan_in(f"by-{plan}").items()
        assert "Moved since the last plan: nobody" in said
    write("list.csv", guests.replace("Wedding party,Head", "Wedding party,5"))
    said = cli(*again, "previous=first/plan.csv", "out=moved").out
    report = Path("moved/report.html").read_text("utf-8")
    assert "Theo Harrowgate: Head to Table 5" in said
    assert "less the cost of moves" in report
    assert ("a new card" in said) == ("a new card" in report)


def test_an_export_comes_back_as_a_checked_plan(cli, write):
    words = [write("list.csv", MATRIX), "tables=2x2", "formulation=compact"]
    cli("export", *words, "to=model.mps")
    assert "already exists" in cli("export", *words, "to=model.mps", code=2).err
    model = pyscipopt.Model()
    model.readProblem("model.mps")
    model.optimize()
    model.writeBestSol("model.sol")
    assert "Score 9." in cli("score", *words, "solution=model.sol").out


def test_a_generated_file_solves_like_its_generator(cli):
    cli("generate", *SMALL[:-1], "to=set.npz")
    cli("solve", "set.npz", SMALL[-1], "out=file")
    cli("solve", *SMALL, "out=direct")
    assert [r.objective for r in seatgpu.load_results("file")] == [
        r.objective for r in seatgpu.load_results("direct")
    ]


def test_a_sweep_equals_multirun_and_its_command_repeats_the_best(cli):
    cli("sweep", *SMALL, "space.sigma_lr=[0.01,0.3]", "space.scheme=[scalar,augmented]", "out=sweep")
    cli(
        "solve",
        "-m",
        *SMALL,
        "method=dual",
        "method.scheme=scalar,augmented",
        "method.sigma_lr=0.01,0.3",
        "restarts=4",
        "out=m",
    )
    best = yaml.safe_load(Path("sweep/best.yaml").read_text())
    cli(*shlex.split(best["command"])[1:], "out=best")

    def mean(folder):
        return np.mean([result.objective for result in seatgpu.load_results(folder)])

    swept = [float(row["objective"]) for row in table("sweep/sweep.csv")]
    assert sorted(swept) == sorted(mean(f"m/{job}") for job in range(4))
    assert mean("best") == best["objective"] == swept[0]


def test_the_slurm_config_composes_and_submitit_runs_jobs(cli):
    import hydra

    schema.register("solve")
    with hydra.initialize_config_module("seatgpu.conf", version_base="1.3"):
        launcher = hydra.compose("solve", ["hydra/launcher=slurm"], return_hydra_config=True).hydra.launcher
    assert launcher._target_.endswith("SlurmLauncher")
    assert launcher.gpus_per_node == 1
    cli("solve", "-m", *SMALL, "hydra/launcher=submitit_local", "seed=0,1", "out=jobs")
    cli("solve", *SMALL, "seed=1", "out=here")
    assert [r.objective for r in seatgpu.load_results("jobs/1")] == [
        r.objective for r in seatgpu.load_results("here")
    ]


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [("--version", "numpy"), ("--help", "numba"), ("solve --help", "numba"), ("solve secnds=3", "numba")],
)
def test_a_command_that_solves_nothing_imports_little(words, unwanted):
    program = f"import sys; from seatgpu.cli.main import run; run({words.split()}); "
    program += f"sys.exit({unwanted!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).returncode == 0


def test_importing_a_module_hides_no_public_function():
    program = "import seatgpu.solve, seatgpu.sweep, seatgpu.score; from seatgpu import *; "
    program += "assert all(map(callable, [solve, sweep, score, seatgpu.solve])) and 'Problem' in dir(seatgpu)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0

"""Sweeps, large batches and ranks. Times are those of whole commands."""

import csv
import sys

import numpy as np

import seatgpu
from measures.common import Bench, as_words, backends, command, header, objectives, row

SPACE = {"lambda_lr": "0.4,0.6,0.8,1.2", "sigma_lr": "0.03,0.07,0.1,0.2", "sigma_decay": "0.01,0.03,0.05,0.1"}
BATCH = ("solve", "data=uniform", "method=dual", "iterations=4000", "restarts=1")


def sweep(bench: Bench) -> None:
    """64 settings on 16 `uniform` instances of 100 guests: one restart each, 1,000 iterations.

    `sweep` and `solve` take turns on the numba engine, and the best of the repeats counts.
    """
    header(
        "Engine",
        "`sweep`",
        "`-m`",
        "Same objectives",
        "`solve` with 64 restarts",
        "`-m` / `sweep`",
        "`sweep` / `solve`",
    )
    for backend in backends():
        words = ["data=uniform", "data.count=16", "method=dual", "iterations=1000", *as_words(backend)]
        lists = [f"space.{name}=[{values}]" for name, values in SPACE.items()]
        times = []
        for _ in range(bench.seeds if backend["engine"] == "numba" else 1):
            with command("sweep", *words, "restarts=1", *lists) as swept:
                rows = csv.DictReader((swept.folder / "sweep.csv").read_text().splitlines())
                together = {int(own["setting"]): float(own["objective"]) for own in rows}
            with command("solve", *words, "restarts=64") as plain:
                times.append((swept.seconds, plain.seconds))
        choices = [f"method.{name}={values}" for name, values in SPACE.items()]
        with command("solve", "-m", *words, "restarts=1", *choices) as jobs:
            apart = {
                job: objectives(seatgpu.load_results(jobs.folder / str(job))).mean() for job in range(64)
            }
        batched, alone = np.min(times, 0)
        row(
            ", ".join(backend.values()), f"{batched:.1f} s", f"{jobs.seconds:.1f} s",
            "yes" if together == apart else "no", f"{alone:.1f} s",
            f"{jobs.seconds / batched:.1f}x", f"{batched / alone:.2f}x",
        )  # fmt: skip


def scaling(bench: Bench) -> None:
    """`uniform` instances of 100 guests, 4,000 iterations of `dual`."""
    with command(*BATCH, "data.count=1000") as few, command(*BATCH, "data.count=10000") as many:
        header("", "1,000 instances", "10,000 instances", "Ratio")
        for name, unit, a, b in zip(("Time", "Peak memory"), ("s", "MB"), few, many):
            row(name, f"{a:.1f} {unit}", f"{b:.1f} {unit}", f"{b / a:.2f}x")


def ranks(bench: Bench) -> None:
    """10,000 such instances under torchrun, with one thread a rank."""
    times, plans = [], []
    for count in (1, 2):
        torchrun = (sys.executable, "-m", "torch.distributed.run", "--master-addr=127.0.0.1", "--no-python")
        launcher = (*torchrun, f"--nproc-per-node={count}")
        with command(*BATCH, "data.count=10000", "threads=1", "device=cpu", launcher=launcher) as run:
            times.append(run.seconds)
            plans.append([result.assignment for result in seatgpu.load_results(run.folder)])
    header("One rank", "Two ranks", "Speed-up", "Same plans")
    row(
        *(f"{t:.1f} s" for t in times),
        f"{times[0] / times[1]:.2f}x",
        "yes" if np.array_equal(*plans) else "no",
    )

"""The cost of each instance of a batch, and deadlines, back to back with the last release."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import seatgpu
from measures.common import RELEASE, Bench, header, release_folder, row

QUICK = ["method=dual", "method.swaps=false", "iterations=1", "restarts=1", "threads=2", "device=cpu"]
COUNT = 3000

# Each probe prints its seconds, and perhaps a mean score. They use only what both versions have.
_SET_UP = """
import time, numpy as np, seatgpu
from seatgpu.inputs.instances.generators import Generated
def timed(action, each=1):
    began = time.perf_counter()
    results = action()
    seconds = time.perf_counter() - began
    scores = [result.objective for result in results or ()]
    print(seconds / each, np.mean(scores) if scores else "")
def stored(path):
    arrays = dict(np.load(path))
    del arrays["format"]
    return seatgpu.Batch(**arrays)
def quick(batch):
    method = seatgpu.Dual(swaps=False)
    return seatgpu.solve_batch(batch, method, iterations=1, restarts=1, threads=2, device="cpu")
"""
_BATCH = "batch = stored('{}'); quick(batch[:2]); timed(lambda: quick(batch) and None, len(batch))"
_GENERATING = """
data = Generated('social', 300)
timed(lambda: [data.instance(index) for index in range(300)] and None, 300)
"""
_DEADLINE = """
batch = seatgpu.Batch(np.random.default_rng(0).random((5000, 100, 100), np.float32), [10] * 10)
seatgpu.solve_batch(seatgpu.Batch(batch.affinity[:2], [10] * 10), seconds=0.1)
timed(lambda: seatgpu.solve_batch(batch, {}, threads=2, device='cpu'))
"""
_SINGLE = """
problem = Generated('uniform', 1, 20, 4).instance(0)
def solve(times):
    for _ in range(times):
        seatgpu.solve(problem, 'dual', iterations=50, threads=2, device='cpu')
solve(5)
timed(lambda: solve(100), 100)
"""


class Figure(NamedTuple):
    seconds: float
    score: float | None = None


class Version:
    """Runs seatgpu from that folder, in processes that work in another."""

    def __init__(self, source: Path, folder: Path) -> None:
        self.folder = folder
        self.environment = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}

    def python(self, *words: str) -> str:
        line = [sys.executable, "-P", *words]
        return subprocess.run(
            line, cwd=self.folder, env=self.environment, text=True, capture_output=True
        ).stdout

    def probe(self, program: str) -> Figure:
        return Figure(*map(float, self.python("-c", _SET_UP + program).split()))

    def command(self, *words: str) -> Figure:
        """The time of the whole command."""
        began = time.perf_counter()
        self.python("-m", "seatgpu", *words)
        return Figure(time.perf_counter() - began)

    def solve(self, *words: str, each: int = 1, whole: bool = False) -> Figure:
        """The time that the command itself reports, or with ``whole`` all of it."""
        with tempfile.TemporaryDirectory() as out:
            began = time.perf_counter()
            said = self.python("-m", "seatgpu", "solve", *words, f"out={out}")
            seconds = time.perf_counter() - began if whole else float(re.findall(r"took ([\d.]+) s", said)[0])
            return Figure(seconds / each, seatgpu.load_results(out).objectives.mean() if each == 1 else None)


def _measures() -> dict[str, Callable[[Version], Figure]]:
    generated = ["data=uniform", f"data.count={COUNT}"]
    timed = ["data=uniform", "data.count=10000", "seconds=10", "threads=2", "device=cpu"]
    return {
        "Each instance of a `Batch` with no rules": lambda v: v.probe(_BATCH.format("uniform.npz")),
        "The same from an `.npz`": lambda v: v.solve("uniform.npz", *QUICK, each=COUNT),
        "The same from `data=uniform`": lambda v: v.solve(*generated, *QUICK, each=COUNT),
        "Each instance of a `Batch` of `social`": lambda v: v.probe(_BATCH.format("social.npz")),
        "Generating a `social` instance": lambda v: v.probe(_GENERATING),
        "10,000 `uniform`, `seconds=10`, `dual`": lambda v: v.solve(*timed, "method=dual", whole=True),
        "The same with `auto`": lambda v: v.solve(*timed, whole=True),
        "A `Batch` of 5,000, `seconds=1`": lambda v: v.probe(_DEADLINE.format("seconds=1")),
        "The same with `greedy_table`": lambda v: v.probe(_DEADLINE.format("'greedy_table'")),
        "One `solve` of 20 guests, 50 iterations of `dual`": lambda v: v.probe(_SINGLE),
        "`seatgpu --version`": lambda v: v.command("--version"),
        "`seatgpu solve --help`": lambda v: v.command("solve", "--help"),
        "A mistyped key": lambda v: v.command("solve", "secnds=1"),
    }


def throughput(bench: Bench) -> None:
    """100 guests at 10 tables, on two threads. The first four rows run one iteration of `dual` without swaps.

    The two versions take turns, once for each seed, and cells are medians. The rows of 10,000 time the whole
    command, and the other rows of `seatgpu solve` leave out its start.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        now = Version(Path(seatgpu.__file__).parents[1], folder)
        before = Version(release_folder(bench), folder)
        now.command("generate", "data=uniform", f"data.count={COUNT}", "to=uniform.npz")
        now.command("generate", "data=social", f"data.count={COUNT // 3}", "to=social.npz")
        for version in (now, before):
            version.solve("data=uniform", "data.count=2", "seconds=0.1")  # compiles the kernels
        header("Measure", "Now", RELEASE, "Ratio")
        for title, measure in _measures().items():
            turns = [(measure(now), measure(before)) for _ in range(bench.seeds)]
            ratio = np.median([new.seconds / old.seconds for new, old in turns])
            row(title, *map(_cell, zip(*turns)), f"{ratio:.2f}")


def _cell(figures: tuple[Figure, ...]) -> str:
    seconds = np.median([figure.seconds for figure in figures])
    text = f"{1000 * seconds:.2g} ms" if seconds < 0.05 else f"{seconds:.3g} s"
    scores = [figure.score for figure in figures if figure.score is not None]
    return f"{text}, scoring {np.median(scores):.1f}" if scores else text

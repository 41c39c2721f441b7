"""What a solve shows in TensorBoard."""

import random
import threading
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from seatgpu.model.history import Observer
from seatgpu.model.result import Result
from seatgpu.outputs.events import Run

_SINGLES = 3
_POINTS = np.linspace(0, 1, 41)[1:]
_SAMPLE = 1000  # instances behind the quantiles
_QUANTILES = {"q10": 0.1, "median": 0.5, "q90": 0.9}


class Board(Observer):
    """One instance is drawn live. A batch draws its first few live, and means and quantiles at the end."""

    def __init__(self, folder: Path, count: int, config: Mapping[str, Any]) -> None:
        self.folder, self.count, self.main = folder, count, Run(folder)
        self.main.hparams(config)
        self.singles = (
            [self.main]
            if count == 1
            else [Run(folder / f"instance-{b}") for b in range(min(count, _SINGLES))]
        )
        self.solved, self.total, self.iterations = 0, 0.0, 0.0
        self.sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((2, len(_POINTS))))
        self.sample: list[dict[str, np.ndarray]] = []
        self._random, self._lock = random.Random(0), threading.Lock()

    def point(self, index: int, iteration: int, values: dict[str, float]) -> None:
        if index < len(self.singles):
            with self._lock:
                self.singles[index].scalars(iteration, values)

    def result(self, index: int, result: Result) -> None:
        if result.objective is None:
            return
        end = result.history["primal/best"][-1, 0]
        if index < len(self.singles) and result.gap is not None:
            self.singles[index].scalars(int(end), {"bound/gap": result.gap})
        if self.count == 1:
            return
        self.solved += 1
        self.total += result.objective
        self.iterations += end
        # Runs differ in length, so curves are compared at equal shares of their own.
        curves = {
            tag: np.append(np.nan, rows[:, 1])[np.searchsorted(rows[:, 0], _POINTS * end, "right")]
            for tag, rows in result.history.items()
        }
        for tag, curve in curves.items():
            self.sums[tag] += (np.where(curve == curve, curve, 0), curve == curve)
        if len(self.sample) < _SAMPLE:
            self.sample.append(curves)
        elif (place := self._random.randrange(self.solved)) < _SAMPLE:
            self.sample[place] = curves
        if self.solved % max(self.count // 100, 1) == 0:
            self.main.scalars(self.solved, {"batch/mean_objective": self.total / self.solved})

    def close(self) -> None:
        runs = {name: Run(self.folder / name) for name in _QUANTILES if self.solved}
        steps = np.rint(_POINTS * self.iterations / max(self.solved, 1)).astype(int).tolist()
        for tag, (sums, counts) in self.sums.items():
            whole = np.flatnonzero(counts == counts.max())
            sampled = [own[tag] for own in self.sample if tag in own] or [sums / counts.clip(1)]
            curves = np.array(sampled)[:, whole]
            lines = [sums[whole] / counts[whole], *np.nanquantile(curves, list(_QUANTILES.values()), axis=0)]
            for run, line in zip((self.main, *runs.values()), lines):
                for point, value in zip(whole, line):
                    run.scalars(steps[point], {tag: value})
        for run in (self.main, *self.singles, *runs.values()):
            run.flush()

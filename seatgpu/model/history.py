"""Curves of one instance, and the observer that hears of them as they grow."""

import math
import threading
from collections import defaultdict

import numpy as np

from seatgpu.model.result import Result

SCORES = ("dual/lagrangian", "primal/best", "primal/current", "bound/upper")


class Observer:
    """Hears how a run is going. Solvers know nothing else of TensorBoard or terminals."""

    def point(self, index: int, iteration: int, values: dict[str, float]) -> None:
        """A new point on the curves of the instance with this index; possibly from a worker thread."""

    def result(self, index: int, result: Result) -> None:
        """That instance is done."""


class History:
    """Collects a solver's reports on a simplified problem as curves of the original one."""

    def __init__(self, index: int, constant: float, observer: Observer) -> None:
        self.index, self.constant, self.observer = index, constant, observer
        self.iteration = 0
        self._best, self._bound = -math.inf, math.inf
        self._curves: dict[str, list[tuple[int, float]]] = defaultdict(list)
        self._lock = threading.Lock()

    def add(self, iteration: int, values: dict[str, float]) -> None:
        with self._lock:
            if "primal/best" in values:
                values["primal/best"] = self._best = max(self._best, values["primal/best"])
            if "bound/upper" in values:
                values["bound/upper"] = self._bound = min(self._bound, values["bound/upper"])
            self._record(
                iteration, {tag: v + self.constant if tag in SCORES else v for tag, v in values.items()}
            )

    def close(self, objective: float | None, bound: float | None) -> dict[str, np.ndarray]:
        """End on the checker's own figures."""
        last = {"primal/best": objective, "bound/upper": bound}
        self._record(self.iteration + 1, {tag: value for tag, value in last.items() if value is not None})
        return {tag: np.array(points) for tag, points in self._curves.items()}

    def _record(self, iteration: int, values: dict[str, float]) -> None:
        # Restarts on different threads count for themselves, and a curve must not run backwards.
        self.iteration = max(self.iteration, iteration)
        values = {tag: value for tag, value in values.items() if math.isfinite(value)}
        for tag, value in values.items():
            self._curves[tag].append((self.iteration, value))
        self.observer.point(self.index, self.iteration, values)

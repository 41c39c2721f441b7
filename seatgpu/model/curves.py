"""The curves of the runs in one chunk. Methods add to them, and observers read them from other threads."""

import copy
import threading
from collections.abc import Mapping, Sequence

import numpy as np

TAGS = (
    "dual/lagrangian",
    "dual/disagreement",
    "dual/sigma_mean",
    "dual/lambda_norm",
    "primal/best",
    "primal/current",
    "primal/feasible_share",
    "bound/upper",
)
COLUMN = {tag: column for column, tag in enumerate(TAGS, 1)}
"""A point is a row of numbers: the iteration, and then a value or NaN for each tag."""
WIDTH = 1 + len(TAGS)
POINTS = 40  # the even shares of a run at which it is compared with others

_BEST, _BOUND = COLUMN["primal/best"], COLUMN["bound/upper"]
_SCORES = [COLUMN["dual/lagrangian"], _BEST, COLUMN["primal/current"], _BOUND]


class Curves:
    """Has a row for each run: one setting on one instance.

    Methods report on the simplified problem, and ``constants`` turn that into the user's own scores.
    """

    def __init__(self, instances: np.ndarray, settings: np.ndarray, constants: np.ndarray) -> None:
        count = len(instances)
        self.instances, self.settings, self._constants = instances, settings, constants
        self.progress, self.ended = np.zeros(count), np.zeros(count, bool)
        self.wanted = np.ones(count, bool)  # a resumed sweep may repeat a run beside those that it lacks
        self._latest = np.full((count, WIDTH), np.nan)  # the iteration, the best plan and the best bound
        self._stage = np.tile([0.0, 0.0, 1.0], (count, 1))  # its first iteration, its start and its length
        self._reports: list[list[np.ndarray]] = [[] for _ in range(count)]
        self._shares = np.full((count, POINTS, WIDTH), np.nan)  # the last point in each share of the run
        self._lock = threading.Lock()

    def view(self, row: int) -> "Curves":
        """For a method that takes that row for its only one."""
        view = copy.copy(self)
        for name, field in vars(self).items():
            if name != "_lock":
                setattr(view, name, field[row : row + 1])
        return view

    def begin_stage(self, rows: slice, share: float = 1.0) -> None:
        """Later points count from the present, in a stage that takes this share of the rest of the run."""
        with self._lock:
            done = self.progress[rows]
            self._stage[rows] = np.column_stack(
                [np.nan_to_num(self._latest[rows, 0]), done, share * (1 - done)]
            )

    def add(
        self,
        rows: np.ndarray,
        iterations: np.ndarray,
        progress: np.ndarray,
        tags: Sequence[str],
        values: np.ndarray,
    ) -> None:
        """Add (row, point, tag) values. ``progress`` is the share of the stage behind each point."""
        points = np.full((len(rows), len(iterations), WIDTH), np.nan)
        points[:, :, [COLUMN[tag] for tag in tags]] = np.where(np.isfinite(values), values, np.nan)
        points[:, :, _SCORES] += self._constants[rows, None, None]
        first, start, length = self._stage[rows].T[:, :, None]
        points[:, :, 0], progress = first + iterations, start + length * progress
        with self._lock:
            # Restarts on different threads count for themselves, and a curve must not run backwards.
            for column, better in ((0, np.fmax), (_BEST, np.fmax), (_BOUND, np.fmin)):
                own = points[:, :, column]
                so_far = better(better.accumulate(own, 1), self._latest[rows, column, None])
                self._latest[rows, column] = so_far[:, -1]
                np.copyto(own, so_far, where=~np.isnan(own))
            self._record(rows, np.maximum(progress, self.progress[rows, None]), points)

    def point(self, row: int, iteration: float, progress: float, values: Mapping[str, float]) -> None:
        one = np.array([[list(values.values())]])
        self.add(np.array([row]), np.array([int(iteration)]), np.array([progress]), list(values), one)

    def close(self, rows: np.ndarray, objectives: np.ndarray, bounds: np.ndarray, finished: bool) -> None:
        """End on the checker's own figures."""
        points = np.full((len(rows), 1, WIDTH), np.nan)
        points[:, 0, _BEST], points[:, 0, _BOUND] = objectives, bounds
        points[np.isinf(points)] = np.nan
        with self._lock:
            points[:, 0, 0] = np.nan_to_num(self._latest[rows, 0]) + 1
            self._record(rows, np.maximum(self.progress[rows, None], finished), points)
            self.ended[rows] = True

    def _record(self, rows: np.ndarray, progress: np.ndarray, points: np.ndarray) -> None:
        self.progress[rows] = progress[:, -1]
        cells = rows[:, None], _share(progress)
        self._shares[cells] = np.where(np.isnan(points), self._shares[cells], points)
        for row, own in zip(rows.tolist(), points):
            self._reports[row].append(own)

    def best(self, row: int) -> float:
        return float(self._latest[row, _BEST])

    def reports(self, row: int, first: int = 0) -> list[np.ndarray]:
        """The row's (point, column) arrays, in the order they came."""
        return self._reports[row][first:]

    def at_shares(self, rows: np.ndarray) -> np.ndarray:
        """(row, share, column): the last known values at each share of the run, and NaN beyond the present.

        Runs differ in length, so means over them are taken at equal shares of their own.
        """
        with self._lock:
            shares, reached = self._shares[rows], _share(self.progress[rows])
        for share in range(1, reached.max(initial=0) + 1):
            np.copyto(shares[:, share], shares[:, share - 1], where=np.isnan(shares[:, share]))
        shares[np.arange(POINTS) > reached[:, None]] = np.nan
        return shares

    def histories(self, rows: np.ndarray) -> list[dict[str, np.ndarray]]:
        """For each closed row, and each tag that it has, the (iteration, value) pairs."""
        reports = [self._reports[row] for row in rows.tolist()]
        points = np.concatenate([report for own in reports for report in own])
        lasts = np.cumsum([sum(map(len, own)) for own in reports]) - 1
        histories: list[dict[str, np.ndarray]] = [{} for _ in reports]
        for tag, column in COLUMN.items():
            known = ~np.isnan(points[:, column])
            pairs, ends = points[:, [0, column]][known], known.cumsum()[lasts].tolist()
            for history, start, end in zip(histories, [0, *ends], ends):
                if start < end:
                    history[tag] = pairs[start:end]
        return histories


def _share(progress: np.ndarray) -> np.ndarray:
    return np.clip((progress * POINTS + 1e-4).astype(int) - 1, 0, POINTS - 1)

"""A sweep's curves: for each setting, the mean over the instances."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from seatgpu.dual.run import POINTS, Snapshot, over_restarts
from seatgpu.model.history import SCORES


class SweepObserver:
    def point(self, setting: int, iteration: int, values: dict[str, float]) -> None:
        """A new point on a setting's curves, which are means over the instances."""

    def progress(self, share: float) -> None:
        """That share of the whole sweep is done."""


class MeanCurves:
    """Averages snapshots over the instances. A point goes to the observer once all instances are in it."""

    def __init__(
        self, observer: SweepObserver, instances: int, before: float, share: float, settings: int
    ) -> None:
        self.observer, self.instances = observer, instances
        self.done, self.step = before, share / max(settings * instances * POINTS, 1)
        self.tags: list[str] = []
        # (setting, point) -> rows of sums and of counts, for the iteration and then each tag
        self.points: dict[tuple[int, int], np.ndarray] = defaultdict(
            lambda: np.zeros((2, len(self.tags) + 1))
        )

    def watch(self, numbers: np.ndarray, constants: np.ndarray) -> Callable[[Snapshot], None]:
        reached: dict[tuple[range, range], int] = defaultdict(int)

        def take(snapshot: Snapshot) -> None:
            point, piece = int(snapshot.progress * POINTS + 1e-4), (snapshot.instances, snapshot.restarts)
            if point <= reached[piece]:
                return
            reached[piece], self.tags = point, list(snapshot.values)
            own, width = numbers[snapshot.restarts], len(numbers) // len(set(numbers.tolist()))
            # A setting whose restarts are cut over two pieces is drawn from the first.
            starts = np.flatnonzero(np.array(snapshot.restarts) % width == 0)
            columns = np.minimum(starts[:, None] + np.arange(width), len(own) - 1)
            rows = [np.full((len(snapshot.instances), len(starts)), float(snapshot.iteration))]
            for tag, values in snapshot.values.items():
                rows.append(
                    over_restarts(tag, values[:, columns])
                    + constants[snapshot.instances, None] * (tag in SCORES)
                )
            stacked = np.stack(rows, 2)
            finite = np.isfinite(stacked)
            for number, sums, counts in zip(
                own[starts].tolist(), stacked.sum(0, where=finite), finite.sum(0)
            ):
                self.points[number, point] += (sums, counts)
                if self.points[number, point][1, 0] == self.instances:
                    self._emit((number, point))
            self.done += self.step * len(starts) * len(snapshot.instances)
            self.observer.progress(self.done)

        return take

    def _emit(self, key: tuple[int, int]) -> None:
        sums, counts = self.points.pop(key)
        values = {
            tag: total / count
            for tag, total, count in zip(self.tags, sums[1:], counts[1:])
            if count == counts[0]
        }
        self.observer.point(key[0], round(sums[0] / counts[0]), values)

    def flush(self) -> None:
        for key in sorted(self.points):
            self._emit(key)

"""Cut the work into short chunks, and share the threads and the time among them.

The unit is a *run*: one setting on one instance, with all its restarts. A solve has one setting.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from seatgpu.dual.choice import full_runs
from seatgpu.dual.settings import Dual
from seatgpu.exact.proof import Proving
from seatgpu.methods.table import Method, default_iterations
from seatgpu.model.budget import Budget
from seatgpu.model.options import Options
from seatgpu.model.pace import Pace
from seatgpu.model.stack import Shape, SparseStack, shape_of
from seatgpu.model.task import usual_restarts
from seatgpu.runner.chunk import Chunk
from seatgpu.runner.windows import Window

# What a kill can lose, against about 2 ms of Python for each chunk. One run may well take longer.
CHUNK_SECONDS = 0.1
# With this many runs for each thread, threads take chunks of their own and never wait for each other.
# With fewer, idle threads at the end would cost more, so all threads share each chunk's restarts.
_RUNS_A_LANE = 8
_LEAST_SEARCH = 0.5  # of the time: the first chunks overstate the overhead, since a window is read ahead
_HOST_RUNS = 8  # for each thread, in a chunk that goes on to the host after the device
_MOST_CELLS = 20_000_000  # guest pairs over a sweep's runs in a chunk, since the checker stacks them


@dataclass(frozen=True, eq=False)
class Work:
    chunk: Chunk
    settings: dict[int, Method]  # by number
    options: Options
    pace: Pace

    @property
    def runs(self) -> int:
        return len(self.chunk) * len(self.settings)


class Schedule:
    """``todo`` says which runs to make, with a row for each of the ``settings`` and a column an instance.

    ``later`` runs will follow these, and need their share of the time.
    """

    def __init__(
        self, settings: Mapping[int, Method], todo: np.ndarray, options: Options, budget: Budget, later: float
    ) -> None:
        self.settings, self.budget = settings, budget
        self.todo = dict(zip(settings, todo))
        self.method, self.unstarted = next(iter(settings.values())), int(todo.sum())
        self._families: dict[tuple, list[int]] = defaultdict(list)
        for number, method in settings.items():
            self._families[method.family if isinstance(method, Dual) else ()].append(number)
        self._widest = max(map(len, self._families.values()))
        # Under a deadline, settings that are compared must run side by side, or chance would rank them.
        self._together = self._widest if budget.timed else 1
        turns = -(-self.unstarted // self._together)
        on_lanes = options.engine == "numba" and not isinstance(self.method, Proving)
        self.lanes = options.workers if on_lanes and turns >= _RUNS_A_LANE * options.workers else 1
        self.options = replace(options, threads=options.workers // self.lanes)
        # Each run is a claim on the time. Rounding up lets the last turn of the lanes be a whole one.
        self._claims = self.unstarted + -turns % self.lanes * self._together + later
        self._running: list[Work] = []
        self._cost: dict[Shape, float] = {}  # the seconds of a run, as last measured
        self._start, self._ended, self._used = budget.elapsed, 0, 0.0

    def works(self, window: Window) -> Iterator[Work]:
        """Each is sized and timed only when it is asked for, from what is known by then."""
        runs = [sum(int(row[group.index].sum()) for row in self.todo.values()) for group in window.groups]
        guests = [shape_of(group.simple)[0] if group.simple else 0 for group in window.groups]
        # Within a window, larger shapes get more of the time.
        unit = sum(runs) / max(np.dot(runs, guests), 1)
        self.unstarted -= len(window.errors)
        self._claims -= len(window.errors) + (0 if any(guests) else sum(runs))
        for group, n in zip(window.groups, guests):
            first = 0
            while first < len(group):
                size = self._size(group, n * unit)
                chunk = group[first : first + max(size // self._widest, 1)]
                first += len(chunk)
                for numbers in self._families.values():
                    waiting = [number for number in numbers if self.todo[number][chunk.index].any()]
                    while waiting:
                        count = max(size // len(chunk), 1)
                        yield self._work(chunk, waiting[:count], n * unit)
                        waiting = waiting[count:]
                        size = self._size(group, n * unit) if len(chunk) == 1 else size

    def ended(self, work: Work) -> None:
        self._running.remove(work)
        self._ended += work.runs
        self._used += min(work.pace.elapsed, work.pace.seconds)
        if work.chunk.simple:
            self._cost[shape_of(work.chunk.simple)] = work.pace.elapsed / work.runs

    def _size(self, group: Chunk, claim: float) -> int:
        """The runs in the next chunk: enough to keep the hardware busy, and otherwise few."""
        if group.simple is None:
            return len(group)
        if isinstance(self.method, Proving):
            return 1
        n, m, _ = shape = shape_of(group.simple)
        options, workers = self.options, self.options.workers
        restarts = options.restarts or usual_restarts(options, workers)
        least = workers // math.gcd(workers, restarts)
        if options.engine != "numba":
            least = -(-full_runs(n, m, options) // restarts)
            least = least if isinstance(self.method, Dual) else min(least, _HOST_RUNS * workers)
        cost = min(self._cost.get(shape, math.inf), self._seconds(claim))
        size = CHUNK_SECONDS / max(cost, 1e-6)
        size = min(size, max(self.unstarted / self.lanes, size / 4))  # so that the lanes end together
        size = max(int(size) // least * least, least, self._together)
        return min(size, max(_MOST_CELLS // group.given.n.max() ** 2, 1, len(group)))

    def _work(self, chunk: Chunk, numbers: list[int], claim: float) -> Work:
        runs = sum(int(self.todo[number][chunk.index].sum()) for number in numbers)
        iterations = self.options.iterations or math.inf
        if chunk.simple and self.options.iterations is None and self.options.seconds is None:
            n, m, _ = shape_of(chunk.simple)
            iterations = default_iterations(self.method, n, m, isinstance(chunk.simple, SparseStack))
        pace = Pace(self.budget, iterations, self._seconds(runs * claim))
        self.unstarted, self._claims = self.unstarted - runs, self._claims - runs * claim
        self._running.append(Work(chunk, {n: self.settings[n] for n in numbers}, self.options, pace))
        return self._running[-1]

    def _seconds(self, claims: float) -> float:
        """The fair share of the lanes' time. What was spent outside the shares so far predicts the rest."""
        if not self.budget.timed:
            return math.inf
        left, lanes = self.budget.left, self.lanes
        running = sum(work.pace.elapsed for work in self._running)
        promised = sum(work.pace.left for work in self._running)
        overhead = max(lanes * (self.budget.elapsed - self._start) - self._used - running, 0)
        expected = overhead / self._ended * self.unstarted if self._ended else 0.0
        spare = max(lanes * left - promised - expected, (lanes * left - promised) * _LEAST_SEARCH)
        return min(max(spare, 0) * claims / max(self._claims, claims, 1e-9), left)

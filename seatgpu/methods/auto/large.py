"""`auto` for a large, sparse problem: construct a plan, anneal it, improve it by regions, and recombine.

Only regions are ever dense, so time and memory grow with the guests. An iteration is one of the dual in every
region. All threads work on one plan, each on regions of its own.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from seatgpu.dual.settings import Dual
from seatgpu.exact.pool import Pool
from seatgpu.kernels.random import restart_keys
from seatgpu.kernels.threads import spread_over
from seatgpu.methods.auto.regions import SOCIAL_ITERATIONS, SOCIAL_TABLES, Seats, adopt, brisk, solve_regions
from seatgpu.model.check import objective
from seatgpu.model.symmetry import table_classes
from seatgpu.runtime.pace import Pace
from seatgpu.runtime.task import FEWEST_ITERATIONS, Outcome, Task
from seatgpu.search.complete import MOST_GUESTS, first_valid, mended_plan
from seatgpu.search.features import mostly_small
from seatgpu.search.regions import Region, TableTies, cut
from seatgpu.search.sparse_anneal import anneal_sparse

USUAL_ITERATIONS = 8000
_ANNEALING, _IMPROVING = 0.35, 0.88  # the shares of the budget at which they end; recombination has the rest
_MARGIN = 0.8  # of the time left for recombination, since HiGHS looks at its clock only now and then
_RECOMBINED_TABLES = 64
_HOST_REGIONS = 8  # in one batch: enough to hide the cost of a call, and few enough to share out evenly
_DEVICE_RESTARTS = 16  # of each region, which a device needs to be busy


def run_large(task: Task) -> tuple[Outcome, Pool | None]:
    event = _Event(task)
    return event.solve(), event.pool


class _Event:
    def __init__(self, task: Task) -> None:
        given, options = task.problem(0), task.options
        self.task, self.pace = task, task.pace
        self.problem = given.replace(affinity=(given.affinity + given.affinity.T) / 2)
        self.liking = self.problem.affinity.maximum(0)
        self.random = np.random.default_rng(restart_keys(options.seed, np.array([options.rank])))
        self.small_tables = mostly_small(given.capacity)
        self.pool = Pool(self.problem, table_classes(given)) if self.small_tables else None

    def solve(self) -> Outcome:
        plan = first_valid(self.problem, self.task.start(0), self.random, self.pace)
        if plan is None:
            return Outcome()
        self._report(plan)
        plan, rounds = self._annealed(plan), 0
        while self._report(plan) < self.task.bounds[0] and self.pace.progress < _IMPROVING:
            self._round(plan)
            rounds += 1
        if self.pool and rounds > 1 and self._report(plan) < self.task.bounds[0]:
            self._recombine(self.pool, plan)
        return Outcome(plan, hurried=self.pace.done < FEWEST_ITERATIONS)

    def _annealed(self, plan: np.ndarray) -> np.ndarray:
        if self.pace.progress >= 1 or objective(self.problem, plan) >= self.task.bounds[0]:
            return plan
        pace = self.pace.part(_ANNEALING * (1 - self.pace.progress))
        rough = anneal_sparse(self.problem, plan, int(self.random.integers(2**32)), pace)
        self.pace.done += pace.done
        mended = mended_plan(self.problem, rough, self.random, self.pace)
        return plan if mended is None else max(plan, mended, key=partial(objective, self.problem))

    def _report(self, plan: np.ndarray) -> float:
        value = objective(self.problem, plan)
        self.task.curves.point(0, self.pace.done, self.pace.progress, {"primal/best": value})
        return value

    def _cut(self, plan: np.ndarray, size: int) -> list[Region]:
        from seatgpu.model import sparse

        m, value = self.problem.m, self.problem.table_value
        ties = sparse.summed(self.liking, plan, m)
        wanted = value.extra > 0
        if wanted.any():
            wishes = sparse.ties(plan[value.guest[wanted]], value.table[wanted], value.extra[wanted], (m, m))
            ties = ties + (wishes + wishes.T) / 2
        return cut(plan, np.arange(m), TableTies(ties.indptr, ties.indices, ties.data), size, self.random)

    def _round(self, plan: np.ndarray) -> None:
        options, pace = self.task.options, self.pace
        size = int(self.random.integers(*SOCIAL_TABLES))
        regions = self._cut(plan, size)
        largest = min(max((len(region.guests) for region in regions), default=1), MOST_GUESTS)
        iterations = max(int(min(largest * SOCIAL_ITERATIONS, pace.steps - pace.done)), 1)
        on_host = options.engine == "numba"
        restarts = options.restarts or (1 if options.device == "cpu" else _DEVICE_RESTARTS)
        settings = brisk(self.problem.guest_size.max() > 1) if self.small_tables else Dual()
        for layer in self._layers(regions):
            keys = self.random.integers(2**32, size=restarts)
            solve = partial(self._solve, plan, settings, keys, iterations)
            step = _HOST_REGIONS if on_host else len(layer)
            batches = [layer[first : first + step] for first in range(0, len(layer), step)]
            for found in spread_over(options.workers, solve, batches):
                adopt(plan, found, self.pool)
        pace.done += iterations

    def _layers(self, regions: list[Region]) -> Iterator[list[Region]]:
        """A region with too many guests is solved in turns, each for a part of them."""
        parts = [self._parts(region) for region in regions]
        for turn in range(max(map(len, parts), default=0)):
            if self.pace.progress >= 1:
                return
            yield [own[turn] for own in parts if turn < len(own)]

    def _parts(self, region: Region) -> list[Region]:
        if len(region.guests) <= MOST_GUESTS:
            return [region]
        guests, turns = self.random.permutation(region.guests), -(-len(region.guests) // MOST_GUESTS)
        turn_of = np.arange(len(guests)) % turns
        moving = (turn_of == turn for turn in range(turns))
        return [Region(region.tables, np.sort(guests[own]), guests[~own]) for own in moving]

    def _solve(
        self, plan: np.ndarray, settings: Dual, keys: np.ndarray, iterations: int, regions: list[Region]
    ) -> list[Seats]:
        if self.pace.progress >= 1:
            return []
        options = self.task.options
        options = replace(options, threads=1) if options.engine == "numba" else options
        pace = Pace(self.pace.budget, iterations, self.pace.left)
        return solve_regions(self.problem, plan, regions, settings, keys, pace, options)

    def _recombine(self, pool: Pool, plan: np.ndarray) -> None:
        regions, workers = self._cut(plan, _RECOMBINED_TABLES), self.task.options.workers

        def one(number: int) -> np.ndarray:
            with whole.share(min(2 * workers / (len(regions) - number), 1)) as budget:
                return pool.recombine(plan, regions[number], budget)[regions[number].guests]

        with self.pace.budget.share(most=_MARGIN * self.pace.left) as whole:
            for region, tables in zip(regions, spread_over(workers, one, range(len(regions)))):
                plan[region.guests] = tables

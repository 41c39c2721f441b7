"""What the stages of one restart share: the instance, the best plan, the budget and the curves."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from seatgpu.dual.decompose import decompose
from seatgpu.dual.run import reporting
from seatgpu.dual.settings import Dual
from seatgpu.exact.pool import Pool
from seatgpu.kernels.packed import Packed, PackedStack, select
from seatgpu.model.check import objective
from seatgpu.model.symmetry import table_classes
from seatgpu.runtime.curves import POINTS
from seatgpu.runtime.options import Options
from seatgpu.runtime.pace import Pace
from seatgpu.runtime.task import Outcome, Task
from seatgpu.search.features import social
from seatgpu.search.local import NOTHING, Found, LocalSearch
from seatgpu.search.regions import Region, cut, dense_ties
from seatgpu.search.run import annealing_curve, outcome

Arm = Callable[[Pace], Found]
"""One way to find a plan within a pace."""

USUAL = Dual()
_EMPTY_TABLES = 4  # that regions may use
_PLANS_KEPT = 50  # for column generation to start from
ONE_THREAD = Options(threads=1).on_host()


def longest_run(n: int) -> int:
    """Past this many iterations, two runs beat one of twice the length."""
    return 500 + 2 * n * n


class Searcher:
    """One restart on one instance. Only a restart that ``draws`` reports more than its best score."""

    def __init__(self, task: Task, b: int, stack: PackedStack, key: int, pace: Pace, draws: bool) -> None:
        self.problem, self.bound, self.curves, self.row = task.problem(b), task.bounds[b], task.curves, b
        self.constant = task.constants[b]
        self.stack, self.p, self.pace, self.draws = stack, select(stack, 0), pace, draws
        self.search = LocalSearch(self.p, key, pace.budget)
        self.random = self.search.random
        self.best = NOTHING
        self.proof: Outcome | None = None
        self.plans: list[Found] = []
        self.social = social(self.p)
        self.pool = Pool(self.problem, table_classes(self.problem)) if self.social else None

    @property
    def value(self) -> float:
        return self.p.offset + self.p.scale * self.best.value

    def outcome(self) -> Outcome:
        ranked = sorted(self.plans, key=lambda found: -found.value)
        return replace(outcome(self.best), others=[found.table for found in ranked[:_PLANS_KEPT]])

    def going(self, until: float) -> bool:
        """Whether there is budget left, and room for a better plan."""
        return self.pace.progress < until and not self.settled()

    def settled(self) -> bool:
        """Whether the best plan has reached the bound."""
        near = self.best.value > -np.inf and self.value > self.bound - 1e-4 * self.p.n * self.p.scale
        return near and objective(self.problem, self.best.table) >= self.bound

    def keep(self, found: Found) -> None:
        """A plan of equal value replaces the best, so that regions can drift across plateaus."""
        improved = found.value > self.best.value
        if found.value >= self.best.value > -np.inf or improved:
            self.best = found
        if improved:
            self.curves.point(self.row, self.pace.done, self.pace.progress, {"primal/best": self.value})

    def play(self, arm: Arm, share: float, most_steps: float = math.inf) -> Found:
        pace = self.pace.part(share, most_steps)
        found = arm(pace)
        self.pace.done += max(pace.done, 1)
        self.keep(found)
        return found

    def settle(self, found: Found) -> Found:
        """Descend from an arm's plan in the instance itself, whatever form of it the arm worked on."""
        if found.value == -np.inf:
            return found
        self.search.start(found.table)
        self.plans.append(self.search.descend())
        self.remember(self.plans[-1])
        return self.plans[-1]

    def remember(self, found: Found, times: int = 1) -> None:
        """Keep a valid plan's tables for recombination."""
        if self.pool:
            self.pool.add(np.arange(self.p.n), found.table, times)

    def regions(self, plan: np.ndarray, size: int) -> list[Region]:
        """Cut a plan into regions of about that many tables."""
        p = self.p
        self.search.start(plan)
        load = self.search.plan.load
        # Of many empty tables that are all alike, a few are as good as all.
        tables = np.flatnonzero((load > 0) | (np.cumsum(load == 0) <= _EMPTY_TABLES) | (not p.alike))
        with np.errstate(invalid="ignore"):  # where a guest may not sit
            liking = self.search.plan.pull[tables] - p.unary[tables]
        liking += p.crowding * load[tables, None] * p.size
        return cut(plan, tables, dense_ties(np.nan_to_num(liking[:, : p.n]), plan, tables), size, self.random)

    def affordable(self, pace: Pace) -> float:
        """How many iterations fit in that pace, at the rate so far."""
        if pace.seconds == math.inf or not self.pace.done:
            return pace.steps
        return min(pace.steps, pace.left * self.pace.done / self.pace.elapsed)

    def key(self) -> np.ndarray:
        return self.random.integers(2**32, size=1)

    def dual(self, stack: PackedStack, settings: Dual, pace: Pace, draw: bool = True) -> Found:
        """One restart of the dual on some form of the instance."""
        watch = None
        if draw and self.draws:
            watch = reporting(self.curves, 1, first_row=self.row, within=self.pace)
        rates = settings.rates(np.arange(1))
        ledger = decompose(stack, settings, rates, self.key(), pace, ONE_THREAD, watch, self._points(pace))
        return Found(ledger.record[0, 0], ledger.best[0, 0, : stack.n[0]])

    def anneal(self, pace: Pace, p: Packed | None = None) -> Found:
        """Anneal from a greedy plan, on the instance or on another form of it."""
        search = self.search if p is None else LocalSearch(p, int(self.key()[0]), pace.budget)
        search.start()
        watch = annealing_curve(self.curves, self.row, self.pace, self._points(pace)) if self.draws else None
        return search.anneal(pace, watch=watch)

    def _points(self, pace: Pace) -> int:
        """A run's share of the points on a curve; the first runs are drawn in more detail."""
        return max(math.ceil(POINTS * pace.share), 10 * (len(self.plans) < 4))

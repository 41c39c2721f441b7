"""The third stage: work on the best plan, by solving its regions anew and by reheating."""

from functools import partial

import numpy as np

from seatgpu.dual.decompose import decompose
from seatgpu.dual.run import best_outcomes
from seatgpu.dual.settings import Dual
from seatgpu.kernels.packing import pack
from seatgpu.methods.auto.build import rough_plan
from seatgpu.methods.auto.searcher import ONE_THREAD, Arm, Searcher, longest_run
from seatgpu.model.check import objectives
from seatgpu.model.pace import Pace
from seatgpu.model.stack import Stack
from seatgpu.model.task import Outcome
from seatgpu.search.local import Found
from seatgpu.search.regions import Region, region_problem

# The tables in a region. Small regions are solved nearly exactly, and large ones can shift whole circles.
_SOCIAL_TABLES, _DENSE_TABLES = (10, 30), (2, 8)
# Many short runs give recombination more tables than a few long ones, and σ must grow fast to agree in one.
_BRISK = Dual(sigma_lr=0.15)
# From a sweep of 96 trials on 40 weddings of 220 guests. Without parties, these rates do worse.
_BRISK_PARTIES = Dual(lambda_lr=1.5, sigma_lr=0.125, price_lr=0.11, lambda_decay=0.035, sigma_decay=0.008)
_SOCIAL_ITERATIONS, _DENSE_ITERATIONS = 4, 30  # for each guest of a region
_SET_UP = 200_000  # making and packing a region takes as long as an iteration over this many cells
_CELL_COST = 2.5  # a cell of a short run, with its harvests and knapsacks, against one of annealing
_LEAST_ROUND = 2_000_000  # cells; a round with fewer gets more restarts, or it would be mostly Python
_PATIENCE = 9  # rounds without a gain; with fewer, no line gets good enough to recombine well
_TABLES_A_ROUND = 5  # a larger plan waits a round for this many tables, since a fresh one costs it more
_STALLED_WEIGHT = 100  # the tables of a stalled plan count as met this often
_TURN = 0.03  # of the budget, for one arm


def improve(searcher: Searcher, until: float) -> None:
    if searcher.best.value > -np.inf:
        (_follow_lines if searcher.social else _take_turns)(searcher, until)


def _follow_lines(searcher: Searcher, until: float) -> None:
    """Regions improve one plan until it stalls, and then a fresh one. Recombination gets the best of each."""
    line, stalled = searcher.best, 0
    while searcher.going(until):
        if stalled < max(_PATIENCE, searcher.p.m // _TABLES_A_ROUND):
            found = searcher.play(partial(solve_regions, searcher, line), until - searcher.pace.progress)
            line, stalled = found, 0 if found.value > line.value else stalled + 1
        else:
            searcher.remember(line, _STALLED_WEIGHT)
            fresh = rough_plan(searcher, until - searcher.pace.progress)
            line, stalled = fresh if fresh.value > -np.inf else line, 0


def _take_turns(searcher: Searcher, until: float) -> None:
    """The arm that has lately improved the best plan gets more turns."""
    arms: list[Arm] = [partial(_reheat, searcher), lambda pace: solve_regions(searcher, searcher.best, pace)]
    credit = np.ones(len(arms))
    while searcher.going(until):
        index, before = searcher.random.choice(len(arms), p=credit / credit.sum()), searcher.best.value
        gained = searcher.play(arms[index], _TURN, longest_run(searcher.p.n) / 4).value > before
        credit[index] = 0.7 * credit[index] + 0.1 + gained


def _reheat(searcher: Searcher, pace: Pace) -> Found:
    searcher.search.start(searcher.best.table)
    return searcher.search.anneal(pace, hot=searcher.random.uniform(0.03, 0.35), heat=0.1)


def solve_regions(searcher: Searcher, start: Found, pace: Pace) -> Found:
    """Cut a plan into regions, solve them from scratch as one batch, and keep each that is no worse."""
    plan, p, social = start.table.astype(np.int64), searcher.p, searcher.social
    regions = searcher.regions(
        plan, int(searcher.random.integers(*(_SOCIAL_TABLES if social else _DENSE_TABLES), endpoint=True))
    )
    if not regions:
        pace.done = pace.steps if pace.steps < np.inf else 1
        return start
    iterations = max(len(region.guests) for region in regions) * (
        _SOCIAL_ITERATIONS if social else _DENSE_ITERATIONS
    )
    # The budget counts iterations on the whole problem, and those on regions by their cells.
    cells = iterations * np.cumsum([len(region.guests) * len(region.tables) for region in regions])
    affordable = searcher.affordable(pace) * p.n * p.m / _CELL_COST
    regions = regions[: max(np.searchsorted(cells, affordable), 1)]
    restarts = np.arange(max(int(min(_LEAST_ROUND, affordable) // cells[-1]), 1))
    pace.done += (_CELL_COST * cells[len(regions) - 1] * len(restarts) + _SET_UP * len(regions)) / (p.n * p.m)

    stack = Stack.of([region_problem(searcher.problem, region) for region in regions])
    settings = (_BRISK_PARTIES if p.sized else _BRISK) if social else Dual()
    run = Pace(pace.budget, iterations, pace.left)
    keys = searcher.random.integers(2**32, size=len(restarts))
    ledger = decompose(pack(stack), settings, settings.rates(restarts), keys, run, ONE_THREAD)
    if searcher.pool:
        for b, r in np.argwhere(ledger.record > -np.inf):
            searcher.pool.add(regions[b].guests, regions[b].tables[ledger.best[b, r, : stack.n[b]]])
    _adopt(plan, regions, stack, best_outcomes(ledger, stack.n, len(restarts)))
    searcher.search.start(plan)
    return searcher.search.descend()


def _adopt(plan: np.ndarray, regions: list[Region], stack: Stack, outcomes: list[Outcome]) -> None:
    """Take each region's new seating into the plan, unless it is worse."""
    before, after = np.zeros((2, *stack.guest_size.shape), np.int64)
    for b, ((tables, guests), found) in enumerate(zip(regions, outcomes)):
        before[b, : len(guests)] = np.searchsorted(tables, plan[guests])
        after[b, : len(guests)] = before[b, : len(guests)] if found.plan is None else found.plan
    for b in np.flatnonzero(objectives(stack, after) >= objectives(stack, before)).tolist():
        plan[regions[b].guests] = regions[b].tables[after[b, : stack.n[b]]]

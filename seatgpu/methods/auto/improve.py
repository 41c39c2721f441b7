"""The third stage: work on the best plan, by solving its regions anew and by reheating."""

from functools import partial

import numpy as np

from seatgpu.dual.settings import Dual
from seatgpu.methods.auto.build import rough_plan
from seatgpu.methods.auto.regions import SOCIAL_ITERATIONS, SOCIAL_TABLES, adopt, brisk, solve_regions
from seatgpu.methods.auto.searcher import ONE_THREAD, Arm, Searcher, longest_run
from seatgpu.runtime.pace import Pace
from seatgpu.search.clusters import is_clustering
from seatgpu.search.local import Found

_DENSE_TABLES, _DENSE_ITERATIONS = (2, 9), 30  # large tables with dense scores need longer runs, on fewer
_SET_UP = 200_000  # making and packing a region takes as long as an iteration over this many cells
_CELL_COST = 2.5  # a cell of a short run, with its harvests and knapsacks, against one of annealing
_LEAST_ROUND = 2_000_000  # cells; a round with fewer gets more restarts, or it would be mostly Python
_PATIENCE = 9  # rounds without a gain; with fewer, no line gets good enough to recombine well
_TABLES_A_ROUND = 5  # a larger plan waits a round for this many tables, since a fresh one costs it more
_STALLED_WEIGHT = 100  # the tables of a stalled plan count as met this often
_TURN = 0.03  # of the budget, for one arm
_MEMORY, _LEAST_CREDIT = 0.7, 0.1  # a gain counts for a few turns, and no arm is ever left out
_REHEATS = (0.03, 0.35)  # activities: from a shake of a few guests to one that keeps only the cores
_REHEAT_START = 0.1  # a temperature low enough to keep the plan until feedback has raised it


def improve(searcher: Searcher, until: float) -> None:
    if searcher.best.value > -np.inf:
        (_follow_lines if searcher.social else _take_turns)(searcher, until)


def _follow_lines(searcher: Searcher, until: float) -> None:
    """Regions improve one plan until it stalls, and then a fresh one. Recombination gets the best of each."""
    line, stalled = searcher.best, 0
    while searcher.going(until):
        if stalled < max(_PATIENCE, searcher.p.m // _TABLES_A_ROUND):
            found = searcher.play(partial(_round, searcher, line), until - searcher.pace.progress)
            line, stalled = found, 0 if found.value > line.value else stalled + 1
        else:
            searcher.remember(line, _STALLED_WEIGHT)
            fresh = rough_plan(searcher, until - searcher.pace.progress)
            line, stalled = fresh if fresh.value > -np.inf else line, 0


def _take_turns(searcher: Searcher, until: float) -> None:
    """The arm that has lately improved the best plan gets more turns."""
    arms: list[Arm] = [partial(_reheat, searcher)]
    if not is_clustering(searcher.p):  # a few of its tables would be most of the problem
        arms.append(lambda pace: _round(searcher, searcher.best, pace))
    credit = np.ones(len(arms))
    while searcher.going(until):
        index, before = searcher.random.choice(len(arms), p=credit / credit.sum()), searcher.best.value
        gained = searcher.play(arms[index], _TURN, longest_run(searcher.p.n) / 4).value > before
        credit[index] = _MEMORY * credit[index] + _LEAST_CREDIT + gained


def _reheat(searcher: Searcher, pace: Pace) -> Found:
    searcher.search.start(searcher.best.table)
    return searcher.search.anneal(pace, hot=searcher.random.uniform(*_REHEATS), heat=_REHEAT_START)


def _round(searcher: Searcher, start: Found, pace: Pace) -> Found:
    """Cut a plan into regions, solve them from scratch as one batch, and keep each that is no worse."""
    plan, p, social = start.table.astype(np.int64), searcher.p, searcher.social
    sizes, effort = (SOCIAL_TABLES, SOCIAL_ITERATIONS) if social else (_DENSE_TABLES, _DENSE_ITERATIONS)
    regions = searcher.regions(plan, int(searcher.random.integers(*sizes)))
    if not regions:
        pace.done = pace.steps if pace.steps < np.inf else 1
        return start
    iterations = max(len(region.guests) for region in regions) * effort
    # The budget counts iterations on the whole problem, and those on regions by their cells.
    cells = iterations * np.cumsum([len(region.guests) * len(region.tables) for region in regions])
    affordable = searcher.affordable(pace) * p.n * p.m / _CELL_COST
    regions = regions[: max(int(np.searchsorted(cells, affordable)), 1)]
    restarts = max(int(min(_LEAST_ROUND, affordable) // cells[-1]), 1)
    pace.done += (_CELL_COST * cells[len(regions) - 1] * restarts + _SET_UP * len(regions)) / (p.n * p.m)

    settings, keys = brisk(p.sized) if social else Dual(), searcher.random.integers(2**32, size=restarts)
    run = Pace(pace.budget, iterations, pace.left)
    found = solve_regions(searcher.problem, plan, regions, settings, keys, run, ONE_THREAD)
    adopt(plan, found, searcher.pool)
    searcher.search.start(plan)
    return searcher.search.descend()

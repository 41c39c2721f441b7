"""Solve some regions of a plan from scratch, as one batch of the dual, and keep each that is no worse."""

from typing import NamedTuple

import numpy as np

from seatgpu.dual.decompose import decompose
from seatgpu.dual.run import best_plans
from seatgpu.dual.settings import Dual
from seatgpu.exact.pool import Pool
from seatgpu.kernels.packing import pack
from seatgpu.model.check import objectives
from seatgpu.model.problem import Problem
from seatgpu.model.stack import Stack, stacked
from seatgpu.runtime.options import Options
from seatgpu.runtime.pace import Pace
from seatgpu.search.regions import Region, region_problem

# The tables in a region. Small regions are solved nearly exactly, and large ones can shift whole circles.
SOCIAL_TABLES = (10, 31)
SOCIAL_ITERATIONS = 4  # for each guest of a region
# Many short runs give recombination more tables than a few long ones, and σ must grow fast to agree in one.
_BRISK = Dual(sigma_lr=0.15)
# From a sweep of 96 trials on 40 weddings of 220 guests. Without parties, these rates do worse.
_BRISK_PARTIES = Dual(lambda_lr=1.5, sigma_lr=0.125, price_lr=0.11, lambda_decay=0.035, sigma_decay=0.008)


class Seats(NamedTuple):
    """A valid seating of a region's guests."""

    guests: np.ndarray
    tables: np.ndarray
    adopted: bool


def brisk(sized: bool) -> Dual:
    """The rates for the regions of a wedding."""
    return _BRISK_PARTIES if sized else _BRISK


def solve_regions(
    problem: Problem,
    plan: np.ndarray,
    regions: list[Region],
    settings: Dual,
    keys: np.ndarray,
    pace: Pace,
    options: Options,
) -> list[Seats]:
    """The seatings that the restarts found, and then those that the plan should take."""
    stack = Stack.of([region_problem(problem, plan, region) for region in regions])
    ledger = decompose(pack(stack), settings, settings.rates(np.arange(len(keys))), keys, pace, options)
    found = [
        Seats(regions[b].guests, regions[b].tables[ledger.best[b, r, : stack.n[b]]], False)
        for b, r in np.argwhere(ledger.record > -np.inf).tolist()
    ]
    before = stacked([np.searchsorted(region.tables, plan[region.guests]) for region in regions], -1)
    best = best_plans(ledger, stack, len(keys))
    after = np.where(best[:, :1] >= 0, best, before)
    for b in np.flatnonzero(objectives(stack, after) >= objectives(stack, before)).tolist():
        found.append(Seats(regions[b].guests, regions[b].tables[after[b, : stack.n[b]]], True))
    return found


def adopt(plan: np.ndarray, found: list[Seats], pool: Pool | None) -> None:
    for guests, tables, adopted in found:
        if adopted:
            plan[guests] = tables
        elif pool:
            pool.add(guests, tables)

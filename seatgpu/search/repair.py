"""Three ways to make a plan of a T that overfills tables (paper, 4.3)."""

import numpy as np

from seatgpu.kernels.jit import Real, index, inline, kernel, part, stopped
from seatgpu.kernels.packed import Packed
from seatgpu.kernels.random import draw
from seatgpu.search.greedy import fill_tables
from seatgpu.search.plan import Plan, seat, unseat
from seatgpu.search.swaps import move_gain

LEAST_VALUABLE, RANDOM, TABLE_FILLING = range(3)  # in the order of `settings.REPAIRS`


@inline
def _violates(p: Packed, plan: Plan, i: int) -> bool:
    k = plan.table[i]
    return k >= 0 and (plan.load[k] > p.most[k] or (p.conflicts.shape[1] > 0 and plan.clash[k, i] > 0))


@part
def _move_one(p: Packed, plan: Plan, source: int, at_random: bool) -> bool:
    """Make the cheapest move from table ``source`` that repairs a violation, or a random one that does.

    With ``source`` -1, move anyone to a table that is short of guests.
    """
    best: Real = -np.inf
    guest = target = -1
    for i in range(p.n):
        if source >= 0 and not (plan.table[i] == source and _violates(p, plan, i)):
            continue
        for k in range(p.m):
            if plan.load[k] < (p.most[k] if source >= 0 else p.least[k]) and k != plan.table[i]:
                gain, violations = move_gain(p, plan, i, k)
                if violations < 0 and gain > -np.inf:
                    gain = draw(plan.random, 1 << 24) if at_random else gain
                    if gain > best:
                        best, guest, target = gain, i, k
    if guest >= 0:
        unseat(p, plan, index(guest))
        seat(p, plan, index(guest), index(target))
    return guest >= 0


@part
def free_excess(p: Packed, plan: Plan) -> None:
    """Unseat the least valuable guests of each table until it breaks no rule."""
    for k in range(p.m):
        while True:
            worst, guest = np.inf, -1
            for i in range(p.n):
                if plan.table[i] == k and _violates(p, plan, i) and plan.pull[k, i] < worst:
                    worst, guest = plan.pull[k, i], i
            if guest < 0:
                break
            unseat(p, plan, index(guest))


@kernel
def repair(p: Packed, plan: Plan, kind: int, order: np.ndarray, flag: np.ndarray) -> None:
    """Remove violations by single moves. Those that need a swap are left to the descent."""
    if kind == TABLE_FILLING:
        free_excess(p, plan)
        fill_tables(p, plan, order)
    for k in range(p.m - 1, -2, -1):
        if k >= 0 and plan.load[k] <= p.most[k] and not p.conflicts.shape[1]:
            continue
        while plan.violations[0] > 0 and not stopped(flag) and _move_one(p, plan, k, kind == RANDOM):
            pass

"""Swap-and-move annealing that finds its own temperature.

The useful temperature differs a hundredfold between kinds of instance, but the useful *activity*, the
share of guests who change seats in a sweep, hardly differs. So the schedule is one of activity, and
feedback sets the temperature. The cost of a fault follows feedback too: it holds their number near a
tolerance that shrinks to zero, which lets parties of different sizes pass each other at full tables.
"""

import numpy as np

from seatgpu.kernels.jit import inline, kernel, stopped
from seatgpu.kernels.packed import Packed
from seatgpu.search.plan import Plan, misfit, refresh
from seatgpu.search.swaps import STRICT, sweep

SWEEP_COST = 8  # a sweep takes about as long as this many dual iterations, and counts as many
HOT, COLD = 0.5, 0.015  # activities
_MOST_WEIGHT = 30


def thermostat(heat: float, soft: bool, hottest: float) -> np.ndarray:
    """`anneal`'s state between blocks: temperature, the cost of a fault, progress, and top temperature."""
    return np.array([heat, 8.0 if soft else STRICT, 0.0, hottest])


@kernel
def anneal(
    p: Packed,
    plan: Plan,
    schedule: np.ndarray,
    hot: float,
    control: np.ndarray,
    best: np.ndarray,
    record: np.ndarray,
    trace: np.ndarray,
    flag: np.ndarray,
) -> None:
    """Make a sweep for each entry of ``schedule``, at an activity that falls from ``hot`` to `COLD`.

    Unless it is empty, ``trace`` gets the record and the plan's value after each sweep.
    """
    refresh(p, plan)
    for step, progress in enumerate(schedule):
        if stopped(flag):
            return
        heat, penalty = control[0], control[1]
        activity = sweep(p, plan, np.float32(heat), np.float32(penalty), best, record) / p.n
        target = COLD + (hot - COLD) * (1 - progress) ** 2
        rate = min(max(60 * (progress - control[2]), 0.002), 0.2)
        control[0] = min(max(heat * np.exp(rate * max(1 - activity / target, -2.0)), 1e-6), control[3])
        if penalty < STRICT:
            tolerated = 0.4 * p.m * max(0.8 - progress, 0)
            change = max(rate, 0.02) * (1 if plan.faults[0] > tolerated else -1)
            control[1] = min(max(penalty * np.exp(change), heat), 1e5)
            if p.sized:
                _reweigh(p, plan, abs(change) / 2)
        control[2] = progress
        if len(trace):
            trace[step, 0], trace[step, 1] = record[0], plan.value[0]


@inline
def _reweigh(p: Packed, plan: Plan, rate: float) -> None:
    """Shift weight to the tables that miss their limits, since a seat is worth far more at some."""
    mean = 0.0
    for k in range(p.m):
        mean += min(misfit(p, k, plan.load[k]), 2) / p.m
    for k in range(p.m):
        weight = plan.weight[k] * (1 + rate * (min(misfit(p, k, plan.load[k]), 2) - mean))
        plan.weight[k] = min(max(weight, 1 / _MOST_WEIGHT), _MOST_WEIGHT)
    refresh(p, plan)


@kernel
def mend(
    p: Packed, plan: Plan, heat: float, sweeps: int, best: np.ndarray, record: np.ndarray, flag: np.ndarray
) -> None:
    """Wander at a fixed temperature, where a fault costs 1, until a valid plan is recorded."""
    refresh(p, plan)
    for _ in range(sweeps):
        if stopped(flag) or record[0] > -np.inf:
            return
        sweep(p, plan, np.float32(heat), np.float32(1), best, record)

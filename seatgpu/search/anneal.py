"""Swap-and-move annealing that finds its own temperature.

The useful temperature differs a hundredfold between kinds of instance, but the useful *activity*, the
share of guests who change seats in a sweep, hardly differs. So the schedule is one of activity, and
feedback sets the temperature. The cost of a fault follows feedback too: it holds their number near a
tolerance that shrinks to zero, which lets parties of different sizes pass each other at full tables.
"""

import numpy as np

from seatgpu.kernels.jit import Real, inline, kernel, stopped
from seatgpu.kernels.packed import Packed
from seatgpu.search.plan import Plan, misfit, refresh
from seatgpu.search.swaps import STRICT, sweep

SWEEP_COST = 8  # a sweep takes about as long as this many dual iterations, and counts as many
HOT, COLD = 0.5, 0.008  # activities: where a plan melts, and where it has frozen
_MOST_WEIGHT = 30
_REWEIGHING = 0.1  # the pace of the tables' weights, against that of a fault's cost; faster ones oscillate
FIRST_PENALTY, _MOST_PENALTY, _LEAST_HEAT = 8.0, 1e5, 1e-6
# Over a whole run, feedback can change the temperature by e to this power. More makes it oscillate.
_GAIN = 60
_SLOWEST, _SLOWEST_PENALTY, _FASTEST = 0.002, 0.02, 0.2  # of the change in one sweep
_FAULTS_A_TABLE = 0.4  # tolerated at the start: enough for parties to pass, and few enough to mend
_FAULTLESS_FROM = 0.8  # of the run, which leaves time to settle among valid plans
_BLINDING = 2.0**32  # the cost of a violation beside which no score counts


def thermostat(heat: float, soft: bool, hottest: float, penalty: float = FIRST_PENALTY) -> np.ndarray:
    """`anneal`'s state between blocks: temperature, the cost of a fault, progress, and top temperature."""
    return np.array([heat, penalty if soft else STRICT, 0.0, hottest])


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
        change = regulate(control, progress, hot, activity, plan.faults[0] / p.m)
        if p.sized and change:
            _reweigh(p, plan, change * _REWEIGHING)
        if len(trace):
            trace[step, 0], trace[step, 1] = record[0], plan.value[0]


@inline
def regulate(control: np.ndarray, progress: float, hot: float, activity: float, faults: float) -> float:
    """Adjust the `thermostat` after a sweep. ``faults`` are for each table. Returns their cost's pace."""
    heat, penalty, change = control[0], control[1], 0.0
    target = COLD + (hot - COLD) * (1 - progress) ** 2
    rate = min(max(_GAIN * (progress - control[2]), _SLOWEST), _FASTEST)
    control[0] = min(max(heat * np.exp(rate * max(1 - activity / target, -2.0)), _LEAST_HEAT), control[3])
    control[2] = progress
    if penalty < STRICT:
        change = max(rate, _SLOWEST_PENALTY)
        too_many = faults > _FAULTS_A_TABLE * max(_FAULTLESS_FROM - progress, 0)
        control[1] = min(max(penalty * np.exp(change if too_many else -change), heat), _MOST_PENALTY)
    return change


@inline
def _reweigh(p: Packed, plan: Plan, rate: float) -> None:
    """Shift weight to the tables that miss their limits, since a seat is worth far more at some."""
    mean: Real = 0.0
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
    """Wander at a fixed temperature, in violations, until a valid plan is recorded."""
    refresh(p, plan)
    for _ in range(sweeps):
        if stopped(flag) or record[0] > -np.inf:
            return
        sweep(p, plan, np.float32(heat * _BLINDING), np.float32(_BLINDING), best, record)

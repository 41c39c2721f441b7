"""Swap-and-move annealing that finds its own temperature.

The useful temperature differs a hundredfold between kinds of instance, but the useful *activity*, the
share of guests who change seats in a sweep, hardly differs. So the schedule is one of activity, and
feedback sets the temperature. The cost of a violation follows feedback too: it holds their number near a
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
_REWEIGHING = 0.1  # the rate of the tables' weights, against that of the penalty; faster ones oscillate
FIRST_HEAT, _LEAST_HEAT = 2.0, 1e-6
FIRST_PENALTY, _MOST_PENALTY = 8.0, 1e5
# Over a whole run, feedback can change the temperature by e to this power. More makes it oscillate.
_GAIN = 60
_SLOWEST, _SLOWEST_PENALTY, _FASTEST = 0.002, 0.02, 0.2  # of the change in one sweep
_VIOLATIONS_A_TABLE = 0.4  # tolerated at the start: enough for parties to pass, and few enough to repair
_VALID_FROM = 0.8  # of the run, which leaves time to settle among valid plans
_BLINDING = 2.0**32  # the cost of a violation beside which no score counts


# The annealer's state between blocks. It is a record in an array of one, so that a kernel can change it.
THERMOSTAT = np.dtype(
    [
        ("heat", float),  # the temperature
        ("penalty", float),  # the cost of a violation
        ("progress", float),  # of the last sweep
        ("hottest", float),  # the highest temperature allowed
    ]
)


def new_thermostat(heat: float, soft: bool, hottest: float, penalty: float = FIRST_PENALTY) -> np.ndarray:
    """Only with ``soft`` may the plan break rules on its way."""
    return np.array([(heat, penalty if soft else STRICT, 0.0, hottest)], THERMOSTAT)


@kernel
def anneal(
    p: Packed,
    plan: Plan,
    schedule: np.ndarray,
    thermostat: np.ndarray,
    best: np.ndarray,
    record: np.ndarray,
    trace: np.ndarray,
    flag: np.ndarray,
) -> None:
    """Make a sweep for each entry of ``schedule``, at an activity that falls from `HOT` to `COLD`.

    Unless it is empty, ``trace`` gets the record and the plan's value after each sweep.
    """
    refresh(p, plan)
    for step, progress in enumerate(schedule):
        if stopped(flag):
            return
        heat, penalty = thermostat[0].heat, thermostat[0].penalty
        activity = sweep(p, plan, np.float32(heat), np.float32(penalty), best, record) / p.n
        change = regulate(thermostat, progress, activity, plan.violations[0] / p.m)
        if p.sized and change:
            _reweigh(p, plan, change * _REWEIGHING)
        if len(trace):
            trace[step, 0], trace[step, 1] = record[0], plan.value[0]


@inline
def regulate(thermostat: np.ndarray, progress: float, activity: float, violations: float) -> float:
    """Adjust the thermostat after a sweep, with so many violations a table. Returns the penalty's rate."""
    now = thermostat[0]
    target = COLD + (HOT - COLD) * (1 - progress) ** 2
    rate = min(max(_GAIN * (progress - now.progress), _SLOWEST), _FASTEST)
    change = 0.0
    if now.penalty < STRICT:
        change = max(rate, _SLOWEST_PENALTY)
        too_many = violations > _VIOLATIONS_A_TABLE * max(_VALID_FROM - progress, 0)
        penalty = now.penalty * np.exp(change if too_many else -change)
        now.penalty = min(max(penalty, now.heat), _MOST_PENALTY)
    heat = now.heat * np.exp(rate * max(1 - activity / target, -2.0))
    now.heat = min(max(heat, _LEAST_HEAT), now.hottest)
    now.progress = progress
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
def anneal_violations(
    p: Packed, plan: Plan, heat: float, sweeps: int, best: np.ndarray, record: np.ndarray, flag: np.ndarray
) -> None:
    """Wander at a fixed temperature, in violations, until a valid plan is recorded."""
    refresh(p, plan)
    for _ in range(sweeps):
        if stopped(flag) or record[0] > -np.inf:
            return
        sweep(p, plan, np.float32(heat * _BLINDING), np.float32(_BLINDING), best, record)

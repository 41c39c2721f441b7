"""What a method gets in place of a problem with dominant scores, and how far its bounds then hold."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seatgpu.exact.bound import per_guest_bounds
from seatgpu.kernels.packed import select
from seatgpu.kernels.packing import pack
from seatgpu.model.arrays import is_sparse
from seatgpu.model.budget import Budget
from seatgpu.model.check import objective
from seatgpu.model.conflicts import find_conflict
from seatgpu.model.dominant import Split, may_dominate, splits
from seatgpu.model.pace import Pace
from seatgpu.model.problem import Problem, as_sparse
from seatgpu.model.reduce import Reduction, simplify
from seatgpu.model.stack import Stack
from seatgpu.search.complete import first_valid
from seatgpu.search.local import LocalSearch

_SAMPLED_ROWS = 32
_SWEEPS, _SECONDS = 400, 2.0  # for finding a plan that loses no dominant score


class Tamed(NamedTuple):
    reduction: Reduction
    plan: np.ndarray | None = None  # a valid one of the reduction's problem
    others: float = -math.inf  # a bound on the plans that the reduction leaves out
    overstates: bool = False  # whether a plan may score less than the reduction says


def tame(problem: Problem, exactly: bool) -> Tamed | None:
    """Make a simplified problem's dominant scores hard rules if a plan can keep them all, or else smaller.

    ``exactly`` admits only a problem whose best plan is sure to be the best.
    """
    options = splits(problem) if may_dominate(Stack.of([problem]), _SAMPLED_ROWS)[0] else []
    for split in options:
        if len(split.dominant()) and (tamed := _with_rules(split, exactly)):
            return tamed
    if not options:
        return None
    split = options[0]
    factor = 1 if exactly or not len(split.dominant()) else split.shrinking()
    constant = split.constant + (1 - factor) * split.dominant().clip(0).sum() / 2
    reduction = Reduction(split.scaled(factor), constant, np.arange(problem.n), np.full(problem.n, -1))
    return Tamed(reduction, overstates=factor < 1)


def _with_rules(split: Split, exactly: bool) -> Tamed | None:
    ruled, dominant = split.as_rules(), split.dominant()
    reduction = None if find_conflict(ruled) else simplify(ruled)
    plan = _any_plan(reduction.problem) if reduction else None
    if reduction is None or plan is None:
        return None
    others = per_guest_bounds(Stack.of([split.scaled(0)]))[0] - abs(dominant).min()
    if exactly and others >= objective(ruled, reduction.lift(plan)):
        return None
    constant = split.constant + dominant.clip(0).sum() / 2
    reduction, others = replace(reduction, constant=reduction.constant + constant), others + constant
    rest = tame(reduction.problem, exactly) if reduction.problem else None  # a lower tier may remain
    if rest is None:
        return Tamed(reduction, plan, others)
    plan = plan if rest.plan is None else rest.plan
    others = max(others, reduction.constant + rest.others)
    return Tamed(reduction.then(rest.reduction), plan, others, rest.overstates)


def _any_plan(problem: Problem | None) -> np.ndarray | None:
    if problem is None:
        return np.empty(0, np.int64)
    pace = Pace(Budget(_SECONDS), _SWEEPS)
    if find_conflict(problem):
        return None
    if is_sparse(problem.affinity):
        return first_valid(as_sparse(problem), None, np.random.default_rng(0), pace)
    search = LocalSearch(select(pack([problem]), 0), 0, pace.budget)
    search.start()
    found = search.make_valid(pace)
    return found.table.astype(np.int64) if found.value > -np.inf else None

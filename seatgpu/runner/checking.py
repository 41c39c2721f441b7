"""From a method's outcomes to results: lift the plans, check them, and say what is proven."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seatgpu.exact.proof import tightened
from seatgpu.model.check import broken_rules, keep_rules, objectives
from seatgpu.model.conflicts import find_conflict
from seatgpu.model.result import TOLERANCE, Result
from seatgpu.model.stack import Stack
from seatgpu.model.task import Outcome
from seatgpu.runner.chunk import Chunk

_NO_PLAN = "No plan keeps all the hard rules. Drop a rule or add seats."
_NONE_FOUND = (
    "No plan that keeps all the hard rules was found in the budget, though one may exist. "
    "Allow more seconds, add seats or drop a rule; method=branch_and_price can prove that there is none."
)
TOO_SHORT = "The budget was too short to search, so this is only a first plan. Allow more seconds."


def checked(
    chunk: Chunk, outcomes: Sequence[Outcome], bounds: np.ndarray, seconds: float, stop_reason: str
) -> list[Result]:
    """A result for each instance of the chunk. ``bounds`` are those of the simplified problems."""
    plans = [outcome.plan for outcome in outcomes]
    if chunk.instances:
        plans = [instance.lift(plan) for instance, plan in zip(chunk.instances, plans)]
    values = _values(chunk.given, plans)
    for b, plan in enumerate(plans):
        if plan is not None and values[b] == -math.inf:
            faults = broken_rules(chunk.given.problem(b), plan)
            raise RuntimeError(f"A fault in seatgpu: the solver's plan breaks a rule: {faults[0]}.")
    starts = [instance.initial for instance in chunk.instances]
    if any(start is not None for start in starts):
        initial = _values(chunk.given, starts)
        for b in np.flatnonzero((initial >= values) & (initial > -math.inf)).tolist():
            plans[b], values[b] = starts[b], initial[b]

    if chunk.simple is None:
        bounds = values
    else:
        bounds = np.minimum(bounds, [outcome.bound for outcome in outcomes]) + chunk.constants()
        exact = [not (own.tamed and own.tamed.overstates) for own in chunk.instances] or [True]
        bounds = tightened(chunk.simple, bounds, np.where(exact, values, -math.inf), chunk.constants())
    if chunk.instances:
        bounds = np.maximum(bounds, [instance.others for instance in chunk.instances])
    results = []
    for b, (plan, value, bound) in enumerate(zip(plans, values.tolist(), bounds.tolist())):
        reason = outcomes[b].stop_reason or stop_reason
        if plan is None:
            result = _without_plan(chunk, b, bound, seconds, reason)
        elif bound - value <= 1e-3 * TOLERANCE * abs(value):
            result = Result("optimal", plan, value, value, seconds, "proof")
        else:
            hurried = outcomes[b].hurried and reason == "seconds"
            result = Result("feasible", plan, value, bound, seconds, reason, TOO_SHORT if hurried else "")
        if chunk.instances:
            problem = chunk.instances[b].problem
            result = replace(result, name=problem.name, guests=problem.guests, tables=problem.tables)
        results.append(result)
    return results


def _values(given: Stack, plans: Sequence[np.ndarray | None]) -> np.ndarray:
    """Each plan's objective, or -inf for none or for one that breaks a rule."""
    stacked = np.full(given.guest_size.shape, -1)
    for row, plan in zip(stacked, plans):
        if plan is not None:
            row[: len(plan)] = plan
    kept = keep_rules(given, stacked)
    if kept.all():
        return objectives(given, stacked)
    values, rows = np.full(len(plans), -math.inf), np.flatnonzero(kept)
    if len(rows):
        values[rows] = objectives(given[rows], stacked[rows, : given.n[rows].max()])
    return values


def _without_plan(chunk: Chunk, b: int, bound: float, seconds: float, stop_reason: str) -> Result:
    conflict = chunk.instances[b].conflict if chunk.instances else find_conflict(chunk.problem(b))
    if conflict or bound == -math.inf:
        return Result("infeasible", seconds=seconds, stop_reason="proof", message=conflict or _NO_PLAN)
    return Result("unknown", None, None, bound, seconds, stop_reason, _NONE_FOUND)

"""The driver of `auto`'s search: it runs each restart through its schedule, and records each stage."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import dropwhile, takewhile

import numpy as np

from seatgpu.kernels.packed import PackedStack, on_host
from seatgpu.kernels.packing import pack
from seatgpu.kernels.random import restart_keys
from seatgpu.methods.auto.dense import DenseState
from seatgpu.methods.auto.device import DeviceRestarts
from seatgpu.methods.auto.schedules import Schedule, Slot, usual_schedule
from seatgpu.methods.auto.sparse import SparseState
from seatgpu.methods.auto.state import Features, SearchState
from seatgpu.model.check import objective
from seatgpu.model.stack import SparseStack
from seatgpu.runtime.curves import StageReport
from seatgpu.runtime.pace import Pace
from seatgpu.runtime.task import FEWEST_ITERATIONS, Outcome, Task
from seatgpu.search.run import by_instance, outcome

_SPARSE_ITERATIONS = 8000
# What column generation gets to start from: the best plans of each restart, and the pool's commonest tables.
_PLANS_A_RESTART, _TABLES_A_GUEST = 50, 3

_log = logging.getLogger("seatgpu.stages")


def usual_iterations(n: int, m: int, sparse: bool = False) -> int:
    """The default budget: more for more guests, until an iteration itself gets expensive."""
    if sparse:
        return _SPARSE_ITERATIONS
    wanted = 10_000 + 300 * n
    affordable = 3_000_000_000 // (n * max(m, n // 40))
    return max(min(wanted, affordable), 1000)


def search(
    task: Task, schedule_for: Callable[[Features], Schedule] = usual_schedule, keep_tables: bool = False
) -> Iterator[Outcome]:
    """Yield each instance's outcome. With ``keep_tables``, it has tables for column generation too."""

    def run_alone(state: SearchState, reports: bool) -> SearchState:
        for slot in takewhile(_runs_alone, schedule_for(state.features)):
            _run_stage(slot, state, reports)
        return state

    for restarts in _restarts(task, run_alone):
        leader = max(restarts, key=lambda state: state.best.value)
        joint = list(dropwhile(_runs_alone, schedule_for(leader.features)))
        hurried = max(state.pace.done for state in restarts) < FEWEST_ITERATIONS
        if joint and not any(state.proof for state in restarts):
            _join(leader, restarts)
            for slot in joint:
                _run_stage(slot, leader, reports=True)
        found = replace(_best_outcome(restarts), hurried=hurried)
        if keep_tables and leader.pool:
            found.tables = leader.pool.commonest(_TABLES_A_GUEST * leader.problem.n)
        yield found


def _runs_alone(slot: Slot) -> bool:
    return not slot.stage.joins_restarts


def _restarts(task: Task, run: Callable[[SearchState, bool], SearchState]) -> Iterator[list[SearchState]]:
    """Call ``run(state, is_first)`` for each restart, and yield each instance's states."""
    if isinstance(task.stack, SparseStack):
        return iter([[run(SparseState(task), True)]])
    device_plans: Sequence[np.ndarray | None] = [None] * len(task)
    if task.options.engine != "numba":
        device_plans = DeviceRestarts().run(task)
        # `restarts` was for the device. The CPU runs as many as it would with no device.
        task = replace(task, options=replace(task.options.on_host(), restarts=None))
    seeds = restart_keys(task.options.seed, task.restarts()).tolist()

    @cache
    def packed(b: int) -> PackedStack:
        return on_host(pack(task.stack[b : b + 1]))

    def restart(b: int, r: int, pace: Pace) -> SearchState:
        starts = [plan for plan in (task.start(b), device_plans[b]) if plan is not None]
        return run(DenseState(task, b, packed(b), starts, seeds[r], pace, draws=r == 0), r == 0)

    return by_instance(task, len(seeds), restart)


def _run_stage(slot: Slot, state: SearchState, reports: bool) -> None:
    if state.proof:
        return
    began = state.pace.elapsed
    before = state.score + state.constant if state.has_plan else math.nan
    slot.stage.run(state, slot.until)
    if reports:
        seconds = state.pace.elapsed - began
        after = state.score + state.constant
        report = StageReport(slot.stage.name, int(state.pace.done), seconds, after - before)
        state.curves.add_stage(state.row, report)
        _log.debug("%s took %.3f s, from a score of %.10g to %.10g.", slot.stage.name, seconds, before, after)


def _join(leader: SearchState, restarts: Sequence[SearchState]) -> None:
    """Give the leader the pools of all, and the time that the last restart left."""
    leader.pace = restarts[-1].pace
    if leader.pace.left <= 0 or leader.reached_bound():
        return
    for other in restarts:
        if other is not leader and leader.pool and other.pool:
            leader.pool.join(other.pool)


def _best_outcome(restarts: Sequence[SearchState]) -> Outcome:
    outcomes = [state.proof or outcome(state.best) for state in restarts]
    plans = [found.plan for found in outcomes if found.plan is not None]
    # The restarts' own values are rounded, so the exact objective chooses among them.
    exact = partial(objective, restarts[0].problem)
    best = plans[0] if len(plans) == 1 else max(plans, key=exact, default=None)
    others = []
    for state in restarts:
        ranked = sorted(state.local_optima, key=lambda found: -found.value)
        others += [found.table for found in ranked[:_PLANS_A_RESTART]]
    return Outcome(best, min(found.bound for found in outcomes), others=others)

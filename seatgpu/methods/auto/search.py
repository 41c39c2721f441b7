"""The default search: race the heuristics on the instance at hand, and give the winners the budget.

Each restart finds a valid plan, races several *arms* that build plans from scratch, and then improves its
best plan. Only measured results and features of the scores decide.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from seatgpu.exact.pool import Pool
from seatgpu.kernels.packed import PackedStack, on_host
from seatgpu.kernels.packing import pack
from seatgpu.kernels.random import restart_keys
from seatgpu.methods.auto.build import build
from seatgpu.methods.auto.improve import improve
from seatgpu.methods.auto.large import USUAL_ITERATIONS, run_large
from seatgpu.methods.auto.opening import first_plan, open_on_device
from seatgpu.methods.auto.recombine import recombine
from seatgpu.methods.auto.searcher import Searcher
from seatgpu.model.check import objective
from seatgpu.model.problem import Problem
from seatgpu.model.stack import SparseStack
from seatgpu.runtime.pace import Pace
from seatgpu.runtime.task import FEWEST_ITERATIONS, Outcome, Task
from seatgpu.search.run import by_instance

# The shares of the budget at which building and improving end. Recombination has the rest.
_SOCIAL_STAGES, _DENSE_STAGES = (0.3, 0.88), (0.9, 0.99)
# Up to here a region is the whole problem, and without parties the race's arms do better than its dual.
_FEW_TABLES, _FEW_TABLES_STAGES = 10, (0.85, 0.88)
_TABLES_A_GUEST = 3  # of the pool, for column generation to start from


def usual_iterations(n: int, m: int, sparse: bool = False) -> int:
    """The default budget: more for more guests, until an iteration itself gets expensive."""
    if sparse:
        return USUAL_ITERATIONS
    return max(min(10_000 + 300 * n, 3_000_000_000 // (n * max(m, n // 40))), 1000)


def search(task: Task, prove: bool = True, keep_tables: bool = False) -> Iterator[Outcome]:
    """With ``prove``, a problem of a few guests also gets a short branch and bound."""

    def with_tables(found: Outcome, pool: Pool | None) -> Outcome:
        found.tables = pool.commonest(_TABLES_A_GUEST * pool.problem.n) if pool and keep_tables else []
        return found

    if isinstance(task.stack, SparseStack):
        yield with_tables(*run_large(task))
        return
    opened: Sequence[np.ndarray | None] = [None] * len(task)
    if task.options.engine != "numba":
        opened = open_on_device(task)
        # `restarts` was for the device. The host runs as many as it would with no device.
        task = replace(task, options=replace(task.options.on_host(), restarts=None))
    keys = restart_keys(task.options.seed, task.restarts()).tolist()

    @cache
    def packed(b: int) -> PackedStack:
        return on_host(pack(task.stack[b : b + 1]))

    def restart(b: int, r: int, pace: Pace) -> Searcher:
        searcher = Searcher(task, b, packed(b), keys[r], pace, draws=r == 0)
        starts = [plan for plan in (task.start(b), opened[b]) if plan is not None]
        searcher.proof = first_plan(searcher, starts, prove)
        if searcher.proof is None:
            built, improved = _stages(searcher)
            build(searcher, built)
            improve(searcher, improved)
        return searcher

    for searchers in by_instance(task, len(keys), restart):
        proofs = [searcher.proof for searcher in searchers if searcher.proof]
        if not proofs:
            recombine(searchers, searchers[-1].pace.left)
        outcomes = [searcher.proof or searcher.outcome() for searcher in searchers]
        found = _combine(searchers[0].problem, outcomes)
        found.hurried = max(searcher.pace.done for searcher in searchers) < FEWEST_ITERATIONS
        yield with_tables(found, max(searchers, key=lambda searcher: searcher.best.value).pool)


def _stages(searcher: Searcher) -> tuple[float, float]:
    if not searcher.social:
        return _DENSE_STAGES
    return _FEW_TABLES_STAGES if searcher.p.m <= _FEW_TABLES and not searcher.p.sized else _SOCIAL_STAGES


def _combine(problem: Problem, outcomes: Sequence[Outcome]) -> Outcome:
    plans = [o.plan for o in outcomes if o.plan is not None]
    best = plans[0] if len(plans) == 1 else max(plans, key=partial(objective, problem), default=None)
    return Outcome(best, min(o.bound for o in outcomes), others=[plan for o in outcomes for plan in o.others])

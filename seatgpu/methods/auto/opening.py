"""The first stage: restarts on the device if there is one, a valid plan, and a proof for a few guests."""

from collections.abc import Sequence

import numpy as np

from seatgpu.dual.decompose import decompose
from seatgpu.dual.run import best_plans, reporting, suitable_restarts
from seatgpu.dual.settings import Dual
from seatgpu.exact.branch_and_bound import branch_and_bound
from seatgpu.exact.proof import Attempt
from seatgpu.exact.settings import BranchAndBound
from seatgpu.kernels.packing import pack
from seatgpu.kernels.random import restart_keys
from seatgpu.methods.auto.searcher import Searcher
from seatgpu.runtime.pace import Pace
from seatgpu.runtime.task import Outcome, Task
from seatgpu.search.run import outcome

SPREAD = Dual(
    lambda_lr=(0.8, 0.8, 1.1, 1.6), sigma_lr=(0.07, 0.25, 0.04, 0.1), price_lr=(0.28, 0.2, 0.13, 0.1)
)
_DEVICE_SHARE = 0.6  # of the time
PROVABLE_GUESTS = 17
_MENDING, _BRIEF_MENDING = 0.9, 0.02  # of the budget; brief where the tree will find a plan if there is one
_TREE_START = (0.1, 400)  # the share and the iterations of the annealing that gives the tree a plan to beat
_MOST_NODES = 100_000  # a tree that needs more is left to branch and price


def open_on_device(task: Task) -> list[np.ndarray | None]:
    """The best plan of each instance from dual restarts over a spread of rates."""
    steps = min(task.pace.steps, max(task.pace.steps / 10, 1000))
    packed, pace = pack(task.stack), Pace(task.pace.budget, steps, task.pace.left * _DEVICE_SHARE)
    restarts = suitable_restarts(packed, Dual(), task, pace)
    rates, keys = SPREAD.rates(restarts), restart_keys(task.options.seed, restarts)
    task.curves.begin_stage(_DEVICE_SHARE)
    ledger = decompose(packed, SPREAD, rates, keys, pace, task.options, reporting(task.curves, len(restarts)))
    task.curves.begin_stage()
    plans = best_plans(ledger, task.stack, len(restarts))
    return [plan[:n] if plan[0] >= 0 else None for plan, n in zip(plans, task.stack.n)]


def first_plan(searcher: Searcher, starts: Sequence[np.ndarray | None], prove: bool) -> Outcome | None:
    """Make each start, or else a greedy plan, valid. Returns the proof if a short tree finds one."""
    search, prove = searcher.search, prove and searcher.p.n <= PROVABLE_GUESTS
    for start in starts or [None]:
        search.start(start, by_table=searcher.social)
        searcher.play(search.make_valid, _BRIEF_MENDING if prove else _MENDING)
        searcher.keep(search.descend())
    if not prove:
        return None
    searcher.play(lambda pace: searcher.settle(searcher.anneal(pace)), *_TREE_START)
    with searcher.pace.budget.share(most=searcher.pace.seconds / 3) as budget:
        nodes = min(4 * searcher.pace.steps, _MOST_NODES)
        plan = outcome(searcher.best).plan
        attempt = Attempt(searcher.problem, plan, budget, nodes, constant=searcher.constant)
        proof = branch_and_bound(attempt, BranchAndBound())
    if proof.plan is not None:
        searcher.keep(search.start(proof.plan))
    if proof.stop_reason:
        return proof
    searcher.play(search.make_valid, _MENDING)
    return None

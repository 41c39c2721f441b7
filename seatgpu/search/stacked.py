"""Local search on many instances in one compiled pass, which frees the GIL.

For each plan, the pass completes a start greedily, repairs it, and then anneals and descends for a set number
of sweeps. So its cost is known beforehand. A plan is a row of tables, or of -1 if no valid one was found.
"""

from typing import NamedTuple

import numpy as np

from seatgpu.kernels.jit import copy, fill, index, kernel, part, stopped
from seatgpu.kernels.packed import Packed, PackedStack, on_host, select
from seatgpu.kernels.packing import pack
from seatgpu.model.plans import resized
from seatgpu.model.stack import SparseStack, Stack
from seatgpu.runtime.budget import Budget
from seatgpu.runtime.pace import Pace
from seatgpu.search.anneal import FIRST_HEAT, FIRST_PENALTY, THERMOSTAT, anneal, anneal_violations
from seatgpu.search.complete import first_valid
from seatgpu.search.greedy import assign_guests, fill_tables
from seatgpu.search.plan import Plan, assign, new_plan, refresh
from seatgpu.search.repair import LEAST_VALUABLE, free_excess, repair
from seatgpu.search.swaps import STRICT, keep_if_best, sweep

_REPAIR_HEAT = 0.3  # in violations
_MOST_REPAIR_SWEEPS = 400
_HOTTEST = 6.0  # of annealing, in standard deviations of the scores
_THOROUGH_PAIRS, _THOROUGH_SECONDS = 2e9, 2.0  # for a dense problem, and for a sparse one
_UNSTOPPED = np.zeros(1, np.uint8)


class Recipe(NamedTuple):
    by_table: bool = True
    """Try greedy table filling."""
    by_guest: bool = True
    """Try greedy guest assignment. With both, the better plan goes on."""
    repair_pairs: float = 2e7
    """How many pairs of guests the repair may look at, if the greedy plans break rules."""
    annealing: int = 0
    """Sweeps of annealing."""
    descent: int = 1
    """The most sweeps of descent. The first gains about half of what a whole descent does."""
    key: int = 0
    """The random seed."""


class _Work(NamedTuple):
    plan: Plan
    best: np.ndarray
    record: np.ndarray
    schedule: np.ndarray
    thermostat: np.ndarray
    no_trace: np.ndarray
    flag: np.ndarray  # stops annealing and descent
    unstopped: np.ndarray  # nothing stops the search for a valid plan


def search_stack(
    stack: Stack,
    recipe: Recipe,
    instances: np.ndarray | None = None,
    starts: np.ndarray | None = None,
    orders: np.ndarray | None = None,
    flag: np.ndarray = _UNSTOPPED,
    centre: bool = True,
) -> np.ndarray:
    """A plan for each of those instances of a dense stack; by default, for all.

    ``starts`` are partial plans, which may break rules. ``orders`` break the greedy methods' ties, and by
    default put large parties first.
    """
    packed = on_host(pack(stack, centre))
    instances = np.arange(len(stack)) if instances is None else instances
    plans = np.full((len(instances), stack.width), -1)
    starts = (plans if starts is None else starts).astype(np.int32, order="C")
    if orders is None:
        orders = np.argsort(-stack.guest_size[instances], kind="stable")
    work = _Work(
        plan=new_plan(packed),
        best=np.zeros(stack.width, np.int32),
        record=np.zeros(1),
        schedule=np.linspace(0, 1, recipe.annealing + 1, dtype=np.float32)[1:],
        thermostat=np.zeros(1, THERMOSTAT),
        no_trace=np.zeros((0, 2)),
        flag=flag,
        unstopped=_UNSTOPPED,
    )
    _search_all(packed, recipe, instances, starts, np.ascontiguousarray(orders), work, plans)
    return plans


def valid_plans(stack: Stack, thorough: bool = False) -> np.ndarray:
    """Any valid plan of each instance. For a sparse problem, the search is always thorough."""
    if isinstance(stack, SparseStack):
        pace = Pace(Budget(_THOROUGH_SECONDS), _MOST_REPAIR_SWEEPS)
        plan = first_valid(stack.problem(0), None, np.random.default_rng(0), pace)
        return resized(np.empty((1, 0)) if plan is None else plan[None], stack.width)
    recipe = Recipe(descent=0)
    return search_stack(stack, recipe._replace(repair_pairs=_THOROUGH_PAIRS) if thorough else recipe)


@kernel
def _search_all(
    packed: PackedStack,
    recipe: Recipe,
    instances: np.ndarray,
    starts: np.ndarray,
    orders: np.ndarray,
    w: _Work,
    plans: np.ndarray,
) -> None:
    for row in range(len(instances)):
        p = select(packed, instances[row])
        order = orders[row, : p.n]
        w.plan.random[0] = recipe.key
        w.record[0] = -np.inf
        for by_table in (True, False):
            if recipe.by_table if by_table else recipe.by_guest:
                assign(p, w.plan, starts[row])
                free_excess(p, w.plan)
                if by_table:
                    fill_tables(p, w.plan, order)
                else:
                    assign_guests(p, w.plan, order)
                repair(p, w.plan, index(LEAST_VALUABLE), order, w.unstopped)
                keep_if_best(p, w.plan, w.best, w.record)
        if w.record[0] == -np.inf:
            sweeps = int(min(max(recipe.repair_pairs / p.n**2, 2), _MOST_REPAIR_SWEEPS))
            _descend(p, w, sweeps, w.unstopped)
            anneal_violations(p, w.plan, _REPAIR_HEAT, sweeps, w.best, w.record, w.unstopped)
        if w.record[0] > -np.inf:
            assign(p, w.plan, w.best)
            if recipe.annealing:
                w.thermostat[0].heat = FIRST_HEAT
                w.thermostat[0].penalty = FIRST_PENALTY if p.sized or p.conflicts.shape[1] else STRICT
                w.thermostat[0].progress = 0
                w.thermostat[0].hottest = _HOTTEST
                anneal(p, w.plan, w.schedule, w.thermostat, w.best, w.record, w.no_trace, w.flag)
                fill(w.plan.weight, 1)
            _descend(p, w, recipe.descent, w.flag)
            copy(plans[row], w.best[: p.n])


@part
def _descend(p: Packed, w: _Work, sweeps: int, flag: np.ndarray) -> None:
    """If no valid plan has been found yet, it ends at the first."""
    repairing = w.record[0] == -np.inf
    refresh(p, w.plan)
    for _ in range(sweeps):
        if stopped(flag) or (repairing and w.record[0] > -np.inf):
            return
        if not sweep(p, w.plan, np.float32(0), STRICT, w.best, w.record):
            return

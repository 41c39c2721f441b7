"""Give every instance a valid plan, whatever its method does and however little time it has."""

import math

import numpy as np

from seatgpu.kernels.packed import on_host, select
from seatgpu.kernels.packing import pack
from seatgpu.kernels.random import first_key
from seatgpu.model.check import objectives
from seatgpu.model.plans import resized
from seatgpu.model.stack import SparseStack, Stack
from seatgpu.runtime.options import Options
from seatgpu.runtime.pace import Pace
from seatgpu.runtime.task import Outcomes, Task
from seatgpu.search.local import LocalSearch
from seatgpu.search.stacked import Recipe, search_stack
from seatgpu.search.swaps import MOST_SWEEPS


def first_plans(stack: Stack, starts: np.ndarray, options: Options) -> np.ndarray:
    """The plans that a deadline must cover: the better greedy plan of each instance, after one sweep."""
    return search_stack(stack, _recipe(options, 1), starts=starts)


def descended(task: Task, plans: np.ndarray) -> np.ndarray:
    """Go on from first plans to local optima, for as long as the task's time lasts."""
    if task.pace.left <= 0:
        return plans
    recipe = _recipe(task.options, MOST_SWEEPS)._replace(by_table=False)
    with task.pace.budget.share(most=task.pace.left) as budget:
        found = search_stack(task.stack, recipe, starts=plans, flag=budget.flag)
    return np.where(found[:, :1] >= 0, found, plans)


def completed(task: Task, instances: np.ndarray, outcomes: Outcomes, first: np.ndarray | None) -> np.ndarray:
    """The method's plans for runs on those instances, with a fallback wherever that is better."""
    stack = task.stack
    plans = resized(outcomes.plans, stack.width)
    if isinstance(stack, SparseStack) or outcomes.bound == -math.inf:
        return plans
    if first is not None:
        plans = _better(stack, instances, plans, first[instances])
    starts = task.initial[instances]
    retry = (plans[:, 0] < 0) & (first is None)
    if outcomes.drafts is not None:
        drafted = (outcomes.drafts[:, 0] >= 0) & (starts < 0).all(1)
        starts[drafted] = outcomes.drafts[drafted]
        retry |= drafted
    if retry.any():
        recipe = _recipe(task.options, 1 if task.pace.left <= 0 or task.pace.budget.over else MOST_SWEEPS)
        found = search_stack(stack, recipe, instances[retry], starts[retry])
        plans[retry] = _better(stack, instances[retry], plans[retry], found)
    for row in np.flatnonzero((plans[:, 0] < 0) & (task.bounds[instances] > -math.inf)).tolist():
        plans[row] = _last_resort(task, instances[row])
    return plans


def _recipe(options: Options, sweeps: int) -> Recipe:
    return Recipe(descent=sweeps, key=first_key(options.seed))


def _better(stack: Stack, instances: np.ndarray, plans: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Of two valid plans or rows of -1 for each run, the better one."""
    replaced = plans[:, 0] < 0
    both = np.flatnonzero(~replaced & (others[:, 0] >= 0) & (plans != others).any(1))
    if len(both):
        values = objectives(stack, np.concatenate([plans[both], others[both]]), np.tile(instances[both], 2))
        replaced[both] = values[len(both) :] > values[: len(both)]
    return np.where(replaced[:, None], others, plans)


def _last_resort(task: Task, b: int) -> np.ndarray:
    """Search one instance for any valid plan, with a whole budget."""
    budget = task.pace.budget
    plan = np.full(task.stack.width, -1)
    if not budget.over:
        packed = select(on_host(pack(task.stack[b : b + 1])), 0)
        search = LocalSearch(packed, first_key(task.options.seed), budget)
        search.start(task.start(b))
        found = search.make_valid(
            Pace(budget, task.pace.steps, min(task.pace.seconds / len(task), budget.left))
        )
        if found.value > -math.inf:
            plan[: packed.n] = search.descend().table
    return plan

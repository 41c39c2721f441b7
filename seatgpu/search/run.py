"""The stand-alone heuristics as methods."""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import TypeVar

import numpy as np

from seatgpu.kernels.packed import on_host, select
from seatgpu.kernels.packing import pack
from seatgpu.kernels.random import first_key, restart_keys
from seatgpu.kernels.threads import as_ready
from seatgpu.runtime.curves import POINTS, Curves
from seatgpu.runtime.pace import Block, Pace
from seatgpu.runtime.task import Outcome, Outcomes, Task
from seatgpu.search.anneal import SWEEP_COST
from seatgpu.search.local import Found, LocalSearch, Watch, better
from seatgpu.search.settings import Anneal, GreedyGuest, GreedyTable
from seatgpu.search.stacked import Recipe, search_stack
from seatgpu.search.swaps import MOST_SWEEPS

T = TypeVar("T")

_ANNEALING = 0.97  # of the budget; the last descent takes the rest
_SET_UP_SWEEPS = 12  # take about as long as the greedy plans and the last descent


def by_instance(task: Task, restarts: int, run: Callable[[int, int, Pace], T]) -> Iterator[list[T]]:
    """Call ``run(instance, restart, pace)`` on the task's threads, and yield each instance's answers.

    After Ctrl-C, it ends before the first instance that had not started.
    """
    runs, workers = len(task) * restarts, task.options.workers

    def one(number: int) -> T | None:
        if number and task.pace.budget.interrupted:
            return None
        return run(*divmod(number, restarts), task.pace.turn(-(-runs // workers) - number // workers))

    answers = as_ready(workers, one, range(runs))
    for _ in range(len(task)):
        finished = [answer for _, answer in zip(range(restarts), answers) if answer is not None]
        if not finished:
            return
        yield finished


def outcome(found: Found, stop_reason: str | None = None) -> Outcome:
    return Outcome(found.table.astype(np.int64) if found.value > -np.inf else None, stop_reason=stop_reason)


def run_greedy(settings: GreedyGuest | GreedyTable, task: Task) -> Iterator[Outcomes]:
    stack = task.stack
    by_table = isinstance(settings, GreedyTable)
    merit = np.zeros(stack.guest_size.shape)
    if isinstance(settings, GreedyTable) or settings.order == "value":
        real_tables = np.arange(stack.capacity.shape[1]) < stack.m[:, None, None]
        merit += (stack.affinity + stack.affinity.mT).sum(1) - 2 * stack.affinity.diagonal(0, 1, 2)
        merit += stack.table_value.max(2, where=real_tables, initial=-np.inf)
    orders = np.argsort(np.where(stack.real, -merit, np.inf), kind="stable")
    key = first_key(task.options.seed)
    recipe = Recipe(by_table, not by_table, descent=MOST_SWEEPS if settings.swaps else 0, key=key)
    plans = search_stack(stack, recipe, None, task.initial, orders, task.pace.budget.flag, centre=False)
    yield Outcomes(plans, stop_reason="finished")


def run_anneal(settings: Anneal, task: Task) -> Iterator[Outcomes]:
    keys = restart_keys(task.options.seed, task.restarts()).tolist()
    if task.in_one_go and len(keys) == 1:
        yield _anneal_stack(task, keys[0])
        return
    instances = [select(on_host(pack(task.stack[b : b + 1])), 0) for b in range(len(task))]

    def one(b: int, r: int, whole: Pace) -> Found:
        search = LocalSearch(instances[b], keys[r], whole.budget)
        search.start(task.start(b))
        first = search.make_valid(whole)
        watch = None if r else annealing_curve(task.curves, b, whole)
        with whole.part(_ANNEALING) as pace:
            found = better(first, search.anneal(pace, watch=watch))
        task.curves.point(b, 0, 0, {"primal/best": search.p.offset + search.p.scale * found.value})
        return found

    for found in by_instance(task, len(keys), one):
        yield Outcomes.of(outcome(reduce(better, found)))


def _anneal_stack(task: Task, key: int) -> Outcomes:
    """Anneal all the instances in one compiled pass."""
    stack = task.stack
    kind = "anneal", stack.guest_size.max() > 1
    with task.speeds.steps_within(task.pace.left, kind, stack.n @ stack.n, _SET_UP_SWEEPS) as sweeps:
        recipe = Recipe(annealing=sweeps, descent=MOST_SWEEPS, key=key)
        return Outcomes(search_stack(stack, recipe, starts=task.initial, flag=task.pace.budget.flag))


def annealing_curve(curves: Curves, row: int, within: Pace, points: int = POINTS) -> Watch:
    """Report at that many even shares of the annealing, and at least once for each block."""
    begun = within.progress

    def watch(block: Block, trace: np.ndarray) -> None:
        steps = np.flatnonzero(np.diff((block.schedule * points).astype(int), append=-1))
        steps = steps[~np.isnan(trace[steps, 1])]
        if len(steps):
            iterations = int(within.done) + SWEEP_COST * (block.done + 1 + steps)
            now = max(within.progress, iterations[-1] / within.steps)
            progress = begun + (now - begun) * block.schedule[steps] / max(block.schedule[-1], 1e-9)
            tags = ("primal/best", "primal/current")
            curves.add(np.array([row]), iterations, progress, tags, trace[None, steps])

    return watch

"""The stand-alone heuristics as methods, and the first valid plan that every method can fall back on."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce
from typing import TypeVar

import numpy as np

from seatgpu.kernels.packed import on_host, select
from seatgpu.kernels.packing import pack
from seatgpu.kernels.random import restart_keys
from seatgpu.kernels.threads import as_ready, spread_over
from seatgpu.model.check import objective
from seatgpu.model.curves import POINTS, Curves
from seatgpu.model.pace import Block, Pace
from seatgpu.model.problem import Problem
from seatgpu.model.stack import SparseStack
from seatgpu.model.task import Outcome, Task
from seatgpu.search.anneal import SWEEP_COST
from seatgpu.search.complete import without_faults
from seatgpu.search.local import Found, LocalSearch, Watch, better
from seatgpu.search.settings import Anneal, GreedyGuest, GreedyTable

T = TypeVar("T")

_ANNEALING = 0.97  # of the budget; the last descent takes the rest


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
        own = [answer for _, answer in zip(range(restarts), answers) if answer is not None]
        if not own:
            return
        yield own


def outcome(found: Found, stop_reason: str | None = None) -> Outcome:
    return Outcome(found.table.astype(np.int64) if found.value > -np.inf else None, stop_reason=stop_reason)


def run_greedy(settings: GreedyGuest | GreedyTable, task: Task) -> Iterator[list[Outcome]]:
    workers = task.options.workers

    def one(b: int) -> Outcome:
        pace = task.pace.turn(-(-len(task) // workers) - b // workers)
        return outcome(_greedy(settings, task.problem(b), task.initial[b], task, pace), "finished")

    yield spread_over(workers, one, range(len(task)))


def _greedy(
    settings: GreedyGuest | GreedyTable, problem: Problem, start: np.ndarray | None, task: Task, pace: Pace
) -> Found:
    key = int(restart_keys(task.options.seed, np.arange(1))[0])
    search = LocalSearch(select(pack([problem], centre=False), 0), key, pace.budget)
    order = np.arange(problem.n)
    if not isinstance(settings, GreedyGuest) or settings.order == "value":
        scores = problem.affinity.sum(0) + problem.affinity.sum(1) + problem.table_value.max(1)
        order = np.argsort(2 * problem.affinity.diagonal() - scores, kind="stable")
    search.start(start, order, by_table=isinstance(settings, GreedyTable))
    found = search.make_valid(pace)
    return better(found, search.descend()) if settings.swaps else found


def with_fallback(task: Task, b: int, found: Outcome) -> Outcome:
    """Let the greedy method complete a draft, or seat an instance that has no plan and no proof of none."""
    if (found.plan is not None and found.draft is None) or -math.inf in (found.bound, task.bounds[b]):
        return found
    if isinstance(task.stack, SparseStack):
        return found
    problem, starts, budget = task.problem(b), [task.initial[b]], task.pace.budget
    if starts[0] is None and found.plan is None and found.draft is not None:
        starts = [without_faults(problem, found.draft)]
        if budget.over:  # a draft that was cut off may be worse than none
            starts.append(None)
    plans = [] if found.plan is None else [found.plan]
    for start in starts:
        pace = Pace(budget, task.pace.steps, min(task.pace.seconds / len(task), budget.left))
        if (plan := outcome(_greedy(GreedyGuest(swaps=True), problem, start, task, pace)).plan) is not None:
            plans.append(plan)
    return replace(found, plan=max(plans, key=lambda plan: objective(problem, plan), default=None))


def run_anneal(settings: Anneal, task: Task) -> Iterator[list[Outcome]]:
    instances = [select(on_host(pack(task.stack[b : b + 1])), 0) for b in range(len(task))]
    keys = restart_keys(task.options.seed, task.restarts()).tolist()

    def one(b: int, r: int, whole: Pace) -> Found:
        search = LocalSearch(instances[b], keys[r], whole.budget)
        search.start(task.initial[b])
        first = search.make_valid(whole)
        watch = None if r else annealing_curve(task.curves, b, whole)
        found = better(first, search.anneal(whole.part(_ANNEALING), watch=watch))
        task.curves.point(b, 0, 0, {"primal/best": search.p.offset + search.p.scale * found.value})
        return found

    for found in by_instance(task, len(keys), one):
        yield [outcome(reduce(better, found))]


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

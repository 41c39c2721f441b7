"""The stand-alone heuristics as methods, and the first valid plan that every method can fall back on."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from seatgpu.kernels.packed import pack, select
from seatgpu.kernels.random import restart_keys
from seatgpu.kernels.threads import spread_over
from seatgpu.model.pace import Pace
from seatgpu.model.problem import Problem
from seatgpu.model.task import Outcome, Task
from seatgpu.search.local import Found, LocalSearch, better
from seatgpu.search.settings import Anneal, GreedyGuest, GreedyTable


def paces(task: Task, runs: int, share: float = 1.0) -> Callable[[int], Pace]:
    """Share the task's time among runs that threads take in order."""
    whole, workers = task.pace(share), task.options.workers

    def pace(run: int) -> Pace:
        turns = -(-runs // workers) - run // workers
        return Pace(task.budget, whole.steps * share, max(whole.seconds - whole.elapsed, 0) / turns)

    return pace


def outcome(found: Found, stop_reason: str | None = None) -> Outcome:
    return Outcome(found.table.astype(np.int64) if found.value > -np.inf else None, stop_reason=stop_reason)


def without_excess(problem: Problem, seating: np.ndarray) -> np.ndarray:
    """A partial plan of the guests who fit at their tables, in input order, and meet no rival there."""
    partial = seating.copy()
    i, j = problem.apart.T
    partial[j[seating[i] == seating[j]]] = -1
    for k, seats in enumerate(problem.capacity):
        guests = np.flatnonzero(partial == k)
        partial[guests[problem.guest_size[guests].cumsum() > seats]] = -1
    return partial


def run_greedy(settings: GreedyGuest | GreedyTable, task: Task) -> list[Outcome]:
    pace, key = paces(task, len(task.problems)), int(restart_keys(task.options.seed, np.arange(1))[0])

    def one(b: int) -> Outcome:
        problem = task.problems[b]
        search = LocalSearch(select(pack([problem], centre=False), 0), key, task.budget)
        order = np.arange(problem.n)
        if not isinstance(settings, GreedyGuest) or settings.order == "value":
            scores = problem.affinity.sum(0) + problem.affinity.sum(1) + problem.table_value.max(1)
            order = np.argsort(2 * problem.affinity.diagonal() - scores, kind="stable")
        search.start(task.initial[b], order, by_table=isinstance(settings, GreedyTable))
        found = search.make_valid(pace(b))
        return outcome(better(found, search.descend()) if settings.swaps else found, "finished")

    return spread_over(task.options.workers, one, range(len(task.problems)))


def run_anneal(settings: Anneal, task: Task) -> list[Outcome]:
    instances = [select(pack([problem]), 0) for problem in task.problems]
    keys = restart_keys(task.options.seed, task.restarts()).tolist()
    pace = paces(task, len(instances) * len(keys))

    def one(run: int) -> Found:
        (b, r), whole = divmod(run, len(keys)), pace(run)
        search = LocalSearch(instances[b], keys[r], task.budget)
        search.start(task.initial[b])
        first = search.make_valid(whole)
        return better(first, search.anneal(whole.part(0.97)))

    found = spread_over(task.options.workers, one, range(len(instances) * len(keys)))
    return [outcome(reduce(better, found[run : run + len(keys)])) for run in range(0, len(found), len(keys))]

"""The subset search (paper, 4.4): free some guests, fix the rest, and solve the smaller problem."""

from collections.abc import Callable

import numpy as np

from seatgpu.model.problem import Problem
from seatgpu.model.reduce import fix_guests

Solver = Callable[[Problem, np.ndarray], np.ndarray]
"""Takes a problem and a valid plan of it, and returns a valid plan that is no worse."""

CHOICES = ("tables", "related", "random")


def choose(
    problem: Problem, plan: np.ndarray, count: int, how: str, random: np.random.Generator
) -> np.ndarray:
    """About ``count`` guests: whole tables that attract each other, friends of friends, or anyone."""
    if how == "random":
        return random.choice(problem.n, min(count, problem.n), replace=False)
    group = plan if how == "tables" else np.arange(problem.n)
    members = np.bincount(group)
    free, tie = np.zeros(problem.n, bool), np.zeros(problem.n)
    chosen = group[random.integers(problem.n)]
    while True:
        new = np.flatnonzero(group == chosen)
        free[new] = True
        tie += problem.affinity[new].sum(0) + problem.affinity[:, new].sum(1)
        if free.all():
            return np.flatnonzero(free)
        appeal = np.bincount(group, tie) / np.maximum(members, 1)
        candidates = np.unique(group[~free])
        appeal = appeal[candidates]
        chosen = candidates[np.argmax(appeal + (appeal.std() or 1) * random.gumbel(size=len(appeal)))]
        if free.sum() + members[chosen] > count and free.sum() > members.max():
            return np.flatnonzero(free)


def resolve(problem: Problem, plan: np.ndarray, free: np.ndarray, solver: Solver) -> np.ndarray:
    """Seat the ``free`` guests anew among their own tables. The problem has no together pairs."""
    tables = np.unique(plan[free])
    guests = np.flatnonzero(np.isin(plan, tables))
    index = np.full(problem.n, -1)
    index[guests] = np.arange(len(guests))
    # The other tables do not change, so they drop out before the reduction.
    nearby = Problem(
        problem.affinity[guests[:, None], guests],
        problem.capacity[tables],
        problem.table_value[guests[:, None], tables],
        problem.min_seats[tables],
        problem.guest_size[guests],
        problem.allowed[guests[:, None], tables],
        apart=index[problem.apart][(index[problem.apart] >= 0).all(1)],
    )
    seats = np.searchsorted(tables, plan[guests])
    reduction = fix_guests(nearby, np.where(np.isin(guests, free), -1, seats))
    assert reduction is not None and reduction.problem is not None, "the plan is valid and someone is free"
    result = plan.copy()
    result[guests] = tables[reduction.lift(solver(reduction.problem, reduction.project(seats)))]
    return result

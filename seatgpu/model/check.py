"""The checker that every returned plan passes. It shares no code with the solvers."""

from typing import Any

import numpy as np

from seatgpu.model.errors import InputError
from seatgpu.model.problem import Problem, to_numpy


def as_assignment(problem: Problem, plan: Any, partial: bool = False) -> np.ndarray:
    """Validate a table index for each guest; in a partial plan, -1 stands for no table yet."""
    array, least = to_numpy("The plan", plan), -1 if partial else 0
    if array.shape != (problem.n,) or not np.isin(array, np.arange(least, problem.m)).all():
        raise InputError(
            f"The plan must give each of the {problem.n} guests a table from {least} to {problem.m - 1}."
        )
    return array.astype(np.int64)


def objective(problem: Problem, assignment: np.ndarray) -> float:
    """The score of a plan, in float64 on the user's own numbers."""
    total = problem.table_value[np.arange(problem.n), assignment].sum()
    for start in range(0, problem.n, 1024):
        rows = slice(start, start + 1024)
        total += problem.affinity[rows][assignment[rows, None] == assignment].sum()
    return float(total)


def broken_rules(problem: Problem, assignment: np.ndarray) -> list[str]:
    """A sentence for each hard rule that the plan breaks."""
    guest, table = problem.guest_name, problem.table_name
    load = np.bincount(assignment, problem.guest_size, problem.m).astype(np.int64)
    split = problem.together[assignment[problem.together[:, 0]] != assignment[problem.together[:, 1]]]
    met = problem.apart[assignment[problem.apart[:, 0]] == assignment[problem.apart[:, 1]]]
    return [
        *(
            f"{table(k)} has {load[k]} seats taken but only {problem.capacity[k]} seats"
            for k in np.flatnonzero(load > problem.capacity)
        ),
        *(
            f"{table(k)} has {load[k]} seats taken but needs at least {problem.min_seats[k]}"
            for k in np.flatnonzero(load < problem.min_seats)
        ),
        *(
            f"{guest(i)} may not sit at {table(assignment[i])}"
            for i in np.flatnonzero(~problem.allowed[np.arange(problem.n), assignment])
        ),
        *(f"{guest(i)} and {guest(j)} must sit together" for i, j in split),
        *(f"{guest(i)} and {guest(j)} must not share {table(assignment[i])}" for i, j in met),
    ]

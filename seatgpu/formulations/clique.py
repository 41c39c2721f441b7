"""The edge formulation (paper, 6.4): x_ij says that i and j share a table, and there are no tables."""

import numpy as np

from seatgpu.formulations.linear import LinearProgram
from seatgpu.model.errors import InputError
from seatgpu.model.plans import party_labels
from seatgpu.model.problem import Problem


class CliqueProgram(LinearProgram):
    def _plan(self, ones: np.ndarray) -> np.ndarray:
        n = self.problem.n
        plan = party_labels(n, np.column_stack(np.triu_indices(n, 1))[ones])
        if plan.max() >= self.problem.m or ones.sum() != ((plan[:, None] == plan).sum() - n) // 2:
            raise InputError(
                "The solution is no valid plan: its edges do not form the tables. Let the solver run longer."
            )
        return plan


def require_no_tables(problem: Problem) -> None:
    """Refuse, by name, what a model without tables cannot hold."""
    total = problem.guest_size.sum()
    capacity = np.minimum(problem.capacity, total)
    full = capacity.sum() == total
    for lacking, what in (
        ((problem.table_value != problem.table_value[:, :1]).any(), "table values (table_value)"),
        (not problem.allowed.all(), "pins or other limits on who sits where (allowed)"),
        (capacity.min() < capacity.max(), "unequal capacities"),
        (not full and problem.min_seats.any(), "least loads (min_seats), unless every seat is taken"),
        (not full and problem.m < problem.n, "a table count, unless every seat is taken"),
    ):
        if lacking:
            raise InputError(
                f"The clique formulation has no tables, so it cannot hold {what}. Use basic or rlt."
            )


def clique(problem: Problem) -> LinearProgram:
    """Every pair needs its variable here, zero score or not, to carry the triangles."""
    n, size = problem.n, problem.guest_size
    program = CliqueProgram(problem, offset=problem.affinity.trace() + problem.table_value[:, 0].sum())
    i, j = np.triu_indices(n, 1)
    x = np.zeros((n, n), np.int64)
    scores = problem.affinity[i, j] + problem.affinity[j, i]
    x[i, j] = x[j, i] = program.add_variables("x", (i, j), scores, integral=True)
    a, b, c = np.ogrid[:n, :n, :n]
    a, b, c = np.nonzero((a < b) & (b < c))
    for first, second, third in ((a, b, c), (b, c, a), (c, a, b)):
        program.constrain((1, x[first, second]), (1, x[first, third]), (-1, x[second, third]), upper=1)
    capacity = min(problem.capacity[0], size.sum())
    full = capacity * problem.m == size.sum()
    rows = program.add_rows((n,), capacity - size if full else -np.inf, capacity - size)
    program.add_terms(rows[i], (size[j], x[i, j]))
    program.add_terms(rows[j], (size[i], x[i, j]))
    for pairs, value in ((problem.together, 1), (problem.apart, 0)):
        program.constrain((1, x[tuple(pairs[pairs[:, 0] != pairs[:, 1]].T)]), lower=value, upper=value)
    return program

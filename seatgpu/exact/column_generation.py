"""Column generation at one node of the branch-and-price tree.

For any guest duals π, the sum of π plus each table's best reduced value bounds every plan. So a bound rests
on exact pricing alone, and never on the accuracy of the linear program.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seatgpu.exact.master import Columns, Solution, make_columns, solve_master
from seatgpu.exact.pricing import exact_pricing
from seatgpu.exact.proof import Exact
from seatgpu.exact.tabu import Pricing, pricing_problem, tabu_search
from seatgpu.model.budget import Budget


@dataclass
class Relaxation:
    p: Exact
    tables: np.ndarray  # one table of each class
    counts: np.ndarray  # how many tables each class has
    columns: Columns
    bound: float
    penalty: float  # the cost of leaving a guest uncovered
    budget: Budget
    threads: int
    random: np.random.Generator
    solution: Solution | None = None

    def solve(self, cutoff: float, prove: bool, vertex: bool, go_on: Callable[[], bool]) -> bool:
        """Add columns until none is missing or the bound is at the cutoff; False if stopped before that.

        Unless asked to ``prove`` a bound, it skips the exact pricing when that could not close the node.
        """
        required, highest_penalty = self.p.least[self.tables] > 0, 1e7 * self.penalty
        while self.bound > cutoff:
            if not go_on():
                return False
            self.solution = solution = solve_master(
                self.columns, self.counts, required, self.penalty, vertex, self.budget
            )
            if solution is None:
                return False
            noise = (1e-11 if vertex else 1e-7) * np.abs(solution.guest_duals).max()
            # A node closes even if every table has this much reduced value left.
            slack = max(noise, 0.98 * (cutoff - solution.value) / self.counts.sum())
            floors = solution.class_duals + slack
            problems = [pricing_problem(self.p, table, solution.guest_duals) for table in self.tables]
            found = self._by_tabu(problems, floors, 1)
            if not len(found.kind) and len(self.p.size) > 40:  # with fewer, exact pricing is the quicker
                found = self._by_tabu(problems, floors, 6)
            if not len(found.kind) and (prove or solution.value <= cutoff):
                found = self._exactly(problems, floors, solution, required)
            if self.budget.over:
                return self.bound <= cutoff
            if len(self.columns.join(found).kind) > len(self.columns.kind):
                self.columns = self._thinned(solution).join(found)
            elif solution.artificial > 1e-6 and self.bound > cutoff and self.penalty < highest_penalty:
                self.penalty *= 10
            else:
                break
        return True

    def _reduced_values(self, columns: Columns, solution: Solution) -> np.ndarray:
        return columns.value - columns.members @ solution.guest_duals - solution.class_duals[columns.kind]

    def _thinned(self, solution: Solution) -> Columns:
        """Keep the master small, by dropping the columns that are furthest from being of use."""
        most = 12 * len(self.p.size) + 300
        if len(self.columns.kind) <= most:
            return self.columns
        useful = np.argsort(-self._reduced_values(self.columns, solution) - solution.weights)
        return self.columns.take(useful[: max(2 * most // 3, (solution.weights > 1e-6).sum())])

    def _columns(self, tables: list[np.ndarray]) -> Columns:
        kind = np.repeat(np.arange(len(tables)), [len(found) for found in tables])
        return make_columns(self.p, np.concatenate(tables), kind, self.tables)

    def _by_tabu(self, problems: list[Pricing], floors: np.ndarray, effort: int) -> Columns:
        """Start from the columns in use and from single guests."""
        assert self.solution is not None
        n, found = len(self.p.size), []
        count = effort * max(n // len(problems), 12)
        used = self.columns.members[np.argsort(-self.solution.weights)[:count]]
        for q, floor in zip(problems, floors):
            starts = np.concatenate([used, self.random.integers(n, size=(count, 1)) == np.arange(n)])
            steps = min(q.most, n) + 10 + 5 * effort
            tables, values = tabu_search(q, starts, steps, int(self.random.integers(2**32)), self.budget.flag)
            found.append(tables[values > floor])
        columns = self._columns(found)
        columns = columns.take(
            self._reduced_values(columns, self.solution) > (floors - self.solution.class_duals)[columns.kind]
        )
        return self.columns.join(columns).take(slice(len(self.columns.kind), None))

    def _exactly(
        self, problems: list[Pricing], floors: np.ndarray, solution: Solution, required: np.ndarray
    ) -> Columns:
        best, found = zip(
            *(exact_pricing(q, floor, self.budget, self.threads) for q, floor in zip(problems, floors))
        )
        per_table = np.where(required, best, np.maximum(best, 0))
        self.bound = min(self.bound, solution.guest_duals.sum() + self.counts @ per_table)
        return self._columns(list(found))

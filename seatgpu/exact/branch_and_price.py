"""Branch and price: a best-first tree over the set-partitioning relaxation, with Ryan's disjunction."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from seatgpu.exact.column_generation import Relaxation
from seatgpu.exact.master import Columns, make_columns
from seatgpu.exact.proof import Attempt, Proving, exact_form, precision
from seatgpu.model.check import broken_rules, objective
from seatgpu.model.problem import Problem
from seatgpu.model.reduce import merge_parties, table_classes
from seatgpu.model.task import Outcome

_MOST_NODES = 200_000  # open at once
_POOL_CELLS = 4_000_000


@dataclass(frozen=True)
class BranchAndPrice(Proving):
    """Column generation over whole tables: tight bounds and proofs at the size of a wedding."""


class Rules(NamedTuple):
    """The branching decisions that lead to a node."""

    together: tuple[tuple[int, int], ...] = ()
    apart: tuple[tuple[int, int], ...] = ()
    placed: tuple[tuple[int, int, bool], ...] = ()  # a guest, a class of tables, and whether they sit there


def branch_and_price(attempt: Attempt, settings: BranchAndPrice) -> Outcome:
    return _Tree(attempt, settings).search()


class _Tree:
    def __init__(self, attempt: Attempt, settings: BranchAndPrice) -> None:
        self.attempt, self.settings, self.problem = attempt, settings, attempt.problem
        self.p, self.precision = exact_form(self.problem), precision(self.problem)
        self.classes = table_classes(self.problem)
        _, self.tables, self.counts = np.unique(self.classes, return_index=True, return_counts=True)
        self.pool = Columns(np.empty((0, self.problem.n), bool), np.empty(0, np.int64), np.empty(0))
        self.plan: np.ndarray | None = None
        self.value, self.closed, self.rounds = -math.inf, -math.inf, 0
        self.random = np.random.default_rng(0)
        for plan in ([] if attempt.plan is None else [attempt.plan]) + list(attempt.others):
            self.offer(plan)

    @property
    def cutoff(self) -> float:
        return self.precision.cutoff(self.value, self.settings.gap, self.attempt.constant)

    def offer(self, plan: np.ndarray) -> None:
        """Take a valid plan's tables as columns, and the plan if it is the best."""
        used = np.unique(plan)
        self.pool = self.pool.join(
            make_columns(self.p, plan == used[:, None], self.classes[used], self.tables)
        )
        if (value := objective(self.problem, plan)) > self.value:
            self.plan, self.value = plan.astype(np.int64), value

    def search(self) -> Outcome:
        order = count()
        waiting = [(-self.attempt.bound, 0, Rules())]

        def upper(*more: float) -> float:
            return self.precision.tighten(
                max(self.closed, -waiting[0][0] if waiting else -math.inf, *more), self.value
            )

        while waiting and len(waiting) < _MOST_NODES:
            bound, _, rules = heapq.heappop(waiting)
            bound, children = self.process(rules, -bound, upper)
            if children is None:
                return Outcome(self.plan, upper(bound))
            if not children:
                self.closed = max(self.closed, bound)
            for child in children:
                heapq.heappush(waiting, (-bound, -next(order), child))
        return Outcome(self.plan, upper(), "memory" if waiting else "gap")

    def process(
        self, rules: Rules, bound: float, upper: Callable[[float], float]
    ) -> tuple[float, list[Rules] | None]:
        """A node's bound and its children, or None for them if the search must stop."""
        if bound <= self.cutoff:
            return bound, []
        merged = merge_parties(self.restricted(rules))
        if merged is None or merged.problem is None or not merged.problem.allowed.any(1).all():
            return -math.inf, []
        party, first = merged.index, np.unique(merged.index, return_index=True)[1]
        columns = self.compatible(rules)
        columns = columns._replace(members=columns.members[:, first])
        scale = np.abs(self.p.pair).sum(1).max() + np.abs(self.p.value[self.p.value > -np.inf]).max() or 1.0
        node = Relaxation(
            exact_form(merged.problem), self.tables, self.counts, columns, bound, 2 * scale,
            self.attempt.budget, self.attempt.threads, self.random,
        )  # fmt: skip

        def go_on() -> bool:
            self.rounds += 1
            self.attempt.progress(self.rounds, self.value, upper(node.bound))
            return self.rounds <= self.attempt.steps and not self.attempt.budget.over

        # An integral solution that does not close the node gets a second pass, with a vertex's sharper duals.
        for vertex in (False, True):
            if not node.solve(self.cutoff, True, vertex, go_on):
                return node.bound, None
            columns = node.columns._replace(members=node.columns.members[:, party])
            self.pool = columns.join(self.pool).take(slice(max(_POOL_CELLS // self.problem.n, 100)))
            if node.bound <= self.cutoff or node.solution is None:
                break
            self.round_off(columns, node.solution.weights)
            if node.bound > self.cutoff and (children := self.branch(rules, columns, node.solution.weights)):
                return node.bound, children
        return node.bound, []

    def restricted(self, rules: Rules) -> Problem:
        allowed = self.problem.allowed.copy()
        for i, kind, there in rules.placed:
            allowed[i] &= (self.classes == kind) == there
        return self.problem.replace(
            allowed=allowed, together=rules.together, apart=[*self.problem.apart, *rules.apart]
        )

    def compatible(self, rules: Rules) -> Columns:
        members, fits = self.pool.members, np.ones(len(self.pool.kind), bool)
        for i, j in rules.together:
            fits &= members[:, i] == members[:, j]
        for i, j in rules.apart:
            fits &= ~(members[:, i] & members[:, j])
        for i, kind, there in rules.placed:
            fits &= ~members[:, i] | ((self.pool.kind == kind) == there)
        return self.pool.take(np.flatnonzero(fits)[: 12 * self.problem.n + 300])

    def round_off(self, columns: Columns, weights: np.ndarray) -> None:
        """Take the heaviest columns that fit together; if they seat everyone, that is a plan."""
        plan = np.full(self.problem.n, -1)
        free = [np.flatnonzero(self.classes == kind).tolist() for kind in range(len(self.tables))]
        for c in np.argsort(-weights)[: (weights > 1e-6).sum()]:
            if free[columns.kind[c]] and (plan[columns.members[c]] < 0).all():
                plan[columns.members[c]] = free[columns.kind[c]].pop()
        if plan.min() >= 0 and not broken_rules(self.problem, plan):
            self.offer(plan)

    def branch(self, rules: Rules, columns: Columns, weights: np.ndarray) -> list[Rules]:
        """Split on the pair, or the guest and class of tables, about which the relaxation is least sure."""
        weighted = columns.members.T * weights
        shared = np.triu(weighted @ columns.members, 1)
        placed = weighted @ (columns.kind[:, None] == np.arange(len(self.tables)))
        doubt, class_doubt = np.minimum(shared, 1 - shared), np.minimum(placed, 1 - placed)
        if max(doubt.max(), class_doubt.max()) < 1e-4:
            return []
        if doubt.max() < 0.1 * class_doubt.max():  # tables that differ little make a poor split
            i, kind = map(int, np.unravel_index(class_doubt.argmax(), placed.shape))
            return [rules._replace(placed=(*rules.placed, (i, kind, there))) for there in (False, True)]
        i, j = map(int, np.unravel_index(doubt.argmax(), doubt.shape))
        return [
            rules._replace(apart=(*rules.apart, (i, j))),
            rules._replace(together=(*rules.together, (i, j))),
        ]

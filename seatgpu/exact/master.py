"""The set-partitioning master: a column for each possible table, and a row for each party and table class."""

from typing import Any, NamedTuple

import numpy as np

from seatgpu.exact.proof import Exact
from seatgpu.formulations import highs
from seatgpu.model.budget import Budget


class Columns(NamedTuple):
    members: np.ndarray  # (column, guest) bool
    kind: np.ndarray  # the class of table
    value: np.ndarray

    def take(self, which: np.ndarray | slice) -> "Columns":
        return Columns(*(field[which] for field in self))

    def join(self, other: "Columns") -> "Columns":
        """These columns, then those of ``other`` that are new."""
        both = Columns(*map(np.concatenate, zip(self, other)))
        keys = np.column_stack(
            [np.packbits(both.members, 1), both.kind.astype(np.uint32)[:, None].view(np.uint8)]
        )
        first = np.unique(np.ascontiguousarray(keys).view(f"V{keys.shape[1]}"), return_index=True)[1]
        return both.take(np.sort(first))


def make_columns(p: Exact, members: np.ndarray, kind: np.ndarray, tables: np.ndarray) -> Columns:
    """Score sets of guests; ``tables`` holds one table of each class."""
    own = np.where(members, p.value[tables[kind]], 0).sum(1)
    return Columns(members, kind, own + ((members @ p.pair) * members).sum(1) / 2)


class Solution(NamedTuple):
    value: float
    weights: np.ndarray  # of the columns
    artificial: float  # how much of the cover no column gives
    guest_duals: np.ndarray
    class_duals: np.ndarray


def solve_master(
    columns: Columns, counts: np.ndarray, required: np.ndarray, penalty: float, vertex: bool, budget: Budget
) -> Solution | None:
    """Cover each guest once with ``counts`` tables of each class, or fewer where none is ``required``.

    The master is very degenerate, and an interior point's duals, from the middle of the optimal face, need
    far fewer rounds than a vertex's. None if time ran out.
    """
    from scipy import sparse

    count, n = columns.members.shape
    cover = np.column_stack([columns.members, columns.kind[:, None] == np.arange(len(counts))])
    matrix = sparse.hstack([sparse.csc_array(cover.T, dtype=float), sparse.eye_array(cover.shape[1])])
    cost = np.concatenate([columns.value, np.full(n, -penalty), np.where(required, -penalty, 0)])
    unit = np.abs(columns.value).max(initial=0) or penalty
    demand = np.concatenate([np.ones(n), counts])
    options: dict[str, Any] = {"solver": "simplex"} if vertex else {"solver": "ipx", "run_crossover": "off"}
    solver = highs.load_model(
        cost / unit, matrix, (demand, demand), np.full(len(cost), np.inf), presolve="off",
        dual_feasibility_tolerance=1e-10 if vertex else 1e-7, **options,
    )  # fmt: skip
    status = highs.run(solver, budget)
    solution = solver.getSolution()
    if budget.over or not (solution.value_valid and solution.dual_valid) or status == "kTimeLimit":
        return (
            None if vertex or budget.over else solve_master(columns, counts, required, penalty, True, budget)
        )
    weights, duals = np.array(solution.col_value), np.array(solution.row_dual) * unit
    artificial = weights[count:][cost[count:] < 0].sum()
    return Solution(float(duals @ demand), weights[:count], artificial, duals[:n], duals[n:])

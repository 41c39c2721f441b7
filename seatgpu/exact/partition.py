"""The integer program over given columns, solved by HiGHS."""

from typing import NamedTuple

import numpy as np

from seatgpu.formulations import highs
from seatgpu.model.arrays import Compressed
from seatgpu.runtime.budget import Budget

# These take most of the time on models so small, and find nothing that the first nodes do not.
_SKIPPED = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
_HIGHEST_COST = 1e5  # HiGHS's tolerances are absolute, about 1e-6


class Partition(NamedTuple):
    chosen: np.ndarray | None  # columns that keep the limits
    proven: bool  # whether no choice is better by more than the gap; with none chosen, that there is none
    steps: int  # of the simplex


def best_partition(
    matrix: Compressed,
    limits: tuple[np.ndarray, np.ndarray],
    values: np.ndarray,
    start: np.ndarray,
    budget: Budget,
    nodes: int,
    gap: float = 0.0,
) -> Partition:
    """``start`` marks a choice that keeps the limits, or none."""
    unit = (np.abs(values).max() or 1) / _HIGHEST_COST
    ones = np.ones(len(values))
    options: dict[str, int] = {f"mip_heuristic_run_{name}": False for name in _SKIPPED}
    options["threads"] = 1  # our own threads use the cores already
    solver = highs.load_model(
        values / unit, matrix, limits, ones, ones, 0.0, mip_max_nodes=nodes, mip_rel_gap=0.0,
        mip_abs_gap=min(gap / unit, 1e15), mip_detect_symmetry=False, mip_allow_restart=False, **options,
    )  # fmt: skip
    if start.any():
        solver.setSolution(len(values), np.arange(len(values), dtype=np.int32), start.astype(float))
    status = highs.run(solver, budget)
    steps = max(solver.getInfo().simplex_iteration_count, 0)
    chosen = np.array(solver.getSolution().col_value) > 0.5
    if len(chosen) == len(values):
        entries = np.repeat(chosen, np.diff(matrix.indptr)) * matrix.data
        covered = np.bincount(matrix.indices, entries, len(limits[0]))
        if ((limits[0] <= covered) & (covered <= limits[1] + 1e-9)).all():
            return Partition(np.flatnonzero(chosen), status == "kOptimal", steps)
    return Partition(None, status == "kInfeasible" and not start.any(), steps)

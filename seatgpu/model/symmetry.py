"""Which tables are interchangeable."""

import numpy as np

from seatgpu.model.by_table import ByTable
from seatgpu.model.problem import Problem


def table_classes(problem: Problem) -> np.ndarray:
    """Label tables from 0 so that those with one label are interchangeable."""
    capacity = np.minimum(problem.capacity, problem.guest_size.sum())
    seen: dict[tuple, int] = {}
    keys = zip(capacity, problem.min_seats, _columns(problem.table_value), _columns(problem.allowed))
    return np.array([seen.setdefault(key, len(seen)) for key in keys])


def _columns(matrix: np.ndarray | ByTable) -> list[bytes]:
    if isinstance(matrix, np.ndarray):
        return list(map(bytes, matrix.T + 0))  # the sum makes 0 of -0
    order = np.argsort(matrix.table, kind="stable")
    cells = np.column_stack([matrix.guest, matrix.extra])[order]
    return list(map(bytes, np.split(cells, np.searchsorted(matrix.table[order], range(1, matrix.shape[1])))))

"""Who sits at each table of a plan, and how many seats they take. A guest at table -1 has none yet."""

import numpy as np

from seatgpu.model.problem import Problem


def loads(problem: Problem, plan: np.ndarray) -> np.ndarray:
    return np.bincount(plan + 1, problem.guest_size, problem.m + 1)[1:].astype(np.int64)


def members(labels: np.ndarray, count: int) -> list[np.ndarray]:
    """For each label from 0, such as a table, the rising indices that have it."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(count)))[1:]

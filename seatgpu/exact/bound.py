"""The per-guest bound (paper, 5.1): nobody can do better than their best table with their best company.

A guest claims half of W = A + A' for each companion, plus their own diagonal entry. With guest sizes the
best company is a knapsack, of which this takes the linear relaxation.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from seatgpu.kernels.packed import load_limits
from seatgpu.model.problem import Problem

_CELLS = 2_000_000  # guest pairs in memory at once


def per_guest_bounds(problems: Sequence[Problem], device: str | None = None) -> np.ndarray:
    """A float64 bound for each problem, in torch on ``device``. Without one, NumPy runs the same code."""
    xp: Any = np
    if device is not None:
        import torch

        xp = torch
    count, n, m = len(problems), max(p.n for p in problems), max(p.m for p in problems)
    size, limits = np.zeros((count, 1, n)), np.zeros((2, count, 1, m))
    for b, problem in enumerate(problems):
        size[b, 0, : problem.n] = problem.guest_size
        limits[:, b, 0, : problem.m] = load_limits(problem)
    kinds, kind = np.unique(limits.reshape(2 * count, m), axis=1, return_inverse=True)
    company = int(min(max(limits.max(), 1), n))

    bounds, step = np.zeros(count), max(_CELLS // (count * n), 1)
    for first in range(0, n, step):
        rows = slice(first, min(first + step, n))
        pair, value = _rows(problems, rows, n, m)
        arrays = [pair, value, size, size[:, 0, rows, None], kinds.reshape(2, count, 1, -1), kind.ravel()]
        if device is not None:
            arrays = [xp.as_tensor(array, device=device) for array in arrays]
        bounds += np.array(_best_hopes(xp, company, *arrays).sum(1).tolist())
    return bounds


def _rows(problems: Sequence[Problem], rows: slice, n: int, m: int) -> tuple[np.ndarray, np.ndarray]:
    """Those rows of W/2 and of V plus the diagonal, with -inf where a rule forbids the pairing."""
    shape = (len(problems), rows.stop - rows.start)
    pair, value = np.full((*shape, n), -np.inf), np.zeros((*shape, m))
    for b, p in enumerate(problems):
        guests = np.arange(p.n)[rows]
        count = len(guests)
        pair[b, :count, : p.n] = (p.affinity[rows] + p.affinity[:, rows].T) / 2
        pair[b, np.arange(count), guests] = -np.inf
        for i, j in (p.apart.T, p.apart.T[::-1]):
            inside = (i >= rows.start) & (i < rows.stop)
            pair[b, i[inside] - rows.start, j[inside]] = -np.inf
        own = p.table_value[rows] + p.affinity.diagonal()[rows, None]
        value[b, :count] = -np.inf
        value[b, :count, : p.m] = np.where(
            p.allowed[rows] & (p.guest_size[rows, None] <= p.capacity), own, -np.inf
        )
    return pair, value


def _best_hopes(
    xp: Any, company: int, pair: Any, value: Any, size: Any, own: Any, limits: Any, kind: Any
) -> Any:
    """(instance, guest): the most that each guest can add. Tables of one ``kind`` share their ``limits``."""
    density = pair / size.clip(1, None)
    if xp is np:
        friends = np.argpartition(-density, company - 1)[..., :company]
        friends = np.take_along_axis(friends, np.argsort(-np.take_along_axis(density, friends, 2)), 2)
        density, seats = np.take_along_axis(density, friends, 2), np.take_along_axis(size, friends, 2)
    else:
        density, friends = density.topk(company)
        seats = size.expand_as(pair).gather(2, friends)
    possible = density > -np.inf
    density, seats = xp.where(possible, density, 0.0), seats * possible
    before, wanted = seats.cumsum(2) - seats, (seats * (density > 0)).sum(2)[..., None]
    hopes = []
    for k in range(limits.shape[3]):
        taken = xp.minimum(xp.maximum(wanted, limits[0, ..., k, None] - own), limits[1, ..., k, None] - own)
        hopes.append((density * xp.minimum((taken - before).clip(0, None), seats)).sum(2))
    return xp.amax(value + xp.stack(hopes, 2)[..., kind], 2)

"""Problems as the engines see them: centred, scaled, in float32, padded and stacked.

With W = A + A', a plan scores

    offset + scale · (Σ_pairs H_ij + Σ_i U[table of i, i] + crowding/2 · Σ_k load_k²)

where H = (W − μ·size·size')/scale and crowding = μ/scale. H and U are rounded to a power of two so fine
that every sum of a row is exact in float32. Incremental updates then never drift, and a matrix product
gives the same bits in any order of summation.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from seatgpu.kernels.jit import inline, kernel
from seatgpu.kernels.simd import LANES
from seatgpu.model.problem import Problem


class Packed(NamedTuple):
    """Each field has a leading instance axis, which `select` removes. Guests are padded to whole vectors."""

    pair: Any  # (n, n) H, with a penalty at apart pairs
    unary: Any  # (m, n) U, and -inf where a guest may not sit or either is padding
    size: Any  # (n,) 0 for padding
    least: Any  # (m,) the least load that a valid plan can give a table
    most: Any  # (m,) the greatest
    slots: Any  # (m,) the most guests that fit
    rivals: Any  # (n, most rivals) each guest's apart partners, then -1
    n: Any
    m: Any
    crowding: Any
    scale: Any
    offset: Any
    sized: Any  # whether any guest takes more than one seat
    alike: Any  # whether all tables are interchangeable and may stay empty


@inline
def select(p: Packed, b: int) -> Packed:
    return Packed(
        p.pair[b], p.unary[b], p.size[b], p.least[b], p.most[b], p.slots[b], p.rivals[b],
        p.n[b], p.m[b], p.crowding[b], p.scale[b], p.offset[b], p.sized[b], p.alike[b],
    )  # fmt: skip


def first_tables(p: Packed, count: int) -> Packed:
    """A stack of one instance, without all but its first tables."""
    cut = {name: getattr(p, name)[:, :count] for name in ("unary", "least", "most", "slots")}
    return p._replace(m=np.minimum(p.m, count), **cut)


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def aligned(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def load_limits(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Each table's least and greatest load, given what the other tables can and must take."""
    total = problem.guest_size.sum()
    most = np.clip(total - (problem.min_seats.sum() - problem.min_seats), 0, problem.capacity)
    return np.maximum(problem.min_seats, total - (most.sum() - most)), most


def pack(problems: Sequence[Problem], centre: bool = True) -> Packed:
    """Stack simplified problems: ones without together pairs, where everyone has an allowed table."""
    count, n, m = len(problems), padded(max(p.n for p in problems)), max(p.m for p in problems)
    rivalries = [_rivalries(p) for p in problems]
    degree = max(np.bincount(guest, minlength=1).max() for guest, _ in rivalries)
    packed = Packed(
        pair=aligned((count, n, n)),
        unary=aligned((count, m, n)),
        size=aligned((count, n)),
        least=np.zeros((count, m), np.float32),
        most=np.zeros((count, m), np.float32),
        slots=np.zeros((count, m), np.int64),
        rivals=np.full((count, n, degree), -1, np.int32),
        n=np.array([p.n for p in problems]),
        m=np.array([p.m for p in problems]),
        crowding=np.zeros(count, np.float32),
        scale=np.ones(count),
        offset=np.zeros(count),
        sized=np.array([p.guest_size.max() > 1 for p in problems]),
        alike=np.zeros(count, bool),
    )
    for b, (problem, (guest, rival)) in enumerate(zip(problems, rivalries)):
        least, most = load_limits(problem)
        packed.size[b, : problem.n] = problem.guest_size
        packed.least[b, : problem.m], packed.most[b, : problem.m] = least, most
        packed.slots[b, : problem.m] = np.searchsorted(np.sort(problem.guest_size).cumsum(), most, "right")
        packed.rivals[b, guest, np.arange(len(guest)) - np.searchsorted(guest, guest)] = rival
        one = select(packed, b)
        packed.crowding[b], packed.scale[b], packed.offset[b] = _fill_scores(one, problem, centre)
        same = (one.unary[: problem.m] == one.unary[0]).all() and most.min() == most.max()
        packed.alike[b] = same and not least.any()
    return packed


def _rivalries(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Each apart pair once in each direction, sorted by its first guest."""
    i, j = problem.apart.T
    return np.divmod(np.unique(np.concatenate([i * problem.n + j, j * problem.n + i])), problem.n)


def _fill_scores(one: Packed, problem: Problem, centre: bool) -> tuple[float, float, float]:
    n, m, size = problem.n, problem.m, problem.guest_size.astype(float)
    affinity, allowed = problem.affinity, problem.allowed
    base = np.sum(problem.table_value, axis=1, where=allowed) / allowed.sum(1)
    value = np.where(allowed, problem.table_value - base[:, None], 0.0)
    # Dividing by the largest score first keeps squares of tiny or huge scores in range.
    unit = max(affinity.max(), -affinity.min(), np.abs(value).max(), 1e-300)
    mean = (affinity.sum() - affinity.trace()) / unit * 2 / max(size.sum() ** 2 - size @ size, 1)
    reach = np.zeros(n)
    deviation = np.sqrt(_deviations(affinity, size, 1 / unit, mean, reach) / max(n * (n - 1), 1))
    spread = max(deviation, (value / unit).std() / 3)
    spread = spread if spread > 1e-7 * abs(mean) else abs(mean) or 1.0
    scale, crowding = spread * unit, mean / spread if centre else 0.0
    if not centre:
        value, base = np.where(allowed, problem.table_value, 0.0), 0 * base
    unary = value.T / scale

    penalty = 4 + 2 * np.sqrt(one.slots.max())
    reach = reach / spread + np.abs(unary).max(0) + penalty * (one.rivals[:n] >= 0).sum(1)
    reach += abs(mean / spread) * size * (one.most.max() if centre else size.sum())
    grid = 2.0 ** (np.ceil(np.log2(reach.max() + 1)) - 23)
    crowding = np.trunc(crowding / grid) * grid
    one.unary[:] = -np.inf
    one.unary[:m, :n] = np.where(allowed.T, np.rint(unary / grid) * grid, -np.inf)
    _fill_pairs(affinity, size, 1 / scale, crowding, grid, one.pair)
    i, j = problem.apart.T
    one.pair[i, j] = one.pair[j, i] = -np.rint(penalty)
    return crowding, scale, affinity.trace() + base.sum() - scale * crowding * (size @ size) / 2


_TILE = 32  # A and its transpose are read in tiles that stay in the cache


@kernel
def _deviations(
    affinity: np.ndarray, size: np.ndarray, factor: float, mean: float, reach: np.ndarray
) -> float:
    """The sum of squares of W − μ off the diagonal; ``reach`` gets each row's sum of magnitudes."""
    n, squares = len(size), 0.0
    for start in range(0, n, _TILE):
        for i in range(start, n):
            row = 0.0
            for j in range(start, min(start + _TILE, i)):
                entry = (affinity[i, j] + affinity[j, i]) * factor - mean * size[i] * size[j]
                squares += 2 * entry * entry
                row += abs(entry)
                reach[j] += abs(entry)
            reach[i] += row
    return squares


@kernel
def _fill_pairs(
    affinity: np.ndarray, size: np.ndarray, factor: float, crowding: float, grid: float, pair: np.ndarray
) -> None:
    n, steps = len(size), factor / grid
    for start in range(0, n, _TILE):
        for i in range(start, n):
            for j in range(start, min(start + _TILE, i)):
                entry = np.rint((affinity[i, j] + affinity[j, i]) * steps) * grid
                pair[i, j] = pair[j, i] = entry - crowding * size[i] * size[j]

"""The per-guest bound (paper, 5.1): nobody can do better than their best table with their best company.

A guest claims half of W = A + A' for each companion, plus their own diagonal entry. With guest sizes the
best company is a knapsack, of which this takes the linear relaxation.
"""

import numpy as np

from seatgpu.model.arrays import Array, beside, library, to_host, traces
from seatgpu.model.by_table import ByTable
from seatgpu.model.problem import Problem
from seatgpu.model.stack import SparseStack, Stack, load_limits

# Guest pairs at a time: enough to hide the cost of each operation, which is higher on a device.
_HOST_CELLS, _DEVICE_CELLS = 1_500_000, 20_000_000
_MOST_LIMITS = 16


def per_guest_bounds(stack: Stack) -> np.ndarray:
    """A float64 bound for each instance, computed where its scores are."""
    if isinstance(stack, SparseStack):
        return np.array(list(map(_sparse_bound, stack.problems)))
    cells, n = _HOST_CELLS if library(stack.affinity) is np else _DEVICE_CELLS, int(stack.n.max())
    instances, guests = max(cells // n**2, 1), max(cells // n, 1)
    bounds = np.array(traces(stack.affinity))
    for first in range(0, len(stack), instances):
        part = stack[first : first + instances]
        for start in range(0, part.n.max(), guests):
            bounds[first : first + instances] += _best_hopes(part, slice(start, start + guests)).sum(1)
    return bounds


def _sparse_bound(problem: Problem) -> float:
    """Looser than the dense form: each guest gets the largest table's company and their best value."""
    from seatgpu.model.sparse import entries, pair_scores

    size, pair = problem.guest_size, pair_scores(problem.affinity)
    pair.data = pair.data.clip(0) / size[pair.indices]
    guest, friend, density = entries(pair)
    order = np.lexsort((-density, guest))
    density, seats = density[order], size[friend[order]]
    before = seats.cumsum() - seats
    before -= before[pair.indptr[guest]]
    room = load_limits(problem)[1].max() - size[guest]
    company = density @ (room - before).clip(0, seats) / 2
    return company + problem.affinity.diagonal().sum() + ByTable.of(problem.table_value).highest().sum()


def _best_hopes(stack: Stack, rows: slice) -> np.ndarray:
    """(instance, guest): the most that each of those guests can add."""
    xp, own = library(stack.affinity), stack.guest_size[:, None, rows]
    least, most = _few_limits(*load_limits(stack))
    density, seats = _best_company(stack, rows, int(np.clip(most.max(), 1, stack.n.max())))
    before, wanted = seats.cumsum(1) - seats, (seats * (density > 0)).sum(1)[:, None]

    # Tables with the same limits leave room for the same company.
    kinds: dict[bytes, int] = {}
    kind = [kinds.setdefault(bytes(limits), k) for k, limits in enumerate(np.vstack([least, most]).T)]
    company = {}
    for k in kinds.values():
        need, room = (beside(density, limit[:, k, None, None] - own) for limit in (least, most))
        taken = xp.minimum(xp.maximum(wanted, need), room)
        company[k] = (density * xp.minimum((taken - before).clip(0, None), seats)).sum(1) / 2

    fits = stack.allowed[:, rows].mT & (own <= stack.capacity[:, :, None])
    hopes = xp.stack([company[k] for k in kind], 1)
    hopes += stack.table_value[:, rows].mT
    hopes = to_host(xp.amax(xp.where(beside(hopes, fits), hopes, -np.inf), 1))
    return np.where(own[:, 0] > 0, hopes, 0)


def _few_limits(least: np.ndarray, most: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of limits costs a pass over all guests, so an instance with many gets a few wider ones."""
    for b in np.flatnonzero(np.count_nonzero(np.diff(np.sort(most * 2**25 + least)), 1) >= _MOST_LIMITS):
        real = most[b] > 0
        if len(set(zip(least[b, real], most[b, real]))) > _MOST_LIMITS:
            levels = np.quantile(most[b, real], np.linspace(0, 1, _MOST_LIMITS // 2)[1:], method="higher")
            least[b], most[b] = least[b, real].min() * real, levels[np.searchsorted(levels, most[b])] * real
    return least, most


def _best_company(stack: Stack, rows: slice, count: int) -> tuple[Array, Array]:
    """(instance, rank, guest): W per seat of each guest's best companions, falling, and their seats.

    Both are 0 once there is nobody left who may share the guest's table.
    """
    affinity, size = stack.affinity, stack.guest_size[:, None, :]
    xp, sized = library(affinity), size.max() > 1
    density = affinity[:, rows] + affinity[:, :, rows].mT
    if sized:
        density /= beside(affinity, size.clip(1))
    if size.min() == 0:
        density += beside(affinity, np.where(size > 0, 0, -np.inf))
    guests = beside(affinity, np.arange(size.shape[2])[rows])
    density[:, guests - rows.start, guests] = -np.inf
    b, i, j = stack.rivalries
    inside = (i >= rows.start) & (i < rows.stop)
    density[*(beside(affinity, index[inside]) for index in (b, i - rows.start, j))] = -np.inf

    seats: Array = 1.0
    if xp is not np:
        density, friends = density.topk(count)
        seats = beside(affinity, size).expand(-1, len(guests), -1).gather(2, friends).mT
    elif sized:
        friends = np.argpartition(-density, count - 1)[:, :, :count]
        friends = np.take_along_axis(friends, np.argsort(-np.take_along_axis(density, friends, 2)), 2)
        density, seats = np.take_along_axis(density, friends, 2), np.take_along_axis(size, friends, 2).mT
    else:
        density.partition(-count)
        density = np.sort(density[:, :, -count:])[:, :, ::-1]
    density = np.ascontiguousarray(density.mT) if xp is np else density.mT
    possible = density > -np.inf
    return xp.where(possible, density, 0.0), seats * possible

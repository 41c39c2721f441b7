"""Packing's two passes over all pairs of guests: in torch on a device, and compiled on the host.

W is A + A', and s holds the guests' sizes. Each number is an array with an entry for each instance.
"""

import numpy as np

from seatgpu.kernels.jit import kernel
from seatgpu.model.arrays import Array, beside, to_host
from seatgpu.model.stack import Stack

_TILE = 32  # A and its transpose are read in tiles that stay in the cache


def survey_pairs(stack: Stack, factor: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of factor·W − mean·s·s' off the diagonal: the sum of squares, and each row's sum of magnitudes."""
    if isinstance(stack.affinity, np.ndarray):
        squares, reach = np.zeros(len(stack)), np.zeros(stack.guest_size.shape)
        _survey(*_for_kernels(stack), factor, mean, squares, reach)
        return squares, reach
    entries = _less_mean(stack, _scaled(stack, factor), mean)
    return to_host(entries.square().sum((1, 2))), to_host(entries.abs_().sum(2))


def fill_pairs(stack: Stack, factor: np.ndarray, crowding: np.ndarray, grid: np.ndarray, pair: Array) -> None:
    """Write factor·W, rounded to the grid, less crowding·s·s' into ``pair``, off the diagonal."""
    if isinstance(stack.affinity, np.ndarray):
        _fill(*_for_kernels(stack), factor / grid, crowding, grid, pair)
        return
    n = stack.affinity.shape[1]
    rounded = _scaled(stack, factor / grid).round_().mul_(beside(pair, grid[:, None, None]))
    pair[:, :n, :n] = _less_mean(stack, rounded, crowding)


def _scaled(stack: Stack, factor: np.ndarray) -> Array:
    return (stack.affinity + stack.affinity.mT).mul_(beside(stack.affinity, factor[:, None, None]))


def _less_mean(stack: Stack, entries: Array, mean: np.ndarray) -> Array:
    size = beside(entries, stack.guest_size.astype(float))
    entries -= beside(entries, mean[:, None, None]) * size[:, :, None] * size[:, None, :]
    entries.diagonal(0, 1, 2).zero_()
    return entries


def _for_kernels(stack: Stack) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The affinities, sizes and guest counts, always of one type, so that each kernel compiles once."""
    affinity = np.ascontiguousarray(stack.affinity).view()
    affinity.flags.writeable = False
    return affinity, stack.guest_size.astype(float, order="C"), stack.n.copy()


@kernel
def _survey(
    affinities: np.ndarray,
    sizes: np.ndarray,
    guests: np.ndarray,
    factors: np.ndarray,
    means: np.ndarray,
    squares: np.ndarray,
    reaches: np.ndarray,
) -> None:
    for b in range(len(guests)):
        affinity, size, reach, factor, mean = affinities[b], sizes[b], reaches[b], factors[b], means[b]
        total = 0.0
        for start in range(0, guests[b], _TILE):
            for i in range(start, guests[b]):
                row = 0.0
                for j in range(np.uint64(start), np.uint64(min(start + _TILE, i))):
                    entry = (affinity[i, j] + affinity[j, i]) * factor - mean * size[i] * size[j]
                    total += 2 * entry * entry
                    row += abs(entry)
                    reach[j] += abs(entry)
                reach[i] += row
        squares[b] = total


@kernel
def _fill(
    affinities: np.ndarray,
    sizes: np.ndarray,
    guests: np.ndarray,
    steps: np.ndarray,
    crowdings: np.ndarray,
    grids: np.ndarray,
    pairs: np.ndarray,
) -> None:
    for b in range(len(guests)):
        affinity, size, pair = affinities[b], sizes[b], pairs[b]
        step, crowding, grid = steps[b], crowdings[b], grids[b]
        for start in range(0, guests[b], _TILE):
            for i in range(start, guests[b]):
                for j in range(np.uint64(start), np.uint64(min(start + _TILE, i))):
                    entry = np.rint((affinity[i, j] + affinity[j, i]) * step) * grid
                    pair[i, j] = pair[j, i] = entry - crowding * size[i] * size[j]

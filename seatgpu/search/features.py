"""Features of the scores that say which search will pay."""

import numpy as np

from seatgpu.kernels.jit import fill, kernel
from seatgpu.kernels.packed import Packed
from seatgpu.search.plan import add_row


def noise_like(p: Packed) -> bool:
    """Whether the pair scores look like independent draws, on which the dual beats annealing.

    A random matrix has a spectral radius of twice its rows' length. Distances and circles of friends have
    a much larger one.
    """
    if p.sized or p.rivals.size:
        return False
    vector = np.random.default_rng(0).standard_normal(len(p.size)).astype(np.float32)
    return _growth(p, vector, np.zeros_like(vector)) < 2.15 * np.sqrt(p.n)


@kernel
def _growth(p: Packed, vector: np.ndarray, product: np.ndarray) -> float:
    """The spectral radius of H, by power iteration."""
    length = 1.0
    for _ in range(10):
        fill(product, 0)
        for i in range(p.n):
            add_row(product, p.pair[i], vector[i], p.n)
        length = 1e-30
        for i in range(p.n):
            length += np.float64(product[i]) ** 2
        length = np.sqrt(length)
        for i in range(p.n):
            vector[i] = product[i] / length
    return length


def strong_bonds(p: Packed) -> np.ndarray:
    """The pairs who are each other's first choice, by far more than chance would give."""
    pair, guests = p.pair[: p.n, : p.n], np.arange(p.n)
    favourite = pair.argmax(1)
    bonded = (favourite[favourite] == guests) & (guests < favourite) & (pair[guests, favourite] > 3)
    return np.column_stack([guests, favourite])[bonded]

"""The knapsack by which both trees bound a guest's company."""

import numpy as np

from seatgpu.kernels.jit import inline


@inline
def best_fill(density: np.ndarray, seats: np.ndarray, count: int, need: float, room: float) -> float:
    """The linear relaxation of a knapsack with a least load, on items by falling density."""
    total = 0.0
    for place in range(count):
        limit = room if density[place] > 0 else need
        if limit <= 0:
            break
        taken = min(seats[place], limit)
        total += density[place] * taken
        need, room = need - taken, room - taken
    return total if need <= 0 else -np.inf

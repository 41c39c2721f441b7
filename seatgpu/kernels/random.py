"""Random numbers by hashing, which are the same in kernels, in NumPy and in torch."""

from typing import Any

import numpy as np

from seatgpu.kernels.jit import inline


@inline
def mix(x: Any) -> Any:
    """Scramble the low 32 bits of an integer, or of a tensor of int64, without overflow."""
    x = x & 0xFFFFFFFF
    x = ((x >> 16) ^ x) * 0x45D9F3B & 0xFFFFFFFF
    x = ((x >> 16) ^ x) * 0x45D9F3B & 0xFFFFFFFF
    return (x >> 16) ^ x


@inline
def draw(random: np.ndarray, count: int) -> int:
    """A random index below ``count``, from the counter in ``random[0]``."""
    random[0] += 0x9E3779B9
    return mix(random[0]) * count >> 32


def restart_keys(seed: int, restarts: np.ndarray) -> np.ndarray:
    """A seed for each restart. All instances share them, so a batch equals a loop of single solves."""
    return mix(mix(mix(int(seed) >> 32) + int(seed)) + mix(restarts + 1))

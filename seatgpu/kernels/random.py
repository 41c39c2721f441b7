"""Random numbers by hashing, which are the same in kernels, in NumPy and in torch."""

import numpy as np

from seatgpu.kernels.jit import inline
from seatgpu.model.arrays import Array

Integers = Array
"""One integer, or an array or a tensor of int64."""


@inline
def mix(x: Integers) -> Integers:
    """Scramble the low 32 bits, without overflow."""
    x = x & 0xFFFFFFFF
    x = ((x >> 16) ^ x) * 0x45D9F3B & 0xFFFFFFFF
    x = ((x >> 16) ^ x) * 0x45D9F3B & 0xFFFFFFFF
    return (x >> 16) ^ x


@inline
def draw(random: np.ndarray, count: int) -> int:
    """A random index below ``count``, from the counter in ``random[0]``."""
    random[0] += 0x9E3779B9
    return mix(random[0]) * count >> 32


@inline
def exponential(random: np.ndarray) -> float:
    """With mean 1. Annealing accepts a loss of up to this many times its temperature."""
    return -np.log((draw(random, 1 << 24) + 1) / (1 << 24))


def restart_keys(seed: int, restarts: np.ndarray) -> np.ndarray:
    """A seed for each restart. All instances share them, so a batch equals a loop of single solves."""
    return mix(mix(mix(int(seed) >> 32) + int(seed)) + mix(restarts + 1))


def first_key(seed: int) -> int:
    """The key of restart 0, for work that has no restarts."""
    return int(restart_keys(seed, np.arange(1))[0])

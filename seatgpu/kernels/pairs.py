"""How kernels read a dense stack on the host, and its pair scores W = A + A'."""

from typing import NamedTuple

import numpy as np

from seatgpu.kernels.jit import part, read_only
from seatgpu.model.stack import Stack

STRIP = 32  # columns of A that are transposed at a time, in square tiles that stay in the cache


class Scores(NamedTuple):
    """These fields of a `Stack`."""

    affinity: np.ndarray
    table_value: np.ndarray
    allowed: np.ndarray
    guest_size: np.ndarray
    n: np.ndarray
    m: np.ndarray


def scores_of(stack: Stack) -> Scores:
    return Scores(*(read_only(getattr(stack, name)) for name in Scores._fields))


def new_strip(stack: Stack) -> np.ndarray:
    return np.empty((STRIP, stack.width))


@part
def pair_row(affinity: np.ndarray, n: int, i: int, strip: np.ndarray, row: np.ndarray) -> None:
    """Fill in row i of W, with 0 on the diagonal. Ask for the rows in order."""
    if i % STRIP == 0:
        for first in range(0, n, STRIP):
            for r in range(min(STRIP, n - i)):
                column = affinity[first : first + STRIP, i + r]
                target = strip[r, first:]
                for j in range(min(STRIP, n - first)):
                    target[j] = column[j]
    given = affinity[i]
    received = strip[i % STRIP]
    for j in range(n):
        row[j] = given[j] + received[j]
    row[i] = 0

"""Problems side by side, so that they are bounded, packed and checked as arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seatgpu.model.arrays import Array, is_sparse, magnitudes
from seatgpu.model.problem import Derived, Problem

# The axes of each argument of one problem: guests, tables, a list of pairs, and the two of a pair.
AXES = {
    "affinity": "nn",
    "capacity": "m",
    "table_value": "nm",
    "min_seats": "m",
    "guest_size": "n",
    "allowed": "nm",
    "together": "p2",
    "apart": "p2",
}
_MATRICES = ("affinity", "table_value", "allowed")


Shape = tuple[int, int, bool]
"""Guests and tables, each rounded up, and whether guests differ in size."""

_SHAPE_STEP = 1.25  # the most padding in a chunk


@dataclass(frozen=True)
class Stack:
    """The validated arguments of `Problem`, each with a leading instance axis.

    Smaller problems are padded with zeros, and lists of pairs with rows of (-1, -1). The scores are float64
    and may be on a device. The rules are on the host.
    """

    affinity: Array
    capacity: np.ndarray
    table_value: Array
    min_seats: np.ndarray
    guest_size: np.ndarray
    allowed: np.ndarray
    together: np.ndarray
    apart: np.ndarray
    n: np.ndarray  # (instance,) the guests of each
    m: np.ndarray

    @classmethod
    def of(cls, problems: Sequence[Problem]) -> "Stack":
        sparse = is_sparse(problems[0].affinity)
        arrays: dict[str, Array] = {}
        for name, axes in AXES.items():
            own = [getattr(problem, name) for problem in problems]
            arrays[name] = own if sparse and name in _MATRICES else _padded(own, -1 if axes == "p2" else 0)
        n, m = np.array([p.n for p in problems]), np.array([p.m for p in problems])
        return SparseStack(**arrays, n=n, m=m, problems=problems) if sparse else cls(**arrays, n=n, m=m)

    def __len__(self) -> int:
        return len(self.n)

    def __getitem__(self, rows: slice | np.ndarray) -> "Stack":
        """Some of the instances, without the padding that none of them needs."""
        n, m = self.n[rows], self.m[rows]
        cuts = {"n": slice(n.max()), "m": slice(m.max()), "p": slice(None), "2": slice(None)}
        arrays = {name: getattr(self, name)[rows, *map(cuts.get, axes)] for name, axes in AXES.items()}
        part = Stack(**arrays, n=n, m=m)
        for known in vars(self).keys() & {"largest_affinity", "largest"}:
            vars(part)[known] = vars(self)[known][rows]
        return part

    def problem(self, b: int) -> Problem:
        one = self[b : b + 1]
        arguments = {name: getattr(one, name)[0] for name in AXES}
        for name in ("together", "apart"):
            arguments[name] = arguments[name][arguments[name][:, 0] >= 0]
        return Derived(**arguments)

    @cached_property
    def largest_affinity(self) -> np.ndarray:
        return magnitudes(self.affinity)

    @cached_property
    def largest(self) -> np.ndarray:
        """Each instance's largest score of either sign."""
        return np.maximum(self.largest_affinity, magnitudes(self.table_value))

    @cached_property
    def rivalries(self) -> tuple[np.ndarray, ...]:
        """The instance and the two guests of each apart pair, once in each direction, sorted."""
        b, row = np.nonzero(self.apart[:, :, 0] >= 0)
        i, j = self.apart[b, row].T
        shape = (len(self), self.n.max(), self.n.max())
        cells = np.ravel_multi_index((np.r_[b, b], np.r_[i, j], np.r_[j, i]), shape)
        return np.unravel_index(np.unique(cells), shape)


@dataclass(frozen=True)
class SparseStack(Stack):
    """Sparse matrices do not stack. They stand in lists, and are read a problem at a time."""

    problems: Sequence[Problem]

    def __getitem__(self, rows: slice | np.ndarray) -> Stack:
        return Stack.of([self.problems[b] for b in np.arange(len(self))[rows]])

    def problem(self, b: int) -> Problem:
        return self.problems[b]


def shape_of(problem: Problem | Stack) -> Shape:
    """Like the default budget, which follows from it, the shape depends on the problem alone."""
    return _rounded_up(np.max(problem.n)), _rounded_up(np.max(problem.m)), bool(problem.guest_size.max() > 1)


def _rounded_up(count: int) -> int:
    return math.ceil(_SHAPE_STEP ** math.ceil(math.log(count, _SHAPE_STEP)))


def load_limits(problems: Problem | Stack) -> tuple[np.ndarray, np.ndarray]:
    """Each table's least and greatest load, given what the other tables can and must take."""

    def others(seats: np.ndarray) -> np.ndarray:
        return seats.sum(-1, keepdims=True) - seats

    total = problems.guest_size.sum(-1, keepdims=True)
    most = np.clip(total - others(problems.min_seats), 0, problems.capacity)
    return np.maximum(problems.min_seats, total - others(most)), most


def _padded(arrays: Sequence[np.ndarray], fill: int) -> np.ndarray:
    if len(arrays) == 1:
        return arrays[0][None]
    shapes = {array.shape for array in arrays}
    if len(shapes) == 1:
        return np.stack(arrays)
    stacked = np.full((len(arrays), *map(max, zip(*shapes))), fill, arrays[0].dtype)
    for b, array in enumerate(arrays):
        stacked[b][tuple(slice(length) for length in array.shape)] = array
    return stacked

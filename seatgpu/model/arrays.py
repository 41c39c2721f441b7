"""Scores are NumPy arrays, or torch tensors that stay on their device. These helpers serve both."""

import importlib
import sys
from types import ModuleType
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

Array = Any
"""A NumPy array or a torch tensor. Importing torch takes seconds, so its type is not named."""

Matrix = Any
"""Dense, or in one of the sparse forms of SciPy, torch or `by_table.py`, which share no base class."""


class SparseMatrix(Protocol):
    """A SciPy sparse array or matrix."""

    def tocsr(self) -> object: ...


MatrixLike = ArrayLike | SparseMatrix
"""A matrix as a user may give it: nested lists, an array, a dense or sparse tensor, or one of SciPy's."""


def is_sparse(matrix: object) -> bool:
    return hasattr(matrix, "tocsr") or "sparse" in str(getattr(matrix, "layout", ""))


def library(array: Array) -> ModuleType:
    """``numpy`` or ``torch``, for the functions that the two spell alike."""
    return np if isinstance(array, np.ndarray) else sys.modules["torch"]


def to_host(array: Array) -> np.ndarray:
    return array if isinstance(array, np.ndarray) else array.cpu().numpy()


def beside(scores: Array, array: np.ndarray) -> Array:
    """A host array in the library, and on the device, of ``scores``."""
    if isinstance(scores, np.ndarray):
        return array
    return library(scores).tensor(np.ascontiguousarray(array), device=scores.device)


def magnitudes(array: Array) -> np.ndarray:
    """The largest absolute value in each of a stack of matrices, or NaN if it holds one."""
    xp = library(array)
    return np.maximum(to_host(xp.amax(array, (1, 2))), -to_host(xp.amin(array, (1, 2))))


def on_device(array: np.ndarray, device: str | None) -> Array:
    """The array itself, or with a device a tensor there."""
    return array if device is None else importlib.import_module("torch").as_tensor(array, device=device)


class Compressed(NamedTuple):
    """A sparse matrix in compressed rows or columns, which kernels can take and which needs no SciPy.

    The arrays are named as in SciPy: row r has the entries from ``indptr[r]`` to ``indptr[r + 1]``.
    """

    indptr: np.ndarray
    indices: np.ndarray
    data: np.ndarray

    @classmethod
    def of(cls, matrix: Matrix) -> "Compressed":
        """From a SciPy matrix or one of these, with the one set of types that kernels are compiled for."""
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data.astype(float))

"""Scores are NumPy arrays, or torch tensors that stay on their device. These helpers serve both."""

import importlib
import sys
from types import ModuleType
from typing import Any

import numpy as np

Array = Any
"""A NumPy array or a torch tensor. Importing torch takes seconds, so its type is not named."""

Matrix = Any
"""Dense, or in one of the sparse forms of SciPy, torch or `by_table.py`, which share no base class."""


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

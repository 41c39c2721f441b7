"""Sparse affinities. Importing SciPy takes a moment, so this module is imported only for them."""

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from seatgpu.model.arrays import Matrix
from seatgpu.model.errors import InputError


class Ties(sparse.csr_array):
    """A CSR array that ``numpy.asarray`` makes dense, for programs that read a long list and expect that."""

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.toarray(), dtype)


def ties(rows: np.ndarray, columns: np.ndarray, scores: np.ndarray, shape: tuple[int, ...]) -> Ties:
    """Scores for one cell add up."""
    return Ties((scores.astype(float), (rows, columns)), shape=shape)


def as_ties(name: str, matrix: Matrix) -> Ties:
    """A read-only float64 copy of a matrix of SciPy, torch or NumPy, unless it is one already."""
    if isinstance(matrix, Ties) and not matrix.data.flags.writeable:
        return matrix
    if matrix.ndim != 2 or (hasattr(matrix, "dense_dim") and matrix.dense_dim()):
        raise InputError(f"{name} must be a sparse matrix with two axes, both of them sparse.")
    if hasattr(matrix, "detach"):
        if matrix.is_complex():
            raise InputError(f"{name} must hold real numbers, not {matrix.dtype} values.")
        cells = matrix.detach().cpu().to_sparse_coo().double().coalesce()
        rows, columns = cells.indices().numpy()
        matrix = ties(rows, columns, cells.values().numpy(), tuple(matrix.shape))
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {matrix.dtype} values.")
    if isinstance(matrix, np.ndarray):
        rows, columns = np.divmod(np.flatnonzero(matrix != 0), matrix.shape[1])  # quicker than SciPy's own
        matrix = ties(rows, columns, matrix[rows, columns], matrix.shape)
    result = Ties(matrix.astype(float, copy=False), copy=True)
    result.sum_duplicates()
    result.eliminate_zeros()
    for array in (result.data, result.indices, result.indptr):
        array.flags.writeable = False
    return result


def entries(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, the column and the score of all that a CSR matrix stores, by row."""
    rows = np.repeat(np.arange(matrix.shape[0], dtype=matrix.indices.dtype), np.diff(matrix.indptr))
    return rows, matrix.indices, matrix.data


def summed(matrix: sparse.csr_array, labels: np.ndarray, count: int) -> Ties:
    """Add up the rows, and the columns, that share a label. Those whose label is -1 drop out."""
    kept = np.flatnonzero(labels >= 0)
    gather = ties(kept, labels[kept], np.ones(len(kept)), (len(labels), count))
    return Ties(gather.T.tocsr() @ matrix @ gather)


def pair_scores(affinity: sparse.csr_array) -> Ties:
    """W = A + A', with nothing on the diagonal."""
    pair = Ties(affinity + affinity.T)
    rows, columns, scores = entries(pair)
    scores[rows == columns] = 0
    pair.eliminate_zeros()
    return pair

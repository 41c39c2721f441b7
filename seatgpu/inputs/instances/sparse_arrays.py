"""A sparse matrix from the arrays of an .npz. SciPy trusts its indices, so they are checked here."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from seatgpu.model.errors import InputError
from seatgpu.model.limits import require_size

if TYPE_CHECKING:
    from scipy.sparse import sparray

SCIPY_ARRAYS = (
    "data",
    "indices",
    "indptr",
    "row",
    "col",
    "coords",
    "offsets",
    "shape",
    "format",
    "_is_array",
)


def from_rows(data: np.ndarray, indices: np.ndarray, indptr: np.ndarray) -> "sparray":
    """The three arrays of the CSR form. Whatever follows the last row is padding."""
    from scipy import sparse

    n = indptr.size - 1
    require_size(n, sparse=True)
    whole = indices.dtype.kind in "iu" and indptr.dtype.kind in "iu" and data.dtype.kind in "biuf"
    shaped = whole and n > 0 and indptr.ndim == data.ndim == 1 and data.shape == indices.shape
    rising = shaped and indptr[0] == 0 and (indptr[:-1] <= indptr[1:]).all() and indptr[-1] <= len(data)
    if not (rising and ((indices >= 0) & (indices < n))[: indptr[-1]].all()):
        raise InputError(
            "the sparse affinity is no square matrix in CSR form. "
            "Save the data, indices and indptr of scipy.sparse.csr_array(affinity)."
        )
    used = slice(indptr[-1])
    return sparse.csr_array((data[used].astype(float), indices[used].copy(), indptr.copy()), (n, n))


def saved_by_scipy(path: Path) -> "sparray":
    """The matrix of ``scipy.sparse.save_npz``."""
    from scipy import sparse

    with np.load(path) as arrays:
        require_size(int(arrays["shape"].max()), sparse=True)
    matrix = sparse.load_npz(path)
    if hasattr(matrix, "check_format"):
        matrix.check_format()
    return matrix

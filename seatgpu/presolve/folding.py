"""The matrices of a smaller problem, for each layout of the scores: compiled, in torch, or sparse.

Merged guests add up their rows and columns. A seated guest i raises guest j's value for that table by
``a_ij + a_ji``. What a party scores within itself, and what the seated guests score, is a constant.
"""

import numpy as np

from seatgpu.kernels.jit import kernel
from seatgpu.kernels.pairs import Scores, scores_of
from seatgpu.model.arrays import Array, Matrix, beside, library, to_host
from seatgpu.model.by_table import Allowed, ByTable
from seatgpu.model.plans import stacked_loads
from seatgpu.model.stack import SparseStack, Stack

Cells = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The instance, the guest and the table of each."""


def folded(
    stack: Stack, index: np.ndarray, tables: np.ndarray, barred: Cells
) -> tuple[dict[str, Matrix], np.ndarray]:
    """The smaller problems' ``affinity``, ``table_value`` and ``allowed``, and the constants.

    Each guest has either an ``index`` in the smaller problem or one of the ``tables``, and -1 for the other.
    The ``barred`` cells are no longer allowed.
    """
    width = max(index.max() + 1, 1)
    members = stacked_loads(index, np.ones_like(index), width)
    if isinstance(stack, SparseStack):
        return _fold_sparse(stack, index[0], tables[0], barred, members[0] > 1)
    fold = _fold_on_host if isinstance(stack.affinity, np.ndarray) else _fold_on_device
    affinity, value, constant = fold(stack, index, tables, width)
    b, party = np.nonzero(members > 1)
    inside = tuple(beside(affinity, axis) for axis in (b, party, party))
    constant += np.bincount(b, to_host(affinity[inside]), len(stack))
    affinity[inside] = 0

    real_tables = np.arange(stack.capacity.shape[1]) < stack.m[:, None]
    allowed = (members > 0)[:, :, None] & real_tables[:, None]
    forbidden = (
        [barred] if stack.allows_all else [barred, np.nonzero(~stack.allowed & (index >= 0)[..., None])]
    )
    for b, guest, table in forbidden:
        allowed[b, index[b, guest], table] = False
    return {"affinity": affinity, "table_value": value, "allowed": allowed}, constant


def _fold_on_host(
    stack: Stack, index: np.ndarray, tables: np.ndarray, width: int
) -> tuple[Array, Array, np.ndarray]:
    count, m = stack.capacity.shape
    sums = np.zeros((count, width, width)), np.zeros((count, width, m)), np.zeros(count)
    _fold(scores_of(stack), np.ascontiguousarray(index), np.ascontiguousarray(tables), *sums)
    return sums


@kernel
def _fold(
    scores: Scores,
    indices: np.ndarray,
    tables: np.ndarray,
    affinity: np.ndarray,
    value: np.ndarray,
    constant: np.ndarray,
) -> None:
    for b in range(len(constant)):
        index, table = indices[b], tables[b]
        for i in range(scores.n[b]):
            row = scores.affinity[b, i]
            if index[i] >= 0:
                pairs, values = affinity[b, index[i]], value[b, index[i]]
                for k in range(scores.m[b]):
                    values[k] += scores.table_value[b, i, k]
                for j in range(scores.n[b]):
                    if index[j] >= 0:
                        pairs[index[j]] += row[j]
                    else:
                        values[table[j]] += row[j]
            else:
                constant[b] += scores.table_value[b, i, table[i]]
                for j in range(scores.n[b]):
                    if index[j] >= 0:
                        value[b, index[j], table[i]] += row[j]
                    elif table[j] == table[i]:
                        constant[b] += row[j]


def _fold_on_device(
    stack: Stack, index: np.ndarray, tables: np.ndarray, width: int
) -> tuple[Array, Array, np.ndarray]:
    """Products with one-hot matrices, which unlike a scatter give the same bits each time on a GPU."""
    scores = stack.affinity

    def one_hot(labels: np.ndarray, count: int) -> Array:
        choices = library(scores).arange(count, device=scores.device)
        return (beside(scores, labels)[:, :, None] == choices).double()

    party = one_hot(index, width)
    seated = one_hot(tables, stack.capacity.shape[1])
    given = scores @ seated
    value = party.mT @ (stack.table_value + given + scores.mT @ seated)
    constant = (seated * (stack.table_value + given)).sum((1, 2))
    return party.mT @ scores @ party, value, to_host(constant)


def _fold_sparse(
    stack: Stack, index: np.ndarray, tables: np.ndarray, barred: Cells, merged: np.ndarray
) -> tuple[dict[str, Matrix], np.ndarray]:
    from seatgpu.model.sparse import as_ties, entries, summed

    problem = stack.problem(0)
    rows, columns, scores = entries(problem.affinity)
    value = ByTable.of(problem.table_value)
    seated = np.flatnonzero(tables >= 0)
    constant = value[seated, tables[seated]].sum()
    constant += scores[(tables[rows] == tables[columns]) & (tables[rows] >= 0)].sum()
    for guest, other in ((rows, columns), (columns, rows)):
        across = (tables[guest] < 0) & (tables[other] >= 0)
        value = value.plus(guest[across], tables[other[across]], scores[across])
    affinity = summed(problem.affinity, index, len(merged))
    rows, columns, scores = entries(affinity)
    inside = (rows == columns) & merged[rows]
    constant += scores[inside].sum()
    scores[inside] = 0
    allowed = Allowed.of(problem.allowed).plus(*barred[1:], 1)
    matrices = {
        "affinity": [as_ties("affinity", affinity)],
        "table_value": [value.merged(index)],
        "allowed": [allowed.merged(index)],
    }
    return matrices, np.array([constant])

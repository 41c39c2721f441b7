"""Problems as the engines see them: centred, scaled, in float32, padded and stacked.

With W = A + A', a plan scores

    offset + scale · (Σ_pairs H_ij + Σ_i U[table of i, i] + crowding/2 · Σ_k load_k²)

where H = (W − μ·size·size')/scale and crowding = μ/scale. H and U are rounded to a power of two so fine
that every sum of a row is exact in float32. Incremental updates then never drift, and a matrix product
gives the same bits in any order of summation.
"""

from typing import Any, NamedTuple

import numpy as np

from seatgpu.kernels.jit import inline
from seatgpu.kernels.simd import LANES
from seatgpu.model.arrays import to_host


class Packed(NamedTuple):
    """Each field has a leading instance axis, which `select` removes. Guests are padded to whole vectors.

    ``pair`` and ``unary`` are tensors if the scores were. Kernels need `on_host` first.
    """

    pair: Any  # (n, n) H, with a penalty at apart pairs
    unary: Any  # (m, n) U, and -inf where a guest may not sit or either is padding
    size: Any  # (n,) 0 for padding
    least: Any  # (m,) the least load that a valid plan can give a table
    most: Any  # (m,) the greatest
    slots: Any  # (m,) the most guests that fit
    rivals: Any  # (n, most rivals) each guest's apart partners, then -1
    n: Any
    m: Any
    crowding: Any
    scale: Any
    offset: Any
    sized: Any  # whether any guest takes more than one seat
    alike: Any  # whether all tables are interchangeable and may stay empty


@inline
def select(p: Packed, b: int) -> Packed:
    return Packed(
        p.pair[b], p.unary[b], p.size[b], p.least[b], p.most[b], p.slots[b], p.rivals[b],
        p.n[b], p.m[b], p.crowding[b], p.scale[b], p.offset[b], p.sized[b], p.alike[b],
    )  # fmt: skip


def on_host(p: Packed) -> Packed:
    return p._replace(pair=to_host(p.pair), unary=to_host(p.unary))


def first_tables(p: Packed, count: int) -> Packed:
    """A stack of one instance, without all but its first tables."""
    cut = {name: getattr(p, name)[:, :count] for name in ("unary", "least", "most", "slots")}
    return p._replace(m=np.minimum(p.m, count), **cut)


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def aligned(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)

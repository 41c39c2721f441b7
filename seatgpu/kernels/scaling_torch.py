"""Centre, scale and round scores that are tensors, on their device. `scaling.py` does so on the host."""

import numpy as np
import torch
from torch import Tensor

from seatgpu.kernels.packed import PackedStack
from seatgpu.kernels.scaling import EXACT_BITS, LEAST_SPREAD, VALUE_WEIGHT
from seatgpu.model.arrays import beside, magnitudes, to_host
from seatgpu.model.stack import Stack


def fill_tensors(packed: PackedStack, stack: Stack, centre: bool) -> None:
    """Fill in H and U, with their crowding, scale and offset. Host arrays have a value for each instance."""
    affinity = stack.affinity
    n = stack.width
    size = stack.guest_size.astype(float)
    seats = size.sum(1)
    squared_seats = (size * size).sum(1)
    sizes = beside(affinity, size)

    def each(numbers: np.ndarray) -> Tensor:
        return beside(affinity, numbers[:, None, None])

    def less_mean(entries: Tensor, mean: np.ndarray) -> Tensor:
        entries -= each(mean) * sizes[:, :, None] * sizes[:, None, :]
        entries.diagonal(0, 1, 2).zero_()
        return entries

    allowed = beside(affinity, stack.allowed.mT)
    value = torch.where(allowed, stack.table_value.mT, 0.0)
    base = value.sum(1) / allowed.sum(1).clamp_min(1)
    centred = (value - base[:, None]) * allowed
    value = centred if centre else value

    unit = np.maximum(magnitudes(affinity), magnitudes(value)).clip(1e-300)
    diagonal = to_host(affinity.diagonal(0, 1, 2).sum(1))
    mean = (to_host(affinity.sum((1, 2))) - diagonal) / unit * 2 / (seats**2 - squared_seats).clip(1)
    entries = less_mean((affinity + affinity.mT).mul_(each(1 / unit)), mean)
    pair_spread = np.sqrt(to_host(entries.square().sum((1, 2))) / (stack.n * (stack.n - 1)).clip(1))
    value_spread = np.sqrt(to_host((centred / each(unit)).square().sum((1, 2))) / (stack.n * stack.m))
    spread = np.maximum(pair_spread, value_spread * VALUE_WEIGHT)
    spread = np.where(spread > LEAST_SPREAD * abs(mean), spread, np.where(mean == 0, 1.0, abs(mean)))
    scale = spread * unit

    penalty = 4 + 2 * np.sqrt(packed.slots.max(1))
    reach = to_host(entries.abs_().sum(2)) / spread[:, None] + to_host(value.abs().amax(1)) / scale[:, None]
    reach += penalty[:, None] * (stack.conflicts >= 0).sum(2)
    reach += (abs(mean / spread) * (packed.most.max(1) if centre else seats))[:, None] * size
    grid = 2.0 ** (np.ceil(np.log2(reach.max(1) + 1)) - EXACT_BITS)
    crowding = np.trunc(mean / spread / grid) * grid * centre

    def rounded(scores: Tensor) -> Tensor:
        return scores.mul_(each(1 / scale / grid)).round_().mul_(each(grid))

    packed.unary[:] = -np.inf
    packed.unary[:, :, :n] = torch.where(allowed, rounded(value), -np.inf)
    packed.pair[:, :n, :n] = less_mean(rounded(torch.add(affinity, affinity.mT, out=entries)), crowding)
    b, i, slot = np.nonzero(stack.conflicts >= 0)
    cells = (beside(affinity, index.astype(np.int64)) for index in (b, i, stack.conflicts[b, i, slot]))
    packed.pair[*cells] = beside(affinity, -np.rint(penalty).astype(np.float32)[b])
    packed.crowding[:] = crowding
    packed.scale[:] = scale
    packed.offset[:] = diagonal + to_host(base.sum(1)) * centre - scale * crowding * squared_seats / 2
    same = to_host((packed.unary == packed.unary[:, :1]).all(2)) & (packed.most == packed.most[:, :1])
    unused = np.arange(same.shape[1]) >= stack.m[:, None]
    packed.alike[:] = (same | unused).all(1) & ~packed.least.any(1)

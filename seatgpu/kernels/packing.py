"""From a stack of problems to the packed form, on whichever device holds the scores."""

from collections.abc import Sequence

import numpy as np

from seatgpu.kernels.packed import PackedStack, aligned, padded
from seatgpu.kernels.pairs import fill_pairs, survey_pairs
from seatgpu.model.arrays import Array, beside, library, magnitudes, to_host, traces
from seatgpu.model.problem import Problem
from seatgpu.model.stack import Stack, load_limits

_EXACT_BITS = 23  # float32 adds multiples of a grid exactly up to 2**24 of them; one bit is spare


def pack(problems: Stack | Sequence[Problem], centre: bool = True) -> PackedStack:
    """Pack simplified problems: ones without together pairs, where everyone has an allowed table."""
    stack = problems if isinstance(problems, Stack) else Stack.of(problems)
    count, n = stack.guest_size.shape
    least, most = load_limits(stack)
    size = aligned((count, padded(n)))
    size[:, :n] = stack.guest_size
    packed = PackedStack(
        pair=_zeros(stack.affinity, (count, padded(n), padded(n))),
        unary=_zeros(stack.affinity, (count, stack.m.max(), padded(n))),
        size=size,
        least=least.astype(np.float32),
        most=most.astype(np.float32),
        slots=_slots(stack, most),
        rivals=_rivals(stack),
        n=stack.n.copy(),
        m=stack.m.copy(),
        crowding=np.zeros(count, np.float32),
        scale=np.ones(count),
        offset=np.zeros(count),
        sized=stack.guest_size.max(1) > 1,
        alike=np.zeros(count, bool),
    )
    _fill_scores(packed, stack, centre)
    same = to_host((packed.unary == packed.unary[:, :1]).all(2)) & (most == most[:, :1])
    unused = np.arange(most.shape[1]) >= stack.m[:, None]
    packed.alike[:] = (same | unused).all(1) & ~least.any(1)
    return packed


def _zeros(scores: Array, shape: tuple[int, ...]) -> Array:
    xp = library(scores)
    return aligned(shape) if xp is np else scores.new_zeros(shape, dtype=xp.float32)


def _slots(stack: Stack, most: np.ndarray) -> np.ndarray:
    """How many of the smallest guests each table holds."""
    if stack.guest_size.max() == 1:
        return most.copy()
    smallest = (np.sort(sizes[:n]).cumsum() for sizes, n in zip(stack.guest_size, stack.n))
    return np.array([np.searchsorted(loads, own, "right") for loads, own in zip(smallest, most)])


def _rivals(stack: Stack) -> np.ndarray:
    (count, n), (b, guest, rival) = stack.guest_size.shape, stack.rivalries
    owner = b * n + guest
    slot = np.arange(len(owner)) - np.searchsorted(owner, owner)
    rivals = np.full((count, padded(n), slot.max(initial=-1) + 1), -1, np.int32)
    rivals[b, guest, slot] = rival
    return rivals


def _fill_scores(packed: PackedStack, stack: Stack, centre: bool) -> None:
    """Fill in H and U, with their crowding, scale and offset. Host arrays have a value for each instance."""
    xp, size = library(stack.affinity), stack.guest_size.astype(float)
    n, seats, squared_seats = size.shape[1], size.sum(1), (size * size).sum(1)

    def each(numbers: np.ndarray) -> Array:
        return beside(stack.affinity, numbers[:, None, None])

    allowed = np.ascontiguousarray(stack.allowed.mT)
    options, allowed = beside(stack.affinity, allowed.sum(1).clip(1)), beside(stack.affinity, allowed)
    value = xp.where(allowed, stack.table_value.mT, 0.0)
    base = value.sum(1) / options
    centred = (value - base[:, None]) * allowed

    # Dividing by the largest score first keeps squares of tiny or huge scores in range.
    unit = np.maximum(stack.largest_affinity, magnitudes(centred if centre else value)).clip(1e-300)
    diagonal = traces(stack.affinity)
    mean = (to_host(stack.affinity.sum((1, 2))) - diagonal) / unit * 2 / (seats**2 - squared_seats).clip(1)
    squares, reach = survey_pairs(stack, 1 / unit, mean)
    pair_spread = np.sqrt(squares / (stack.n * (stack.n - 1)).clip(1))
    value_spread = np.sqrt(to_host(((centred / each(unit)) ** 2).sum((1, 2))) / (stack.n * stack.m))
    spread = np.maximum(pair_spread, value_spread / 3)
    spread = np.where(spread > 1e-7 * abs(mean), spread, np.where(mean == 0, 1.0, abs(mean)))
    scale, crowding = spread * unit, mean / spread
    unary = (centred if centre else value) / each(scale)

    # The grid is as fine as the largest sum that any guest's row can reach allows.
    penalty = 4 + 2 * np.sqrt(packed.slots.max(1))
    reach = reach / spread[:, None] + to_host(xp.amax(abs(unary), 1))
    reach += penalty[:, None] * (packed.rivals[:, :n] >= 0).sum(2)
    reach += (abs(crowding) * (packed.most.max(1) if centre else seats))[:, None] * size
    grid = 2.0 ** (np.ceil(np.log2(reach.max(1) + 1)) - _EXACT_BITS)
    crowding = np.trunc(crowding / grid) * grid * centre

    packed.unary[:, :, :n] = xp.where(allowed, xp.round(unary / each(grid)) * each(grid), -np.inf)
    packed.unary[:, :, n:] = -np.inf
    fill_pairs(stack, 1 / scale, crowding, grid, packed.pair)
    cells = tuple(beside(stack.affinity, index) for index in stack.rivalries)
    packed.pair[cells] = beside(stack.affinity, -np.rint(penalty).astype(np.float32)[stack.rivalries[0]])
    packed.crowding[:], packed.scale[:] = crowding, scale
    packed.offset[:] = diagonal + to_host(base.sum(1)) * centre - scale * crowding * squared_seats / 2

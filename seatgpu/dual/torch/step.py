"""One iteration of the dual decomposition (paper, section 3), for all instances and restarts at once.

    P = T'H + U − Λ + σ∘T' − π       Q = each table's best guests
    Λ ← (1 − lambda_decay)·Λ − lambda_lr·(T' − Q)
    σ ← (1 − sigma_decay)·σ + sigma_lr·(disagreement), halved when T' = Q
    π ← π + price_lr·(copies of each guest in Q − 1)
    M = QH + U + Λ + σ∘Q             T = each guest's best table

A guest's steps are multiplied by their size: a party of three moves as three guests would.

Every tensor is (instance, restart, table, guest), with 1 for an axis along which it does not vary.
Nothing here reads a value on the host.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from seatgpu.dual.restarts import LAMBDA_RANGE, start_noise
from seatgpu.dual.settings import AUGMENTED, EXACT_SEATS, PER_GUEST, SCALAR, Rates
from seatgpu.kernels.packed import PackedStack
from seatgpu.model.arrays import Array


class Tensors(NamedTuple):
    """A `PackedStack` on a device."""

    pair: Tensor  # (instance, guest, guest), shared by the restarts
    apart: Tensor | None  # the same shape, 1 at apart pairs
    unary: Tensor
    size: Tensor
    real: Tensor  # 0 for padding
    least: Tensor
    most: Tensor
    crowding: Tensor
    n: Tensor
    usual_load: Tensor
    tables: Tensor  # 0, 1, 2, ... along the table axis
    full: Tensor  # (instance, 1, table, slot): 1 for each seat of a table
    sized: bool  # whether any guest takes more than one seat
    fixed: bool  # whether all tables take the same, fixed number of guests
    exact: Tensor  # which tables get the exact knapsack
    exact_seats: int  # the most seats at those, or 0 if there are none
    exact_sizes: tuple[int, ...]  # the sizes of the guests who fit there
    all_exact: bool


class State(NamedTuple):
    table: Tensor  # T, as each guest's table
    chosen: Tensor  # Q
    multiplier: Tensor  # Λ
    sigma: Tensor
    price: Tensor  # π


def to_device(packed: PackedStack, device: torch.device | str) -> Tensors:
    count, m, n = packed.unary.shape

    def put(array: Array, *shape: int) -> Tensor:
        return torch.as_tensor(array, dtype=torch.float32).reshape(count, *shape).to(device)

    exact = packed.sized[:, None] & (packed.most <= EXACT_SEATS)
    seats = int(packed.most.max(where=exact, initial=0))
    apart = None
    if packed.conflicts.size:
        b, i, slot = np.nonzero(packed.conflicts >= 0)
        apart = torch.zeros(count, n, n, dtype=torch.float32, device=device)
        apart[
            *(torch.as_tensor(index).long().to(device) for index in (b, i, packed.conflicts[b, i, slot]))
        ] = 1
    return Tensors(
        pair=put(packed.pair, n, n),
        apart=apart,
        unary=put(packed.unary, 1, m, n),
        size=put(packed.size, 1, 1, n),
        real=put(packed.size > 0, 1, 1, n),
        least=put(packed.least, 1, m, 1),
        most=put(packed.most, 1, m, 1),
        crowding=put(packed.crowding, 1, 1, 1),
        n=put(packed.n, 1, 1, 1),
        usual_load=put(packed.size.sum(1) / packed.m, 1, 1, 1),
        tables=torch.arange(m, device=device).view(1, 1, m, 1),
        full=put(np.arange(packed.slots.max()) < packed.slots[..., None], 1, m, -1),
        sized=bool(packed.sized.any()),
        fixed=not packed.sized.any() and bool((packed.least == packed.slots.max()).all()),
        exact=put(exact, 1, m, 1) > 0,
        exact_seats=seats,
        exact_sizes=tuple(int(size) for size in np.unique(packed.size) if 0 < size <= seats),
        all_exact=bool(exact.all()),
    )


def one_hot(p: Tensors, table: Tensor) -> Tensor:
    """T' as a matrix of zeros and ones."""
    empty = p.unary.new_zeros(*table.shape[:2], *p.unary.shape[2:])
    return empty.scatter_(2, table, p.real.expand_as(table))


def times(members: Tensor, matrix: Tensor) -> Tensor:
    """The product with an instance's matrix. Restarts stack as rows, so the matrix is never copied."""
    return torch.bmm(members.flatten(1, 2), matrix).view_as(members)


def start(p: Tensors, key: Tensor, life: Tensor, inflation: Tensor, scheme: int) -> State:
    """Draw Λ, and seat each guest at the allowed table where it is largest."""
    guests = torch.arange(p.size.shape[-1], device=key.device)
    multiplier = (start_noise(key, life, p.tables, guests).float() * 2.0**-24 - 0.5) * LAMBDA_RANGE
    table = choose_tables(torch.where(p.unary > -torch.inf, multiplier, p.unary))
    zero = torch.zeros_like(table, dtype=torch.float32)
    sigma = inflation + (torch.zeros_like(multiplier) if scheme == AUGMENTED else zero)
    return State(table, torch.zeros_like(multiplier), multiplier, sigma, zero)


def choose_tables(score: Tensor) -> Tensor:
    """Solve the T subproblem: each guest takes their best table, whatever its capacity."""
    return score.max(dim=2, keepdim=True).indices


def choose_guests(p: Tensors, score: Tensor) -> Tensor:
    """Solve the Q subproblem: each table takes its best guests, whoever else wants them."""
    if not p.exact_seats:
        return best_prefix(p, score)
    chosen = exact_knapsack(p, score)
    return chosen if p.all_exact else torch.where(p.exact, chosen, best_prefix(p, score))


def best_load(p: Tensors, total: Tensor, load: Tensor, possible: Tensor) -> Tensor:
    """Which of some choices along the last axis is best, given their ``total`` scores and their loads."""
    # Centring took crowding·load² out of the scores. Its linear part is the same for every plan.
    total = total + p.crowding.double() * load * (load - 2 * p.usual_load.double())
    fits = possible & (load <= p.most)
    enough = torch.minimum(p.least, (load * fits).amax(3, keepdim=True))
    return torch.where(fits & (load >= enough), total, -torch.inf).argmax(3, keepdim=True)


def exact_knapsack(p: Tensors, score: Tensor) -> Tensor:
    """For guests who differ in size. A table takes the best few of each size, by a dynamic program."""
    load = torch.arange(p.exact_seats + 1, device=score.device)
    best = torch.where(load > 0, -torch.inf, 0.0).double().expand(*score.shape[:3], -1)  # the total by load
    stages = []
    for size in p.exact_sizes:
        most = min(p.exact_seats // size, score.shape[3])
        values, guests = torch.where(p.size == size, score, -torch.inf).topk(most)
        totals = pad(values.double().cumsum(3), (1, 0))  # of the best 0, 1, 2, ... guests
        before = load[:, None] - size * load[: most + 1]  # by load and count: the load of the smaller sizes
        options = best[..., before.clamp_min(0)] + totals[..., None, :]
        best, taken = options.masked_fill(before < 0, -torch.inf).max(4)
        stages.append((size, guests, taken))
    left = best_load(p, best, load.float(), best > -torch.inf)
    chosen = torch.zeros_like(score)
    for size, guests, taken in reversed(stages):
        count = taken.gather(3, left)
        chosen = chosen.scatter_add(3, guests, (load[: guests.shape[3]] < count).float())
        left = left - size * count
    return chosen


def best_prefix(p: Tensors, score: Tensor) -> Tensor:
    """Rank guests by score per seat, and take the best prefix whose load fits.

    That is exact when everyone takes one seat, and the greedy solution of the knapsack otherwise.
    """
    density = score / p.size if p.sized else score
    values, guests = density.topk(p.full.shape[-1], sorted=not p.fixed)
    taken = p.full * (values > -torch.inf)
    if not p.fixed:
        sizes = p.size.expand_as(score).gather(3, guests) * taken
        load = pad(sizes.cumsum(3), (1, 0))
        gains = torch.where(taken > 0, values * sizes, -torch.inf)
        total = pad(gains.double().cumsum(3), (1, 0))
        length = best_load(p, total, load, load >= 0)
        taken = (torch.arange(values.shape[3], device=score.device) < length).float()
    return torch.zeros_like(score).scatter_(3, guests, taken)


def step(
    p: Tensors, s: State, rate: Rates[Tensor], progress: Tensor, scheme: int
) -> tuple[State, Tensor, Tensor]:
    """The next state, how many guests' tables in T did not choose them, and whether T' = Q."""

    def sign(members: Tensor) -> Tensor:
        return 2 * members - 1 if scheme == AUGMENTED else members

    seated = one_hot(p, s.table)
    score = times(seated, p.pair).add_(p.unary).sub_(s.multiplier)
    chosen = choose_guests(p, score.addcmul_(s.sigma, sign(seated)).sub_(s.price))

    gap = seated - chosen
    missed = p.real - chosen.gather(2, s.table)
    surplus = chosen.sum(2, keepdim=True) - p.real
    apart = missed.sum(3, keepdim=True)
    agreement = (apart == 0) & (surplus.sum(3, keepdim=True) == 0)

    schedule = 1 + (rate.decay_end - 1) * progress
    multiplier = (s.multiplier * (1 - rate.lambda_decay * schedule)).addcmul_(gap, -rate.lambda_lr * p.size)
    price = s.price + surplus * (rate.price_lr * p.size)
    sigma = s.sigma
    if scheme in (SCALAR, PER_GUEST, AUGMENTED):
        slope = apart / p.n if scheme == SCALAR else missed if scheme == PER_GUEST else gap * gap
        keep = (1 - rate.sigma_decay * schedule) / (1 + agreement)
        sigma = torch.maximum(sigma * keep + slope * (rate.sigma_lr * p.size), rate.inflation)

    score = times(chosen, p.pair).add_(p.unary).add_(multiplier)
    table = choose_tables(score.addcmul_(sigma, sign(chosen)))
    return State(table, chosen, multiplier, sigma, price), apart, agreement


def measure(p: Tensors, s: State, scheme: int) -> Tensor:
    """The first four `MEASURES`, as (instance, restart, measure)."""

    def total(cells: Tensor) -> Tensor:
        return cells.sum((2, 3), keepdim=True, dtype=torch.float64)

    seated = one_hot(p, s.table)
    gap, missed = seated - s.chosen, p.real - s.chosen.gather(2, s.table)
    cells = p.real * (p.tables < (p.size.sum(3, keepdim=True) / p.usual_load).round())
    twice = (
        total(s.chosen * times(seated, p.pair) + (seated + s.chosen) * p.unary.nan_to_num(neginf=0))
        + total(p.crowding * (s.chosen * p.size).sum(3, keepdim=True) ** 2)
        + total(s.multiplier * gap)
        - total(s.sigma * (gap * gap if scheme == AUGMENTED else missed))
        - total(s.price * (s.chosen.sum(2, keepdim=True) - p.real))
    )
    sigma_mean = total(s.sigma * cells) / total(cells)
    lambda_norm = total(s.multiplier**2 * cells).sqrt()
    return torch.cat([twice / 2, total(missed) / p.n, sigma_mean, lambda_norm], 3)[:, :, 0]

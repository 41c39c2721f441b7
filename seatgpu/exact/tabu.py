"""Heuristic pricing: a short tabu search for one table of high reduced value."""

from typing import NamedTuple

import numpy as np

from seatgpu.exact.proof import Exact
from seatgpu.kernels.jit import copy, fill, inline, kernel, stopped
from seatgpu.kernels.random import draw


class Pricing(NamedTuple):
    """Find a set S with a load in [least, most] that maximises Σ_S gain + Σ_pairs pair."""

    pair: np.ndarray  # (n, n) W, with -inf at apart pairs
    gain: np.ndarray  # (n,) the value for this class of table, less the dual; -inf where not allowed
    size: np.ndarray
    least: int
    most: int


def pricing_problem(p: Exact, table: int, duals: np.ndarray) -> Pricing:
    pair = np.where(p.apart, -np.inf, p.pair)
    return Pricing(pair, p.value[table] - duals, p.size, max(int(p.least[table]), 1), int(p.most[table]))


def tabu_search(
    q: Pricing, starts: np.ndarray, steps: int, seed: int, flag: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The best table met from each row of ``starts``, and its reduced value, which is -inf for none."""
    n = len(q.gain)
    # A finite stand-in for -inf can be added to a running sum and taken out again.
    veto = 4 * (np.abs(q.gain[q.gain > -np.inf]).sum() + np.abs(q.pair[q.pair > -np.inf]).max() * n + 1)
    finite = q._replace(pair=np.maximum(q.pair, -veto))
    tables, values = np.ascontiguousarray(starts & (q.gain > -np.inf)), np.full(len(starts), -np.inf)
    _search(
        finite,
        tables,
        values,
        steps,
        np.zeros(n, bool),
        np.zeros(n),
        np.zeros(n, np.int64),
        np.array([seed]),
        flag,
    )
    return tables, np.where(values > -veto / 2, values, -np.inf)


@inline
def _flip(q: Pricing, inside: np.ndarray, gain: np.ndarray, i: int) -> tuple[float, int]:
    sign = -1 if inside[i] else 1
    inside[i] = not inside[i]
    for j in range(len(gain)):
        gain[j] += sign * q.pair[i, j]
    return sign * gain[i], sign * q.size[i]


@inline
def _best_step(
    q: Pricing, inside: np.ndarray, gain: np.ndarray, banned: np.ndarray, step: int, load: int
) -> tuple[int, int]:
    """Who leaves and who joins, either of which may be -1."""
    best, leaving, joining = -np.inf, -1, -1
    for j in range(len(gain)):
        if not inside[j] and banned[j] <= step and load + q.size[j] <= q.most and gain[j] > best:
            best, joining = gain[j], j
    if load < q.least and joining >= 0:
        return -1, joining
    for i in range(len(gain)):
        if inside[i] and banned[i] <= step:
            rest = load - q.size[i]
            if (rest >= q.least or not q.least <= load <= q.most) and -gain[i] > best:
                best, leaving, joining = -gain[i], i, -1
            for j in range(len(gain)):
                change = gain[j] - gain[i] - q.pair[i, j]
                if (
                    change > best
                    and not inside[j]
                    and banned[j] <= step
                    and q.least <= rest + q.size[j] <= q.most
                ):
                    best, leaving, joining = change, i, j
    return leaving, joining


@kernel
def _search(
    q: Pricing,
    tables: np.ndarray,
    values: np.ndarray,
    steps: int,
    inside: np.ndarray,
    gain: np.ndarray,
    banned: np.ndarray,
    random: np.ndarray,
    flag: np.ndarray,
) -> None:
    for start in range(len(tables)):
        fill(inside, False)
        fill(banned, 0)
        copy(gain, q.gain)
        value, load = 0.0, 0
        for i in range(len(gain)):
            if tables[start, i]:
                change, seats = _flip(q, inside, gain, i)
                value, load = value + change, load + seats
        for step in range(steps):
            if q.least <= load <= q.most and value > values[start]:
                values[start] = value
                copy(tables[start], inside)
            if stopped(flag):
                return
            leaving, joining = _best_step(q, inside, gain, banned, step, load)
            for i, tenure in ((leaving, 3 + draw(random, 5)), (joining, 1 + draw(random, 3))):
                if i >= 0:
                    change, seats = _flip(q, inside, gain, i)
                    value, load, banned[i] = value + change, load + seats, step + tenure

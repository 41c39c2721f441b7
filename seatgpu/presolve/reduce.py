"""Smaller problems of the same kind: merge parties (paper, 5.3), and seat pinned guests (4.1)."""

from dataclasses import replace

import numpy as np

from seatgpu.model.arrays import to_host
from seatgpu.model.by_table import Allowed
from seatgpu.model.errors import InputError
from seatgpu.model.limits import MAX_LOAD, MAX_SEATS
from seatgpu.model.plans import party_leaders, stacked_loads
from seatgpu.model.stack import SparseStack, Stack, listed_pairs, padded_pairs
from seatgpu.presolve.folding import folded
from seatgpu.presolve.reduction import Reduction


def simplify(stack: Stack) -> Reduction:
    """The form that every method expects: no together pairs, no pins, and a seat or more for each guest."""
    reduction = merge_parties(stack)
    choices, pins = _choices(reduction.stack)
    seatless = (reduction.stack.guest_size == 0) & reduction.stack.real
    if seatless.any() and not isinstance(stack, SparseStack):
        pins = np.maximum(pins, _tables_of_idle_guests(reduction.stack, seatless))
    if (pins >= 0).any():
        reduction = reduction.then(fix_guests(reduction.stack, pins))
        choices, _ = _choices(reduction.stack)
    rest = reduction.stack
    seats = rest.guest_size.sum(1)
    possible = reduction.possible & (rest.min_seats.sum(1) <= seats) & (seats <= rest.capacity.sum(1))
    possible &= ((choices > 0) | ~rest.real).all(1)
    return replace(reduction, stack=_with_seats_for_all(rest) if seatless.any() else rest, possible=possible)


def merge_parties(stack: Stack) -> Reduction:
    """Make each chain of together pairs one larger guest."""
    if not (stack.together >= 0).any():
        return Reduction.unchanged(stack)
    count, n = stack.guest_size.shape
    b, i, j = listed_pairs(stack.together)
    leaders = party_leaders(count * n, b * n + i, b * n + j).reshape(count, n) % n
    return _reduce(stack, leaders, np.full((count, n), -1))


def fix_guests(stack: Stack, tables: np.ndarray) -> Reduction:
    """Seat each guest who has a table in ``tables``, which allows them. There are no together pairs."""
    return _reduce(stack, np.broadcast_to(np.arange(stack.width), tables.shape), tables)


def _reduce(stack: Stack, leaders: np.ndarray, tables: np.ndarray) -> Reduction:
    """Merge each guest into their leader, and seat those who have a table."""
    free = stack.real & (tables < 0)
    staying = free & (leaders == np.arange(stack.width))
    index = np.where(free, np.take_along_axis(staying.cumsum(1) - 1, leaders, 1), -1)
    n = staying.sum(1)
    load = stacked_loads(tables, stack.guest_size, stack.capacity.shape[1])
    possible = np.asarray((load <= stack.capacity).all(1))

    b, i, j = listed_pairs(stack.apart)
    must_meet = (index[b, i] == index[b, j]) & (tables[b, i] == tables[b, j])
    possible[b[must_meet]] = False
    open_pairs = free[b, i] & free[b, j] & ~must_meet
    apart = padded_pairs(len(stack), b[open_pairs], index[b, i][open_pairs], index[b, j][open_pairs])
    # A seated guest bars their table to those who must not sit with them.
    b, i, j = np.concatenate([b, b]), np.concatenate([i, j]), np.concatenate([j, i])
    barring = free[b, i] & ~free[b, j]
    barred = b[barring], i[barring], tables[b, j][barring]

    matrices, constant = folded(stack, index, tables, barred)
    rest = type(stack)(
        **matrices,
        capacity=np.maximum(stack.capacity - load, 0),
        min_seats=np.maximum(stack.min_seats - load, 0),
        guest_size=stacked_loads(index, stack.guest_size, max(n.max(), 1)),
        together=stack.together[:, :0],
        apart=apart,
        n=n,
        m=stack.m,
    )
    unchanged = Reduction.unchanged(stack)
    return replace(unchanged, stack=rest, index=index, fixed=tables, constant=constant, possible=possible)


def _choices(stack: Stack) -> tuple[np.ndarray, np.ndarray]:
    """For each guest, how many tables they are allowed, and their table if it is only one, or else -1."""
    if isinstance(stack, SparseStack):
        allowed = Allowed.of(stack.allowed[0])
        any_size = np.zeros(stack.width, int), stack.capacity[0]
        counts = allowed.total(np.ones(stack.m[0], int), *any_size)[None]
        return counts, np.where(stack.real, allowed.only_table(*any_size), -1)
    if stack.allows_all:
        counts = stack.m[:, None] * stack.real
        return counts, np.where(counts == 1, 0, -1)
    counts = stack.allowed.sum(2)
    return counts, np.where(counts == 1, stack.allowed.argmax(2), -1)


def _tables_of_idle_guests(stack: Stack, seatless: np.ndarray) -> np.ndarray:
    """The best table of each seatless guest who has no score or rule with anyone, as padding has; else -1."""
    scored = stack.affinity != 0
    ties = to_host(scored.sum(1) + scored.sum(2)) - 2 * to_host(scored.diagonal(0, 1, 2))
    idle = seatless & (ties == 0) & (stack.conflicts < 0).all(2) & stack.allowed.any(2)
    values = np.where(stack.allowed, to_host(stack.table_value), -np.inf)
    return np.where(idle, values.argmax(2), -1)


def _with_seats_for_all(stack: Stack) -> Stack:
    """Give each seatless guest a fraction of a seat, so small that all of them together displace nobody.

    With z such guests, a seat becomes z + 1 units and each table gets z more. The valid plans stay the same.
    """
    seatless = (stack.guest_size == 0) & stack.real
    spare = seatless.sum(1, keepdims=True)
    size = stack.guest_size * (spare + 1) + seatless
    if size.sum(1).max() > MAX_LOAD:
        raise InputError(
            f"{spare.max():,} guests have guest_size 0 and belong to no party, which is too many for a "
            "problem of this size. Use together to tie each to a guest who has a seat."
        )
    real_tables = np.arange(stack.capacity.shape[1]) < stack.m[:, None]
    capacity = np.minimum(stack.capacity * (spare + 1) + spare * real_tables, int(MAX_SEATS))
    return replace(stack, guest_size=size, capacity=capacity, min_seats=stack.min_seats * (spare + 1))

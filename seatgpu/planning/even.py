"""Even tables: move those who lose nothing by it, from the fuller tables to the emptier ones."""

import itertools
from typing import NamedTuple

import numpy as np

from seatgpu.model.plans import loads, members, party_labels
from seatgpu.model.problem import Problem
from seatgpu.planning.acquaintance import Acquaintance

_MOST_SWAPPED = 300  # movers; swaps cost the square of their number


class _Mover(NamedTuple):
    """Guests at one table who can only move together."""

    guests: np.ndarray
    seats: int
    friends: np.ndarray  # the others with whom they have scores
    scores: np.ndarray
    conflicts: np.ndarray


def nearly_empty(problem: Problem, load: np.ndarray) -> np.ndarray:
    """The tables with one guest, or with under half of the share that the others have."""
    used = load > 0
    fair = problem.capacity * load.sum() / problem.capacity[used].sum()
    thin = ((load == 1) & (problem.capacity > 2)) | (2 * load < fair)
    return np.flatnonzero(used & thin & (used.sum() > 1))


def evened(problem: Problem, plan: np.ndarray, ties: Acquaintance, use_empty: bool) -> np.ndarray:
    """A plan of the same score. It takes no empty table into use that would stay nearly empty."""
    load = loads(problem, plan)
    empty = np.flatnonzero((load == 0) & (problem.capacity > 0)) if use_empty else np.zeros(0, int)
    if load.sum() == problem.capacity.sum():
        return plan
    while True:
        tables = load > 0
        tables[empty] = True
        even = _balanced(problem, plan.copy(), ties, tables)
        even_load = loads(problem, even)
        used = empty[even_load[empty] > 0]
        thin = np.setdiff1d(nearly_empty(problem, even_load), nearly_empty(problem, load))
        if not len(used) or not len(thin):
            return even
        empty = used[: -max(len(thin) // 2, 1)]


def _balanced(problem: Problem, plan: np.ndarray, ties: Acquaintance, tables: np.ndarray) -> np.ndarray:
    """Lower the sum of load² / capacity over those tables, until no move or swap does."""
    load, capacity = loads(problem, plan), problem.capacity.clip(1)

    def relief(a: int, b: np.ndarray | int, seats: int) -> np.ndarray:
        """What moving so many seats from a to b takes off the sum, or 0 if it breaks a limit."""
        here, there = load[a] - seats, load[b] + seats
        fits = (
            (problem.min_seats[a] <= here <= problem.capacity[a])
            & (problem.min_seats[b] <= there)
            & (there <= problem.capacity[b])
        )
        return fits * ((load[a] ** 2 - here**2) / capacity[a] + (load[b] ** 2 - there**2) / capacity[b])

    def move(mover: _Mover, k: int) -> None:
        load[plan[mover.guests[0]]] -= mover.seats
        load[k] += mover.seats
        plan[mover.guests] = k

    changed, everywhere = True, np.arange(problem.m)
    while changed:
        changed, movers = False, _movers(problem, plan, ties)
        for mover in movers:
            a = plan[mover.guests[0]]
            gains = relief(a, everywhere, mover.seats) * tables * (everywhere != a)
            if gains.max() > 1e-9 and (plan[mover.guests] == a).all():
                gains *= _as_good(problem, plan, mover)
                if gains.max() > 1e-9:
                    move(mover, int(gains.argmax()))
                    changed = True
        if changed or len(movers) > _MOST_SWAPPED:
            continue
        free = [(mover, _as_good(problem, plan, mover)) for mover in movers]
        free = [(mover, options) for mover, options in free if options.sum() > 1]
        for (first, theirs), (second, others) in itertools.product(free, free):
            if first.seats <= second.seats:
                continue
            a, b = plan[first.guests[0]], plan[second.guests[0]]
            possible = a != b and theirs[b] and others[a] and relief(a, b, first.seats - second.seats) > 1e-9
            if possible and not np.isin(first.friends, second.guests).any():
                move(first, b)
                move(second, a)
                changed = True
                break
    return plan


def _movers(problem: Problem, plan: np.ndarray, ties: Acquaintance) -> list[_Mover]:
    """Each party, and each circle that has no score with the rest of its table; the largest first."""
    beside = (plan[ties.guest] == plan[ties.other]) & (ties.guest < ties.other) & (ties.score != 0)
    conflicts = np.r_[problem.apart, problem.apart[:, ::-1]]
    found = {}
    for pairs in (np.r_[problem.together, np.c_[ties.guest[beside], ties.other[beside]]], problem.together):
        labels = party_labels(problem.n, pairs)
        for guests in members(labels, labels.max() + 1):
            cells = ties.of(guests)
            cells = cells[labels[ties.other[cells]] != labels[guests[0]]]
            own_conflicts = conflicts[labels[conflicts[:, 0]] == labels[guests[0]], 1]
            seats = int(problem.guest_size[guests].sum())
            found[guests.tobytes()] = _Mover(
                guests, seats, ties.other[cells], ties.score[cells], own_conflicts
            )
    return sorted(found.values(), key=lambda mover: -mover.seats)


def _as_good(problem: Problem, plan: np.ndarray, mover: _Mover) -> np.ndarray:
    """The tables at which they would score no less, and break no rule but perhaps the limits."""
    company = np.bincount(plan[mover.friends], mover.scores, problem.m)
    value = company + problem.table_value[mover.guests].sum(0)
    good = (value >= value[plan[mover.guests[0]]]) & problem.allowed[mover.guests].all(0)
    good[plan[mover.conflicts]] = False
    return good

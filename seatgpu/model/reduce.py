"""Smaller problems of the same kind: fix some guests (paper, 4.1), or merge parties (5.3)."""

from dataclasses import dataclass

import numpy as np

from seatgpu.model.problem import Problem


@dataclass(frozen=True)
class Reduction:
    """A plan of ``problem`` lifts to a plan of the original that scores ``constant`` more.

    ``index`` is each original guest's place in ``problem``, or -1 if they sit at table ``fixed``.
    ``problem`` is None when every guest is fixed.
    """

    problem: Problem | None
    constant: float
    index: np.ndarray
    fixed: np.ndarray

    def lift(self, assignment: np.ndarray) -> np.ndarray:
        lifted, free = self.fixed.copy(), self.index >= 0
        lifted[free] = assignment[self.index[free]]
        return lifted

    def project(self, assignment: np.ndarray) -> np.ndarray:
        free = self.index >= 0
        projected = np.full(self.index.max() + 1, -1)
        projected[self.index[free]] = assignment[free]
        return projected


def party_labels(n: int, together: np.ndarray) -> np.ndarray:
    """Number the chains of together pairs from 0, in the order of their first guests."""
    leader = list(range(n))

    def find(i: int) -> int:
        while leader[i] != i:
            leader[i] = leader[leader[i]]
            i = leader[i]
        return i

    for i, j in together.tolist():
        first, second = sorted((find(i), find(j)))
        leader[second] = first
    return np.unique([find(i) for i in range(n)], return_inverse=True)[1]


def sum_rows(array: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """Add up the rows that share a label."""
    total = np.zeros((count, *array.shape[1:]))
    for row, label in zip(array, labels):
        total[label] += row
    return total


def merge_parties(problem: Problem) -> Reduction | None:
    """Make each chain of together pairs one larger guest. None if a chain holds an apart pair."""
    unfixed = np.full(problem.n, -1)
    if not len(problem.together):
        return Reduction(problem, 0.0, np.arange(problem.n), unfixed)
    party = party_labels(problem.n, problem.together)
    apart, count = party[problem.apart], party.max() + 1
    if (apart[:, 0] == apart[:, 1]).any():
        return None
    rows = sum_rows(problem.affinity, party, count)
    merged = Problem(
        np.array([np.bincount(party, row) for row in rows]),
        problem.capacity,
        sum_rows(problem.table_value, party, count),
        problem.min_seats,
        np.bincount(party, problem.guest_size),
        sum_rows(~problem.allowed, party, count) == 0,
        apart=apart,
    )
    return Reduction(merged, 0.0, party, unfixed)


def fix_guests(problem: Problem, partial: np.ndarray) -> Reduction | None:
    """Seat the guests whose entry in ``partial`` is not -1. None if that already breaks a rule.

    A seated guest i raises guest j's value for that table by ``a_ij + a_ji``.
    """
    seated, free = np.flatnonzero(partial >= 0), np.flatnonzero(partial < 0)
    seats = partial[seated]
    load = np.bincount(seats, problem.guest_size[seated], problem.m).astype(np.int64)
    if (load > problem.capacity).any() or not problem.allowed[seated, seats].all():
        return None
    index = np.full(problem.n, -1)
    index[free] = np.arange(len(free))
    allowed = problem.allowed[free]
    for pairs, same in ((problem.together, True), (problem.apart, False)):
        for i, j in (pairs.T, pairs.T[::-1]):
            both, one = (partial[i] >= 0) & (partial[j] >= 0), (partial[i] >= 0) & (partial[j] < 0)
            if ((partial[i[both]] == partial[j[both]]) != same).any():
                return None
            possible = (partial[i[one], None] == np.arange(problem.m)) == same
            np.logical_and.at(allowed, index[j[one]], possible)

    constant, value = float(problem.table_value[seated, seats].sum()), problem.table_value[free]
    for k in np.unique(seats):
        table = seated[seats == k]
        constant += problem.affinity[table[:, None], table].sum()
        value[:, k] += problem.affinity[free[:, None], table].sum(1)
        value[:, k] += problem.affinity[table[:, None], free].sum(0)
    missing = np.maximum(problem.min_seats - load, 0)
    if not len(free):
        return None if missing.any() else Reduction(None, constant, index, partial)
    together, apart = (index[p][(index[p] >= 0).all(1)] for p in (problem.together, problem.apart))
    affinity, size = problem.affinity[free[:, None], free], problem.guest_size[free]
    rest = Problem(affinity, problem.capacity - load, value, missing, size, allowed, together, apart)
    return Reduction(rest, constant, index, partial)


def simplify(problem: Problem) -> Reduction | None:
    """Merge parties and seat pinned guests, as every solver expects. None if that breaks a rule."""
    merged = merge_parties(problem)
    if merged is None or merged.problem is None:
        return merged
    allowed = merged.problem.allowed
    pins = np.where(allowed.sum(1) == 1, allowed.argmax(1), -1)
    rest = merged
    if (pins >= 0).any():
        pinned = fix_guests(merged.problem, pins)
        if pinned is None:
            return None
        rest = Reduction(pinned.problem, pinned.constant, pinned.index[merged.index], pins[merged.index])
    return rest if rest.problem is None or rest.problem.allowed.any(1).all() else None


def table_classes(problem: Problem) -> np.ndarray:
    """Label tables from 0 so that those with one label are interchangeable."""
    capacity = np.minimum(problem.capacity, problem.guest_size.sum())
    seen: dict[tuple, int] = {}
    keys = zip(capacity, problem.min_seats, map(bytes, problem.table_value.T), map(bytes, problem.allowed.T))
    return np.array([seen.setdefault(key, len(seen)) for key in keys])

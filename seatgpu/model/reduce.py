"""Smaller problems of the same kind: fix some guests (paper, 4.1), or merge parties (5.3)."""

from dataclasses import dataclass

import numpy as np

from seatgpu.model.arrays import Matrix, is_sparse
from seatgpu.model.by_table import Allowed, ByTable, everywhere
from seatgpu.model.plans import loads
from seatgpu.model.problem import Derived, Problem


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

    def then(self, later: "Reduction") -> "Reduction":
        """This reduction, followed by one of its problem."""
        free = self.index >= 0
        index, fixed = np.where(free, later.index[self.index], -1), self.lift(later.fixed)
        return Reduction(later.problem, self.constant + later.constant, index, fixed)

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
    if is_sparse(problem.affinity):
        from seatgpu.model.sparse import summed

        affinity: Matrix = summed(problem.affinity, party, count)
        value: Matrix = ByTable.of(problem.table_value).merged(party)
    else:
        affinity = np.array([np.bincount(party, row) for row in sum_rows(problem.affinity, party, count)])
        value = sum_rows(problem.table_value, party, count)
    size, allowed = np.bincount(party, problem.guest_size), Allowed.of(problem.allowed).merged(party)
    merged = Derived(affinity, problem.capacity, value, problem.min_seats, size, allowed, apart=apart)
    return Reduction(merged, 0.0, party, unfixed)


def fix_guests(problem: Problem, partial: np.ndarray) -> Reduction | None:
    """Seat the guests whose entry in ``partial`` is not -1. None if that already breaks a rule.

    A seated guest i raises guest j's value for that table by ``a_ij + a_ji``.
    """
    seated, free = np.flatnonzero(partial >= 0), np.flatnonzero(partial < 0)
    seats = partial[seated]
    load = loads(problem, partial)
    if (load > problem.capacity).any() or not problem.allowed[seated, seats].all():
        return None
    index = np.full(problem.n, -1)
    index[free] = np.arange(len(free))
    for pairs, same in ((problem.together, True), (problem.apart, False)):
        first, second = partial[pairs[(partial[pairs] >= 0).all(1)]].T
        if ((first == second) != same).any():
            return None
    missing = np.maximum(problem.min_seats - load, 0)
    fold = _fold_sparse if is_sparse(problem.affinity) else _fold_dense
    affinity, value, constant = fold(problem, partial, index)
    constant += float(problem.table_value[seated, seats].sum())
    if not len(free):
        return None if missing.any() else Reduction(None, constant, index, partial)
    together, apart = (index[p][(index[p] >= 0).all(1)] for p in (problem.together, problem.apart))
    size, allowed = problem.guest_size[free], _still_allowed(problem, partial).merged(index)
    rest = Derived(affinity, problem.capacity - load, value, missing, size, allowed, together, apart)
    return Reduction(rest, constant, index, partial)


def _still_allowed(problem: Problem, partial: np.ndarray) -> Allowed:
    """A seated partner leaves a guest one table, and a seated rival takes one away."""
    allowed = Allowed.of(problem.allowed)
    for pairs, same in ((problem.together, True), (problem.apart, False)):
        both_ways = np.r_[pairs, pairs[:, ::-1]]
        other, guest = both_ways[partial[both_ways[:, 0]] >= 0].T
        elsewhere = np.bincount(guest, minlength=problem.n) * same
        allowed = allowed.plus(guest, partial[other], -1 if same else 1, elsewhere)
    return allowed


def _fold_dense(problem: Problem, partial: np.ndarray, index: np.ndarray) -> tuple[Matrix, Matrix, float]:
    """The free guests' affinities and table values, and what the seated ones score with each other."""
    free = np.flatnonzero(index >= 0)
    value, constant = problem.table_value[free], 0.0
    for k in np.unique(partial[partial >= 0]):
        table = np.flatnonzero(partial == k)
        constant += problem.affinity[table[:, None], table].sum()
        value[:, k] += problem.affinity[free[:, None], table].sum(1)
        value[:, k] += problem.affinity[table[:, None], free].sum(0)
    return problem.affinity[free[:, None], free], value, constant


def _fold_sparse(problem: Problem, partial: np.ndarray, index: np.ndarray) -> tuple[Matrix, Matrix, float]:
    from seatgpu.model.sparse import entries, summed

    rows, columns, scores = entries(problem.affinity)
    value = ByTable.of(problem.table_value)
    for guest, other in ((rows, columns), (columns, rows)):
        across = (partial[guest] < 0) & (partial[other] >= 0)
        value = value.plus(guest[across], partial[other[across]], scores[across])
    constant = scores[(partial[rows] == partial[columns]) & (partial[rows] >= 0)].sum()
    return summed(problem.affinity, index, index.max() + 1), value.merged(index), float(constant)


def simplify(problem: Problem) -> Reduction | None:
    """Merge parties and seat pinned guests, as every solver expects. None if that breaks a rule."""
    merged = merge_parties(problem)
    if merged is None or merged.problem is None:
        return merged
    if not len(problem.together) and problem.m > 1 and everywhere(problem.allowed):
        return merged
    pins = Allowed.of(merged.problem.allowed).only_table(*_any_size(merged.problem))
    rest = merged
    if (pins >= 0).any():
        pinned = fix_guests(merged.problem, pins)
        if pinned is None:
            return None
        rest = merged.then(pinned)
    if rest.problem is None:
        return rest
    choices = Allowed.of(rest.problem.allowed).total(np.ones(problem.m, int), *_any_size(rest.problem))
    return rest if choices.all() else None


def _any_size(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Sizes and capacities with which everyone fits everywhere."""
    return np.zeros(problem.n, int), problem.capacity


def table_classes(problem: Problem) -> np.ndarray:
    """Label tables from 0 so that those with one label are interchangeable."""
    capacity = np.minimum(problem.capacity, problem.guest_size.sum())
    seen: dict[tuple, int] = {}
    keys = zip(capacity, problem.min_seats, _columns(problem.table_value), _columns(problem.allowed))
    return np.array([seen.setdefault(key, len(seen)) for key in keys])


def _columns(matrix: np.ndarray | ByTable) -> list[bytes]:
    if isinstance(matrix, np.ndarray):
        return list(map(bytes, matrix.T + 0))  # the sum makes 0 of -0
    order = np.argsort(matrix.table, kind="stable")
    cells = np.column_stack([matrix.guest, matrix.extra])[order]
    return list(map(bytes, np.split(cells, np.searchsorted(matrix.table[order], range(1, matrix.shape[1])))))

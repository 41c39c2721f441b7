"""Dominant scores: people write a hard rule as a huge score, beside which float32 cannot see the others."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seatgpu.model.arrays import Matrix, is_sparse, to_host
from seatgpu.model.by_table import Allowed, ByTable
from seatgpu.model.problem import Problem, derived
from seatgpu.model.stack import SparseStack, Stack

_LEAST_RATIO = 128  # of a dominant score to the next smaller ones
_RATIO_A_SEAT = 16  # and at least this for each seat of a table, so that no move can outweigh it
_ORDINARY_SHARE = 0.1  # of the scores are taken to be no dominant ones,
_SURE_RATIO = 1e6  # unless the scores are further apart than this
_SHRUNK_RATIO = 4  # against the least ratio, for dominant scores that stay scores
_LOWEST_POWER, _MOST_THRESHOLDS = 1100, 8
_MOST_SHRUNK = 0.25  # of the scores; if more are dominant, they are the problem and the rest is noise


def may_dominate(stack: Stack, rows: int) -> np.ndarray:
    """For each instance, whether a sample of that many guests leaves room for dominant scores."""
    if isinstance(stack, SparseStack):
        own = [abs(np.concatenate(_scores(p.affinity, ByTable.of(p.table_value)))) for p in stack.problems]
        return np.array([sizes.max() > _LEAST_RATIO * sizes[sizes > 0].min(initial=np.inf) for sizes in own])
    some = slice(None, None, -(-stack.affinity.shape[1] // rows))
    parts = [to_host(matrix[:, some]) for matrix in (stack.affinity, stack.table_value)]
    sample = np.sort(abs(np.concatenate(parts, 2)).reshape(len(stack), -1))
    zeros, last = (sample == 0).sum(1), sample.shape[1] - 1
    least, ordinary = (
        sample[np.arange(len(stack)), np.minimum(zeros + (last - zeros) * share, last).astype(int)]
        for share in (0, _ORDINARY_SHARE)
    )
    return stack.largest > np.minimum(_LEAST_RATIO * ordinary, _SURE_RATIO * least)


@dataclass(frozen=True)
class Split:
    """A problem without together pairs, as the scores that differ between its valid plans, and a constant."""

    problem: Problem
    pair: Matrix  # W, but 0 for guests who cannot share a table
    value: ByTable  # at most 0, which is the value of each guest's best allowed table
    constant: float
    threshold: float  # dominant scores are at least this large
    ratio: float  # by which the scores below it should stay smaller

    def dominant(self) -> np.ndarray:
        return np.concatenate([own[abs(own) >= self.threshold] for own in _scores(self.pair, self.value)])

    def as_rules(self) -> Problem:
        """The problem of the plans that lose no dominant score, with only the other scores."""
        i, j = (abs(self.pair) >= self.threshold).nonzero()
        pairs = np.column_stack([i, j])[i < j]
        wanted = np.asarray(self.pair[*pairs.T]).ravel() > 0 if len(pairs) else np.zeros(0, bool)
        bars = _mapped(self.value, lambda scores: 1.0 * (abs(scores) >= self.threshold))
        allowed = Allowed.of(self.problem.allowed).plus(bars.guest, bars.table, bars.extra, bars.usual)
        apart = np.r_[self.problem.apart, pairs[~wanted]]
        return self.scaled(0).replace(allowed=allowed, together=pairs[wanted], apart=apart)

    def shrinking(self) -> float:
        """The factor that brings the dominant scores near the others, or 1 if that is of no use."""
        sizes = abs(np.concatenate(_scores(self.pair, self.value)))
        ordinary = sizes[(sizes > 0) & (sizes < self.threshold)]
        if len(self.dominant()) > _MOST_SHRUNK * len(ordinary):
            return 1.0
        factor = _SHRUNK_RATIO * self.ratio * ordinary.max() / abs(self.dominant()).min()
        return float(factor) if factor < 1 / _LEAST_RATIO else 1.0

    def scaled(self, factor: float) -> Problem:
        """With the dominant scores times that factor."""

        def shrink(scores: np.ndarray) -> np.ndarray:
            return np.where(abs(scores) >= self.threshold, scores * factor, scores)

        if is_sparse(self.pair):
            affinity = self.pair / 2
            affinity.data = shrink(self.pair.data) / 2
        else:
            affinity = shrink(self.pair) / 2
        return derived(self.problem, affinity=affinity, table_value=_mapped(self.value, shrink))


def splits(problem: Problem) -> list[Split]:
    """By rising threshold. None if no score is dominant, even in a cell that no plan's rank depends on."""
    pair = _pairs(problem)
    value, constant = _values(problem)
    constant += problem.affinity.diagonal().sum()
    sizes = abs(np.concatenate(_scores(pair, value)))
    sizes = sizes[sizes > 0]
    seats = min(problem.capacity.max() / problem.guest_size.min(), problem.n)
    ratio = max(_LEAST_RATIO, _RATIO_A_SEAT * seats)
    thresholds = _thresholds(sizes, ratio, min(_ORDINARY_SHARE * len(sizes), problem.n))
    given = ByTable.of(problem.table_value)
    largest = max(abs(problem.affinity).max(), abs(given.usual).max(), abs(given.extra).max(initial=0))
    if not thresholds and largest > _LEAST_RATIO * sizes.max(initial=0) > 0:
        thresholds = [np.inf]
    return [Split(problem, pair, value, constant, threshold, ratio) for threshold in thresholds]


def _thresholds(sizes: np.ndarray, ratio: float, fewest_below: float) -> list[float]:
    """The powers of two that have nothing for that ratio below them, and enough further down.

    A few scores may also climb far above the rest by smaller steps. Then each of their steps counts.
    """
    counts = np.bincount(np.frexp(sizes)[1] + _LOWEST_POWER)
    powers = np.flatnonzero(counts)
    below, steps = counts[powers].cumsum()[:-1], powers[1:]
    chosen = (np.diff(powers) > np.log2(ratio)) & (below >= fewest_below)
    usual = steps[below >= (1 - _ORDINARY_SHARE) * len(sizes)]
    if len(usual):
        top_of_usual = powers[np.searchsorted(powers, usual[0]) - 1]
        chosen |= (steps > top_of_usual + np.log2(ratio)) & (powers[-1] > top_of_usual + np.log2(_SURE_RATIO))
    return (2.0 ** (steps[chosen] - _LOWEST_POWER - 1))[:_MOST_THRESHOLDS].tolist()


def _pairs(problem: Problem) -> Matrix:
    size, seats, (i, j) = problem.guest_size, problem.capacity.max(), problem.apart.T
    if is_sparse(problem.affinity):
        from seatgpu.model.sparse import entries, pair_scores

        pair = pair_scores(problem.affinity)
        rows, columns, scores = entries(pair)
        cells = rows.astype(np.int64) * problem.n + columns
        rivals = np.isin(cells, np.r_[i * problem.n + j, j * problem.n + i])
        scores[rivals | (size[rows] + size[columns] > seats)] = 0
        return pair
    pair = problem.affinity + problem.affinity.T
    np.fill_diagonal(pair, 0)
    pair[i, j] = pair[j, i] = pair[size[:, None] + size > seats] = 0
    return pair


def _values(problem: Problem) -> tuple[ByTable, float]:
    """The table values less each guest's best allowed one, and the sum of those."""
    value, allowed, n = ByTable.of(problem.table_value), Allowed.of(problem.allowed), problem.n
    fits = problem.guest_size[value.guest] <= problem.capacity[value.table]
    kept = allowed[value.guest, value.table] & fits
    guest, table = value.guest[kept], value.table[kept]
    scores = value.usual[guest] + value.extra[kept]
    choices = allowed.total(np.ones(problem.m, int), problem.guest_size, problem.capacity)
    has_usual = choices > np.bincount(guest, minlength=n)
    best = np.where(has_usual, value.usual, -np.inf)
    np.maximum.at(best, guest, scores)
    usual = np.where(has_usual, value.usual - best, 0)
    return ByTable(usual, problem.m, guest, table, scores - best[guest] - usual[guest]), float(best.sum())


def _scores(pair: Matrix, value: ByTable) -> list[np.ndarray]:
    """Each pair's score twice, and each guest's usual and exceptional values."""
    return [
        pair.data if is_sparse(pair) else pair.ravel(),
        value.usual,
        value.usual[value.guest] + value.extra,
    ]


def _mapped(value: ByTable, change: Callable[[np.ndarray], np.ndarray]) -> ByTable:
    usual, scores = change(value.usual), change(value.usual[value.guest] + value.extra)
    return ByTable(usual, value.shape[1], value.guest, value.table, scores - usual[value.guest])

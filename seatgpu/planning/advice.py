"""The best single changes to a plan, in the user's own numbers."""

from typing import NamedTuple

import numpy as np

from seatgpu.model.by_table import ByTable
from seatgpu.model.check import broken_rules, objective
from seatgpu.model.problem import Problem, as_sparse
from seatgpu.model.stack import Stack
from seatgpu.presolve.reduce import merge_parties

_MOST_CHECKED = 2000
_CELLS = 2_000_000  # options at a time


class Change(NamedTuple):
    gain: float
    plan: np.ndarray


def best_changes(problem: Problem, plan: np.ndarray, count: int = 5) -> list[Change]:
    """The moves and swaps of whole parties that gain most and break no further rule."""
    together = problem.together[plan[problem.together[:, 0]] == plan[problem.together[:, 1]]]
    merged = merge_parties(Stack.of([problem.replace(together=together, apart=())]))
    p, table = merged.stack.problem(0), merged.project(plan[None])[0]
    before = objective(problem, plan)
    broken = set(broken_rules(problem, plan))
    changes: list[Change] = []
    for gain, i, column in _options(p, table):
        if gain <= 1e-12 * abs(before) or len(changes) == count:
            break
        changed = table.copy()
        if column < p.m:
            changed[i] = column
        else:
            changed[[i, column - p.m]] = table[[column - p.m, i]]
        if set(broken_rules(problem, lifted := merged.lift(changed[None])[0])) <= broken:
            changes.append(Change(objective(problem, lifted) - before, lifted))
    return changes


def reunions(problem: Problem, plan: np.ndarray, count: int = 5) -> list[Change]:
    """For the first pairs who must sit together and do not, the move of either to the other's table."""
    pairs = problem.together[plan[problem.together[:, 0]] != plan[problem.together[:, 1]]][:count]
    changes = []
    for guest, table in dict.fromkeys(zip(pairs.ravel(), plan[pairs[:, ::-1].ravel()])):
        changed = plan.copy()
        changed[guest] = table
        changes.append(Change(objective(problem, changed) - objective(problem, plan), changed))
    return changes


def _options(problem: Problem, plan: np.ndarray) -> list[tuple[float, int, int]]:
    """The best gains that fit the capacities, each with a guest and then a table, or m plus a partner."""
    from seatgpu.model.sparse import entries, pair_scores

    p = as_sparse(problem)
    pair, size = pair_scores(p.affinity), p.guest_size
    guest, friend, score = entries(pair)
    pull = p.table_value.plus(guest, plan[friend], score)
    present = pull[np.arange(p.n), plan]
    room = (p.capacity - np.bincount(plan, size, p.m)).clip(0)

    def moves(guests: np.ndarray, tables: np.ndarray) -> np.ndarray:
        barred = _block(p.allowed, guests, tables) != 0
        return np.where(barred, -np.inf, _block(pull, guests, tables) - present[guests, None])

    options: list[tuple[float, int, int]] = []
    for rows in np.array_split(np.arange(p.n), min(-(-p.n * (p.n + p.m) // _CELLS), p.n)):
        later = np.arange(rows[0], p.n)
        homes, home = np.unique(plan[rows], return_inverse=True)
        move, growth = moves(rows, np.arange(p.m)), size[rows, None] - size[later]
        swap = move[:, plan[later]] + moves(later, homes)[:, home].T - 2 * pair[rows][:, rows[0] :].toarray()
        swap[(growth > room[plan[later]]) | (-growth > room[plan[rows], None])] = -np.inf
        swap[(plan[rows, None] == plan[later]) | (rows[:, None] >= later)] = -np.inf
        move[size[rows, None] > room] = -np.inf
        gains, columns = np.hstack([move, swap]), np.r_[: p.m, p.m + later]
        r, c = np.nonzero(gains > 0)
        best = np.argsort(-gains[r, c], kind="stable")[:_MOST_CHECKED]
        options += zip(gains[r, c][best].tolist(), rows[r[best]].tolist(), columns[c[best]].tolist())
    return sorted(options, key=lambda option: -option[0])[:_MOST_CHECKED]


def _block(matrix: ByTable, guests: np.ndarray, tables: np.ndarray) -> np.ndarray:
    """The sums for a range of guests at those tables."""
    place = np.full(matrix.shape[1], -1)
    place[tables] = np.arange(len(tables))
    span = slice(*np.searchsorted(matrix.guest, [guests[0], guests[-1] + 1]))
    row, column = matrix.guest[span] - guests[0], place[matrix.table[span]]
    block = np.repeat(matrix.usual[guests, None], len(tables), 1)
    block[row[column >= 0], column[column >= 0]] += matrix.extra[span][column >= 0]
    return block

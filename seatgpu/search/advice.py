"""The best single changes to a plan, in the user's own numbers."""

from typing import NamedTuple

import numpy as np

from seatgpu.model.check import broken_rules, objective
from seatgpu.model.problem import Problem
from seatgpu.model.reduce import merge_parties, sum_rows

_MOST_CHECKED = 2000


class Change(NamedTuple):
    gain: float
    plan: np.ndarray


def best_changes(problem: Problem, plan: np.ndarray, count: int = 5) -> list[Change]:
    """The moves and swaps of whole parties that gain most and break no further rule."""
    together = problem.together[plan[problem.together[:, 0]] == plan[problem.together[:, 1]]]
    merged = merge_parties(problem.replace(together=together, apart=()))
    assert merged is not None and merged.problem is not None, "without apart pairs, merging cannot fail"
    p, table = merged.problem, merged.project(plan)
    pair = p.affinity + p.affinity.T
    np.fill_diagonal(pair, 0)
    pull = sum_rows(pair, table, p.m).T + p.table_value
    move = np.where(p.allowed, pull, -np.inf) - pull[np.arange(p.n), table][:, None]
    room = (p.capacity - np.bincount(table, p.guest_size, p.m)).clip(0)
    fits = p.guest_size[:, None] - p.guest_size <= room[table]
    swap = np.where(
        np.triu(fits & fits.T & (table[:, None] != table)),
        move[:, table] + move[:, table].T - 2 * pair,
        -np.inf,
    )
    gains = np.hstack([np.where(p.guest_size[:, None] <= room, move, -np.inf), swap])

    before, broken = objective(problem, plan), set(broken_rules(problem, plan))
    changes: list[Change] = []
    for place in np.argsort(-gains, axis=None)[:_MOST_CHECKED]:
        i, column = divmod(place, gains.shape[1])
        if gains[i, column] <= 1e-12 * abs(before) or len(changes) == count:
            break
        changed = table.copy()
        if column < p.m:
            changed[i] = column
        else:
            changed[[i, column - p.m]] = table[[column - p.m, i]]
        if set(broken_rules(problem, lifted := merged.lift(changed))) <= broken:
            changes.append(Change(objective(problem, lifted) - before, lifted))
    return changes

"""Regions (paper, 4.4): sets of related tables, whose guests are a small problem of their own."""

from typing import NamedTuple

import numpy as np

from seatgpu.model.problem import Problem

_WHIM = 0.8  # the spread of the log-normal noise on a table's ties; without it, the same regions would recur


class Region(NamedTuple):
    tables: np.ndarray  # rising
    guests: np.ndarray


def table_ties(liking: np.ndarray, plan: np.ndarray, tables: np.ndarray) -> np.ndarray:
    """How much those tables' guests like each other's tables. ``liking`` is (one of the tables, guest)."""
    order = np.argsort(plan, kind="stable")
    used, firsts = np.unique(plan[order], return_index=True)
    ties = np.zeros((len(tables), len(tables)), np.float32)
    ties[:, np.searchsorted(tables, used)] = np.add.reduceat(liking.clip(0)[:, order], firsts, 1)
    return ties + ties.T


def cut(
    plan: np.ndarray, tables: np.ndarray, ties: np.ndarray, size: int, random: np.random.Generator
) -> list[Region]:
    """Disjoint regions of about ``size`` tables. Each grows from a random table along the strongest ties."""
    size = -(-len(tables) // max(round(len(tables) / size), 1))
    free, regions = np.ones(len(tables), bool), []
    for first in random.permutation(len(tables)):
        if not free[first]:
            continue
        members, pull = [first], ties[first] + 1e-6
        free[first] = False
        for whim in np.exp(_WHIM * random.standard_normal((min(size - 1, free.sum()), len(tables)))):
            members.append(np.where(free, pull * whim, -1).argmax())
            free[members[-1]] = False
            pull += ties[members[-1]]
        own = np.sort(tables[members])
        regions.append(Region(own, np.flatnonzero(np.isin(plan, own))))
    return [region for region in regions if len(region.tables) > 1 and len(region.guests) > 1]


def region_problem(problem: Problem, region: Region) -> Problem:
    """The other tables do not change, so they drop out. The problem has no together pairs."""
    tables, guests = region
    if len(tables) == problem.m:
        return problem
    index = np.full(problem.n, -1)
    index[guests] = np.arange(len(guests))
    apart = index[problem.apart]
    return Problem(
        problem.affinity[guests[:, None], guests],
        problem.capacity[tables],
        problem.table_value[guests[:, None], tables],
        problem.min_seats[tables],
        problem.guest_size[guests],
        problem.allowed[guests[:, None], tables],
        apart=apart[(apart >= 0).all(1)],
    )

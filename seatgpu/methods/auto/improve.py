"""The last stage: work on the best plan, with the arms that have lately improved it."""

from functools import partial

import numpy as np

from seatgpu.exact.branch_and_bound import BranchAndBound, branch_and_bound
from seatgpu.exact.proof import Attempt
from seatgpu.kernels.packed import select
from seatgpu.kernels.packing import pack
from seatgpu.methods.auto.searcher import USUAL, Arm, Searcher, longest_run
from seatgpu.model.pace import Pace
from seatgpu.model.problem import Problem
from seatgpu.search.local import Found, LocalSearch, better
from seatgpu.search.subset import CHOICES, choose, resolve

_EXACT_GUESTS = 10  # the subset search solves this many guests exactly, and more by the dual engine


def improve(searcher: Searcher) -> None:
    arms: list[Arm] = [partial(_reheat, searcher), partial(_subsets, searcher)]
    credit = np.ones(len(arms))
    while searcher.going(0.99) and searcher.best.value > -np.inf:
        index, before = searcher.random.choice(len(arms), p=credit / credit.sum()), searcher.best.value
        gained = searcher.play(arms[index], 0.03, longest_run(searcher.p.n) / 4) > before
        credit[index] = 0.7 * credit[index] + 0.1 + gained


def _reheat(searcher: Searcher, pace: Pace) -> Found:
    searcher.search.start(searcher.best.table)
    return searcher.search.anneal(pace, hot=searcher.random.uniform(0.03, 0.35), heat=0.1)


def _subsets(searcher: Searcher, pace: Pace) -> Found:
    problem, plan, random = searcher.problem, searcher.best.table, searcher.random
    table_size = problem.n / len(np.unique(plan))
    while pace.progress < 1:
        how = CHOICES[random.choice(len(CHOICES), p=(0.7, 0.2, 0.1))]
        count = int(table_size * random.uniform(2, 8)) if how == "tables" else _EXACT_GUESTS
        free = choose(problem, plan, count, how, random)
        plan = resolve(problem, plan, free, partial(_solve_subset, searcher, pace))
    searcher.search.start(plan)
    return searcher.search.descend()


def _solve_subset(searcher: Searcher, pace: Pace, problem: Problem, plan: np.ndarray) -> np.ndarray:
    pace.done += 300  # the reduction takes about as long as this many iterations
    if problem.n <= _EXACT_GUESTS:
        exact = branch_and_bound(Attempt(problem, plan, pace.budget, 2000), BranchAndBound()).plan
        return plan if exact is None else exact
    stack, run = pack([problem]), pace.part(1, 30 * problem.n)
    found = searcher.dual(stack, USUAL, run, draw=False)
    pace.done += run.done * problem.n / searcher.p.n
    return better(found, LocalSearch(select(stack, 0), 0, pace.budget).start(plan)).table

"""The default method: search for the best plan, then bound it by columns where that is affordable."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seatgpu.dual.run import run_dual
from seatgpu.dual.settings import Dual
from seatgpu.exact.branch_and_price import branch_and_price
from seatgpu.exact.settings import BranchAndPrice
from seatgpu.methods.auto.search import search
from seatgpu.methods.proving import MAX_TREE_GUESTS, SEARCHING, attempt, first_search, usual_steps
from seatgpu.methods.settings import Auto
from seatgpu.model.arrays import is_sparse
from seatgpu.model.check import objective
from seatgpu.model.problem import Problem
from seatgpu.runtime.pace import Pace
from seatgpu.runtime.task import Outcome, Outcomes, Task
from seatgpu.search.run import run_anneal
from seatgpu.search.settings import Anneal

_PRICEABLE_GUESTS = 24  # at one table
_DENSE_GUESTS, _DENSE_AT_A_TABLE = 30, 10  # up to here, even dense scores can be priced
_STRANGERS = 0.3  # the least share of pairs with no score at a wedding
# Work is counted in ranked candidates; see `Pricer`.
_WORK_A_SECOND = 6e6  # on one thread
_WORK_A_PAIR, _LEAST_WORK = 120, 1e6  # for a first tight bound
_AFFORDABLE = 0.25  # of the threads' time, for that; with less left for the search, its plan would suffer
_WORK_AN_ITERATION, _USUAL_WORK = 700, 22e6
_FIRST_SEARCH = 3  # if one exact search takes more than one part in so many of the work, the bounding ends
_BOUNDING = 0.6  # of the time left, if the first search did not use up its share
_ALL_BUT_CHECKING = 0.97  # or else
_LEAST_REST = 0.1  # of the budget, for a second search to be worth its start


def priceable(problem: Problem) -> bool:
    """Whether exact pricing is likely to be quick: the tables are small, and the scores like a wedding's."""
    at_a_table = np.searchsorted(np.sort(problem.guest_size).cumsum(), problem.capacity.max(), "right")
    if at_a_table > _PRICEABLE_GUESTS:
        return False
    affinity = problem.affinity
    scored = affinity.nnz if is_sparse(affinity) else np.count_nonzero(affinity + affinity.T)
    few = problem.n <= _DENSE_GUESTS and at_a_table <= _DENSE_AT_A_TABLE
    parties = len(problem.together) > 0 or problem.guest_size.max() > 1
    return bool(few or parties or scored <= (1 - _STRANGERS) * problem.n * (problem.n - 1))


def run_auto(settings: Auto, task: Task) -> Iterator[Outcomes]:
    if settings.bound is not False:
        return map(Outcomes.of, _with_bounds(settings, task))
    if not task.rushed:
        return map(Outcomes.of, search(task))
    if task.stack.guest_size.max() > 1 and task.options.engine == "numba":
        return run_anneal(Anneal(), task)
    return run_dual(Dual(), task)


def _with_bounds(settings: Auto, task: Task) -> Iterator[Outcome]:
    for b in range(len(task)):
        own = task.only(b, task.pace.turn(len(task) - b))
        if b and task.pace.budget.interrupted:
            return
        fits = own.stack.n[0] <= MAX_TREE_GUESTS and own.stack.m[0] <= MAX_TREE_GUESTS
        if fits and (settings.bound or _affordable(own)):
            yield _with_bound(own)
        else:
            yield from search(own)


def _work(task: Task) -> float:
    """Without a deadline, a count and not the clock ends the bounding, so that a run can be repeated."""
    if task.options.iterations:
        return task.options.iterations * _WORK_AN_ITERATION
    return _USUAL_WORK if task.options.seconds is None else math.inf


def _affordable(task: Task, times: int = 1) -> bool:
    work = min(_work(task), task.pace.left * task.options.workers * _WORK_A_SECOND * _AFFORDABLE)
    return work >= times * (_WORK_A_PAIR * task.stack.n[0] ** 2 + _LEAST_WORK) and priceable(task.problem(0))


def _with_bound(task: Task) -> Outcome:
    pace, problem = task.pace, task.problem(0)
    usual, roomy = usual_steps(task), _affordable(task, 2)
    # With time to spare, the search pauses for a bound, which may spare it the rest.
    steps = usual if roomy and pace.steps >= 2 * usual else pace.steps
    found = first_search(task, steps, prove=True)
    value = -math.inf if found.plan is None else objective(problem, found.plan)
    if min(found.bound, task.bounds[0]) <= value or pace.budget.over:
        return found
    unhurried = pace.elapsed < SEARCHING * pace.seconds / 2 and pace.steps > steps
    task.curves.begin_stage(_BOUNDING if unhurried else 1)
    with pace.budget.share(most=pace.left * (_BOUNDING if unhurried else _ALL_BUT_CHECKING)) as budget:
        patience = min(_work(task), budget.seconds * _WORK_A_SECOND * 2) / _FIRST_SEARCH
        limited = replace(attempt(task, found, budget), work=_work(task), patience=patience)
        found = branch_and_price(limited, BranchAndPrice())
    rest = Pace(pace.budget, pace.steps - steps, pace.left)
    spent = rest.steps <= 0 or pace.left < _LEAST_REST * pace.seconds or pace.budget.over
    if spent or found.stop_reason == "gap":
        return Outcome(found.plan, found.bound)
    task.curves.begin_stage()
    initial = task.initial if found.plan is None else found.plan[None]
    second = replace(task, initial=initial, bounds=np.array([found.bound]), pace=rest)
    [again] = search(second, prove=False)
    plans = [plan for plan in (found.plan, again.plan) if plan is not None]
    return Outcome(max(plans, key=lambda plan: objective(problem, plan), default=None), found.bound)

"""The checker that every returned plan passes. It shares no code with the solvers."""

import numpy as np
from numpy.typing import ArrayLike

from seatgpu.model.arguments import to_numpy
from seatgpu.model.arrays import beside, library, to_host
from seatgpu.model.errors import InputError, plural
from seatgpu.model.problem import Problem
from seatgpu.model.stack import SparseStack, Stack

_ROWS = 1024  # of an affinity matrix at a time, to bound the memory


def as_assignment(problem: Problem, plan: ArrayLike, partial: bool = False) -> np.ndarray:
    """Validate a table index for each guest; in a partial plan, -1 stands for no table yet."""
    array, least = to_numpy("The plan", plan), -1 if partial else 0
    if array.shape != (problem.n,) or not np.isin(array, np.arange(least, problem.m)).all():
        raise InputError(
            f"The plan must give each of the {problem.n} guests a table from {least} to {problem.m - 1}."
        )
    return array.astype(np.int64)


def objectives(stack: Stack, plans: np.ndarray) -> np.ndarray:
    """The score of an (instance, guest) array of plans, in float64 on the user's own numbers.

    A device only picks out the scores that count. The host adds them up, so an instance gets the same bits
    wherever it lies and whatever it is stacked with.
    """
    if isinstance(stack, SparseStack):
        return np.array(list(map(_sparse_objective, stack.problems, plans)))
    real = stack.guest_size > 0
    seats = beside(stack.affinity, np.where(real, plans, -1).astype(np.int32))
    instance, guest = np.nonzero(real)
    cells = (beside(stack.affinity, index) for index in (instance, guest, plans[real]))
    totals = _sums(to_host(stack.table_value[*cells]), stack.n)
    company = np.take_along_axis(_loads(plans, real, stack.m.max()), plans * real, 1) * real
    for start in range(0, real.shape[1], _ROWS):
        rows = slice(start, start + _ROWS)
        together = seats[:, rows, None] == seats[:, None, :]
        if not real.all():
            together &= seats[:, None, :] >= 0
        places = library(together).argwhere(together.reshape(-1))[:, 0]  # twice as fast as the mask itself
        totals += _sums(to_host(stack.affinity[:, rows].reshape(-1)[places]), company[:, rows].sum(1))
    return totals


def _sparse_objective(problem: Problem, plan: np.ndarray) -> float:
    scores = problem.affinity
    together = np.repeat(plan, np.diff(scores.indptr)) == plan[scores.indices]
    return problem.table_value[np.arange(problem.n), plan].sum() + scores.data[together].sum()


def objective(problem: Problem, assignment: np.ndarray) -> float:
    return float(objectives(Stack.of([problem]), assignment[None])[0])


def keep_rules(stack: Stack, plans: np.ndarray) -> np.ndarray:
    """Whether each plan seats everyone and keeps every hard rule. `broken_rules` says why not."""
    real, instance = stack.guest_size > 0, np.arange(len(stack))[:, None]
    seated = (plans >= 0) & (plans < stack.m[:, None])
    plans = plans * seated
    if isinstance(stack, SparseStack):
        allowed = np.array([own[np.arange(len(plan)), plan] for own, plan in zip(stack.allowed, plans)])
    else:
        allowed = np.take_along_axis(stack.allowed, plans[:, :, None], 2)[:, :, 0]
    load = _loads(plans, stack.guest_size, stack.m.max())
    kept = ((seated & allowed) | ~real).all(1) & ((stack.min_seats <= load) & (load <= stack.capacity)).all(1)
    for pairs, same in ((stack.together, True), (stack.apart, False)):
        first, second = plans[instance, pairs[:, :, 0]], plans[instance, pairs[:, :, 1]]
        kept &= (((first == second) == same) | (pairs[:, :, 0] < 0)).all(1)
    return kept


def _loads(plans: np.ndarray, sizes: np.ndarray, m: int) -> np.ndarray:
    cells = np.arange(len(plans))[:, None] * m + plans * (sizes > 0)
    return np.bincount(cells.ravel(), sizes.ravel(), len(plans) * m).reshape(-1, m).astype(np.int64)


def _sums(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The sums of consecutive runs of values."""
    ends = counts.cumsum().tolist()
    return np.array([values[start:end].sum() for start, end in zip([0, *ends], ends)])


def broken_rules(problem: Problem, assignment: np.ndarray) -> list[str]:
    """A sentence for each hard rule that the plan breaks."""
    guest, table = problem.guest_name, problem.table_name
    load = np.bincount(assignment, problem.guest_size, problem.m).astype(np.int64)
    barred = ~problem.allowed[np.arange(problem.n), assignment]
    split = problem.together[assignment[problem.together[:, 0]] != assignment[problem.together[:, 1]]]
    met = problem.apart[assignment[problem.apart[:, 0]] == assignment[problem.apart[:, 1]]]
    broken = []
    for k in np.flatnonzero(load > problem.capacity):
        broken.append(f"{table(k)} has {load[k]} seats taken but only {problem.capacity[k]} seats")
    for k in np.flatnonzero(load < problem.min_seats):
        broken.append(
            f"{table(k)} has {plural(load[k], 'seat')} taken but needs at least {problem.min_seats[k]}"
        )
    broken += [f"{guest(i)} may not sit at {table(assignment[i])}" for i in np.flatnonzero(barred)]
    broken += [f"{guest(i)} and {guest(j)} must sit together" for i, j in split]
    broken += [f"{guest(i)} and {guest(j)} must not share {table(assignment[i])}" for i, j in met]
    return broken

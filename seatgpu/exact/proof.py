"""When a bound settles a question, and the float64 form of a problem that the trees work on."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seatgpu.kernels.packed import load_limits
from seatgpu.model.budget import Budget
from seatgpu.model.errors import require_number
from seatgpu.model.problem import Problem
from seatgpu.model.result import TOLERANCE


@dataclass(frozen=True)
class Proving:
    """What the exact methods share."""

    gap: float = 0.0
    """Stop once the plan is proven within this share of the best, such as 0.01 for 1%."""

    def __post_init__(self) -> None:
        require_number("gap", self.gap)


@dataclass(frozen=True)
class Attempt:
    """What an exact method is given: a problem without together pairs, and what is known of it."""

    problem: Problem
    plan: np.ndarray | None  # a valid plan to beat
    budget: Budget
    steps: float = math.inf  # the most nodes or rounds
    bound: float = math.inf
    others: Sequence[np.ndarray] = ()  # more valid plans
    constant: float = 0.0  # to add to an objective before taking a relative gap
    threads: int = 1
    progress: Callable[[int, float, float], None] = lambda steps, value, bound: None


class Precision(NamedTuple):
    tolerance: float
    step: float  # the objectives of any two plans differ by a multiple of this; 0 if none is known
    floor: float  # every plan scores more

    def cutoff(self, value: float, gap: float = 0.0, constant: float = 0.0) -> float:
        """A node whose bound is at most this holds no plan worth finding."""
        if value == -np.inf:
            return self.floor
        return value + max(self.tolerance, self.step - 2 * self.tolerance, gap * abs(value + constant))

    def tighten(self, bound: float, value: float) -> float:
        """Round a bound down to an objective that a plan can have, given one plan's ``value``."""
        if value == -np.inf:
            return -np.inf if bound <= self.floor else bound
        if bound <= self.cutoff(value):
            return value
        if self.step and bound < np.inf:
            return min(bound, value + self.step * np.floor((bound - value + 2 * self.tolerance) / self.step))
        return bound


def precision(problem: Problem) -> Precision:
    pair = (problem.affinity + problem.affinity.T)[np.triu_indices(problem.n, 1)]
    value, diagonal = problem.table_value, problem.affinity.diagonal()
    scores = np.concatenate([pair, (value - value[:, :1]).ravel()])
    largest = max(np.abs(scores).max(), np.abs(value).max(), np.abs(diagonal).max())
    lowest = pair[pair < 0].sum() + value.min(1).sum() + diagonal.sum()
    step = common_divisor(scores)
    # With a common divisor, the tolerance only has to cover rounding, and must not swallow a whole step.
    tolerance = min(TOLERANCE * largest, step / 8 or np.inf)
    return Precision(tolerance, step, lowest - (largest or 1.0))


def common_divisor(scores: np.ndarray) -> float:
    """The largest decimal number that divides all scores, or 0 if they need more than 11 digits."""
    largest = np.abs(scores).max(initial=0)
    if largest < 1e-250:
        return 0.0
    unit = 10.0 ** (np.floor(np.log10(largest)) - 10)
    scaled = scores / unit
    whole = np.rint(scaled)
    if (np.abs(scaled - whole) > 1e-15 * np.abs(scaled)).any():
        return 0.0
    return float(np.gcd.reduce(whole.astype(np.int64)) * unit)


class Exact(NamedTuple):
    """A problem without together pairs, as writable float64 arrays."""

    pair: np.ndarray  # (n, n) W = A + A', with a zero diagonal
    value: np.ndarray  # (m, n) V plus A's diagonal, and -inf where a guest may not sit
    apart: np.ndarray  # (n, n) bool
    size: np.ndarray
    least: np.ndarray
    most: np.ndarray


def exact_form(problem: Problem) -> Exact:
    pair = np.ascontiguousarray(problem.affinity + problem.affinity.T)
    np.fill_diagonal(pair, 0)
    value = np.where(problem.allowed, problem.table_value + problem.affinity.diagonal()[:, None], -np.inf)
    apart = np.zeros(pair.shape, bool)
    i, j = problem.apart.T
    apart[i, j] = apart[j, i] = True
    return Exact(pair, np.ascontiguousarray(value.T), apart, problem.guest_size.copy(), *load_limits(problem))

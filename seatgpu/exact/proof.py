"""When a bound settles a question, and the float64 form of a problem that the trees work on."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seatgpu.model.arrays import Array, beside, library, magnitudes, to_host
from seatgpu.model.budget import Budget
from seatgpu.model.errors import require_number
from seatgpu.model.problem import Problem
from seatgpu.model.result import TOLERANCE
from seatgpu.model.stack import SparseStack, Stack, load_limits

_ROUNDED_GUESTS = 200  # beyond this, rounding the per-guest bound costs time and closes no gap
_ROUNDING = 4e-15  # for each guest, against the highest score
_SAFE_STEP = 0.99  # of a step: the rest covers rounding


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
    tables: Sequence[tuple[int, tuple[int, ...]]] = ()  # valid tables, each a class and its guests
    work: float = math.inf  # for branch and price: about how many candidates it may rank
    patience: float = math.inf  # and how many in one exact search
    constant: float = 0.0  # to add to an objective before taking a relative gap
    threads: int = 1
    progress: Callable[[int, float, float], None] = lambda steps, value, bound: None


class Precision(NamedTuple):
    rounding: float  # what float64 may lose in a bound
    step: float  # the objectives of any two plans differ by a multiple of this; 0 if none is known
    floor: float  # every plan scores more

    def cutoff(self, value: float, gap: float = 0.0, constant: float = 0.0) -> float:
        """A node whose bound is at most this holds no plan worth finding."""
        if value == -np.inf:
            return self.floor
        tolerance = max(TOLERANCE * min(abs(value), abs(value + constant)), self.rounding)
        return value + max(tolerance, self.step * _SAFE_STEP, gap * abs(value + constant))

    def tighten(self, bound: float, value: float, constant: float = 0.0) -> float:
        """Round a bound down to an objective that a plan can have, given one plan's ``value``."""
        if value == -np.inf:
            return -np.inf if bound <= self.floor else bound
        if bound <= self.cutoff(value, 0, constant):
            return value
        if self.step and bound < np.inf:
            return min(bound, value + self.step * np.floor((bound - value) / self.step + 1 - _SAFE_STEP))
        return bound


def precision(problem: Problem) -> Precision:
    return precisions(Stack.of([problem]))[0]


def precisions(stack: Stack) -> list[Precision]:
    xp, value, diagonal = library(stack.affinity), stack.table_value, stack.affinity.diagonal(0, 1, 2)
    real = beside(value, np.arange(value.shape[2]) < stack.m[:, None, None])
    first, second = (beside(value, index) for index in np.triu_indices(value.shape[1], 1))
    pair = stack.affinity[:, first, second] + stack.affinity[:, second, first]
    scores = xp.concatenate([pair, ((value - value[:, :, :1]) * real).reshape(len(stack), -1)], 1)
    largest = np.max([magnitudes(part) for part in (scores[:, None], value, diagonal[:, None])], 0)
    worst_tables = xp.amin(xp.where(real, value, np.inf), 2)
    lowest = to_host(pair.clip(None, 0).sum(1) + worst_tables.sum(1) + diagonal.sum(1))
    # A negative score rounds only the sums of plans that take it, and those have an objective to match.
    positive = np.max([magnitudes(part.clip(0, None)) for part in (stack.affinity, value)], 0)
    step, rounding = common_divisors(scores), _ROUNDING * stack.n * positive
    step[_ROUNDING * stack.n * largest > (1 - _SAFE_STEP) * step] = 0
    floor = lowest - np.where(largest > 0, largest, 1.0)
    return list(map(Precision, rounding.tolist(), step.tolist(), floor.tolist()))


def common_divisors(scores: Array) -> np.ndarray:
    """For each row, the largest decimal number that divides its scores, or 0 if they need over 11 digits."""
    xp, largest = library(scores), magnitudes(scores[:, None])
    unit = 10.0 ** (np.floor(np.log10(largest.clip(1e-250))) - 10)
    scaled = scores / beside(scores, unit[:, None])
    rest = xp.round(scaled)
    decimal = to_host((abs(scaled - rest) <= 1e-15 * abs(scaled)).all(1)) & (largest >= 1e-250)
    # Euclid's algorithm on whole rows: each pass takes in the largest remainder.
    divisor = np.zeros(len(scores), np.int64)
    while (remainder := magnitudes(rest[:, None]).astype(np.int64) * decimal).any():
        divisor = np.gcd(divisor, remainder)
        step = beside(scores, divisor.clip(1)[:, None].astype(float))
        rest -= step * xp.round(rest / step)
    return divisor * unit


def tightened(stack: Stack, bounds: np.ndarray, values: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """`Precision.tighten` for each small instance with a plan. One guest's scores mostly show it futile."""
    rows = np.flatnonzero((stack.n <= _ROUNDED_GUESTS) & (values > -np.inf))
    if not len(rows) or isinstance(stack, SparseStack):
        return bounds
    sample = stack.affinity[:, 0] + stack.affinity[:, :, 0]
    sample[:, 0] = 0
    decimal = (common_divisors(sample) > 0) | (magnitudes(sample[:, None]) == 0)
    rows = rows[decimal[rows] | (bounds - values <= TOLERANCE * (abs(values) + stack.largest))[rows]]
    bounds = bounds.copy()
    for b, own in zip(rows, precisions(stack[rows]) if len(rows) else ()):
        bounds[b] = own.tighten(bounds[b], values[b], -constants[b])
    return bounds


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

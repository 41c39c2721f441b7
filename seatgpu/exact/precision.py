"""When a bound settles a question: what float64 may lose, and the step between any two objectives."""

from typing import NamedTuple

import numpy as np

from seatgpu.kernels.jit import inline, kernel, part
from seatgpu.kernels.pairs import Scores, scores_of
from seatgpu.model.arrays import to_host
from seatgpu.model.problem import Problem
from seatgpu.model.result import TOLERANCE
from seatgpu.model.stack import SparseStack, Stack

_ROUNDED_GUESTS = 200  # beyond this, rounding the per-guest bound costs time and closes no gap
_ROUNDING = 4e-15  # for each guest, against the highest score
_SAFE_STEP = 0.99  # of a step: the rest covers rounding
_DIGITS = 11  # of the scores, beyond which they have no common divisor


class Precision(NamedTuple):
    rounding: float  # what float64 may lose in a bound
    step: float  # the objectives of any two plans differ by a multiple of this; 0 if none is known
    floor: float  # every plan scores more

    def cutoff(self, value: float, gap: float = 0.0, constant: float = 0.0) -> float:
        """A node whose bound is at most this holds no plan worth finding."""
        return _cutoff(self, value, gap, constant)

    def tighten(self, bound: float, value: float, constant: float = 0.0) -> float:
        """Round a bound down to an objective that a plan can have, given one plan's ``value``."""
        return _tighten(self, bound, value, constant)


@inline
def _cutoff(p: Precision, value: float, gap: float, constant: float) -> float:
    if value == -np.inf:
        return p.floor
    tolerance = max(TOLERANCE * min(abs(value), abs(value + constant)), p.rounding)
    return value + max(tolerance, p.step * _SAFE_STEP, gap * abs(value + constant))


@inline
def _tighten(p: Precision, bound: float, value: float, constant: float) -> float:
    if value == -np.inf:
        return -np.inf if bound <= p.floor else bound
    if bound <= _cutoff(p, value, 0.0, constant):
        return value
    if p.step and bound < np.inf:
        return min(bound, value + p.step * np.floor((bound - value) / p.step + 1 - _SAFE_STEP))
    return bound


def precision(problem: Problem) -> Precision:
    stack = Stack.of([problem])
    return _precision(scores_of(stack), 0, _room_for_scores(stack))


def tightened(
    stack: Stack, instances: np.ndarray, bounds: np.ndarray, values: np.ndarray, constants: np.ndarray
) -> np.ndarray:
    """`Precision.tighten` for plans of small instances. Each argument has an entry for each plan."""
    if isinstance(stack, SparseStack):
        return bounds
    wanted = (stack.n[instances] <= _ROUNDED_GUESTS) & (values > -np.inf)
    with np.errstate(invalid="ignore"):  # both are -inf where there is proven to be no plan
        near = bounds - values <= TOLERANCE * (abs(values) + stack.largest[instances])
    # Where the first guest's scores have no common divisor, all the scores have none.
    sample = to_host(stack.affinity[:, 0] + stack.affinity[:, :, 0])
    sample[:, 0] = 0
    decimal = (common_divisors(sample) > 0) | ~sample.any(1)
    rows = np.flatnonzero(wanted & (near | decimal[instances]))
    if not len(rows):
        return bounds
    if not isinstance(stack.affinity, np.ndarray):
        needed = np.unique(instances[rows])
        stack = stack[needed].on_host()
        instances = np.searchsorted(needed, instances)
    bounds = bounds.copy()
    _tighten_all(scores_of(stack), _room_for_scores(stack), rows, instances, bounds, values, constants)
    return bounds


def common_divisors(scores: np.ndarray) -> np.ndarray:
    """For each row, the largest decimal number that divides its scores, or 0 if there is none."""
    divisors = np.zeros(len(scores))
    _common_divisors(np.ascontiguousarray(scores), divisors)
    return divisors


def _room_for_scores(stack: Stack) -> np.ndarray:
    return np.empty(stack.width * (stack.width // 2 + stack.capacity.shape[1]))


@kernel
def _tighten_all(
    scores: Scores,
    room: np.ndarray,
    rows: np.ndarray,
    instances: np.ndarray,
    bounds: np.ndarray,
    values: np.ndarray,
    constants: np.ndarray,
) -> None:
    for row in rows:
        p = _precision(scores, instances[row], room)
        bounds[row] = _tighten(p, bounds[row], values[row], -constants[row])


@kernel
def _precision(scores: Scores, b: int, differences: np.ndarray) -> Precision:
    """``differences`` is room for the scores by which two plans can differ."""
    affinity, value = scores.affinity[b], scores.table_value[b]
    count = 0
    largest = lowest = 0.0
    # A negative score rounds only the sums of plans that take it, and those have an objective to match.
    positive = 0.0
    for i in range(scores.n[b]):
        for j in range(i):
            pair = affinity[i, j] + affinity[j, i]
            differences[count] = pair
            count += pair != 0
            largest = max(largest, abs(pair))
            lowest += min(pair, 0.0)
            positive = max(positive, max(affinity[i, j], affinity[j, i]))
        worst = np.inf
        for k in range(scores.m[b]):
            differences[count] = value[i, k] - value[i, 0]
            largest = max(largest, max(abs(value[i, k]), abs(differences[count])))
            count += differences[count] != 0
            worst = min(worst, value[i, k])
            positive = max(positive, value[i, k])
        largest = max(largest, abs(affinity[i, i]))
        lowest += worst + affinity[i, i]
        positive = max(positive, affinity[i, i])
    step = _common_divisor(differences[:count])
    if _ROUNDING * scores.n[b] * largest > (1 - _SAFE_STEP) * step:
        step = 0.0
    return Precision(_ROUNDING * scores.n[b] * positive, step, lowest - (largest if largest else 1.0))


@kernel
def _common_divisors(scores: np.ndarray, divisors: np.ndarray) -> None:
    for row in range(len(scores)):
        divisors[row] = _common_divisor(scores[row])


@part
def _common_divisor(scores: np.ndarray) -> float:
    largest = 0.0
    for score in scores:
        largest = max(largest, abs(score))
    if largest < 1e-250:
        return 0.0
    unit = 10.0 ** (np.floor(np.log10(largest)) + 1 - _DIGITS)
    divisor = 0.0
    for score in scores:
        scaled = abs(score) / unit
        whole = np.rint(scaled)
        if abs(scaled - whole) > 1e-15 * scaled:
            return 0.0
        if divisor == 0 or whole != divisor * np.rint(whole / divisor):
            while whole:  # Euclid's algorithm
                divisor, whole = whole, abs(divisor - whole * np.rint(divisor / whole))
    return divisor * unit

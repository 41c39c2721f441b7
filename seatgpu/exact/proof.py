"""What an exact method is given, and the float64 form of a problem that the trees work on."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seatgpu.model.problem import Problem
from seatgpu.model.stack import load_limits
from seatgpu.runtime.budget import Budget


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

"""Whether a method gets a problem in its dense or its sparse form. The content decides, not how it came."""

import numpy as np

from seatgpu.model.arrays import is_sparse
from seatgpu.model.limits import FEW_GUESTS
from seatgpu.model.problem import Problem, as_dense, as_sparse
from seatgpu.search.features import mostly_small

LARGE = 700  # guests at small tables; with more, the sparse search does better than the dense one
_FEW_PARTIES = 400  # the same, once parties are merged
_MOST_DENSITY = 0.1  # the share of cells with a score, up to which a dense matrix counts as sparse
_SAMPLED_ROWS = 64


def given_form(problem: Problem) -> Problem:
    """For the checker. Small problems are dense, so that they stack."""
    small = problem.n <= FEW_GUESTS and problem.m <= FEW_GUESTS
    return as_dense(problem) if small else problem


def reduced_form(problem: Problem, takes_sparse: bool) -> Problem:
    """For merging parties and seating pins."""
    if is_sparse(problem.affinity) or not takes_sparse or problem.n <= LARGE:
        return problem
    samples = (matrix[:: problem.n // _SAMPLED_ROWS] for matrix in (problem.affinity, problem.table_value))
    sparse = all(np.count_nonzero(sample) <= _MOST_DENSITY * sample.size for sample in samples)
    return as_sparse(problem) if sparse and mostly_small(problem.capacity) else problem


def searched_form(simple: Problem, takes_sparse: bool) -> Problem:
    """For the search, of a simplified problem."""
    most = _FEW_PARTIES if mostly_small(simple.capacity) else FEW_GUESTS
    large = simple.n > most or simple.m > FEW_GUESTS
    return simple if takes_sparse and large else as_dense(simple)

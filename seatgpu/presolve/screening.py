"""Find the instances that a simple argument proves impossible, before a method spends time on them."""

from dataclasses import replace

import numpy as np

from seatgpu.model.plans import resized
from seatgpu.model.stack import SparseStack, Stack
from seatgpu.presolve.conflicts import find_conflict
from seatgpu.presolve.reduction import Reduction
from seatgpu.search.stacked import valid_plans


def screened(given: Stack, simple: Reduction) -> Reduction:
    """Look for a plan of each instance whose rules are tight, and for a conflict where none is found.

    ``simple`` is the simplified form of all of ``given``.
    """
    stack = simple.stack
    doubtful = ~simple.settled
    if not isinstance(stack, SparseStack):  # there, the look for a conflict is quicker than a search
        doubtful &= _has_tight_rules(stack)
        if not doubtful.any():
            return simple
        simple = with_valid_plans(simple, doubtful)
        doubtful &= simple.known_plans[:, 0] < 0
    possible = simple.possible.copy()
    for b in np.flatnonzero(doubtful).tolist():
        conflict = find_conflict(given.problem(b))
        possible[b] = not (conflict or (stack is not given and find_conflict(stack.problem(b))))
    return replace(simple, possible=possible)


def with_valid_plans(simple: Reduction, wanted: np.ndarray, thorough: bool = False) -> Reduction:
    """Search those instances briefly, and keep what is found as their known plans."""
    stack = simple.stack
    wanted = wanted & simple.possible
    found = wanted & (stack.n == 0)
    searched = wanted & (stack.n > 0)
    plans = np.full((len(stack), stack.width), -1)
    if searched.any():
        plans[searched] = resized(valid_plans(stack[searched], thorough), stack.width)
    found |= plans[:, 0] >= 0
    return replace(simple, known_plans=np.where(found[:, None], simple.lift(plans), simple.known_plans))


def _has_tight_rules(stack: Stack) -> np.ndarray:
    """True for at least those instances in which `find_conflict` could find one."""
    size = stack.guest_size
    tight = np.zeros(len(stack), bool)
    if stack.allows_all and not stack.apart.size and size.max() <= 1:
        return tight
    choices = stack.m[:, None]
    if not stack.allows_all or size.max() > stack.capacity.min():
        fits = stack.allowed & (size[:, :, None] <= stack.capacity[:, None])
        choices = fits.sum(2)
        tight |= ((size[:, :, None] * fits).sum(1) < stack.min_seats).any(1)
    conflicts = (stack.conflicts >= 0).sum(2)
    tight |= ((choices <= np.maximum(conflicts, 1)) & stack.real).any(1)
    for large in np.unique(size[size > 1]):
        tight |= (size >= large).sum(1) > (stack.capacity // large).sum(1)
    return tight

"""Instances of about one size, as given and as a method sees them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seatgpu.inputs.group import Group
from seatgpu.methods.settings import Method
from seatgpu.methods.table import entry_of, require_suitable
from seatgpu.model.stack import SparseStack, rounded_size
from seatgpu.presolve.reduction import Reduction
from seatgpu.presolve.run import presolve
from seatgpu.runtime.options import Options


class Chunk(NamedTuple):
    group: Group  # for the checker; it may hold other instances too
    reduction: Reduction  # for the method
    iterations: float  # the budget of each restart

    @property
    def places(self) -> np.ndarray:
        """Each instance's index in the run."""
        return self.group.places[self.reduction.rows]

    def starts(self) -> np.ndarray:
        """The initial plans, for the presolved problems."""
        if self.group.initial is None:
            return np.full(self.reduction.stack.guest_size.shape, -1)
        return self.reduction.project(self.group.initial[self.reduction.rows])


def chunks_of(group: Group, method: Method, options: Options) -> Iterator[Chunk]:
    """Presolve a group. Its instances share a chunk, unless their budgets or their forms differ."""
    entry = entry_of(method)
    if entry.exact or isinstance(group.stack, SparseStack):
        for b in range(len(group.stack)):
            require_suitable(method, group.problem(b))
    for reduction in presolve(group.stack, entry.takes_sparse, entry.exact):
        if options.iterations is not None or options.seconds is not None or reduction.settled[0]:
            yield Chunk(group, reduction, options.iterations or np.inf)
            continue
        # The default budget depends on the instance alone, so that it gets the same plan in any batch.
        stack = reduction.stack
        sparse = isinstance(stack, SparseStack)
        sizes = zip(map(rounded_size, stack.n.tolist()), map(rounded_size, stack.m.tolist()))
        budgets = np.array([entry.default_iterations(n, m, sparse) for n, m in sizes])
        for budget in np.unique(budgets).tolist():
            yield Chunk(group, reduction[budgets == budget], budget)

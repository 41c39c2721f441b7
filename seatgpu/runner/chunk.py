"""Instances of one shape, as given and as a method sees them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seatgpu.exact.proof import Proving
from seatgpu.methods.auto.run import Auto
from seatgpu.methods.forms import given_form, reduced_form, searched_form
from seatgpu.methods.table import Method
from seatgpu.methods.taming import tame
from seatgpu.model.arrays import is_sparse
from seatgpu.model.conflicts import find_conflict
from seatgpu.model.problem import Problem
from seatgpu.model.reading import Reading
from seatgpu.model.reduce import Reduction, simplify
from seatgpu.model.stack import Stack


class Instance:
    """One problem with its parties merged, its pins seated and its dominant scores tamed.

    ``simple`` is None if that settles it.
    """

    def __init__(self, index: int, reading: Reading, method: Method) -> None:
        self.index, self.problem, self.initial = index, given_form(reading.problem), reading.initial
        problem = reduced_form(self.problem, isinstance(method, Auto))
        self.sparse, self.conflict = is_sparse(problem.affinity), find_conflict(problem, reading.party_names)
        self.reduction: Reduction | None = None if self.conflict else simplify(problem)
        simple = self.reduction.problem if self.reduction else None
        if simple and simple is not problem and find_conflict(simple):
            self.reduction = simple = None
        self.tamed = tame(simple, exactly=isinstance(method, Proving)) if simple else None
        self.others = -math.inf  # a bound on the plans that the reduction leaves out
        if self.reduction and self.tamed:
            self.others = self.reduction.constant + self.tamed.others
            self.reduction = self.reduction.then(self.tamed.reduction)
            simple = self.reduction.problem
        self.simple = searched_form(simple, isinstance(method, Auto)) if simple else None

    def start(self) -> np.ndarray | None:
        """The initial plan, for the simplified problem."""
        return self.reduction.project(self.initial) if self.reduction and self.initial is not None else None

    def lift(self, plan: np.ndarray | None) -> np.ndarray | None:
        """The plan of the given problem, for one of the simplified problem or for none that is needed."""
        if plan is None and self.tamed:
            plan = self.tamed.plan
        if self.reduction is None or (plan is None and self.simple is not None):
            return None
        return self.reduction.lift(np.empty(0, int) if plan is None else plan)


@dataclass(frozen=True)
class Chunk:
    index: np.ndarray  # each instance's place in the run
    given: Stack  # for the checker
    simple: Stack | None  # for the method: `given` itself if nothing was reduced, None if all is settled
    instances: Sequence[Instance] = ()  # none if a `Batch` came as arrays

    @classmethod
    def of(cls, instances: Sequence[Instance]) -> "Chunk":
        """Stack instances that either all need a search or all do not."""
        given = simple = Stack.of([instance.problem for instance in instances])
        index = np.array([instance.index for instance in instances])
        problems = [instance.simple for instance in instances if instance.simple is not None]
        if not problems:
            return cls(index, given, None, instances)
        if any(instance.simple is not instance.problem for instance in instances):
            simple = Stack.of(problems)
        return cls(index, given, simple, instances)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: slice | np.ndarray) -> "Chunk":
        given = self.given[rows]
        simple = given if self.simple is self.given else self.simple and self.simple[rows]
        instances = [self.instances[b] for b in np.arange(len(self))[rows]] if self.instances else ()
        return Chunk(self.index[rows], given, simple, instances)

    def problem(self, b: int) -> Problem:
        """The simplified problem."""
        problem = self.instances[b].simple if self.instances else self.given.problem(b)
        assert problem is not None, "a settled instance goes to no method"
        return problem

    def starts(self) -> list[np.ndarray | None]:
        return [instance.start() for instance in self.instances] or [None] * len(self)

    def constants(self) -> np.ndarray:
        """What the reductions took out of each objective."""
        own = [instance.reduction.constant if instance.reduction else 0.0 for instance in self.instances]
        return np.array(own) if own else np.zeros(len(self))

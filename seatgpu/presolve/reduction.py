"""Smaller problems that stand for some instances of a stack, and the way back to those."""

from dataclasses import dataclass, fields

import numpy as np

from seatgpu.model.plans import resized
from seatgpu.model.stack import Stack


@dataclass(frozen=True)
class Reduction:
    """Each field has an entry for each of the smaller problems."""

    stack: Stack
    """The smaller problems. One in which every guest is seated already has ``n`` = 0."""
    rows: np.ndarray
    """The instance of the original stack that each stands for."""
    index: np.ndarray
    """(instance, original guest): their place in the smaller problem, or -1 if they are seated."""
    fixed: np.ndarray
    """(instance, original guest): the table at which they are seated, or -1."""
    constant: np.ndarray
    """What a lifted plan scores more."""
    possible: np.ndarray
    """False where it is proven that there is no plan. The smaller problem then means nothing."""
    known_plans: np.ndarray
    """(instance, original guest): a valid plan that presolve came across, or -1."""
    left_out: np.ndarray
    """A bound on the original's plans that the smaller problem lacks, or -inf if it lacks none."""
    overstates: np.ndarray
    """Whether a lifted plan may score less than ``constant`` says. Bounds still hold."""

    @classmethod
    def unchanged(cls, stack: Stack) -> "Reduction":
        count = len(stack)
        nothing = np.full((count, stack.width), -1)
        return cls(
            stack=stack,
            rows=np.arange(count),
            index=np.where(stack.real, np.arange(stack.width), -1),
            fixed=nothing,
            constant=np.zeros(count),
            possible=np.ones(count, bool),
            known_plans=nothing,
            left_out=np.full(count, -np.inf),
            overstates=np.zeros(count, bool),
        )

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: np.ndarray) -> "Reduction":
        """Those for which the mask is true."""
        if chosen.all():
            return self
        return Reduction(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def settled(self) -> np.ndarray:
        """Which instances need no search, since they have no plan or only one."""
        return ~self.possible | (self.stack.n == 0)

    def then(self, later: "Reduction") -> "Reduction":
        """This reduction, followed by one of its stack."""
        rows = later.rows
        known = (later.known_plans >= 0).any(1, keepdims=True)
        return Reduction(
            stack=later.stack,
            rows=self.rows[rows],
            index=np.where(self.index[rows] >= 0, self.lift(later.index, rows), -1),
            fixed=self.lift(later.fixed, rows),
            constant=self.constant[rows] + later.constant,
            possible=self.possible[rows] & later.possible,
            known_plans=np.where(known, self.lift(later.known_plans, rows), self.known_plans[rows]),
            left_out=np.maximum(self.left_out[rows], self.constant[rows] + later.left_out),
            overstates=self.overstates[rows] | later.overstates,
        )

    def lift(self, plans: np.ndarray, instances: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The original's plans for a (plan, guest) array. ``instances`` has each plan's smaller problem."""
        index = self.index[instances]
        tables = plans[np.arange(len(plans))[:, None], np.maximum(index, 0)]
        return np.where(index >= 0, tables, self.fixed[instances])

    def project(self, plans: np.ndarray) -> np.ndarray:
        """The reverse of `lift`. A party gets the table of its last member who has one."""
        plans = resized(plans, self.index.shape[1])
        index = np.broadcast_to(self.index, plans.shape)
        row, guest = np.nonzero((index >= 0) & (plans >= 0))
        projected = np.full((len(plans), self.stack.width), -1)
        projected[row, index[row, guest]] = plans[row, guest]
        return projected

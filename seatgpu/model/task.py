"""What a method is given, and what it hands back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from seatgpu.model.budget import Budget
from seatgpu.model.options import Options
from seatgpu.model.pace import Pace
from seatgpu.model.problem import Problem

Report = Callable[[int, int, dict[str, float]], None]
"""Takes an instance's index, the iteration, and values by TensorBoard tag. Any thread may call it."""


@dataclass
class Outcome:
    """A method's unchecked answer for one instance."""

    plan: np.ndarray | None = None
    bound: float = math.inf  # -inf proves that there is no plan
    stop_reason: str | None = None  # None: the budget ran out
    others: list[np.ndarray] = field(default_factory=list)  # more valid plans
    draft: np.ndarray | None = None  # without a plan: a seating that time ran out to repair


@dataclass(frozen=True)
class Task:
    """A chunk of simplified problems of similar size."""

    problems: Sequence[Problem]
    initial: Sequence[np.ndarray | None]  # partial plans, which may break rules
    bounds: Sequence[float]
    constants: Sequence[float]  # what `simplify` took out of each objective
    options: Options
    budget: Budget
    seconds: float  # this chunk's share of the budget
    iterations: float
    report: Report

    def pace(self, share: float = 1.0) -> Pace:
        return Pace(self.budget, self.iterations, min(self.seconds * share, self.budget.left))

    def restarts(self, least: int = 1) -> np.ndarray:
        """The numbers of the restarts that this process runs."""
        options = self.options
        if options.device != "cpu":
            usual = 64
        elif options.seconds is None:
            usual = 4
        else:
            usual = -(-options.workers // len(self.problems)) * options.ranks
        count = options.restarts or max(usual, least)
        return np.arange(options.rank % count, count, options.ranks)

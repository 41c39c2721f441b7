"""What a method is given, and what it hands back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from seatgpu.model.curves import Curves
from seatgpu.model.options import Options
from seatgpu.model.pace import Pace
from seatgpu.model.problem import Problem
from seatgpu.model.stack import Stack

FEWEST_ITERATIONS = 100  # with fewer, a search hardly improves on its first plan
CPU_RESTARTS, GPU_RESTARTS = 4, 64  # by default, under a budget of iterations


@dataclass
class Outcome:
    """A method's unchecked answer for one instance."""

    plan: np.ndarray | None = None
    bound: float = math.inf  # -inf proves that there is no plan
    stop_reason: str | None = None  # None: the budget ran out
    others: list[np.ndarray] = field(default_factory=list)  # more valid plans
    tables: Sequence[tuple[int, tuple[int, ...]]] = ()  # valid tables, each a class and its guests
    draft: np.ndarray | None = None  # a seating that may break rules, if the search was too short to trust
    hurried: bool = False  # the time ran out before the search had begun in earnest
    agreed_at: np.ndarray | None = None  # for each of the dual's restarts: when it first agreed, or 0


@dataclass(frozen=True)
class Task:
    """A chunk of simplified problems of similar size."""

    stack: Stack
    problem: Callable[[int], Problem]  # one of them; a `Batch` makes it only when asked
    initial: Sequence[np.ndarray | None]  # partial plans, which may break rules
    bounds: np.ndarray
    constants: np.ndarray  # what `simplify` took out of each objective
    options: Options  # with the threads that this chunk may use
    pace: Pace  # the iterations of each restart, and the seconds of the whole chunk
    curves: Curves

    def __len__(self) -> int:
        return len(self.stack)

    def only(self, b: int, pace: Pace) -> "Task":
        """One of the instances, at another pace."""
        rows = slice(b, b + 1)
        return Task(
            self.stack[rows], lambda _: self.problem(b), self.initial[rows], self.bounds[rows],
            self.constants[rows], self.options, pace, self.curves.view(b),
        )  # fmt: skip

    def restarts(self, least: int = 1) -> np.ndarray:
        """The numbers of the restarts that this process runs."""
        options = self.options
        count = options.restarts or max(usual_restarts(options, len(self)), least)
        return np.arange(options.rank % count, count, options.ranks)


def usual_restarts(options: Options, instances: int) -> int:
    """Under ``seconds``, just enough to fill the threads."""
    if options.seconds is not None:
        return -(-options.workers // instances) * options.ranks
    return CPU_RESTARTS if options.device == "cpu" else GPU_RESTARTS

"""From a stream of problems to chunks that a method can run, and from its outcomes to checked results."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seatgpu.dual.run import memory_limit
from seatgpu.exact.bound import per_guest_bounds
from seatgpu.exact.proof import precision
from seatgpu.methods.table import Method, usual_iterations
from seatgpu.model.batch import Batch
from seatgpu.model.budget import Budget
from seatgpu.model.check import as_assignment, broken_rules, objective
from seatgpu.model.conflicts import find_conflict
from seatgpu.model.errors import InputError
from seatgpu.model.history import History, Observer
from seatgpu.model.options import Options
from seatgpu.model.problem import Problem
from seatgpu.model.reduce import Reduction, simplify
from seatgpu.model.result import TOLERANCE, Result
from seatgpu.model.task import Outcome, Task
from seatgpu.search.run import run_greedy, without_excess
from seatgpu.search.settings import GreedyGuest

_NO_PLAN = "No plan keeps all the hard rules. Drop a rule or add seats."
_NONE_FOUND = (
    "No plan that keeps all the hard rules was found in the budget, though one may exist. "
    "Allow more seconds, add seats or drop a rule; method=branch_and_price can prove that there is none."
)
_ROUNDED_GUESTS = 200  # beyond this, rounding the per-guest bound costs time and closes no gap


class Job:
    """One problem on its way through a method."""

    def __init__(self, index: int, problem: Problem, observer: Observer, initial: Any = None) -> None:
        self.index, self.problem, self.bound = index, problem, math.inf
        self.initial = None if initial is None else as_assignment(problem, initial, partial=True)
        self.conflict = find_conflict(problem)
        self.reduction: Reduction | None = None if self.conflict else simplify(problem)
        self.simple = self.reduction.problem if self.reduction else None
        if self.simple is not None and self.simple is not problem and find_conflict(self.simple):
            self.reduction = self.simple = None
        self.constant = self.reduction.constant if self.reduction else 0.0
        self.history = History(index, self.constant, observer)

    def shape(self) -> tuple[int, int, bool]:
        """Jobs of one shape share a chunk. Like the default budget, it depends on the problem alone."""
        assert self.simple is not None
        n, m = (
            math.ceil(1.25 ** math.ceil(math.log(count, 1.25))) for count in (self.simple.n, self.simple.m)
        )
        return n, m, bool(self.simple.guest_size.max() > 1)

    def start(self) -> np.ndarray | None:
        """The initial plan, for the simplified problem."""
        return self.reduction.project(self.initial) if self.reduction and self.initial is not None else None

    def plan(self, outcome: Outcome) -> tuple[np.ndarray | None, float]:
        """The better of the outcome's plan and the initial one, with its objective; or None and -inf."""
        plans = []
        if (
            self.initial is not None
            and self.initial.min() >= 0
            and not broken_rules(self.problem, self.initial)
        ):
            plans.append(self.initial)
        if self.reduction and (outcome.plan is not None or self.simple is None):
            plans.append(self.reduction.lift(np.empty(0, int) if outcome.plan is None else outcome.plan))
            if broken := broken_rules(self.problem, plans[-1]):
                raise RuntimeError(f"A fault in seatgpu: the solver's plan breaks a rule: {broken[0]}.")
        scored = [(plan, objective(self.problem, plan)) for plan in plans]
        return max(scored, key=lambda pair: pair[1], default=(None, -math.inf))

    def result(self, outcome: Outcome, seconds: float, stop_reason: str) -> Result:
        problem, (plan, value) = self.problem, self.plan(outcome)
        bound = value if self.simple is None else min(self.bound, outcome.bound) + self.constant
        found = Result("feasible", plan, value, bound, seconds, outcome.stop_reason or stop_reason)
        if plan is None and bound == -math.inf:
            found = Result(
                "infeasible", seconds=seconds, stop_reason="proof", message=self.conflict or _NO_PLAN
            )
        elif plan is None:
            found = replace(found, status="unknown", objective=None, message=_NONE_FOUND)
        else:
            if self.simple is not None and self.simple.n <= _ROUNDED_GUESTS:
                bound = precision(self.simple).tighten(bound, value)
            found = replace(found, bound=float(bound))
            if bound - value <= 1e-3 * TOLERANCE * abs(value):
                found = replace(found, status="optimal", bound=value, stop_reason="proof")
        if found.bound == math.inf:
            found = replace(found, bound=None)
        history = self.history.close(found.objective, found.bound)
        return replace(
            found, name=problem.name, guests=problem.guests, tables=problem.tables, history=history
        )


def as_sequence(problems: Any, device: str, engine: str) -> tuple[Sequence[Problem], str]:
    """The problems as a sequence, and the device, which a `Batch` on CUDA chooses."""
    if isinstance(problems, Batch):
        own = device == "auto" and engine != "numba" and problems.device.startswith("cuda")
        return problems, problems.device if own else device
    problems = list(problems) if isinstance(problems, Iterable) else [problems]
    for problem in problems:
        if not isinstance(problem, Problem):
            raise InputError(
                f"Expected a seatgpu.Problem, not {type(problem).__name__}. For a file, use seatgpu.read."
            )
    return problems, device


def windows(problems: Iterable[Any], options: Options) -> Iterator[list[Any]]:
    """Consecutive problems that fit memory together. Anything but a `Problem` passes through."""
    most_cells = min(memory_limit(options) // 150, 100_000_000)
    most_problems = 256 if options.device == "cpu" else 8192
    window: list[Any] = []
    cells = 0
    for problem in problems:
        window.append(problem)
        cells += problem.n * (problem.n + problem.m) if isinstance(problem, Problem) else 0
        if cells >= most_cells or len(window) >= most_problems:
            yield window
            window, cells = [], 0
    if window:
        yield window


@dataclass
class Clock:
    """Shares what is left of the budget among the instances that are left."""

    budget: Budget
    waiting: float
    started: float = 0.0  # instances that have had their share
    granted: float = 0.0  # the seconds of those shares

    def share(self, count: float) -> float:
        """The seconds for that many instances. Time spent outside the methods so far predicts the rest."""
        self.started += count
        overhead = max(self.budget.elapsed - self.granted, 0) / self.started
        spare = max(self.budget.left - overhead * (self.waiting - 0.7), 0)
        # A chunk that others follow gets a little less, so that it cannot overrun into all of their time.
        seconds = spare * (0.95 * count / self.waiting if count < self.waiting - 0.5 else 1)
        self.granted, self.waiting = self.granted + seconds, self.waiting - count
        return seconds


def chunks(
    jobs: Sequence[Job], method: Method, options: Options, clock: Clock
) -> Iterator[tuple[list[Job], Task]]:
    """Group the jobs that need a search by shape. Larger shapes get more of the window's time."""
    groups: dict[tuple[int, int, bool], list[Job]] = defaultdict(list)
    for job in jobs:
        if job.simple is not None:
            groups[job.shape()].append(job)
    weight = sum(n * len(group) for (n, _, _), group in groups.items())
    count = float(len(jobs))
    for (n, m, _), group in sorted(groups.items()):
        problems = [job.simple for job in group if job.simple is not None]
        bounds = per_guest_bounds(problems, options.device if options.engine == "torch" else None)
        for job, bound in zip(group, bounds.tolist()):
            job.bound = bound
            job.history.add(0, {"bound/upper": bound})
        portion = count * n * len(group) / weight
        usual = usual_iterations(method, n, m) if options.seconds is None else math.inf
        task = Task(
            problems=problems,
            initial=[job.start() for job in group],
            bounds=bounds.tolist(),
            constants=[job.constant for job in group],
            options=options,
            budget=clock.budget,
            seconds=clock.share(portion),
            iterations=options.iterations or usual,
            report=lambda b, *point, group=group: group[b].history.add(*point),  # type: ignore[misc]
        )
        yield group, task
        weight, count = weight - n * len(group), count - portion
    clock.waiting -= count


def with_fallback(task: Task, b: int, outcome: Outcome) -> Outcome:
    """Give an instance that has no plan, and no proof that there is none, a greedy one."""
    if outcome.plan is not None or outcome.bound == -math.inf or task.bounds[b] == -math.inf:
        return outcome
    problem, start = task.problems[b], task.initial[b]
    if start is None and outcome.draft is not None:
        start = without_excess(problem, outcome.draft)
    alone = replace(task, problems=[problem], initial=[start], seconds=task.seconds / len(task.problems))
    return replace(outcome, plan=run_greedy(GreedyGuest(swaps=True), alone)[0].plan)

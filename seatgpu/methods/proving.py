"""The exact methods as methods: each starts from `Auto`'s plan."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

from seatgpu.exact.proof import Attempt, Proving
from seatgpu.methods.auto.run import Auto, run_auto, usual_iterations
from seatgpu.model.budget import Budget
from seatgpu.model.pace import Pace
from seatgpu.model.task import Outcome, Task

P = TypeVar("P", bound=Proving)

PROOF_SECONDS = 60.0  # for each instance, when an exact method is given no budget
_SEARCHING = 0.25  # of the time, for the plan to beat


def from_auto(
    prove: Callable[[Attempt, P], Outcome], steps_per_iteration: int, settings: P, task: Task
) -> Iterator[list[Outcome]]:
    options = task.options
    iterations = options.iterations or usual_iterations(int(task.stack.n[0]), int(task.stack.m[0]))
    search = replace(task, pace=Pace(task.pace.budget, iterations, task.pace.left * _SEARCHING))
    task.curves.begin_stage(slice(None), _SEARCHING)
    starts = [start for some in run_auto(Auto(), search, prove=False) for start in some]
    task.curves.begin_stage(slice(None))
    unlimited = options.seconds is None and options.iterations is None
    steps = steps_per_iteration * (options.iterations or math.inf)
    for b, start in enumerate(starts):
        with task.pace.budget.share(
            most=PROOF_SECONDS if unlimited else task.pace.left / (len(task) - b)
        ) as budget:
            attempt = Attempt(
                problem=task.problem(b),
                plan=start.plan,
                budget=budget,
                steps=steps,
                bound=min(task.bounds[b], start.bound),
                others=start.others,
                constant=task.constants[b],
                threads=options.workers,
                progress=partial(_report, task, b, budget, steps),
            )
            outcome = prove(attempt, settings)
            outcome.stop_reason = outcome.stop_reason or ("seconds" if budget.left <= 0 else None)
        yield [outcome]


def _report(task: Task, b: int, budget: Budget, steps: float, done: int, value: float, bound: float) -> None:
    progress = max(done / steps, budget.elapsed / max(budget.seconds, 1e-9))
    task.curves.point(b, done, progress, {"primal/best": value, "bound/upper": bound})

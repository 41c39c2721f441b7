"""The exact methods as methods: each starts from the plan of the default search."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

from seatgpu.exact.proof import Attempt
from seatgpu.exact.settings import Proving
from seatgpu.methods.auto.opening import PROVABLE_GUESTS
from seatgpu.methods.auto.search import search, usual_iterations
from seatgpu.model.problem import as_dense
from seatgpu.model.stack import SparseStack, rounded_size
from seatgpu.runtime.budget import Budget
from seatgpu.runtime.pace import Pace
from seatgpu.runtime.task import Outcome, Outcomes, Task

P = TypeVar("P", bound=Proving)

MAX_TREE_GUESTS = 2000
PROOF_SECONDS = 60.0  # for each instance, when an exact method is given no budget
SEARCHING = 0.35  # of the time at most, for the plan to beat
_BRIEF_SEARCH = 500  # iterations, for so few guests that the proof is quicker than the usual search
_CELLS_A_SECOND = 2e7  # of guests times tables times iterations, on a slow thread


def usual_steps(task: Task) -> int:
    """The iterations of a run with no budget."""
    stack = task.stack
    return usual_iterations(
        rounded_size(stack.n[0]), rounded_size(stack.m[0]), isinstance(stack, SparseStack)
    )


def first_search(task: Task, iterations: float, prove: bool = False) -> Outcome:
    """On one instance. With time enough, it finds the same plan as a run with no deadline."""
    options, seconds = task.options, task.pace.left * SEARCHING
    if iterations * task.stack.n[0] * task.stack.m[0] * 4 < _CELLS_A_SECOND * seconds * options.workers:
        options = replace(options, seconds=None)
    task.curves.begin_stage(SEARCHING)
    own = replace(task, options=options, pace=Pace(task.pace.budget, iterations, seconds))
    [found] = search(own, prove, keep_tables=True)
    return found


def attempt(task: Task, start: Outcome, budget: Budget, steps: float = math.inf) -> Attempt:
    def report(done: int, value: float, bound: float) -> None:
        progress = max(done / steps, budget.elapsed / max(budget.seconds, 1e-9))
        task.curves.point(0, done, progress, {"primal/best": value, "bound/upper": bound})

    return Attempt(
        problem=as_dense(task.problem(0)),
        plan=start.plan,
        budget=budget,
        steps=steps,
        bound=min(task.bounds[0], start.bound),
        others=start.others,
        tables=start.tables,
        constant=task.constants[0],
        threads=task.options.workers,
        progress=report,
    )


def from_auto(
    prove: Callable[[Attempt, P], Outcome], steps_per_iteration: int, settings: P, task: Task
) -> Iterator[Outcomes]:
    options = task.options
    unlimited = options.seconds is None and options.iterations is None
    for b in range(len(task)):
        own = task.only(b, task.pace.turn(len(task) - b))
        usual = _BRIEF_SEARCH if own.stack.n[0] <= PROVABLE_GUESTS else usual_steps(own)
        start = first_search(own, own.pace.steps if own.pace.steps < math.inf else usual)
        own.curves.begin_stage()
        with task.pace.budget.share(most=PROOF_SECONDS if unlimited else own.pace.left) as budget:
            steps = steps_per_iteration * (options.iterations or math.inf)
            outcome = prove(attempt(own, start, budget, steps), settings)
            outcome.stop_reason = outcome.stop_reason or ("seconds" if budget.left <= 0 else None)
        yield Outcomes.of(outcome)

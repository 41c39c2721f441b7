"""Every method by name: its settings, and how it runs on a chunk of problems."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from seatgpu.dual.run import run_dual
from seatgpu.dual.settings import Dual
from seatgpu.exact.branch_and_bound import BranchAndBound, branch_and_bound
from seatgpu.exact.branch_and_price import BranchAndPrice, branch_and_price
from seatgpu.exact.milp import Milp, solve_milp
from seatgpu.exact.proof import Attempt, Proving
from seatgpu.formulations.build import admit
from seatgpu.methods.auto import Auto, run_auto
from seatgpu.model.errors import InputError, require_choice
from seatgpu.model.problem import Problem
from seatgpu.model.task import Outcome, Task
from seatgpu.search.run import run_anneal, run_greedy
from seatgpu.search.settings import Anneal, GreedyGuest, GreedyTable

Method = Any

MAX_TREE_GUESTS = 2000
PROOF_SECONDS = 60.0  # for each instance, when an exact method is given no budget


def _from_auto(
    prove: Callable[[Attempt, Any], Outcome], steps_per_iteration: int
) -> Callable[[Any, Task], list[Outcome]]:
    """An exact method that starts from `Auto`'s plan."""

    def run(settings: Any, task: Task) -> list[Outcome]:
        options, outcomes = task.options, []
        whole = task.pace()
        iterations = options.iterations or usual_iterations(Auto(), task.problems[0].n, task.problems[0].m)
        starts = run_auto(Auto(), replace(task, seconds=task.seconds / 4, iterations=iterations), prove=False)
        steps = steps_per_iteration * (options.iterations or math.inf)
        for b, (problem, start) in enumerate(zip(task.problems, starts)):
            seconds = max(whole.seconds - whole.elapsed, 0) / (len(starts) - b)
            if options.seconds is None and options.iterations is None:
                seconds = PROOF_SECONDS
            first = int(iterations)

            def progress(done: int, value: float, bound: float, b: int = b, first: int = first) -> None:
                task.report(b, first + done, {"primal/best": value, "bound/upper": bound})

            with task.budget.share(most=seconds) as budget:
                bound = min(task.bounds[b], start.bound)
                attempt = Attempt(
                    problem,
                    start.plan,
                    budget,
                    steps,
                    bound,
                    start.others,
                    task.constants[b],
                    options.workers,
                    progress,
                )
                outcome = prove(attempt, settings)
                outcome.stop_reason = outcome.stop_reason or ("seconds" if budget.left <= 0 else None)
            outcomes.append(outcome)
        return outcomes

    return run


class Entry(NamedTuple):
    settings: type
    run: Callable[[Any, Task], list[Outcome]]


METHODS = {
    "auto": Entry(Auto, run_auto),
    "dual": Entry(Dual, run_dual),
    "greedy_guest": Entry(GreedyGuest, run_greedy),
    "greedy_table": Entry(GreedyTable, run_greedy),
    "anneal": Entry(Anneal, run_anneal),
    "branch_and_bound": Entry(BranchAndBound, _from_auto(branch_and_bound, 100)),
    "branch_and_price": Entry(BranchAndPrice, _from_auto(branch_and_price, 1)),
    "milp": Entry(Milp, _from_auto(solve_milp, 1)),
}


def as_method(method: str | Method) -> Method:
    if isinstance(method, tuple(entry.settings for entry in METHODS.values())):
        return method
    require_choice("method", method, METHODS)
    return METHODS[str(method)].settings()


def require_suitable(method: Method, problem: Problem) -> None:
    """Refuse, before any search, a problem that the method cannot take."""
    if isinstance(method, Milp):
        admit(problem, method.formulation)
    elif isinstance(method, Proving) and problem.n > MAX_TREE_GUESTS:
        raise InputError(
            f"The trees take up to {MAX_TREE_GUESTS:,} guests, not {problem.n:,}. Use method=auto."
        )


def name_of(method: Method) -> str:
    return next(name for name, entry in METHODS.items() if isinstance(method, entry.settings))


def run_method(method: Method, task: Task) -> list[Outcome]:
    return METHODS[name_of(method)].run(method, task)


def usual_iterations(method: Method, n: int, m: int) -> int:
    """The default budget: more for more guests, until an iteration itself gets expensive."""
    wanted = 2000 + 20 * n if isinstance(method, Dual) else 10_000 + 300 * n
    return max(min(wanted, 3_000_000_000 // (n * max(m, n // 40))), 1000)

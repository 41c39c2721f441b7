"""Every method by name: its settings, and how it runs on a chunk of problems."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, cast

from seatgpu.dual.run import run_dual, run_duals
from seatgpu.dual.settings import Dual, useful_iterations
from seatgpu.exact.branch_and_bound import BranchAndBound, branch_and_bound
from seatgpu.exact.branch_and_price import BranchAndPrice, branch_and_price
from seatgpu.exact.milp import Milp, solve_milp
from seatgpu.exact.proof import Proving
from seatgpu.formulations.build import admit
from seatgpu.methods.auto.run import Auto, run_auto
from seatgpu.methods.auto.search import usual_iterations
from seatgpu.methods.proving import MAX_TREE_GUESTS, from_auto
from seatgpu.model.errors import InputError, require_choice
from seatgpu.model.problem import Problem, require_dense_form
from seatgpu.model.task import Outcome, Task
from seatgpu.search.run import run_anneal, run_greedy
from seatgpu.search.settings import Anneal, GreedyGuest, GreedyTable

Method = Auto | Dual | GreedyGuest | GreedyTable | Anneal | Proving


class Entry(NamedTuple):
    settings: type
    run: Callable[[Any, Task], Iterator[list[Outcome]]]
    """Yields an outcome for each instance in order, in lists: each list is checked and saved as it comes."""
    uses_engine: bool = True
    """If not, the method runs on the host as it would on a machine without a GPU."""


METHODS = {
    "auto": Entry(Auto, run_auto),
    "dual": Entry(Dual, run_dual),
    "greedy_guest": Entry(GreedyGuest, run_greedy, uses_engine=False),
    "greedy_table": Entry(GreedyTable, run_greedy, uses_engine=False),
    "anneal": Entry(Anneal, run_anneal, uses_engine=False),
    "branch_and_bound": Entry(BranchAndBound, partial(from_auto, branch_and_bound, 100)),
    "branch_and_price": Entry(BranchAndPrice, partial(from_auto, branch_and_price, 1)),
    "milp": Entry(Milp, partial(from_auto, solve_milp, 1)),
}


def as_method(method: str | Method) -> Method:
    if isinstance(method, tuple(entry.settings for entry in METHODS.values())):
        return cast(Method, method)
    require_choice("method", method, METHODS)
    return METHODS[str(method)].settings()


def name_of(method: Method) -> str:
    return next(name for name, entry in METHODS.items() if isinstance(method, entry.settings))


def entry_of(method: Method) -> Entry:
    return METHODS[name_of(method)]


def require_suitable(method: Method, problem: Problem) -> None:
    """Refuse, before any search, a problem that the method cannot take."""
    if isinstance(method, Milp):
        admit(problem, method.formulation)
    elif isinstance(method, Proving) and problem.n > MAX_TREE_GUESTS:
        raise InputError(
            f"The trees take up to {MAX_TREE_GUESTS:,} guests, not {problem.n:,}. Use method=auto."
        )
    if not isinstance(method, Auto):
        require_dense_form(f"method={name_of(method)}", problem)


def for_instances(method: Method, count: int) -> Method:
    """A batch pays nothing for the column bound, unless it asks for it."""
    return Auto(bound=False) if method == Auto() and count > 1 else method


def run_methods(family: Sequence[Method], task: Task) -> Iterator[list[Outcome]]:
    """Run one method, or a sweep's settings of the dual side by side."""
    if len(family) > 1:
        return run_duals(cast(Sequence[Dual], family), task)
    return entry_of(family[0]).run(family[0], task)


def default_iterations(method: Method, n: int, m: int, sparse: bool = False) -> int:
    usual = usual_iterations(n, m, sparse)
    return min(useful_iterations(n), usual) if isinstance(method, Dual) else usual

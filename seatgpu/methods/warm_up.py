"""Compile or load the kernels that a method needs, before its clock starts."""

from functools import cache

import numpy as np

from seatgpu.dual.decompose import decompose
from seatgpu.dual.settings import Dual
from seatgpu.exact.branch_and_bound import BranchAndBound, branch_and_bound
from seatgpu.exact.branch_and_price import BranchAndPrice, branch_and_price
from seatgpu.exact.milp import Milp
from seatgpu.exact.proof import Attempt
from seatgpu.formulations.build import formulate
from seatgpu.kernels.packed import select
from seatgpu.kernels.packing import pack
from seatgpu.methods.table import Method
from seatgpu.model.budget import Budget
from seatgpu.model.options import Options
from seatgpu.model.pace import Pace
from seatgpu.model.problem import Problem
from seatgpu.search.features import noise_like
from seatgpu.search.local import LocalSearch
from seatgpu.search.settings import Anneal, GreedyGuest, GreedyTable

# Three rivals at two tables: with no valid plan, every search goes through all of its stages.
_IMPOSSIBLE = Problem(np.ones((3, 3)), [2, 2], apart=[(0, 1), (1, 2), (0, 2)])


def warm_up(method: Method, options: Options, shown: bool = False) -> None:
    _local_search()
    if isinstance(method, GreedyGuest | GreedyTable | Anneal):
        return
    _dual(options.engine, options.device)
    if not isinstance(method, Dual):
        _dual("numba", "cpu")
        _tree()
    if isinstance(method, BranchAndPrice):
        _pricing()
    if isinstance(method, Milp):
        formulate(_IMPOSSIBLE).relaxation()  # imports SciPy and HiGHS


@cache
def _local_search() -> None:
    budget = Budget()
    search = LocalSearch(select(pack([_IMPOSSIBLE]), 0), 0, budget)
    noise_like(select(pack([_IMPOSSIBLE.replace(apart=())]), 0))
    search.start()
    search.start(by_table=True)
    search.make_valid(Pace(budget, 1))
    search.anneal(Pace(budget, 1))


@cache
def _dual(engine: str, device: str) -> None:
    options, restarts = Options(threads=1, device=device, engine=engine), np.arange(1)
    decompose(pack([_IMPOSSIBLE]), Dual(), Dual().rates(restarts), restarts, Pace(Budget(), 1), options)


@cache
def _tree() -> None:
    branch_and_bound(Attempt(_IMPOSSIBLE, None, Budget()), BranchAndBound())


@cache
def _pricing() -> None:
    branch_and_price(Attempt(_IMPOSSIBLE, None, Budget()), BranchAndPrice())

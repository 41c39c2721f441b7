"""Compile or load the kernels that a method needs, before its clock starts."""

import importlib
import logging
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial

import numpy as np

from seatgpu.dual.decompose import decompose
from seatgpu.dual.settings import Dual
from seatgpu.exact.branch_and_bound import BranchAndBound, branch_and_bound
from seatgpu.exact.branch_and_price import BranchAndPrice, branch_and_price
from seatgpu.exact.milp import Milp
from seatgpu.exact.proof import Attempt
from seatgpu.formulations.build import formulate
from seatgpu.kernels.jit import on_first_compile
from seatgpu.kernels.packed import select
from seatgpu.kernels.packing import pack
from seatgpu.methods.table import Method, entry_of
from seatgpu.model.budget import Budget
from seatgpu.model.options import Options, available_threads
from seatgpu.model.pace import Pace
from seatgpu.model.problem import Problem, as_sparse
from seatgpu.search.construct import construct
from seatgpu.search.features import noise_like
from seatgpu.search.local import LocalSearch
from seatgpu.search.regions import cut, dense_ties
from seatgpu.search.sparse_anneal import anneal_sparse

# Three rivals at two tables: with no valid plan, every search goes through all of its stages.
_IMPOSSIBLE = Problem(np.ones((3, 3)), [2, 2], apart=[(0, 1), (1, 2), (0, 2)])


_HELPER = "from seatgpu.methods.warm_up import _dual; _dual('numba', 'cpu')"


def warm_up(method: Method, options: Options, large: bool = False) -> None:
    """On a first run, say how far the compiling is, and have a second process take the dual meanwhile.

    ``large`` says that some instance may be solved in its sparse form.
    """
    stages: dict[str, Callable[[], object]] = {"local search": _descent, "annealing": _local_search}
    if not isinstance(method, Dual) and entry_of(method).uses_engine:
        stages["branch and bound"] = _tree
    if large:
        stages["sparse problems"] = _sparse
    if isinstance(method, BranchAndPrice):
        stages["pricing"] = _pricing
    if isinstance(method, Milp):
        stages["HiGHS"] = lambda: formulate(_IMPOSSIBLE).relaxation()  # imports it and SciPy
    if options.engine == "torch":
        stages["torch"] = partial(_dual, "torch", options.device)
    if entry_of(method).uses_engine and not (isinstance(method, Dual) and options.engine == "torch"):
        stages["the dual"] = partial(_dual, "numba", "cpu")
    if "branch and bound" in stages and options.seconds is not None:
        importlib.import_module("highspy")  # for recombination
    helpers: list[subprocess.Popen[bytes]] = []

    def announce(number: int, name: str) -> None:
        logging.getLogger("seatgpu.kernels").warning(
            "Compiling the CPU kernels, which happens once: %s (%d of %d).", name, number, len(stages)
        )
        if number == 1 and "the dual" in stages and available_threads() > 1:
            with suppress(OSError):
                helpers.append(_helper())

    try:
        for number, (name, stage) in enumerate(stages.items(), 1):
            if name == "the dual" and helpers:
                announce(number, name)
                helpers[0].wait()  # if it failed, or has no cache to leave its work in, the stage compiles
            with on_first_compile(partial(announce, number, name)):
                stage()
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def _helper() -> "subprocess.Popen[bytes]":
    quiet, environment = subprocess.DEVNULL, os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-c", _HELPER]
    return subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)


@cache
def _descent() -> None:
    """These come first because the dual's harvest calls them, so the helper finds them in the cache."""
    search = LocalSearch(select(pack([_IMPOSSIBLE]), 0), 0, Budget())
    search.start()
    search.repair()
    search.descend()


@cache
def _local_search() -> None:
    budget = Budget()
    search = LocalSearch(select(pack([_IMPOSSIBLE]), 0), 0, budget)
    noise_like(select(pack([_IMPOSSIBLE.replace(apart=())]), 0))
    search.start(by_table=True)
    search.make_valid(Pace(budget, 1))
    search.anneal(Pace(budget, 1))
    plan, tables = np.array([0, 1, 1]), np.arange(2)
    cut(plan, tables, dense_ties(np.ones((2, 3)), plan, tables), 2, search.random)


@cache
def _sparse() -> None:
    problem = as_sparse(_IMPOSSIBLE)
    construct(problem, np.full(3, -1), np.random.default_rng(0))
    anneal_sparse(problem, np.array([0, 1, 1]), 0, Pace(Budget(), 1))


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

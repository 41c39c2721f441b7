"""Compile or load the kernels that a method needs, before its clock starts."""

import importlib
import logging
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial

import numpy as np

from seatgpu.dual.decompose import decompose
from seatgpu.dual.settings import Dual
from seatgpu.exact.bound import per_guest_bounds
from seatgpu.exact.branch_and_bound import branch_and_bound
from seatgpu.exact.cuts import no_cuts
from seatgpu.exact.master import add_products
from seatgpu.exact.precision import precision, tightened
from seatgpu.exact.pricing import Pricer
from seatgpu.exact.proof import Attempt, exact_form
from seatgpu.exact.settings import BranchAndBound, BranchAndPrice, Milp
from seatgpu.formulations.assignment import rlt
from seatgpu.kernels.jit import on_first_compile
from seatgpu.kernels.packed import select
from seatgpu.kernels.packing import pack
from seatgpu.kernels.threads import blas_controller
from seatgpu.methods.auto.opening import PROVABLE_GUESTS
from seatgpu.methods.auto.run import priceable
from seatgpu.methods.settings import Auto, Method
from seatgpu.methods.table import entry_of
from seatgpu.model.by_table import Allowed
from seatgpu.model.problem import Problem, as_sparse
from seatgpu.model.stack import Stack
from seatgpu.presolve.forms import LARGE
from seatgpu.presolve.reduce import simplify
from seatgpu.runtime.budget import Budget
from seatgpu.runtime.options import Options, available_threads
from seatgpu.runtime.pace import Pace
from seatgpu.search.clusters import Clusters
from seatgpu.search.construct import construct
from seatgpu.search.features import noise_like
from seatgpu.search.local import LocalSearch
from seatgpu.search.regions import cut, dense_ties
from seatgpu.search.sparse_anneal import anneal_sparse
from seatgpu.search.stacked import valid_plans

# Three rivals at two tables: with no valid plan, every search goes through all of its stages.
_IMPOSSIBLE = Problem(np.ones((3, 3)), [2, 2], apart=[(0, 1), (1, 2), (0, 2)])

_HELPER = "from seatgpu.methods.warm_up import _dual; _dual('numba', 'cpu')"


def _stages(
    method: Method, options: Options, examples: Sequence[Problem], guests: int
) -> dict[str, Callable[[], object]]:
    stages: dict[str, Callable[[], object]] = {"local search": _descent, "presolve": _presolve}
    stages["annealing"] = _local_search
    searching = not isinstance(method, Dual) and entry_of(method).uses_engine
    timed = options.seconds is not None
    alone = isinstance(method, Auto) and method.bound is None and len(examples) == 1
    if searching and not (alone and _free_parties(examples[0]) > PROVABLE_GUESTS):
        stages["branch and bound"] = _tree
    if guests > LARGE:
        stages["sparse problems"] = _sparse
    if searching and all(2 * problem.capacity.max() >= problem.n for problem in examples):
        stages["clustering"] = _clustering
    bounding = isinstance(method, Auto) and (method.bound or (alone and priceable(examples[0])))
    if isinstance(method, BranchAndPrice) or bounding:
        stages["pricing"] = _pricing
    if isinstance(method, Milp):
        stages["HiGHS"] = lambda: rlt(_IMPOSSIBLE).relaxation()  # imports it and SciPy
    if options.engine != "numba":
        stages[options.engine] = partial(_dual, options.engine, options.device)
    if entry_of(method).uses_engine and not (isinstance(method, Dual) and options.engine != "numba"):
        stages["the dual"] = partial(_dual, "numba", "cpu")
    if searching and timed:
        importlib.import_module("highspy")
    if "pricing" in stages and timed:
        importlib.import_module("scipy.sparse.csgraph")
        blas_controller()
    return stages


def _free_parties(problem: Problem) -> int:
    """At least so many are left once parties are merged and pins seated."""
    return problem.n - len(problem.together) - len(np.unique(Allowed.of(problem.allowed).guest))


def warm_up(method: Method, options: Options, examples: Sequence[Problem] = (), guests: int = 0) -> None:
    """On a first run, say how far the compiling is, and have a second process take the dual meanwhile.

    ``guests`` are those of the largest instance.
    """
    stages = _stages(method, options, examples, guests)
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
def _presolve() -> None:
    """With the bounds and the first plans."""
    stack = simplify(Stack.of([_IMPOSSIBLE.replace(together=[(0, 0)])])).stack
    one = np.zeros(1)
    tightened(stack, np.arange(1), per_guest_bounds(stack), one, one)
    precision(_IMPOSSIBLE)
    valid_plans(stack)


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
def _clustering() -> None:
    clusters = Clusters(select(pack([Problem(np.ones((2, 2)), [2, 2])]), 0), np.random.default_rng(0))
    clusters.anneal(None, 1.0, Pace(Budget(), 1))


@cache
def _dual(engine: str, device: str) -> None:
    options, restarts = Options(threads=1, device=device, engine=engine), np.arange(1)
    decompose(pack([_IMPOSSIBLE]), Dual(), Dual().rates(restarts), restarts, Pace(Budget(), 1), options)


@cache
def _tree() -> None:
    branch_and_bound(Attempt(_IMPOSSIBLE, None, Budget()), BranchAndBound())


@cache
def _pricing() -> None:
    pricer = Pricer(exact_form(_IMPOSSIBLE), np.arange(3), 2, Budget(), 1)
    pricer.good_tables(pricer.prices(0, np.zeros(3), no_cuts(3), np.zeros(0)), 0.0, 1)
    add_products(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros((0, 0)))

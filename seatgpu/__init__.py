"""Seat guests at tables for the highest total affinity, and prove how good the plan is."""

from seatgpu.dual.settings import Dual
from seatgpu.exact.branch_and_bound import BranchAndBound
from seatgpu.exact.branch_and_price import BranchAndPrice
from seatgpu.exact.milp import Milp
from seatgpu.formulations.build import formulate
from seatgpu.inputs.read import read
from seatgpu.methods.auto.run import Auto
from seatgpu.model.batch import Batch
from seatgpu.model.errors import InputError
from seatgpu.model.problem import Problem
from seatgpu.model.result import Result
from seatgpu.outputs.jobs import load_results
from seatgpu.search.settings import Anneal, GreedyGuest, GreedyTable
from seatgpu.solve import solve, solve_batch
from seatgpu.sweep import sweep

__version__ = "0.2.0"

__all__ = [
    "Anneal",
    "Auto",
    "Batch",
    "BranchAndBound",
    "BranchAndPrice",
    "Dual",
    "GreedyGuest",
    "GreedyTable",
    "InputError",
    "Milp",
    "Problem",
    "Result",
    "formulate",
    "load_results",
    "read",
    "solve",
    "solve_batch",
    "sweep",
]

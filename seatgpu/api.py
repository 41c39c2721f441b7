"""The public names. `seatgpu/__init__.py` imports them on first use."""

from seatgpu.dual.settings import Dual
from seatgpu.exact.settings import BranchAndBound, BranchAndPrice, Milp
from seatgpu.formulations.build import formulate
from seatgpu.formulations.linear import LinearProgram
from seatgpu.formulations.qubo import Qubo
from seatgpu.inputs.read import read
from seatgpu.methods.settings import Auto
from seatgpu.model.batch import Batch
from seatgpu.model.errors import InputError
from seatgpu.model.problem import Problem
from seatgpu.model.result import Result, Results
from seatgpu.outputs.jobs import load_results
from seatgpu.runner.ranking import SweepResult
from seatgpu.score import Score, score
from seatgpu.search.settings import Anneal, GreedyGuest, GreedyTable
from seatgpu.solve import solve, solve_batch
from seatgpu.sweep import sweep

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
    "LinearProgram",
    "Milp",
    "Problem",
    "Qubo",
    "Result",
    "Results",
    "Score",
    "SweepResult",
    "formulate",
    "load_results",
    "read",
    "score",
    "solve",
    "solve_batch",
    "sweep",
]

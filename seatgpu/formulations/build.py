"""Every formulation by name."""

from seatgpu.formulations.assignment import basic, compact, quadratic, rlt
from seatgpu.formulations.clique import clique, require_no_tables
from seatgpu.formulations.linear import LinearProgram
from seatgpu.formulations.program import count_scored_pairs, require_coefficients
from seatgpu.formulations.qubo import Qubo, qubo
from seatgpu.model.errors import InputError, require_choice, require_number
from seatgpu.model.problem import Problem, as_dense, require_dense_form

LINEAR = {"basic": basic, "rlt": rlt, "compact": compact, "clique": clique}
FORMULATIONS = (*LINEAR, "quadratic", "qubo")


def admit(problem: Problem, formulation: str) -> None:
    """Refuse a problem that the formulation cannot hold, or whose model would be too large."""
    require_choice("formulation", formulation, FORMULATIONS)
    require_dense_form(f"The {formulation} formulation", problem)
    problem = as_dense(problem)
    n, m, pairs = problem.n, problem.m, count_scored_pairs(problem)
    if formulation == "clique":
        require_no_tables(problem)
    seating = m * (3 * n + 2 * len(problem.together) + 2 * len(problem.apart))
    counts = {
        "basic": seating + 7 * pairs * m,
        "rlt": seating + 9 * pairs * m,
        "compact": seating + 2 * pairs * m * (m + 1),
        "clique": 1.5 * n * (n - 1) * (n - 2),
        "quadratic": seating + pairs * m,
        "qubo": n * m * (n + m),
    }
    require_coefficients(formulation, problem, counts[formulation])


def formulate(
    problem: Problem, formulation: str = "rlt", penalty: float | None = None
) -> LinearProgram | Qubo:
    """Write a problem as ``basic``, ``rlt``, ``compact``, ``clique``, ``quadratic`` or ``qubo``.

    The model has ``names``, ``write(path)`` and ``decode(solution)``. A linear one also has
    ``relaxation()``; a QUBO has ``Q``, ``offset`` and ``to_dimod()``, and takes a ``penalty`` in place of
    the default that provably makes every minimum a valid plan.
    """
    admit(problem, formulation)
    problem = as_dense(problem)
    if penalty is not None:
        require_number("penalty", penalty)
        if formulation != "qubo":
            raise InputError(f"Only a qubo has a penalty. Leave it out for {formulation}.")
    if formulation == "qubo":
        return qubo(problem, penalty)
    return quadratic(problem) if formulation == "quadratic" else LINEAR[formulation](problem)

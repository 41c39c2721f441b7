"""Programs written against release c7c31ea."""

import dataclasses
import inspect
import pickle

import numpy as np
import pytest
import torch

import seatgpu

RUN = "seconds iterations restarts seed threads device engine compile"
RULES = "affinity capacity table_value min_seats guest_size allowed together apart"
# For each name, its arguments in order. Those after the star are keywords only.
ARGUMENTS = {
    "solve": f"problem method * {RUN} initial",
    "solve_batch": f"problems method * {RUN} initial",
    "sweep": f"problems space method * trials {RUN}",
    "read": "path tables * seats min_seats negate wishes table_values previous move_cost layout columns "
    "sheet encoding decimal weights",
    "formulate": "problem formulation penalty",
    "load_results": "folder",
    "Problem": f"{RULES} guests tables name",
    "Batch": RULES,
    "Result": "status assignment objective bound seconds stop_reason message name guests tables history",
    "Dual": "scheme lambda_lr sigma_lr price_lr lambda_decay sigma_decay decay_end inflation "
    "centre repair swaps",
    "Auto": "",
    "Anneal": "",
    "GreedyGuest": "order swaps",
    "GreedyTable": "swaps",
    "BranchAndBound": "gap branching",
    "BranchAndPrice": "gap",
    "Milp": "gap formulation",
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_the_public_names_keep_their_arguments(name):
    positional, _, keywords = ARGUMENTS[name].partition("*")
    now = list(inspect.signature(getattr(seatgpu, name)).parameters)
    assert name in seatgpu.__all__
    assert now[: len(positional.split())] == positional.split()
    assert set(keywords.split()) <= set(now)


def test_one_problem():
    affinity = [[0, 3, 1, 0], [2, 0, 0, 1], [0, 0, 0, 4], [0, 5, 0, 0]]
    problem = seatgpu.Problem(affinity, [2, 2], apart=[(1, 3)], guests=["a", "b", "c", "d"], name="four")
    assert (problem.n, problem.m, problem.guest_name(1), problem.table_labels) == (4, 2, "b", ("1", "2"))
    assert seatgpu.Problem(**problem.replace(apart=()).arguments()).apart.shape == (0, 2)
    result = pickle.loads(pickle.dumps(seatgpu.solve(problem, initial=[0, -1, -1, 1])))
    assert (result.status, result.objective, result.bound, result.gap) == ("optimal", 9, 9, 0)
    assert (result.name, result.guests, result.stop_reason) == ("four", tuple("abcd"), "proof")
    assert result.assignment.dtype == np.int64 and result.seconds > 0
    assert isinstance(dataclasses.asdict(result)["history"], dict)
    assert result.history["primal/best"][-1, 1] == 9
    assert issubclass(seatgpu.InputError, ValueError)


def test_a_batch_and_a_sweep():
    batch = seatgpu.Batch(torch.rand(3, 12, 12), capacity=[4] * 3)
    assert (len(batch), batch.device, batch[-1].n, len(batch[1:])) == (3, "cpu", 12, 2)
    swept = seatgpu.sweep(batch, {"sigma_lr": [0.03, 0.1], "centre": [1, 0]}, iterations=50, restarts=2)
    columns = "setting sigma_lr centre objective gap gap_se agreed_share agreed_at solved"
    assert list(swept.rows[0]) == columns.split() and swept.objectives.shape == (4, 3)
    results = seatgpu.solve_batch((problem for problem in batch), swept.best, iterations=50, restarts=2)
    assert isinstance(results, list)
    assert [r.objective for r in results] == swept.objectives[swept.rows[0]["setting"]].tolist()
    assert seatgpu.solve_batch([]) == []
    assert len(seatgpu.solve_batch(batch[0], "greedy_guest")) == 1

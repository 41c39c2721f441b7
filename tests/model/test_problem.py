import numpy as np
import pytest
import torch

import seatgpu
from seatgpu.model.check import broken_rules, objective
from support import all_plans, random_problem, values


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"affinity": [[0, np.nan], [0, 0]]}, r"affinity\[0, 1\] is nan"),
        ({"affinity": [[0, 1], [-np.inf, 0]]}, r"affinity\[1, 0\] is -inf"),
        ({"affinity": [[0, 1], [0]]}, "rectangular"),
        ({"affinity": np.zeros((2, 3))}, "shape"),
        ({"affinity": [["a", "b"], ["c", "d"]]}, "real numbers"),
        ({"affinity": []}, "at least one"),
        ({"affinity": np.broadcast_to(0.0, (10**6, 10**6))}, "beyond the limit"),
        ({"capacity": [1.5, 2]}, "whole numbers"),
        ({"capacity": 2}, "an entry for each table"),
        ({"table_value": np.zeros((2, 3))}, "shape"),
        ({"min_seats": 3}, "Lower min_seats"),
        ({"guest_size": [-1, 1]}, "guest_size"),
        ({"allowed": [[2, 1], [1, 1]]}, "true or false"),
        ({"together": [(0, 2)]}, "indices from 0 to 1"),
        ({"apart": [(-1, 0)]}, "indices from 0 to 1"),
        ({"apart": [0, 1]}, "index pairs"),
        ({"apart": [(1, 1)]}, "avoid themselves"),
        ({"guests": ["Ann"]}, "2 names"),
    ],
)
def test_bad_arguments_name_the_place(change, message):
    with pytest.raises(seatgpu.InputError, match=message):
        seatgpu.Problem(**{"affinity": np.zeros((2, 2)), "capacity": [2, 2]} | change)


def test_a_problem_owns_its_numbers():
    affinity = torch.ones(2, 2, dtype=torch.float64)
    problem = seatgpu.Problem(affinity, torch.tensor([2]))
    affinity += 1
    assert seatgpu.solve(problem).objective == 4


def test_a_batch_names_the_bad_instance():
    affinity = np.zeros((3, 2, 2))
    affinity[2, 0, 1] = np.nan
    with pytest.raises(seatgpu.InputError, match="Instance 2"):
        seatgpu.solve_batch(seatgpu.Batch(affinity, [2]))


def test_the_checker_agrees_with_a_second_one():
    for problem in (random_problem(seed, 5) for seed in range(60)):
        plans = all_plans(problem)
        found = [-np.inf if broken_rules(problem, plan) else objective(problem, plan) for plan in plans]
        assert found == pytest.approx(values(problem, plans))

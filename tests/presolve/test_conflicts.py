import numpy as np
import pytest

import seatgpu
from seatgpu.presolve.conflicts import find_conflict
from support import optimum, random_problem

NORTH, SOUTH, ANY = [1, 0], [0, 1], [1, 1]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"capacity": [2, 1]}, ["4", "3", "seats"]),
        ({"together": [(0, 1), (1, 2)], "capacity": [2, 2]}, ["Ann", "Bo", "Cy"]),
        ({"allowed": [NORTH] * 4}, ["North"]),
        ({"allowed": [NORTH, SOUTH, ANY, ANY], "together": [(0, 1)]}, ["Ann", "Bo"]),
        ({"allowed": [NORTH, NORTH, ANY, ANY], "apart": [(0, 1)]}, ["Ann", "Bo", "North"]),
        ({"together": [(0, 1), (1, 2)], "apart": [(0, 2)]}, ["Ann, Bo, Cy"]),
        ({"apart": [(1, 2), (2, 3), (1, 3)]}, ["Bo, Cy and Di", "3 tables"]),
        ({"min_seats": 3}, ["6", "4"]),
    ],
)
def test_impossible_requests_are_explained_by_name(rules, words):
    names = {"guests": ["Ann", "Bo", "Cy", "Di"], "tables": ["North", "South"]}
    result = seatgpu.solve(seatgpu.Problem(np.ones((4, 4)), **{"capacity": [3, 3]} | names | rules))
    assert result.status == "infeasible"
    assert [word for word in words if word not in result.message] == []


def test_no_possible_problem_is_called_impossible():
    refused = [problem for problem in map(random_problem, range(1000)) if find_conflict(problem)]
    assert len(refused) > 100
    assert {optimum(problem) for problem in refused} == {-np.inf}

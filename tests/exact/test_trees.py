"""The trees on their own, without the plan of `auto`, which would hide a bound that is too low."""

import numpy as np
import pytest

import seatgpu
from seatgpu.exact import bound
from seatgpu.exact.bound import per_guest_bounds
from seatgpu.exact.branch_and_bound import branch_and_bound
from seatgpu.exact.branch_and_price import branch_and_price
from seatgpu.exact.milp import solve_milp
from seatgpu.exact.precision import common_divisors
from seatgpu.exact.proof import Attempt
from seatgpu.model.stack import Stack, load_limits
from seatgpu.runtime.budget import Budget
from support import (
    moved,
    needs_cuda,
    optimum,
    plain_problem,
    random_problem,
    simplified,
    values,
    with_dominant_scores,
)

TREES = {
    "guest": lambda attempt: branch_and_bound(attempt, seatgpu.BranchAndBound()),
    "ryan": lambda attempt: branch_and_bound(attempt, seatgpu.BranchAndBound(branching="ryan")),
    "price": lambda attempt: branch_and_price(attempt, seatgpu.BranchAndPrice()),
    "milp": lambda attempt: solve_milp(attempt, seatgpu.Milp()),
}
PROBLEMS = [simplified(random_problem(seed, 8, 4)) for seed in range(1000, 1200)]
CASES = [(problem, optimum(problem)) for problem in PROBLEMS if problem]


@pytest.mark.parametrize("tree", TREES)
def test_a_tree_finds_and_proves_the_optimum(tree):
    for problem, best in CASES[: 50 if tree == "milp" else None]:
        outcome = TREES[tree](Attempt(problem, None, Budget()))
        assert outcome.bound == pytest.approx(best, abs=1e-6)
        assert (-np.inf if outcome.plan is None else values(problem, outcome.plan)[0]) == pytest.approx(best)


@pytest.mark.parametrize("tree", ["guest", "ryan", "price"])
@pytest.mark.parametrize("steps", [1, 2, 5, 12])
def test_a_tree_that_is_cut_off_never_reports_a_wrong_bound(tree, steps):
    for problem, best in CASES[:100]:
        bounds = []
        attempt = Attempt(
            problem, None, Budget(), steps, progress=lambda *point, to=bounds: to.append(point[2])
        )
        assert min([TREES[tree](attempt).bound, *bounds]) >= best - 1e-7


@pytest.mark.parametrize("seed", range(30))
def test_the_trees_agree_beyond_brute_force(seed):
    problem = simplified(random_problem(seed, 14, 5)) or plain_problem(seed, 13, 4)
    bounds = [TREES[tree](Attempt(problem, None, Budget())).bound for tree in ("guest", "ryan", "price")]
    assert bounds == pytest.approx([bounds[0]] * 3)


@pytest.mark.parametrize(
    "method", [seatgpu.BranchAndBound(gap=0.5), seatgpu.BranchAndPrice(gap=0.05)], ids=str
)
def test_a_requested_gap_ends_the_search(method):
    problem = plain_problem(3, 18, 3)
    result = seatgpu.solve(problem, method)
    proof = seatgpu.solve(problem, "branch_and_price")
    assert proof.status == "optimal"
    assert result.bound >= proof.objective
    assert result.gap <= method.gap + 1e-9
    assert result.stop_reason in ("gap", "proof")


@pytest.mark.parametrize("device", [None, "cpu", pytest.param("cuda", marks=needs_cuda)])
def test_the_per_guest_bound_holds_in_a_mixed_batch(device):
    problems, optima = zip(*CASES)
    bounds = per_guest_bounds(moved(Stack.of(problems), device))
    assert (bounds >= np.array(optima) - 1e-9).all()
    assert bounds == pytest.approx([per_guest_bounds(Stack.of([problem]))[0] for problem in problems])


@pytest.mark.parametrize(
    ("scores", "divisor"),
    [([100, 250, -50], 50), ([0.3, 0.1 + 0.2, 1.5], 0.3), ([1, np.pi], 0), ([1e9, 1e-9], 0), ([0, 0], 0)],
)
def test_the_common_divisor(scores, divisor):
    assert common_divisors(np.array([scores], float))[0] == pytest.approx(divisor)


@pytest.mark.parametrize("method", ["branch_and_bound", "branch_and_price"])
@pytest.mark.parametrize(("tables", "best"), [("5x4", 552), ("2x10", 636)])
def test_the_published_wedding_is_proven(method, tables, best, data):
    result = seatgpu.solve(seatgpu.read(data / "weddings/wedding17.csv", tables), method)
    assert (result.status, result.objective) == ("optimal", best)


def per_guest_bound_by_sorting(problem):
    """Each guest fills each table seat by seat, with the best worth for a seat that is left."""
    least, most = load_limits(problem)
    size = problem.guest_size
    total = problem.affinity.trace()
    for i in range(problem.n):
        others = [
            j for j in range(problem.n) if j != i and sorted([i, j]) not in np.sort(problem.apart).tolist()
        ]
        worth = (problem.affinity[i] + problem.affinity[:, i])[others] / 2 / size[others]
        filled = np.cumsum([0, *np.sort(worth.repeat(size[others]))[::-1]])
        options = []
        for k in np.flatnonzero(problem.allowed[i] & (size[i] <= problem.capacity)):
            sums = filled[max(least[k] - size[i], 0) : max(most[k] - size[i], 0) + 1]
            options.append(problem.table_value[i, k] + (sums.max() if len(sums) else filled.max()))
        total += max(options, default=-np.inf)
    return total


@pytest.mark.parametrize("device", [None, "cpu"])
def test_the_per_guest_bound_is_its_definition(device, monkeypatch):
    monkeypatch.setattr(bound, "_DEVICE_CELLS", 20_000)
    drawn = [random_problem(seed, 70, 6) for seed in range(80)]
    drawn += [with_dominant_scores(problem, seed) for seed, problem in enumerate(drawn)]
    problems = list(filter(None, map(simplified, drawn)))
    bounds = per_guest_bounds(moved(Stack.of(problems), device))
    assert bounds == pytest.approx(list(map(per_guest_bound_by_sorting, problems)), rel=1e-9)

import numpy as np
import pytest

from seatgpu.model.reduce import fix_guests, merge_parties, simplify
from support import all_plans, optimum, random_problem, values


def assert_equivalent(problem, reduction, best):
    """Every plan of the reduction lifts to one of equal worth, and the best is among them."""
    if reduction is None:
        assert best == -np.inf
        return
    plans = np.empty((1, 0), int) if reduction.problem is None else all_plans(reduction.problem)
    own = reduction.constant + (
        np.zeros(1) if reduction.problem is None else values(reduction.problem, plans)
    )
    assert own == pytest.approx(values(problem, [reduction.lift(plan) for plan in plans]))
    assert own.max() == pytest.approx(best)


def test_fixing_guests_keeps_every_value():
    for seed in range(300):
        problem, random = random_problem(seed, 6), np.random.default_rng(seed)
        partial = np.where(random.random(problem.n) < 0.4, random.integers(problem.m, size=problem.n), -1)
        plans = all_plans(problem)
        best = values(problem, plans[((plans == partial) | (partial < 0)).all(1)]).max()
        assert_equivalent(problem, fix_guests(problem, partial), best)


@pytest.mark.parametrize("reduce", [merge_parties, simplify])
def test_merging_and_pinning_keep_every_value(reduce):
    for problem in (random_problem(seed, 6) for seed in range(200)):
        assert_equivalent(problem, reduce(problem), optimum(problem))

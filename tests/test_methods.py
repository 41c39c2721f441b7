"""The same properties for every method, against brute force."""

import numpy as np
import pytest

import seatgpu
from seatgpu.dual.settings import SCHEMES
from seatgpu.methods.settings import METHODS
from seatgpu.search.settings import REPAIRS
from support import BACKENDS, all_plans, assert_proven, assert_sound, optimum, random_problem, values

DUALS = [
    *(seatgpu.Dual(scheme=scheme, inflation=0.5) for scheme in SCHEMES),
    *(seatgpu.Dual(repair=repair, centre=False, price_lr=0) for repair in REPAIRS),
]
VARIANTS = [
    seatgpu.GreedyGuest(order="value", swaps=True),
    seatgpu.GreedyTable(swaps=True),
    seatgpu.BranchAndBound(branching="ryan"),
    seatgpu.Dual(swaps=False),
]
PROBLEMS = [random_problem(seed) for seed in range(70)]
OPTIMA = [optimum(problem) for problem in PROBLEMS]


def test_the_sample_holds_possible_and_impossible_problems():
    assert 0.5 < np.isfinite(OPTIMA).mean() < 0.9


@pytest.mark.parametrize("method", [*METHODS, *DUALS, *VARIANTS], ids=str)
def test_a_mixed_batch_is_sound_and_equals_a_loop_of_single_solves(method):
    batch = seatgpu.solve_batch(PROBLEMS, method, iterations=100, restarts=2, threads=2)
    for problem, best, result in zip(PROBLEMS, OPTIMA, batch):
        assert_sound(problem, result, best)
        assert (result.assignment is None) == (best == -np.inf)
    for problem, result in zip(PROBLEMS[:10], batch):
        alone = seatgpu.solve(problem, method, iterations=100, restarts=2, threads=1)
        assert np.array_equal(alone.assignment, result.assignment)


@pytest.mark.parametrize("backend", BACKENDS[1:])
@pytest.mark.parametrize("method", ["auto", *DUALS], ids=str)
def test_the_torch_engine_keeps_every_rule(method, backend):
    """torch pays for each shape, so it gets only the largest problems."""
    problems, optima = zip(*((p, best) for p, best in zip(PROBLEMS, OPTIMA) if p.n > 4 and p.m == 3))
    results = seatgpu.solve_batch(problems, method, iterations=50, restarts=4, threads=1, **backend)
    for problem, best, result in zip(problems, optima, results):
        assert_sound(problem, result, best)
    reached = [r.objective == pytest.approx(best) for r, best in zip(results, optima) if best > -np.inf]
    assert np.mean(reached) > 0.9


def test_auto_proves_small_problems():
    for problem, result in zip(PROBLEMS, seatgpu.solve_batch(PROBLEMS)):
        assert_proven(problem, result)


@pytest.mark.parametrize("method", METHODS)
def test_an_initial_plan_is_never_made_worse(method):
    possible = [problem for problem, best in zip(PROBLEMS[:50], OPTIMA) if best > -np.inf]
    starts = [all_plans(p)[values(p, all_plans(p)).argmax()] for p in possible]
    for problem, result in zip(possible, seatgpu.solve_batch(possible, method, iterations=1, initial=starts)):
        assert result.objective == pytest.approx(optimum(problem))


@pytest.mark.parametrize("method", METHODS)
def test_partial_and_broken_initial_plans_give_sound_results(method):
    random = np.random.default_rng(0)
    starts = [random.integers(-1, problem.m, problem.n) for problem in PROBLEMS[:40]]
    results = seatgpu.solve_batch(PROBLEMS[:40], method, iterations=20, initial=starts)
    for problem, best, result in zip(PROBLEMS, OPTIMA, results):
        assert_sound(problem, result, best)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [0, 1e-9, 1e12])
def test_scores_of_any_scale_work(method, scale):
    problems = [
        p.replace(affinity=scale * p.affinity, table_value=scale * p.table_value) for p in PROBLEMS[:25]
    ]
    for problem, best, result in zip(problems, OPTIMA, seatgpu.solve_batch(problems, method, iterations=200)):
        assert_sound(problem, result)
        if best > -np.inf and "greedy" not in method:
            assert result.objective == pytest.approx(scale * best, rel=1e-9, abs=1e-9 * scale)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seconds", [0, 0.002])
def test_a_run_without_time_is_sound(method, seconds):
    for problem, best in zip(PROBLEMS[:40], OPTIMA):
        assert_sound(problem, seatgpu.solve(problem, method, seconds=seconds), best)

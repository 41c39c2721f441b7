import itertools

import numpy as np
import pytest

import seatgpu
from seatgpu.model.reduce import merge_parties
from seatgpu.search.advice import best_changes
from seatgpu.search.subset import CHOICES, choose, resolve
from support import BACKENDS, all_plans, plain_problem, random_problem, values


def neighbours(problem, plan):
    for i, k in itertools.product(range(problem.n), range(problem.m)):
        yield np.where(np.arange(problem.n) == i, k, plan)
    for i, j in itertools.combinations(range(problem.n), 2):
        swapped = plan.copy()
        swapped[[i, j]] = plan[[j, i]]
        yield swapped


@pytest.mark.parametrize("order", ["input", "value"])
def test_greedy_guest_is_the_papers(order):
    for problem in (plain_problem(seed, 14, 4) for seed in range(10)):
        pair = problem.affinity + problem.affinity.T
        value, room, plan = problem.table_value.copy(), problem.capacity.copy(), np.zeros(14, int)
        worth = pair.sum(1) - pair.diagonal() + value.max(1)
        for i in range(14) if order == "input" else np.argsort(-worth):
            plan[i] = k = np.where(room > 0, value[i], -np.inf).argmax()
            value[:, k] += pair[i]
            room[k] -= 1
        assert seatgpu.solve(problem, seatgpu.GreedyGuest(order)).assignment.tolist() == plan.tolist()


@pytest.mark.parametrize("partial", [[-1] * 12, [2, 0, 2] + [-1] * 9])
def test_greedy_table_is_the_papers(partial):
    for problem in (plain_problem(seed, 12, 3) for seed in range(10)):
        pair, plan = problem.affinity + problem.affinity.T, np.array(partial)
        for k in range(3):
            while (plan == k).sum() < 4:
                value = problem.table_value[:, k] + pair[plan == k].sum(0)
                plan[np.where(plan < 0, value, -np.inf).argmax()] = k
        result = seatgpu.solve(problem, "greedy_table", initial=partial)
        assert result.assignment.tolist() == plan.tolist()


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", [seatgpu.GreedyGuest(swaps=True), "dual", "anneal"], ids=str)
def test_descent_leaves_no_better_move_or_swap(method, backend):
    problems = [random_problem(seed, 25, 5).replace(together=()) for seed in range(40)]
    results = seatgpu.solve_batch(problems, method, iterations=5, restarts=1, threads=1, **backend)
    solved = [(p, r) for p, r in zip(problems, results) if r.assignment is not None]
    assert len(solved) > 20
    for problem, result in solved:
        assert values(problem, list(neighbours(problem, result.assignment))).max() < result.objective + 1e-3


@pytest.mark.parametrize("how", CHOICES)
def test_the_subset_search_finds_the_best_plan_of_the_freed_guests(how):
    def brute_force(problem, plan):
        return all_plans(problem)[values(problem, all_plans(problem)).argmax()]

    for seed in range(60):
        problem, random = random_problem(seed).replace(together=()), np.random.default_rng(seed)
        valid = all_plans(problem)[values(problem, all_plans(problem)) > -np.inf]
        for plan in valid[:1]:
            free = choose(problem, plan, 4, how, random)
            kept = (np.delete(valid, free, 1) == np.delete(plan, free)).all(1)
            best = values(problem, valid[kept & np.isin(valid[:, free], plan[free]).all(1)]).max()
            assert values(problem, resolve(problem, plan, free, brute_force))[0] == pytest.approx(best)


def test_the_advice_starts_with_the_best_change():
    for problem in map(random_problem, range(100)):
        for plan in all_plans(problem)[values(problem, all_plans(problem)) > -np.inf][:1]:
            merged = merge_parties(problem)
            near = [merged.lift(other) for other in neighbours(merged.problem, merged.project(plan))]
            changes, gain = (
                best_changes(problem, plan),
                values(problem, near).max() - values(problem, plan)[0],
            )
            assert (changes[0].gain if changes else 0) == pytest.approx(gain, abs=1e-9)

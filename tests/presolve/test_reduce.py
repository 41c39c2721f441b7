"""Each reduction of a whole stack, against brute force on each of its instances."""

import numpy as np
import pytest

from seatgpu.model.plans import party_labels
from seatgpu.model.problem import as_dense, as_sparse
from seatgpu.model.stack import Stack, stacked
from seatgpu.presolve.reduce import fix_guests, merge_parties, simplify
from seatgpu.presolve.run import presolve
from support import (
    all_plans,
    moved,
    optimum,
    random_problem,
    values,
    with_dominant_scores,
    with_seatless_guests,
)

PROBLEMS = [random_problem(seed, 6) for seed in range(200)]
FORMS = ["host", "tensors", "sparse"]


def stacks(problems, form):
    """Each stack, with the indices of its problems."""
    if form == "sparse":
        return [(Stack.of([as_sparse(problem)]), [b]) for b, problem in enumerate(problems)]
    return [(moved(Stack.of(problems), "cpu" if form == "tensors" else None), range(len(problems)))]


def scores_before_and_after(problem, reduction, b):
    """For every plan of the smaller problem, what it claims to score and what its lifted plan does."""
    if reduction.stack.n[b]:
        smaller = as_dense(reduction.stack.problem(b))
        plans = all_plans(smaller)
        claimed = values(smaller, plans)
    else:
        plans = np.full((1, 1), -1)
        claimed = np.array([-np.inf if reduction.stack.min_seats[b].any() else 0])
    lifted = reduction.lift(plans, np.full(len(plans), b))[:, : problem.n]
    return claimed + reduction.constant[b], values(problem, lifted)


def assert_equivalent(problem, reduction, b, best):
    """Every plan of the reduction lifts to one of equal worth, and the best is among them."""
    if not reduction.possible[b]:
        assert best == -np.inf
        return
    claimed, lifted = scores_before_and_after(problem, reduction, b)
    assert claimed == pytest.approx(lifted)
    assert claimed.max() == pytest.approx(best)


@pytest.mark.parametrize("form", FORMS)
def test_fixing_guests_keeps_every_value(form):
    random = np.random.default_rng(0)
    problems = [problem.replace(together=()) for problem in PROBLEMS]
    partials = []
    for problem in problems:
        tables = random.integers(problem.m, size=problem.n)
        seated = (random.random(problem.n) < 0.4) & problem.allowed[np.arange(problem.n), tables]
        partials.append(np.where(seated, tables, -1))
    for stack, places in stacks(problems, form):
        reduction = fix_guests(stack, stacked([partials[place] for place in places], -1))
        for b, place in enumerate(places):
            plans = all_plans(problems[place])
            agreeing = ((plans == partials[place]) | (partials[place] < 0)).all(1)
            assert_equivalent(problems[place], reduction, b, values(problems[place], plans[agreeing]).max())


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("reduce", [merge_parties, simplify])
def test_merging_and_pinning_keep_every_value(reduce, form):
    problems = PROBLEMS + [with_seatless_guests(problem, seed) for seed, problem in enumerate(PROBLEMS[:80])]
    for stack, places in stacks(problems, form):
        reduction = reduce(stack)
        for b, place in enumerate(places):
            assert_equivalent(problems[place], reduction, b, optimum(problems[place]))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("exactly", [False, True])
def test_no_plan_is_lost_with_the_dominant_scores(exactly, form):
    problems = [with_dominant_scores(problem, seed) for seed, problem in enumerate(PROBLEMS)]
    covered, ruled = [], 0
    for stack, places in stacks(problems, form):
        for reduction in presolve(stack, True, exactly):
            for b, row in enumerate(reduction.rows):
                covered.append(places[row])
                problem = problems[places[row]]
                best = optimum(problem)
                if not reduction.possible[b]:
                    assert best == -np.inf
                    continue
                claimed, lifted = scores_before_and_after(problem, reduction, b)
                slack = 1e-13 * max(abs(problem.affinity).max(), abs(problem.table_value).max())
                kept = claimed > -np.inf
                assert (lifted[kept] > -np.inf).all()
                assert (claimed[kept] >= lifted[kept] - slack).all()
                assert reduction.overstates[b] or (claimed[kept] <= lifted[kept] + slack).all()
                assert max(claimed.max(), reduction.left_out[b]) >= best - slack
                assert lifted.max(initial=-np.inf, where=kept) >= best - slack or not exactly
                ruled += reduction.left_out[b] > -np.inf
    assert sorted(covered) == list(range(len(problems)))
    assert ruled > 20


def test_parties_are_the_components_of_the_together_pairs():
    from scipy.sparse import coo_array, csgraph

    random = np.random.default_rng(0)
    for count in range(0, 400, 7):
        pairs = random.integers(300, size=(count, 2))
        _, labels = csgraph.connected_components(coo_array((np.ones(count), pairs.T), (300, 300)))
        assert np.array_equal(party_labels(300, pairs), labels)

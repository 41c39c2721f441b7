import numpy as np
import pytest

import seatgpu
from support import BACKENDS, plain_problem

PROBLEMS = [plain_problem(seed, n, 5) for seed, n in enumerate((40, 40, 55))]


@pytest.mark.parametrize("backend", BACKENDS)
def test_each_setting_scores_as_it_does_alone(backend):
    space = {"scheme": ["linear", "augmented"], "lambda_lr": [0.1, 1.0], "inflation": [0, 2]}
    keywords = {"iterations": 40, "restarts": 2, "seed": 5, "threads": 1} | backend
    swept = seatgpu.sweep(PROBLEMS, space, **keywords)
    assert len({row["objective"] for row in swept.rows}) > 4
    for row in swept.rows:
        alone = seatgpu.solve_batch(PROBLEMS, seatgpu.Dual(**{key: row[key] for key in space}), **keywords)
        objectives = np.array([result.objective for result in alone])
        gaps = 1 - objectives / swept.objectives.max(0)
        assert swept.objectives[row["setting"]].tolist() == objectives.tolist()
        assert (row["objective"], row["gap"]) == pytest.approx((objectives.mean(), gaps.mean()))
        assert row["gap_se"] == pytest.approx(gaps.std(ddof=1) / 3**0.5)
    assert [row["gap"] for row in swept.rows] == sorted(row["gap"] for row in swept.rows)
    assert swept.best.lambda_lr == swept.rows[0]["lambda_lr"]


def test_agreement_is_counted():
    method = seatgpu.Dual(sigma_decay=0)
    rows = seatgpu.sweep(PROBLEMS, {"sigma_lr": [0, 1]}, method, iterations=300).rows
    never, often = sorted(rows, key=lambda row: row["sigma_lr"])
    assert (never["agreed_share"], never["agreed_at"]) == (0, None)
    assert often["agreed_share"] > 0.5 and 1 < often["agreed_at"] <= 300


def test_ranges_go_through_optuna_reproducibly():
    space = {"sigma_lr": "0.01..0.3", "scheme": ["scalar", "per_guest"]}
    first, second = (seatgpu.sweep(PROBLEMS, space, trials=20, iterations=30).rows for _ in range(2))
    assert first == second
    assert len({row["sigma_lr"] for row in first if 0.01 <= row["sigma_lr"] <= 0.3}) == 20


def test_an_impossible_instance_does_not_spoil_the_ranking():
    impossible = seatgpu.Problem(np.ones((3, 3)), [1, 1])
    swept = seatgpu.sweep([impossible, PROBLEMS[0]], {"sigma_lr": [0.1]}, iterations=30)
    assert swept.rows[0]["solved"] == 1 and np.isnan(swept.objectives[0, 0])


@pytest.mark.parametrize(
    "space", [{"sigma": [1]}, {"sigma_lr": []}, {"sigma_lr": [-1]}, {"sigma_lr": "0.1..1"}], ids=str
)
def test_a_bad_space_is_refused(space):
    with pytest.raises(seatgpu.InputError):
        seatgpu.sweep(PROBLEMS, space)

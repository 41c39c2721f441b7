"""Python calls that release 8b01fae stopped halfway. Each takes the keywords of its call."""

import numpy as np

import seatgpu

BUDGET = {"iterations": 20_000, "restarts": 1, "threads": 1}


def scores(count, n):
    """Whole numbers from a formula, so that no random generator can change them."""
    instance, i, j = np.indices((count, n, n))
    return (7 * instance + 3 * i * i + 5 * j + i * j) % 11 - 4


def batch():
    return seatgpu.Batch(scores(8, 12).astype(np.float32), [4] * 3, together=[(0, 1)], apart=[(1, 2)])


def problems():
    sides = {"Side": ["bride", "groom"] * 6}
    return [seatgpu.Problem(own, [4] * 3, name=f"p{b}", columns=sides) for b, own in enumerate(scores(8, 12))]


def python_batch(**keywords):
    return seatgpu.solve_batch(batch(), "dual", **BUDGET, **keywords)


def python_list(**keywords):
    starts = [np.arange(12) % 3, None] * 4
    return seatgpu.solve_batch(problems(), "anneal", initial=starts, **BUDGET, **keywords)


def python_sweep(**keywords):
    return seatgpu.sweep(batch(), {"sigma_lr": [0.03, 0.3]}, **BUDGET, **keywords)

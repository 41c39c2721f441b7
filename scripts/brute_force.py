"""Check every method against brute force on many small problems, under every rule and scale of scores."""

import argparse
import sys
import traceback
from collections import Counter
from pathlib import Path

import numpy as np

import seatgpu
from measures.common import header, row
from seatgpu.dual.settings import SCHEMES
from seatgpu.methods.settings import METHODS

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import support

SCALES = (1, 1, 1, 1e-9, 1e-3, 1e6, 1e12)
VARIANTS = [
    *(seatgpu.Dual(scheme=scheme, centre=False, inflation=0.5) for scheme in SCHEMES),
    seatgpu.BranchAndBound(branching="ryan"),
    seatgpu.Auto(bound=True),
]
WINDOW = 500


def drawn(seed: int) -> seatgpu.Problem:
    """Each rule is in about a third of the problems, and a fifth have dominant scores."""
    problem = support.random_problem(seed)
    scale = SCALES[seed % len(SCALES)]
    if seed % 5 == 0:
        return support.with_dominant_scores(problem, seed)
    return problem.replace(affinity=scale * problem.affinity, table_value=scale * problem.table_value)


def verdict(problem: seatgpu.Problem, result: seatgpu.Result, best: float) -> str:
    """The tolerance is the documented one: 1e-9 of the objective, and what float64 may lose."""
    highest = max(np.abs(problem.affinity).max(), np.abs(problem.table_value).max())
    slack = (2e-9 * abs(best) if best > -np.inf else 0) + 1e-14 * problem.n * highest
    if result.bound is not None and result.bound < best - slack:
        return "false claim"
    if result.assignment is None:
        if best == -np.inf:
            return "best"
        return "false claim" if result.status == "infeasible" else "no plan"
    value = support.values(problem, result.assignment)[0]
    if abs(value - result.objective) > slack + 2e-9 * abs(result.objective):
        return "invalid plan"
    if value >= best - slack:
        return "best"
    return "false claim" if result.status == "optimal" else "worse"


def verdicts(problems: list[seatgpu.Problem], optima: list[float], method: object, threads: int) -> list[str]:
    try:
        results = seatgpu.solve_batch(problems, method, iterations=30, restarts=1, threads=threads)
    except Exception:
        if len(problems) > 1:
            return [verdicts([p], [best], method, threads)[0] for p, best in zip(problems, optima)]
        traceback.print_exc()
        return ["crash"]
    return list(map(verdict, problems, results, optima))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20_000, help="problems")
    parser.add_argument("--first", type=int, default=0, help="the first problem's seed")
    parser.add_argument("--threads", type=int, default=1)
    given = parser.parse_args()
    faults, end = ("invalid plan", "false claim", "crash"), given.first + given.count
    counts: dict[str, Counter[str]] = {name: Counter() for name in [*METHODS, "other settings"]}
    for turn, first in enumerate(range(given.first, end, WINDOW)):
        seeds = range(first, min(first + WINDOW, end))
        problems = list(map(drawn, seeds))
        optima = list(map(support.optimum, problems))
        for name, method in zip(counts, [*METHODS, VARIANTS[turn % len(VARIANTS)]]):
            for seed, found in zip(seeds, verdicts(problems, optima, method, given.threads)):
                counts[name][found] += 1
                if found in faults:
                    print(f"{found}: {method} on drawn({seed})", flush=True)
    kinds = ("best", "worse", "no plan", *faults)
    header("Method", *kinds)
    for name, own in counts.items():
        row(name, *(own[kind] for kind in kinds))
    return int(any(own[fault] for own in counts.values() for fault in faults))


if __name__ == "__main__":
    sys.exit(main())

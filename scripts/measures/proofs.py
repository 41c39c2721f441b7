"""The exact methods and the formulations, on all CPU cores."""

import time

import seatgpu
from measures.common import Bench, header, row
from measures.peers import installed, run_peer
from seatgpu.inputs.instances.generators import Generated

TREES = (seatgpu.BranchAndBound(), seatgpu.BranchAndBound(branching="ryan"), seatgpu.BranchAndPrice())


def verdict(value: float | None, bound: float | None, seconds: float) -> str:
    if value is None or bound is None:
        return "no plan"
    return (
        f"{seconds:.2f} s"
        if bound - value <= 1e-6 * abs(value)
        else f"gap {(bound - value) / abs(value):.2%}"
    )


def prove(problem: seatgpu.Problem, method: object, seconds: float) -> str:
    result = seatgpu.solve(problem, method, seconds=seconds, device="cpu")
    return verdict(result.objective, result.bound, result.seconds)


def proofs(bench: Bench) -> None:
    """The time to a proof, or the gap when the limit is reached."""
    tiny, thirty = (
        sorted(path.stem for path in bench.data.glob(f"mdgplib/{p}")) for p in ("*_n01[02]_*", "Ran*_n030_*")
    )
    limits = dict.fromkeys([*tiny, "wedding17 5x4", "wedding17 2x10"], 2) | dict.fromkeys(thirty, 30)
    cp_sat = installed().get("CP-SAT")
    header("Instance", "Limit", "`branch_and_bound`", "with `ryan`", "`branch_and_price`", "CP-SAT")
    for name, seconds in (limits | {"wedding64 8x8": 60, "wedding129 13x10": 30}).items():
        problem = bench.problem(name)
        cells = [
            prove(problem, tree, seconds) if problem.n < 20 or tree is TREES[2] else "" for tree in TREES
        ]
        row(name, f"{seconds} s", *cells, verdict(*run_peer(cp_sat, bench, name, seconds)) if cp_sat else "")
    row("wedding129 13x10", "600 s", "", "", prove(problem, TREES[2], 600), "")


def formulations(bench: Bench) -> None:
    """Each linear formulation under HiGHS for up to 20 s, beside `branch_and_price`."""
    header("Instance, optimum", "Model", "Rows", "Columns", "Build", "Relaxation", "Proof")
    for name in ("RanInt_n012_ss_01", "wedding17 5x4", "RanInt_n030_ss_01"):
        problem = bench.problem(name)
        best = seatgpu.solve(problem, "branch_and_price", device="cpu")
        row(
            f"{name}, {best.objective:,.0f}",
            "`branch_and_price`",
            *[""] * 4,
            verdict(best.objective, best.bound, best.seconds),
        )
        for formulation in ("basic", "rlt", "compact", "clique"):
            try:
                program, seconds = built(problem, formulation)
            except seatgpu.InputError:
                row("", f"`{formulation}`", *[""] * 4, "cannot hold it")
                continue
            row(
                "",
                f"`{formulation}`",
                f"{program.rows:,}",
                f"{program.columns:,}",
                f"{1000 * seconds:.1f} ms",
                f"{program.relaxation():,.1f}",
                prove(problem, seatgpu.Milp(formulation=formulation), 20),
            )


def built(problem: seatgpu.Problem, formulation: str) -> tuple[object, float]:
    """The program, and the seconds until HiGHS holds it."""
    start = time.perf_counter()
    program = seatgpu.formulate(problem, formulation)
    program.solver()
    return program, time.perf_counter() - start


def build(bench: Bench) -> None:
    """`basic` for a `uniform` instance of 200 guests at 20 tables, until HiGHS holds it."""
    program, seconds = built(Generated("uniform", 1, 200, 20).instance(0), "basic")
    header("Rows", "Columns", "Time")
    row(f"{program.rows:,}", f"{program.columns:,}", f"{seconds:.2f} s")

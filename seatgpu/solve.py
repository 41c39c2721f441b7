"""The public calls that solve problems."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

from seatgpu.methods.table import Method, as_method
from seatgpu.model.batch import Batch
from seatgpu.model.errors import InputError
from seatgpu.model.options import Options
from seatgpu.model.problem import Problem
from seatgpu.model.result import Result, Results
from seatgpu.runner.batch import solve_all
from seatgpu.runner.call import Callback, python_call
from seatgpu.runner.instances import Given


def solve(
    problem: Problem,
    method: str | Method = "auto",
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    restarts: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    device: str = "auto",
    engine: str = "auto",
    compile: bool = False,
    initial: Any = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: bool | None = None,
    callback: Callback | None = None,
) -> Result:
    """Seat the guests of one problem. Ctrl-C returns the best plan so far.

    Args:
        method: a method's name, or its settings, such as ``Dual(sigma_lr=0.1)``.
        seconds: the wall budget of the call, but for compiling or loading the kernels once.
        iterations: the budget of each restart. On the CPU it makes the plan reproducible.
            With neither budget, a number of iterations scaled to the problem.
        restarts: independent runs, of which the best counts.
        threads: all cores by default.
        device: ``auto``, ``cpu``, ``cuda`` or ``cuda:N``.
        engine: ``auto``, ``cuda`` (the fused kernel), ``torch`` or ``numba``.
        compile: run the torch engine's step through ``torch.compile``.
        initial: a table for each guest, or -1 for none yet. A valid plan is never made worse.
        out: a new folder for the results and TensorBoard's curves. With it, SIGTERM acts as Ctrl-C does.
            Without it, nothing is written.
        resume: go on with the stopped run in ``out``, or start it if there is none.
        progress: show a bar; by default, on a terminal or in a notebook.
        callback: gets each `Result` as it finishes, on the caller's thread.
    """
    if isinstance(problem, Batch | list | tuple):
        raise InputError(
            f"solve takes one Problem, not a {type(problem).__name__}. For many, use solve_batch."
        )
    return solve_batch(
        [problem], method, seconds=seconds, iterations=iterations, restarts=restarts, seed=seed,
        threads=threads, device=device, engine=engine, compile=compile, initial=[initial],
        out=out, resume=resume, progress=progress, callback=callback,
    )[0]  # fmt: skip


def solve_batch(
    problems: Iterable[Problem] | Batch,
    method: str | Method = "auto",
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    restarts: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    device: str = "auto",
    engine: str = "auto",
    compile: bool = False,
    initial: Sequence[Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: bool | None = None,
    callback: Callback | None = None,
) -> Results:
    """Solve problems of any sizes, or a `Batch`. Returns a list of results in order, which has ``to_frame``.

    The keywords are those of `solve`; ``seconds`` is for the whole batch, and ``initial`` holds a plan or
    None for each problem. ``callback`` gets results in the order they finish, each with its ``index``.
    """
    given = Given(problems, initial)
    options = Options(
        seconds, iterations, restarts, seed, threads, given.device(device, engine), engine, compile
    )
    return solve_all(python_call(given, as_method(method), options, out, resume, progress, callback))

"""The public calls that solve problems."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace

from numpy.typing import ArrayLike

from seatgpu.methods.settings import Method, as_method
from seatgpu.model.batch import Batch
from seatgpu.model.errors import InputError
from seatgpu.model.problem import Problem
from seatgpu.model.result import Result, Results
from seatgpu.planning.run import solve_planned
from seatgpu.planning.settings import Hosting
from seatgpu.runner.call import Callback, OnInterrupt, interrupts, python_call
from seatgpu.runner.instances import Given
from seatgpu.runtime.options import Options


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
    initial: ArrayLike | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: bool | None = None,
    callback: Callback | None = None,
    on_interrupt: OnInterrupt = "return",
    even: bool = Hosting.even,
    optional_tables: bool = Hosting.optional_tables,
    company: bool = Hosting.company,
    mix: str | Sequence[str] | None = None,
    rounds: int = Hosting.rounds,
    plans: int = Hosting.plans,
    chairs: str = Hosting.chairs,
) -> Result:
    """Seat the guests of one problem. Ctrl-C returns the best plan so far.

    Args:
        problem: the guests, the tables and the rules.
        method: a method's name, or its settings, such as ``Dual(sigma_lr=0.1)``.
        seconds: the wall budget of the call, but for compiling or loading the kernels once.
        iterations: the budget of each restart. On the CPU it makes the plan reproducible.
            With neither budget, a number of iterations scaled to the problem.
        restarts: independent runs, of which the best counts.
        seed: fixes the random starts.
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
        on_interrupt: after Ctrl-C, ``return`` the best so far, or save it and ``raise`` KeyboardInterrupt.
        even: for guests with names, prefer even loads among plans of equal score.
        optional_tables: a table is empty or holds at least its ``min_seats``.
        company: whoever knows anyone sits with someone they know.
        mix: the names, in ``problem.columns``, of categories and numbers to spread over the tables.
        rounds: sittings with as few repeated meetings as can be, in ``Result.rounds``.
        plans: good plans that really differ; the others are in ``Result.alternatives``.
        chairs: ``round``, ``long`` or ``none``. Guests with names get ``Result.seats``.

    Returns:
        A `Result`. If there is no plan, its ``status`` and ``message`` say why.

    Raises:
        InputError: if a keyword is out of range, the method cannot take the problem, or ``out`` holds
            another run.

    Example:
        >>> problem = seatgpu.Problem([[0, 3, 1], [2, 0, 0], [0, 0, 0]], capacity=[2, 2])
        >>> seatgpu.solve(problem, seconds=1).objective
        5.0
    """
    if isinstance(problem, Batch | list | tuple):
        raise InputError(
            f"solve takes one Problem, not a {type(problem).__name__}. For many, use solve_batch."
        )
    hosting = Hosting(even, optional_tables, company, mix, rounds, plans, chairs)
    options = Options(seconds, iterations, restarts, seed, threads, device, engine, compile)
    given = Given([problem], [initial])
    call = python_call(given, as_method(method), options, out, resume, progress, callback, asdict(hosting))
    with interrupts(call, on_interrupt):
        return replace(solve_planned(call, hosting)[0])  # a plain `Result`, with all its fields made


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
    initial: Sequence[ArrayLike | None] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: bool | None = None,
    callback: Callback | None = None,
    on_interrupt: OnInterrupt = "return",
) -> Results:
    """Solve many problems at once.

    Args:
        problems: a `Batch`, or problems of any sizes.
        method: a method's name, or its settings.
        seconds: the wall budget of the whole batch.
        iterations: the budget of each restart.
        restarts: for each instance.
        initial: a plan or None for each problem, such as an earlier call's ``assignments``.
        callback: gets each `Result` in the order in which they finish, with its ``index``.
        seed: as in `solve`, like ``threads``, ``device``, ``engine``, ``compile``, ``out``, ``resume``,
            ``progress`` and ``on_interrupt``.

    Returns:
        `Results`: a list in the order of the problems, which also has its figures as arrays.

    Raises:
        InputError: as `solve` does, and for an instance of a `Batch` whose values are out of range.

    Example:
        >>> batch = seatgpu.Batch(np.ones((5, 4, 4)), capacity=[2, 2])
        >>> seatgpu.solve_batch(batch, "dual", iterations=50).objectives.tolist()
        [8.0, 8.0, 8.0, 8.0, 8.0]
    """
    given = Given(problems, initial)
    device = given.default_device(device, engine)
    options = Options(seconds, iterations, restarts, seed, threads, device, engine, compile)
    call = python_call(given, as_method(method), options, out, resume, progress, callback)
    with interrupts(call, on_interrupt):
        return Results(solve_planned(call, Hosting()), int(given.guests.max(initial=0)), given.device)

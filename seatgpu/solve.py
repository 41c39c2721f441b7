"""The public calls that solve problems."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace

from numpy.typing import ArrayLike

from seatgpu.hosting.run import solve_hosted
from seatgpu.hosting.settings import Hosting
from seatgpu.methods.settings import Method, as_method
from seatgpu.model.batch import Batch
from seatgpu.model.errors import InputError
from seatgpu.model.problem import Problem
from seatgpu.model.result import Result, Results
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
        on_interrupt: after Ctrl-C, ``return`` the best so far, or save it and ``raise`` KeyboardInterrupt.
        even: for guests with names, prefer even loads among plans of equal score.
        optional_tables: a table is empty or holds at least its ``min_seats``.
        company: whoever knows anyone sits with someone they know.
        mix: the names, in ``problem.columns``, of categories and numbers to spread over the tables.
        rounds: sittings with as few repeated meetings as can be, in ``Result.rounds``.
        plans: good plans that really differ; the others are in ``Result.alternatives``.
        chairs: ``round``, ``long`` or ``none``. Guests with names get ``Result.seats``.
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
        return replace(solve_hosted(call, hosting)[0])  # a plain `Result`, with all its fields made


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
    """Solve problems of any sizes, or a `Batch`. Returns a list of results in order.

    The list also has ``assignments``, ``objectives`` and ``bounds`` as arrays, and ``to_frame``.

    The keywords are those of `solve`; ``seconds`` is for the whole batch, and ``initial`` holds a plan or
    None for each problem. ``callback`` gets results in the order they finish, each with its ``index``.
    """
    given = Given(problems, initial)
    device = given.default_device(device, engine)
    options = Options(seconds, iterations, restarts, seed, threads, device, engine, compile)
    call = python_call(given, as_method(method), options, out, resume, progress, callback)
    with interrupts(call, on_interrupt):
        return Results(solve_hosted(call, Hosting()), int(given.guests.max(initial=0)), given.device)

"""The public calls that solve problems."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from seatgpu.batching import Clock, Job, as_sequence, chunks, windows, with_fallback
from seatgpu.methods.table import Method, as_method, require_suitable, run_method
from seatgpu.methods.warm_up import warm_up
from seatgpu.model.batch import Batch
from seatgpu.model.budget import Budget
from seatgpu.model.errors import InputError
from seatgpu.model.history import Observer
from seatgpu.model.options import Options
from seatgpu.model.problem import Problem
from seatgpu.model.result import Result
from seatgpu.model.task import Outcome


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
        engine: ``auto``, ``torch`` or ``numba``.
        compile: run the torch engine's step through ``torch.compile``.
        initial: a table for each guest, or -1 for none yet. A valid plan is never made worse.
    """
    return solve_batch(
        [problem], method, seconds=seconds, iterations=iterations, restarts=restarts, seed=seed,
        threads=threads, device=device, engine=engine, compile=compile, initial=[initial],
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
) -> list[Result]:
    """Solve problems of any sizes, or a `Batch`, and return a result for each, in order.

    The keywords are those of `solve`; ``seconds`` is for the whole batch, and ``initial`` holds a plan or
    None for each problem.
    """
    problems, device = as_sequence(problems, device, engine)
    options = Options(seconds, iterations, restarts, seed, threads, device, engine, compile).resolved()
    if initial is not None and len(initial) != len(problems):
        raise InputError(
            f"initial holds {len(initial)} plans for {len(problems)} problems; give one for each."
        )
    settings = as_method(method)
    warm_up(settings, options)
    budget = Budget(seconds)
    with budget.catching_interrupts():
        results = list(stream(problems, len(problems), settings, options, budget, Observer(), initial))
    unstarted = Result("unknown", stop_reason="interrupted", message="Interrupted before this instance.")
    return results + [unstarted] * (len(problems) - len(results))


def stream(
    problems: Iterable[Problem | Result],
    count: int,
    method: Method,
    options: Options,
    budget: Budget,
    observer: Observer,
    initial: Sequence[Any] | None = None,
) -> Iterator[Result]:
    """Yield results in input order, holding one window of problems at a time.

    A `Result` in the input passes through. After Ctrl-C the stream ends with the current window.
    """
    with budget.share() as running:
        clock, first, began = Clock(running, count), 0, running.elapsed
        for window in windows(problems, options):
            results = {index: item for index, item in enumerate(window, first) if isinstance(item, Result)}
            jobs = []
            for index, item in enumerate(window, first):
                if isinstance(item, Problem):
                    require_suitable(method, item)
                    jobs.append(Job(index, item, observer, None if initial is None else initial[index]))
            clock.waiting -= len(results)
            for group, task in chunks(jobs, method, options, clock):
                pace = task.pace()
                outcomes = [
                    with_fallback(task, b, outcome) for b, outcome in enumerate(run_method(method, task))
                ]
                timed = options.seconds is not None and (options.iterations is None or pace.progress > 0.9)
                seconds, began = (running.elapsed - began) / len(group), running.elapsed
                for job, outcome in zip(group, outcomes):
                    if running.interrupted:
                        outcome.stop_reason = "interrupted"
                    results[job.index] = job.result(outcome, seconds, "seconds" if timed else "iterations")
            results |= {job.index: job.result(Outcome(), 0.0, "proof") for job in jobs if job.simple is None}
            for index in sorted(results):
                observer.result(index, results[index])
                yield results[index]
            first += len(window)
            if running.interrupted:
                return

"""The public call that sweeps the dual's settings."""

import os
from collections.abc import Iterable, Mapping

from seatgpu.dual.settings import Dual
from seatgpu.methods.settings import as_method
from seatgpu.model.batch import Batch
from seatgpu.model.problem import Problem
from seatgpu.runner.call import Callback, OnInterrupt, interrupts, python_call
from seatgpu.runner.instances import Given
from seatgpu.runner.ranking import SweepResult
from seatgpu.runner.space import Space
from seatgpu.runner.sweeping import sweep_all
from seatgpu.runtime.options import Options


def sweep(
    problems: Problem | Iterable[Problem] | Batch,
    space: Mapping[str, object] | None = None,
    method: str | Dual = "dual",
    *,
    trials: int | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    restarts: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    device: str = "auto",
    engine: str = "auto",
    compile: bool = False,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: bool | None = None,
    callback: Callback | None = None,
    on_interrupt: OnInterrupt = "return",
) -> SweepResult:
    """Run every setting on every problem from the same random starts, and rank the settings.

    The answer has ``rows``, ``best``, ``objectives``, ``curves``, ``interrupted`` and ``to_frame()``.

    Args:
        space: for each setting of `Dual`, a list of values or a range such as ``"0.01..0.3"``.
        method: the settings that are not swept.
        trials: how many settings Optuna tries; needed with a range.
        restarts: for each setting.
        callback: gets the `Result` of each setting on each problem, with its ``setting`` and ``index``.
            The other keywords are those of `solve_batch`.
    """
    given = Given(problems, None)
    device = given.default_device(device, engine)
    options = Options(seconds, iterations, restarts, seed, threads, device, engine, compile)
    swept = Space(space, as_method(method), trials, options.seed)
    keys = {"space": swept.given, "trials": trials}
    call = python_call(given, swept.base, options, out, resume, progress, callback, keys, swept.side_by_side)
    with interrupts(call, on_interrupt):
        return sweep_all(call, swept)

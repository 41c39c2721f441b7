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
    """Run every setting of `Dual` on every problem from the same random starts, and rank the settings.

    Args:
        problems: one problem, a `Batch`, or a list.
        space: for each field of `Dual` to vary, a list of values or a range such as ``"0.01..0.3"``.
        method: the settings that are not swept.
        trials: how many settings Optuna tries; needed with a range.
        seconds: the wall budget of the whole sweep.
        iterations: the budget of each restart.
        restarts: for each setting.
        callback: gets the `Result` of each setting on each problem, with its ``setting`` and ``index``.
        seed: as in `solve`, like ``threads``, ``device``, ``engine``, ``compile``, ``out``, ``resume``,
            ``progress`` and ``on_interrupt``.

    Returns:
        A `SweepResult`, whose ``best`` can be given to `solve_batch`.

    Raises:
        InputError: as `solve_batch` does, and if ``space`` names an unknown field or a value out of range.

    Example:
        >>> batch = seatgpu.Batch(np.ones((5, 4, 4)), capacity=[2, 2])
        >>> swept = seatgpu.sweep(batch, {"sigma_lr": [0.03, 0.1]}, iterations=50)
        >>> len(swept.rows), swept.objectives.shape
        (2, (2, 5))
    """
    given = Given(problems, None)
    device = given.default_device(device, engine)
    options = Options(seconds, iterations, restarts, seed, threads, device, engine, compile)
    swept = Space(space, as_method(method), trials, options.seed)
    keys = {"space": swept.given, "trials": trials}
    call = python_call(given, swept.base, options, out, resume, progress, callback, keys, swept.side_by_side)
    with interrupts(call, on_interrupt):
        return sweep_all(call, swept)

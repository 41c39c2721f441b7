"""Opening the engine that the options name, and how much it can and should be given at once."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from seatgpu.dual.engine import Engine
from seatgpu.dual.numba.engine import NumbaEngine
from seatgpu.dual.placing import say_once
from seatgpu.dual.settings import Dual, Rates
from seatgpu.kernels.packed import PackedStack
from seatgpu.runtime.budget import Budget
from seatgpu.runtime.options import Options

HOST_MEMORY = 400_000_000  # bytes for the restarts that run at once
# Guest-table cells over all restarts at which torch's cost for each operation no longer shows.
_FULL_CPU, _FULL_GPU = 250_000, 16_000_000


@contextmanager
def open_engine(
    packed: PackedStack,
    settings: Dual,
    rates: Rates[np.ndarray],
    keys: np.ndarray,
    budget: Budget,
    options: Options,
) -> Iterator[Engine]:
    if options.engine == "numba":
        yield NumbaEngine(packed, settings, rates, keys, budget.flag, options.workers)
        return
    from seatgpu.dual.torch.device import plain_errors, torch_settings
    from seatgpu.dual.torch.engine import TorchEngine

    with torch_settings(options.workers), plain_errors():
        if options.engine == "cuda":
            from seatgpu.dual.cuda import driver
            from seatgpu.dual.cuda.engine import CudaEngine, obstacle

            if (reason := obstacle(packed, settings)) is None:
                yield CudaEngine(packed, settings, rates, keys, budget.flag, driver.gpu_at(options.device))
                return
            say_once(f"The fused engine cannot run {reason}, so the torch engine does.")
        yield TorchEngine(packed, settings, rates, keys, budget.flag, options.device, options.compile)


def memory_limit(options: Options) -> int:
    if options.device == "cpu":
        return HOST_MEMORY
    from seatgpu.dual.torch.device import free_memory

    return free_memory(options.device) // 2


def most_runs(n: int, m: int, options: Options) -> int:
    """How many restarts, over all instances, fit in memory at once."""
    each = 24 * m * n if options.engine == "numba" else 96 * max(m, 32) * n
    return max(memory_limit(options) // each, 1)


def full_runs(n: int, m: int, options: Options) -> int:
    """How many restarts, over all instances, the torch engine needs at once to reach its speed."""
    cells = _FULL_CPU if options.device == "cpu" else _FULL_GPU
    return min(max(cells // (n * m), 1), most_runs(n, m, options))

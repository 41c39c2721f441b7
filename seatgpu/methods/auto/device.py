"""What a device adds to `auto`: restarts of the dual on a whole chunk, before the stages on the CPU."""

from dataclasses import dataclass

import numpy as np

from seatgpu.dual.decompose import decompose
from seatgpu.dual.run import best_plans, reporting, suitable_restarts
from seatgpu.dual.settings import Dual
from seatgpu.kernels.packing import pack
from seatgpu.kernels.random import restart_keys
from seatgpu.runtime.pace import Pace
from seatgpu.runtime.task import Task


@dataclass(frozen=True)
class DeviceRestarts:
    rates: Dual = Dual(
        lambda_lr=(0.8, 0.8, 1.1, 1.6), sigma_lr=(0.07, 0.25, 0.04, 0.1), price_lr=(0.28, 0.2, 0.13, 0.1)
    )
    """The restarts take these four settings in turn, since the best differs by problem."""
    time_share: float = 0.6
    """Of the seconds. The stages on the CPU have the rest."""
    iteration_share: float = 0.1
    """Of the iterations of a restart on the CPU, for each of the many here."""
    least_iterations: int = 1000
    """Unless the budget has fewer. With less, the dual's copies seldom agree."""

    def run(self, task: Task) -> list[np.ndarray | None]:
        """The best plan of each instance."""
        whole = task.pace
        steps = min(whole.steps, max(whole.steps * self.iteration_share, self.least_iterations))
        packed = pack(task.stack)
        pace = Pace(whole.budget, steps, whole.left * self.time_share)
        restarts = suitable_restarts(packed, Dual(), task, pace)
        keys = restart_keys(task.options.seed, restarts)
        watch = reporting(task.curves, len(restarts))
        task.curves.begin_phase(self.time_share)
        ledger = decompose(packed, self.rates, self.rates.rates(restarts), keys, pace, task.options, watch)
        task.curves.begin_phase()
        plans = best_plans(ledger, task.stack, len(restarts))
        return [plan[:n] if plan[0] >= 0 else None for plan, n in zip(plans, task.stack.n)]

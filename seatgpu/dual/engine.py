"""What every engine offers."""

from typing import Protocol

import numpy as np

from seatgpu.dual.ledger import Ledger
from seatgpu.runtime.curves import TAGS
from seatgpu.runtime.pace import Block

MEASURES = TAGS[:6]
"""The Lagrangian, the disagreement, σ's mean, Λ's norm, the record and the last recovery, in scaled units."""

QUICK_CELLS = 100_000
"""Guest-table cells, over all restarts and iterations, that take about as long as starting a thread."""


class Engine(Protocol):
    """Holds the state of each restart of each instance of a packed stack."""

    recovery_cost: float
    """The iterations that take as long as a recovery far from agreement, to be kept back under a deadline."""

    def advance(self, block: Block, marks: np.ndarray, recover: bool = True) -> np.ndarray:
        """Run a block of iterations; the last block ends with a recovery.

        Returns `MEASURES` after each of the iterations in ``marks``, as (instance, restart, mark, measure),
        with NaN where the budget's flag stopped a restart first.
        """

    def ledger(self) -> Ledger[np.ndarray]:
        """What the restarts have found, on the host."""

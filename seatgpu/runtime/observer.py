"""How the loop tells of its work. Solvers know nothing of files, TensorBoard or terminals."""

from typing import NamedTuple

import numpy as np

from seatgpu.runtime.curves import Curves
from seatgpu.runtime.result_columns import ResultColumns


class Delivery(NamedTuple):
    """Runs that have just ended, with their rows in their chunk's curves."""

    curves: Curves
    rows: np.ndarray
    results: ResultColumns
    agreed_at: np.ndarray | None = None  # as in `Outcomes`


class Observer:
    """The calls come from several threads, but one at a time."""

    def begin(self, curves: Curves) -> None:
        """A chunk starts."""

    def deliver(self, delivery: Delivery) -> None:
        """Some of its runs have ended."""

    def tick(self) -> None:
        """A moment has passed, and the curves may have grown."""

    def close(self) -> None:
        """The loop has ended, for whatever reason."""

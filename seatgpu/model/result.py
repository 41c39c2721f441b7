"""What a solve returns."""

from dataclasses import dataclass, field

import numpy as np

TOLERANCE = 1e-9  # a bound proves a plan optimal when this close, relative to the scores


@dataclass(frozen=True, eq=False)
class Result:
    status: str
    """``optimal`` (proven), ``feasible``, ``infeasible`` (proven) or ``unknown`` (no plan found).

    A run folder also holds ``error`` for an instance that could not be read.
    """
    assignment: np.ndarray | None = None
    """Each guest's table, from 0 and in input order."""
    objective: float | None = None
    bound: float | None = None
    """A proven upper bound on the objective of any plan."""
    seconds: float = 0.0
    """Wall time. Instances that are solved together share theirs equally."""
    stop_reason: str = "finished"
    """``iterations``, ``seconds``, ``gap``, ``proof``, ``memory``, ``interrupted`` or ``finished``."""
    message: str = ""
    """Why there is no plan, and what to try."""
    name: str | None = None
    guests: tuple[str, ...] | None = field(default=None, repr=False)
    tables: tuple[str, ...] | None = field(default=None, repr=False)
    history: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    """For each TensorBoard tag, rows of (iteration, value)."""

    @property
    def gap(self) -> float | None:
        """How much better the best plan could be, as a share of this plan's objective."""
        if self.objective is None or self.bound is None:
            return None
        return relative_gap(self.objective, self.bound)


def relative_gap(objective: float, bound: float) -> float:
    return max(bound - objective, 0.0) / (abs(objective) or abs(bound) or 1.0)

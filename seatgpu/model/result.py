"""What a solve returns."""

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from seatgpu.model.errors import require_extra

if TYPE_CHECKING:
    from pandas import DataFrame

TOLERANCE = 1e-9  # a bound proves a plan optimal when this close, relative to the scores
_COLUMNS = ["index", "name", "status", "objective", "bound", "gap", "seconds", "stop_reason", "assignment"]


@dataclass(frozen=True, eq=False, repr=False)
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
    """Why there is no plan, or only a first one, and what to try."""
    name: str | None = None
    guests: tuple[str, ...] | None = None
    tables: tuple[str, ...] | None = None
    history: dict[str, np.ndarray] = field(default_factory=dict)
    """For each TensorBoard tag, rows of (iteration, value)."""
    index: int = 0
    """The instance's place in its batch."""
    setting: dict[str, Any] = field(default_factory=dict)
    """In a sweep or under ``-m``, the values that tell this run from the others."""
    seats: np.ndarray | None = None
    """Each guest's chair at their table, from 1 and in order round it."""
    rounds: tuple["Result", ...] = ()
    """With ``rounds``, each of them. This result is the first."""
    alternatives: tuple["Result", ...] = ()
    """With ``plans``, the other plans."""
    notes: tuple[str, ...] = ()
    """What the hosts should know, such as what ``company`` cost."""

    @property
    def gap(self) -> float | None:
        """How much better the best plan could be, as a share of this plan's objective."""
        if self.objective is None or self.bound is None:
            return None
        return relative_gap(self.objective, self.bound)

    def __repr__(self) -> str:
        parts = [repr(self.status), f"index={self.index}" if self.name is None else f"name={self.name!r}"]
        parts += [f"{key}={value!r}" for key, value in self.setting.items()]
        for name, style in (("objective", ".10g"), ("bound", ".10g"), ("gap", ".2%"), ("seconds", ".3g")):
            if getattr(self, name) is not None:
                parts.append(f"{name}={getattr(self, name):{style}}")
        return f"Result({', '.join(parts)})"


class Results(list[Result]):
    """A list of results that prints as one line."""

    def to_frame(self) -> "DataFrame":
        """A pandas DataFrame with a row for each result. It needs pandas."""
        rows = [result.setting | {name: getattr(result, name) for name in _COLUMNS} for result in self]
        return data_frame(rows, _COLUMNS)

    def __repr__(self) -> str:
        statuses = Counter("unfinished" if r.stop_reason == "interrupted" else r.status for r in self)
        parts = [f"{count:,} {status}" for status, count in statuses.most_common()]
        finished = [r.objective for r in self if r.objective is not None and r.stop_reason != "interrupted"]
        if finished:
            parts.append(f"mean objective {np.mean(finished):.10g}")
        return f"Results({', '.join(parts)})"


def data_frame(rows: list[dict[str, Any]], columns_if_empty: list[str]) -> "DataFrame":
    return require_extra("pandas", "pandas").DataFrame(rows, columns=None if rows else columns_if_empty)


def relative_gap(objective: float, bound: float) -> float:
    return max(bound - objective, 0.0) / (abs(objective) or abs(bound) or 1.0)

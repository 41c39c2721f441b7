"""A sweep's scores by setting and instance, and their ranking."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from seatgpu.dual.settings import Dual
from seatgpu.model.result import data_frame
from seatgpu.outputs.sweep_files import Score

if TYPE_CHECKING:
    from pandas import DataFrame

OBJECTIVE, RESTARTS = 0, 1  # of a run's figures, which are the last four of a `Score`


@dataclass(frozen=True, repr=False)
class SweepResult:
    """The ranking that `sweep` returns.

    Attributes:
        rows: a row for each ranked setting, best first, with the columns of ``sweep.csv``.
        best: the winner. None only if the sweep was stopped before any setting had finished an instance.
        objectives: (setting, instance), indexed by a row's ``setting``. NaN stands for no plan or no run.
        curves: by ``setting``, the means over the instances, in the form of `Result.history`.
        interrupted: if so, the rows rank only some settings, on the instances that all of those finished.

    Example:
        >>> batch = seatgpu.Batch(np.ones((5, 4, 4)), capacity=[2, 2])
        >>> swept = seatgpu.sweep(batch, {"sigma_lr": [0.03, 0.1]}, iterations=50)
        >>> len(swept.rows), swept.objectives.shape
        (2, (2, 5))
    """

    rows: list[dict[str, Any]]
    best: Dual | None
    objectives: np.ndarray
    curves: list[dict[str, np.ndarray]] = field(default_factory=list)
    interrupted: bool = False

    def to_frame(self) -> "DataFrame":
        """The rows as a pandas DataFrame. It needs pandas."""
        return data_frame(self.rows, ["setting"])

    def __repr__(self) -> str:
        settings, instances = self.objectives.shape
        stopped = f", interrupted with {len(self.rows)} ranked" if self.interrupted else ""
        return f"SweepResult(settings={settings}, instances={instances}, best={self.best}{stopped})"


def new_scores(settings: int, instances: int) -> np.ndarray:
    """(setting, instance, figure). The objective is NaN before the run, and -inf if it found no plan."""
    return np.full((settings, instances, 4), np.nan)


def enter(table: np.ndarray, scores: Iterable[Score]) -> None:
    for score in scores:
        objective = -np.inf if score.objective is None else score.objective
        figures = objective, score.restarts, score.agreements, score.agreement_iterations
        table[score.setting, score.instance] = figures


def comparable(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The most settings that finished one instance, and all the instances that they all finished."""
    done = ~np.isnan(table[:, :, OBJECTIVE])
    settings = np.flatnonzero(done[:, done.sum(0).argmax()])
    return settings, np.flatnonzero(done[settings].all(0) & bool(len(settings)))


def ranked(settings: Sequence[dict[str, Any]], table: np.ndarray) -> list[dict[str, Any]]:
    numbers, instances = comparable(table)
    if (searched := np.nansum(table[numbers, :, RESTARTS], 1) > 0).any():
        numbers = numbers[searched]  # the others got no time, and have only the greedy plans
    table = table[numbers][:, instances]
    best = table[:, :, OBJECTIVE].max(0, initial=-np.inf)
    solved, rows = best > -np.inf, []
    for number, setting_scores in zip(numbers.tolist(), table):
        found = setting_scores[solved, OBJECTIVE]
        gaps = (best[solved] - found) / np.where(best[solved] == 0, 1, np.abs(best[solved]))
        whole = len(found) > 0 and np.isfinite(found).all()
        restarts, agreements, iterations = setting_scores[:, RESTARTS:].sum(0).tolist()
        rows.append(
            {
                "setting": number,
                **settings[number],
                "objective": float(found.mean()) if whole else None,
                "gap": float(gaps.mean()) if whole else None,
                "gap_se": float(gaps.std(ddof=1) / np.sqrt(len(gaps))) if whole and len(gaps) > 1 else None,
                "agreed_share": agreements / max(restarts, 1),
                "agreed_at": iterations / agreements if agreements else None,
                "solved": int(np.isfinite(found).sum()),
            }
        )
    return sorted(rows, key=lambda row: (-row["solved"], row["gap"] or 0))

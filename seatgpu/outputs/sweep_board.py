"""A sweep in TensorBoard: a run for each setting, and heat maps in the run folder itself."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from seatgpu.outputs.board import MeanCurve
from seatgpu.outputs.events import Run
from seatgpu.outputs.means import Means
from seatgpu.runtime.observer import Observer

_METRICS = ("objective", "gap", "agreed_share")
# Drawing takes over a millisecond for each setting, so many are drawn only on every third tick.
_FEW_SETTINGS, _TICKS_A_DRAWING = 16, 3
_LONGEST_NAME = 200  # file systems allow 255 bytes


def run_name(number: int, values: Mapping[str, object]) -> str:
    """Such as ``007_scheme=scalar,sigma_lr=0.1``. The number is that of ``sweep.csv``."""
    shown = (
        f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in values.items()
    )
    return f"{number:03}_" + re.sub(r"[^\w=.,+-]", "", ",".join(shown))[:_LONGEST_NAME]


class SweepBoard(Observer):
    """``settings`` may grow while the sweep runs. It must tick after its `Means`."""

    def __init__(self, folder: Path, means: Means, settings: Sequence[Mapping[str, object]]) -> None:
        self.folder, self.means, self.settings = folder, means, settings
        self.curves: dict[int, MeanCurve] = {}
        self._ticks = 0

    def tick(self, last: bool = False) -> None:
        self._ticks += 1
        if self._ticks % _TICKS_A_DRAWING != 1 and len(self.settings) > _FEW_SETTINGS and not last:
            return
        _, everything = self.means.of_everyone()
        for number, weight in enumerate(everything.counts[: len(self.settings)].sum((1, 2)).tolist()):
            if weight and self._curve(number).stale(weight, last):
                self._curve(number).draw(everything.mean(number), weight, last)

    def close(self) -> None:
        self.tick(last=True)

    def compare(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Add the ranking."""
        from seatgpu.outputs.heat_map import heat_map  # imports Pillow

        for row in rows:
            run = self._curve(row["setting"]).run
            # HParams shows the first few tags in alphabetical order, so these sort before dual/.
            run.scalars([(0, {f"compare/{name}": row[name] for name in _METRICS if row[name] is not None})])
            run.flush()
        summary = Run(self.folder)
        varied = [name for name in self.settings[0] if len({str(row[name]) for row in rows}) > 1]
        for across, down in combinations(varied, 2):
            summary.image(f"compare/{across}_by_{down}", heat_map(rows, across, down))
        summary.flush()

    def _curve(self, number: int) -> MeanCurve:
        if number not in self.curves:
            self.curves[number] = MeanCurve(Run(self.folder / run_name(number, self.settings[number])))
            self.curves[number].run.hparams(self.settings[number])
        return self.curves[number]

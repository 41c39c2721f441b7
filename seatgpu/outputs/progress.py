"""The progress bar."""

import math
import shutil
import sys
from importlib.util import find_spec
from typing import TYPE_CHECKING

from seatgpu.runtime.curves import Curves
from seatgpu.runtime.observer import Delivery, Observer

if TYPE_CHECKING:
    from tqdm import tqdm

_DELAY = 0.5  # seconds before a bar that nobody asked for appears, so that quick calls stay quiet


def shows_bar(progress: bool | None) -> bool:
    """By default, on a terminal or in a notebook."""
    if progress is not None:
        return bool(progress)
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


def _in_notebook() -> bool:
    return "ipykernel" in sys.modules


def _new_bar(layout: str, **keywords: object) -> "tqdm":
    if _in_notebook() and find_spec("ipywidgets"):
        from tqdm.notebook import tqdm
    else:
        from tqdm import tqdm

        columns, rows = shutil.get_terminal_size()  # some terminals report no size, and tqdm would hide
        keywords |= {"ncols": columns or 80, "nrows": rows or 24}
    return tqdm(total=1.0, bar_format=layout, leave=False, miniters=0, **keywords)


class Bar(Observer):
    """Counts finished runs, and the share that is done of those still running."""

    def __init__(self, runs: int, at_once: bool) -> None:
        self.runs, self.finished = runs, 0
        self.running: list[Curves] = []
        layout = "{percentage:3.0f}%|{bar:30}| {elapsed}{postfix}"
        self.bar = _new_bar(layout, delay=0 if at_once else _DELAY)

    def begin(self, curves: Curves) -> None:
        self.running.append(curves)

    def deliver(self, delivery: Delivery) -> None:
        self.finished += len(delivery.results)
        self.tick()

    def tick(self) -> None:
        self.running = [curves for curves in self.running if (curves.wanted & ~curves.ended).any()]
        partly = sum(curves.progress[~curves.ended].sum() for curves in self.running)
        if self.runs > 1:
            self.bar.set_postfix_str(f"{self.finished:,} of {self.runs:,}", refresh=False)
        for curves in self.running if self.runs == 1 else ():
            if math.isfinite(best := curves.best(0)):
                self.bar.set_postfix_str(f"best {best:,.7g}", refresh=False)
        self.bar.update(max(min((self.finished + partly) / self.runs, 1.0) - self.bar.n, 0))

    def close(self) -> None:
        self.bar.close()

"""What a sweep leaves behind: its table, and its runs in TensorBoard."""

import csv
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from seatgpu.outputs.events import Run
from seatgpu.outputs.heat_map import heat_map

FORMAT = 1
_METRICS = ("objective", "gap", "agreed_share")

Rows = Sequence[Mapping[str, Any]]


def swept_names(rows: Rows) -> list[str]:
    names = list(rows[0])
    return names[1 : names.index("objective")]


def write_table(folder: Path, rows: Rows) -> None:
    with (folder / "sweep.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def ranked_table(rows: Rows, most: int = 15) -> str:
    styles = {"objective": ",.7g", "gap": ".3%", "gap_se": ".3%", "agreed_share": ".0%", "agreed_at": ",.0f"}

    def show(name: str, value: Any) -> str:
        return (
            "-"
            if value is None
            else format(value, styles.get(name, ".4g" if isinstance(value, float) else ""))
        )

    table = [["rank", *rows[0]]] + [
        [str(rank), *map(show, row, row.values())] for rank, row in enumerate(rows[:most], 1)
    ]
    widths = [max(map(len, column)) for column in zip(*table)]
    lines = ["  ".join(cell.rjust(width) for cell, width in zip(line, widths)) for line in table]
    return "\n".join(lines + [f"... and {len(rows) - most} more in sweep.csv"] * (len(rows) > most))


class SweepBoard:
    """A TensorBoard run for each setting, and the heat maps in the run folder itself."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.runs: dict[int, Run] = {}

    def run(self, setting: int) -> Run:
        if setting not in self.runs:
            self.runs[setting] = Run(self.folder / f"setting-{setting:03}")
        return self.runs[setting]

    def close(self, rows: Rows, rank: int) -> None:
        """Each rank finishes the runs that it began."""
        names = swept_names(rows)
        for row in (row for row in rows if row["setting"] in self.runs):
            run = self.run(row["setting"])
            run.hparams({name: row[name] for name in names})
            # HParams shows the first few tags in alphabetical order, so these sort before dual/.
            run.scalars(0, {f"compare/{name}": row[name] for name in _METRICS if row[name] is not None})
            run.flush()
        if rank == 0:
            summary = Run(self.folder)
            for across, down in combinations(
                [name for name in names if len({row[name] for row in rows}) > 1], 2
            ):
                summary.image(f"compare/{across}_by_{down}", heat_map(rows, across, down))
            summary.flush()

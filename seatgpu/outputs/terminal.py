"""The progress bar and the summaries."""

import re
import shutil
import textwrap
from collections import Counter
from collections.abc import Iterable

from tqdm import tqdm

from seatgpu.model.budget import Budget
from seatgpu.model.errors import listing, plural
from seatgpu.model.history import Observer
from seatgpu.model.result import Result
from seatgpu.outputs.seating import Seating

_MOST_TABLES = 100
_STOPS = {
    "iterations": "ran all its iterations",
    "seconds": "used its time",
    "gap": "reached the gap",
    "proof": "proved it",
    "memory": "reached its memory limit",
    "interrupted": "was interrupted",
    "finished": "finished",
}


def number(value: float) -> str:
    return f"{value:,.10g}" if abs(value) < 1e10 else f"{value:,.0f}"


def printable(text: str) -> str:
    """Without the control characters by which a name could steer the terminal."""
    return re.sub("[\0-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


class ProgressBar(Observer):
    """Shown on terminals only. One instance shows its time or iterations, and a batch its instances."""

    def __init__(self, count: int, budget: Budget, iterations: float | None, shown: bool = True) -> None:
        self.count, self.budget, self.iterations = count, budget, iterations
        layout = "{percentage:3.0f}%|{bar:30}| {elapsed}{postfix}"
        columns, rows = shutil.get_terminal_size()  # some terminals report no size, and tqdm would hide
        self.bar = tqdm(
            ncols=columns or 80,
            nrows=rows or 24,
            total=1.0,
            bar_format=layout,
            leave=False,
            disable=None if shown else True,
            miniters=0,
        )

    def show(self, share: float) -> None:
        self.bar.update(max(min(share, 1.0) - self.bar.n, 0))

    def point(self, index: int, iteration: int, values: dict[str, float]) -> None:
        if self.count > 1:
            self.show(0)  # keeps the clock ticking while a chunk runs
        elif not self.bar.disable:
            if "primal/best" in values:
                self.bar.set_postfix_str(f"best {values['primal/best']:,.7g}", refresh=False)
            self.show(
                max(
                    self.budget.elapsed / (self.budget.seconds or 1),
                    iteration / (self.iterations or float("inf")),
                )
            )

    def result(self, index: int, result: Result) -> None:
        self.bar.set_postfix_str(f"{index + 1:,} of {self.count:,}", refresh=False)
        self.show((index + 1) / self.count)

    def close(self) -> None:
        self.bar.close()


def describe_plan(seating: Seating) -> Iterable[str]:
    width, guests = min(shutil.get_terminal_size().columns, 110), seating.guests
    used = [k for k, members in enumerate(seating.by_table) if members]
    for k in used[:_MOST_TABLES]:
        # A no-break space keeps each name on one line.
        names = ", ".join(guests[i].replace(" ", "\xa0") for i in seating.by_table[k])
        line = f"{seating.title(k)} ({seating.load(k)}/{seating.problem.capacity[k]}): {names}"
        yield textwrap.fill(
            line, width, subsequent_indent="    ", break_on_hyphens=False, break_long_words=False
        ).replace("\xa0", " ")
    if len(used) > _MOST_TABLES:
        yield f"... and {plural(len(used) - _MOST_TABLES, 'more table')}."
    yield ""
    if seating.reading.wishes:
        yield f"Wishes met: {len(seating.wishes(met=True))} of {len(seating.reading.wishes)}."
    if seating.alone:
        yield f"Knows nobody at their table: {listing([guests[i] for i in seating.alone])}."
    if seating.reading.previous is not None:
        yield f"Moved since the last plan: {len(seating.moved) or 'nobody'}."
        yield from (
            f"    {guests[i]}: {seating.title(old)} to {seating.title(new)}" for i, old, new in seating.moved
        )


def describe_result(result: Result) -> str:
    if result.objective is None or result.bound is None:
        return f"{result.name}: {result.status}. {result.message}"
    quality = (
        "proven optimal"
        if result.status == "optimal"
        else f"bound {number(result.bound)}, gap {result.gap:.2%}"
    )
    return (
        f"Score {number(result.objective)}, {quality}. "
        f"The search {_STOPS[result.stop_reason]} in {result.seconds:.2f} s."
    )


class Tally:
    """The summary of a batch, in constant memory."""

    def __init__(self, results: Iterable[Result]) -> None:
        self.statuses: Counter[str] = Counter()
        self.failures: list[str] = []
        self.objective = self.gap = 0.0
        for result in results:
            self.statuses[result.status] += 1
            self.objective, self.gap = self.objective + (result.objective or 0), self.gap + (result.gap or 0)
            if result.objective is None and len(self.failures) < 10:
                self.failures.append(describe_result(result))

    def __str__(self) -> str:
        counts = ", ".join(f"{count:,} {status}" for status, count in self.statuses.most_common())
        line = f"{plural(self.statuses.total(), 'instance')}: {counts}."
        if solved := self.statuses["optimal"] + self.statuses["feasible"]:
            line += (
                f" Mean score {number(self.objective / solved)}, mean gap to the bound "
                f"{self.gap / solved:.2%}."
            )
        return "\n".join([*self.failures, line])

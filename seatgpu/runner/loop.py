"""The one loop, which serves every call and command: chunks go to a method, and checked results come out."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from seatgpu.exact.bound import per_guest_bounds
from seatgpu.methods.table import Method, run_methods
from seatgpu.model.budget import Budget
from seatgpu.model.curves import Curves
from seatgpu.model.observer import Delivery, Observer
from seatgpu.model.options import Options
from seatgpu.model.result import Result
from seatgpu.model.task import Outcome, Task
from seatgpu.runner.checking import checked
from seatgpu.runner.instances import Instances
from seatgpu.runner.lanes import in_lanes
from seatgpu.runner.schedule import Schedule, Work
from seatgpu.runner.windows import windows
from seatgpu.search.run import with_fallback


@dataclass
class Loop:
    instances: Instances
    options: Options
    budget: Budget
    observer: Observer
    take: Callable[[Delivery], None]  # runs on the caller's thread, after the observer has heard
    histories: bool  # whether results carry their curves

    def run(self, settings: Mapping[int, Method], todo: np.ndarray, later: float = 0.0) -> None:
        """Make the runs that ``todo`` marks; see `Schedule`.

        After Ctrl-C, those that are running end as ``interrupted``, and no other starts.
        """
        if not todo.any():
            return
        schedule, lock = Schedule(settings, todo, self.options, self.budget, later), threading.Lock()
        items = self._items(schedule, np.flatnonzero(todo.any(0)))

        def lane() -> Iterator[Delivery]:
            while not self.budget.interrupted or todo.size == 1:
                began = self.budget.elapsed
                with lock:
                    item = next(items, None)
                if item is None or (self.budget.interrupted and todo.sum() > 1):
                    return
                deliveries = self._solve(item, schedule, began) if isinstance(item, Work) else [item]
                for delivery in deliveries:
                    self.observer.deliver(delivery)
                    yield delivery
                if isinstance(item, Work):
                    with lock:
                        schedule.ended(item)

        in_lanes(schedule.lanes, lane, self.take, stop=self.budget.interrupt)

    def _items(self, schedule: Schedule, indices: np.ndarray) -> Iterator[Work | Delivery]:
        for window in windows(self.instances, indices, schedule.method, self.options, self.budget):
            for error in window.errors:
                curves = Curves(np.array([error.index]), np.zeros(1, int), np.zeros(1))
                yield Delivery(curves, np.arange(1), [Outcome()], [error])
            yield from schedule.works(window)

    def _solve(self, work: Work, schedule: Schedule, began: float) -> Iterator[Delivery]:
        """A chunk has a row for each run, by instance and then by setting."""
        chunk, width = work.chunk, len(work.settings)
        owner, numbers = np.arange(work.runs) // width, np.tile(list(work.settings), len(chunk))
        curves = Curves(chunk.index[owner], numbers, chunk.constants()[owner])
        wanted_by_setting = [schedule.todo[number][chunk.index] for number in work.settings]
        curves.wanted = np.column_stack(wanted_by_setting).ravel()
        self.observer.begin(curves)
        if chunk.simple is None:
            bounds, answers = np.zeros(len(chunk)), iter([[Outcome() for _ in owner]])
        else:
            bounds = per_guest_bounds(chunk.simple)
            start = np.zeros(1)
            curves.add(np.arange(work.runs), start, start, ["bound/upper"], bounds[owner, None, None])
            task = Task(
                chunk.simple, cache(chunk.problem), chunk.starts(), bounds, chunk.constants(),
                work.options, work.pace, curves,
            )  # fmt: skip
            answers = _answers(list(work.settings.values()), task)
        done = 0
        for outcomes in answers:
            rows = np.arange(done, done + len(outcomes))
            done += len(outcomes)
            interrupted = self.budget.interrupted
            for outcome in outcomes if interrupted else ():
                outcome.stop_reason = "interrupted"
            now = self.budget.elapsed
            seconds, began = (now - began) / schedule.lanes / len(rows), now
            part = chunk[rows[0] : done] if width == 1 else chunk[owner[rows]]
            results = checked(part, outcomes, bounds[owner[rows]], seconds, _stop_reason(work, done))
            results = self._closed(curves, rows, results, not interrupted)
            wanted = np.flatnonzero(curves.wanted[rows]).tolist()
            yield Delivery(curves, rows[wanted], [outcomes[k] for k in wanted], [results[k] for k in wanted])

    def _closed(self, curves: Curves, rows: np.ndarray, results: list[Result], whole: bool) -> list[Result]:
        figures = np.array([(result.objective, result.bound) for result in results], float)
        curves.close(rows, figures[:, 0], figures[:, 1], whole)
        histories = curves.histories(rows) if self.histories else [{} for _ in rows]
        for result, index, history in zip(results, curves.instances[rows].tolist(), histories):
            vars(result).update(index=index, history=history)  # they are new, and `replace` is slow
        return results


def _answers(family: Sequence[Method], task: Task) -> Iterator[list[Outcome]]:
    done = 0
    for outcomes in run_methods(family, task):
        yield [with_fallback(task, row // len(family), outcome) for row, outcome in enumerate(outcomes, done)]
        done += len(outcomes)


def _stop_reason(work: Work, done: int) -> str:
    """Under both budgets, time ran out first if the runs so far have taken about all of their share."""
    options, pace = work.options, work.pace
    if options.seconds is None:
        return "iterations"
    hurried = options.iterations is None or pace.elapsed > 0.9 * pace.seconds * done / work.runs
    return "seconds" if hurried else "iterations"

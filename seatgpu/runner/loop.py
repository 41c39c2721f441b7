"""The one loop, which serves every call and command.

Each worker reads a few instances, presolves them, hands them to the method, and checks and saves the results.
All of that works on arrays or in compiled code, so the workers' steps overlap.
"""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seatgpu.inputs.group import Group, Unreadable
from seatgpu.methods.settings import Method
from seatgpu.model.result import Result
from seatgpu.runner.chunk import Chunk, chunks_of
from seatgpu.runner.instances import Instances
from seatgpu.runner.schedule import Schedule
from seatgpu.runner.solving import Solving
from seatgpu.runner.timetable import Booking, Timetable
from seatgpu.runner.workers import run_workers
from seatgpu.runtime.budget import Budget
from seatgpu.runtime.curves import Curves
from seatgpu.runtime.observer import Delivery, Observer
from seatgpu.runtime.options import Options
from seatgpu.runtime.result_columns import ResultColumns


class _Chunks:
    """Some instances, which are read and presolved once, by the first worker who needs them."""

    def __init__(
        self, read: Callable[[], Sequence[Group | Unreadable]], method: Method, options: Options
    ) -> None:
        self._read, self._method, self._options = read, method, options
        self._lock = threading.Lock()
        self._chunks: list[Chunk | Unreadable] = []

    def get(self) -> list[Chunk | Unreadable]:
        with self._lock:
            if self._chunks:
                return self._chunks
            for group in self._read():
                if isinstance(group, Unreadable):
                    self._chunks.append(group)
                else:
                    self._chunks += chunks_of(group, self._method, self._options)
            return self._chunks


class _Work(NamedTuple):
    chunks: _Chunks
    settings: dict[int, Method]  # by number
    schedule: Schedule
    booking: Booking


@dataclass
class Loop:
    instances: Instances
    options: Options
    budget: Budget
    observer: Observer
    take: Callable[[Delivery], None]  # runs on the caller's thread, after the observer has heard
    timetable: Timetable | None = None  # of the last call of `run`

    def run(self, settings: Mapping[int, Method], todo: np.ndarray, later: float = 0.0) -> None:
        """Make the runs that ``todo`` marks; see `Schedule`.

        After Ctrl-C, those that are running end as ``interrupted``, and no other starts.
        """
        if not todo.any():
            return
        schedule = Schedule(settings, todo, self.instances.guests, self.options, self.budget, later)
        self.timetable = schedule.timetable
        works = self._works(schedule, settings)
        in_order = threading.Lock()

        def worker() -> Iterator[Delivery]:
            while not schedule.stopped:
                with in_order:
                    work = next(works, None)
                if work is None:
                    return
                for delivery in self._do(work):
                    self.observer.deliver(delivery)
                    yield delivery
                schedule.timetable.end(work.booking)

        with closing(self.instances):
            run_workers(schedule.workers, worker, self.take, stop=self.budget.interrupt)

    def _works(self, schedule: Schedule, settings: Mapping[int, Method]) -> Iterator[_Work]:
        for indices, pieces in schedule.pieces():
            chunks = None
            for numbers in pieces:
                booking = schedule.timetable.book(indices, schedule.runs_of(indices, numbers).sum(1))
                if chunks is None:
                    chunks = _Chunks(
                        self.instances.read(indices, self.options), settings[numbers[0]], self.options
                    )
                yield _Work(chunks, {number: settings[number] for number in numbers}, schedule, booking)

    def _do(self, work: _Work) -> Iterator[Delivery]:
        """An instance's ``seconds`` are its share of the wall time since its worker's last delivery."""
        began = work.booking.began
        for chunk in work.chunks.get():
            if work.schedule.stopped:
                return
            if isinstance(chunk, Unreadable):
                deliveries = iter([_fault(chunk)])
            else:
                solving = Solving(chunk, work.settings, work.schedule, work.booking, self.observer)
                deliveries = solving.deliveries()
            for delivery in deliveries:
                now = self.budget.elapsed
                delivery.results.seconds[:] = (now - began) / work.schedule.workers / len(delivery.rows)
                began = now
                yield delivery


def _fault(unreadable: Unreadable) -> Delivery:
    result = Result("error", index=unreadable.place, name=unreadable.name, message=unreadable.message)
    curves = Curves(np.array([unreadable.place]), np.zeros(1, int), np.zeros(1))
    return Delivery(curves, np.arange(1), ResultColumns.of(result))

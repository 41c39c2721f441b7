"""Share a deadline among the runs of a call.

Some work cannot be cut short: reading an instance, presolve, its bound, its first plan, the check and saving.
The timetable measures what that *overhead* costs, and keeps its time back for all the instances that are
still to come. Only what is left goes to the searches, in proportion to their guests.
"""

import math
import threading
from dataclasses import dataclass

import numpy as np

from seatgpu.model.limits import FEW_GUESTS
from seatgpu.runtime.budget import Budget
from seatgpu.runtime.pace import Pace

_EFFORT_AN_INSTANCE = 2500  # the overhead that does not grow with the guests, in cells of the matrix
_MARGIN = 1.15  # on the time that is kept back; what is not needed goes to later searches
_AFTER_SEARCH = 0.3  # the share of the overhead that comes after the search
_MEMORY = 0.8  # the weight that earlier measurements keep at each new one
_GROWTH = 8  # a piece of work has at most this many times the runs that have been measured
_FIRST_PIECE = 1 / 16  # of the runs at most, under a deadline


def effort(guests: np.ndarray | int) -> np.ndarray:
    """What the overhead of instances grows with. One with many guests is likely to be sparse."""
    return np.minimum(guests, FEW_GUESTS) * np.asarray(guests, float) + _EFFORT_AN_INSTANCE


@dataclass(eq=False)
class Booking:
    """One piece of work, from before its instances are read until its results are saved."""

    began: float
    runs: int
    effort: float
    claim: float  # the guests of its runs whose search has not begun
    searching: float = 0.0  # the seconds of its searches, and of waiting for their turn
    pace: Pace | None = None  # of the search that is running


class Timetable:
    """``runs`` has how many there are for each instance. So many ``searches`` may run at once."""

    def __init__(
        self, budget: Budget, guests: np.ndarray, runs: np.ndarray, later: float, searches: int, workers: int
    ) -> None:
        self.budget, self.guests, self.searches, self.workers = budget, guests, searches, workers
        self._runs = int(runs.sum())
        self._claims = float(guests @ runs.astype(float)) * (1 + later / self._runs)
        self._unbooked = float(effort(guests) @ runs) * (1 + later / self._runs)
        self._bookings: list[Booking] = []
        self._lock = threading.Lock()
        self._turns = threading.Semaphore(searches)
        self._ended = 0  # runs
        self._searched = 0.0  # seconds that the searches were given and took
        self._search_rate = math.inf  # seconds of search for a unit of effort, as last measured
        self._overhead = self._measured = 0.0  # recent seconds of overhead, and the effort behind them

    def book(self, indices: np.ndarray, runs: np.ndarray) -> Booking:
        """Begin a piece of work with that many runs on each of those instances."""
        guests = self.guests[indices]
        booking = Booking(self.budget.elapsed, int(runs.sum()), effort(guests) @ runs, float(guests @ runs))
        with self._lock:
            self._unbooked -= booking.effort
            self._bookings.append(booking)
        return booking

    def begin_search(self, booking: Booking, claim: float, iterations: float) -> Pace:
        """Wait for a turn, and give runs with that many guests in all their share of the time."""
        arrived = self.budget.elapsed
        self._turns.acquire()
        with self._lock:
            so_far = arrived - booking.began - booking.searching
            rate = self._rate() if self._measured else so_far / (1 - _AFTER_SEARCH) / booking.effort
            claim = min(claim, booking.claim)
            seconds = min(self._share(claim, rate), self.budget.left - _AFTER_SEARCH * rate * booking.effort)
            self._claims -= claim
            booking.claim -= claim
            booking.searching += self.budget.elapsed - arrived
            booking.pace = Pace(self.budget, iterations, max(seconds, 0.0))
            return booking.pace

    def end_search(self, booking: Booking) -> None:
        """Does nothing if it has ended already."""
        with self._lock:
            if booking.pace is not None:
                booking.searching += booking.pace.elapsed
                self._searched += min(booking.pace.elapsed, booking.pace.seconds)
                if booking.claim == 0:
                    self._search_rate = booking.pace.elapsed / booking.effort
                booking.pace = None
                self._turns.release()

    def end(self, booking: Booking) -> None:
        with self._lock:
            self._bookings.remove(booking)
            self._claims -= booking.claim
            self._ended += booking.runs
            overhead = self.budget.elapsed - booking.began - booking.searching
            self._overhead = _MEMORY * self._overhead + overhead
            self._measured = _MEMORY * self._measured + booking.effort

    def expected_seconds(self, guests: int, until_deadline: bool) -> float:
        """What one more run will take. ``until_deadline`` says that no count of iterations ends it sooner."""
        with self._lock:
            search = self._share(guests, self._rate())
            if not (until_deadline and self.budget.timed):
                search = min(search, self._search_rate * float(effort(guests)))
            return search + self._rate() * float(effort(guests))

    def most_runs(self) -> float:
        """For the next piece of work. They grow slowly, since the first measurements may mislead."""
        return max(_GROWTH * self._ended, _FIRST_PIECE * self._runs if self.budget.timed else 1)

    def needed_seconds(self) -> float:
        """The shortest deadline that the overhead would have kept."""
        with self._lock:
            spent = self.budget.elapsed - self._searched / self.searches
            return spent + self._rate() * self._unbooked / self.workers

    def _rate(self) -> float:
        """The seconds of overhead for a unit of effort."""
        return self._overhead / self._measured if self._measured else 0.0

    def _share(self, claim: float, rate: float) -> float:
        if not self.budget.timed:
            return math.inf
        promised = sum(booking.pace.left for booking in self._bookings if booking.pace)
        unfinished = self._unbooked + _AFTER_SEARCH * sum(booking.effort for booking in self._bookings)
        spare = self.searches * self.budget.left - promised - _MARGIN * rate * unfinished
        return max(spare, 0.0) * claim / max(self._claims, claim, 1e-9)

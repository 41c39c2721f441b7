"""Say once that a deadline was too short: for the first plans, or else for a search."""

import logging

from seatgpu.runner.checking import TOO_SHORT
from seatgpu.runner.loop import Loop
from seatgpu.runtime.result_columns import ResultColumns

_LATE = 1.05  # times the deadline, from which it counts as missed
_SURE_SECONDS = 2.0  # after which the time that a batch needs can be told, though it has not ended
_NOTABLE_SHARE = 0.05  # of a batch's instances without a search; the first few may lose it to caution


class DeadlineWarning:
    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.seconds = loop.options.seconds or 0.0
        self.unsearched = 0  # instances
        self.said = False

    def notice(self, results: ResultColumns) -> None:
        if self.loop.budget.timed:
            self.unsearched += sum(details["message"] == TOO_SHORT for details in results.details)
            if self.loop.budget.elapsed > max(_LATE * self.seconds, _SURE_SECONDS):
                self._say_if_missed()

    def finish(self) -> None:
        count = self.loop.instances.count
        if self.loop.budget.timed:
            self._say_if_missed()
        if self.unsearched > _NOTABLE_SHARE * count:
            self._say(
                f"{self.unsearched:,} of the {count:,} instances: {TOO_SHORT}" if count > 1 else TOO_SHORT
            )

    def _say_if_missed(self) -> None:
        needed = self.loop.timetable.needed_seconds() if self.loop.timetable else 0.0
        if needed > _LATE * self.seconds:
            count = self.loop.instances.count
            plans = f"a first plan for each of the {count:,} instances" if count > 1 else "a first plan"
            about = float(f"{needed:.2g}")
            self._say(
                f"seconds={self.seconds:g} is too short to keep: {plans} needs about {about:g} s. "
                "Allow more than that."
            )

    def _say(self, message: str) -> None:
        if not self.said:
            logging.getLogger("seatgpu").warning("%s", message)
        self.said = True

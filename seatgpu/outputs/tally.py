"""The summary of a batch, in constant memory."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from seatgpu.model.errors import plural
from seatgpu.outputs.terminal import LOOSE_GAP, number

_MOST_FAILURES = 10  # that are named


class Tally:
    """Counts lines of ``results.jsonl``. Only finished instances count towards the means."""

    def __init__(self, records: Iterable[Mapping[str, Any]] = ()) -> None:
        self.statuses: Counter[str] = Counter()
        self.sums: dict[str, float] = dict.fromkeys(["interrupted", "seconds", "objective", "gap"], 0)
        self.failures: list[tuple[int, str]] = []  # the first ones, by index
        for record in records:
            self.add(record)

    def add(self, record: Mapping[str, Any]) -> None:
        self.sums["seconds"] += record["seconds"]
        if record["stop_reason"] == "interrupted":
            self.sums["interrupted"] += 1
            return
        self.statuses[record["status"]] += 1
        if record["objective"] is None:
            sentence = f"{record['name']}: {record['status']}. {record.get('message', '')}"
            self.failures = sorted([*self.failures, (record["index"], sentence)])[:_MOST_FAILURES]
        else:
            self.sums["objective"] += record["objective"]
            self.sums["gap"] += record["gap"] or 0

    def __add__(self, other: "Tally") -> "Tally":
        both = Tally()
        both.statuses = self.statuses + other.statuses
        both.sums = {name: value + other.sums[name] for name, value in self.sums.items()}
        both.failures = sorted(self.failures + other.failures)[:_MOST_FAILURES]
        return both

    @property
    def solved(self) -> int:
        return self.statuses["optimal"] + self.statuses["feasible"]

    def mean(self, name: str) -> float | None:
        """Of the ``objective`` or the ``gap``."""
        return self.sums[name] / self.solved if self.solved else None

    def summary(self, count: int) -> str:
        """For a batch of that many instances."""
        interrupted = self.sums["interrupted"]
        unstarted = count - self.statuses.total() - interrupted
        counts = [*self.statuses.most_common(), ("interrupted", interrupted), ("not started", unstarted)]
        line = f"{plural(count, 'instance')}: {', '.join(f'{n:,} {kind}' for kind, n in counts if n)}."
        objective, gap = self.mean("objective"), self.mean("gap")
        if objective is not None and gap is not None:
            which = f" of the {self.solved:,} finished" if interrupted or unstarted else ""
            line += f" Mean score{which} {number(objective)}, mean gap to the bound {gap:.2%}."
            if gap > LOOSE_GAP:
                line += " That bound is too loose to say how good the plans are."
        return "\n".join([*(sentence for _, sentence in self.failures), line])

"""Many results, kept as columns. A `Result` is made only when someone asks for more than its figures."""

import math
from collections.abc import Callable
from dataclasses import FrozenInstanceError, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from seatgpu.model.result import Result

History = dict[str, np.ndarray]

_FIGURES = ("index", "status", "assignment", "objective", "bound", "seconds", "stop_reason")


@dataclass(eq=False)
class ResultColumns:
    """The results of some runs. Each array holds that field of `Result`, with NaN or -1 for None."""

    index: np.ndarray
    status: np.ndarray
    assignment: np.ndarray  # (run, guest), padded with -1
    objective: np.ndarray
    bound: np.ndarray
    seconds: np.ndarray
    stop_reason: np.ndarray
    guests: np.ndarray  # how many each run has
    details: list[dict[str, Any]]  # for each run, any other fields of its `Result`
    make_histories: Callable[[], list[History]] | None = None

    @classmethod
    def of(cls, result: Result) -> "ResultColumns":
        plan = np.full(1, -1) if result.assignment is None else result.assignment
        names = [field.name for field in fields(Result) if field.name not in _FIGURES]
        return cls(
            index=np.array([result.index]),
            status=np.array([result.status]),
            assignment=plan[None],
            objective=np.array([result.objective], float),
            bound=np.array([result.bound], float),
            seconds=np.array([result.seconds]),
            stop_reason=np.array([result.stop_reason]),
            guests=np.array([len(plan)]),
            details=[{name: getattr(result, name) for name in names}],
        )

    def __len__(self) -> int:
        return len(self.index)

    def figure(self, name: str, row: int) -> Any:
        """One of a run's `_FIGURES`, as a `Result` has it."""
        if name == "assignment":
            return self.assignment[row, : self.guests[row]] if self.assignment[row, 0] >= 0 else None
        value = getattr(self, name).item(row)
        return None if isinstance(value, float) and math.isnan(value) else value

    def fields_of(self, row: int) -> dict[str, Any]:
        history = {"history": self._histories[row]} if self.make_histories else {}
        return {name: self.figure(name, row) for name in _FIGURES} | self.details[row] | history

    def results(self) -> list[Result]:
        """A result for each run, at almost no cost until it is used."""
        results: list[Result] = [object.__new__(_Unmade) for _ in range(len(self))]
        for row, result in enumerate(results):
            object.__setattr__(result, "_source", (self, row))
        return results

    @cached_property
    def _histories(self) -> list[History]:
        return self.make_histories() if self.make_histories else []


class _Unmade(Result):
    """Reads its figures from their columns. On any other use, it turns into a plain `Result`.

    So `Results` can be a real list, which all of Python and NumPy read correctly.
    """

    def __getattribute__(self, name: str) -> Any:
        state = object.__getattribute__(self, "__dict__")
        if (source := state.get("_source")) is not None:
            columns, row = source
            if name in _FIGURES:
                return state.setdefault(name, columns.figure(name, row))
            state.update(vars(Result(**columns.fields_of(row))) | state)
            state.pop("_source", None)
            object.__setattr__(self, "__class__", Result)
        return object.__getattribute__(self, name)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to field {name!r}")

"""What a run solves: the problems of a Python call, or the files of a command."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from seatgpu.model.arrays import is_sparse
from seatgpu.model.batch import Batch, contents
from seatgpu.model.by_table import ByTable
from seatgpu.model.check import as_assignment
from seatgpu.model.errors import InputError
from seatgpu.model.problem import Problem
from seatgpu.model.reading import Reading
from seatgpu.model.result import Result


class Instances(Protocol):
    count: int

    def readings(self, indices: Sequence[int]) -> Iterator[Reading | Result]:
        """Those instances, in rising order, with an ``error`` result for each that cannot be read."""

    def fingerprint(self) -> str:
        """Changes with any instance, so that a run resumes only on its own."""

    def examples(self) -> Sequence[Problem]:
        """The largest instance, if it is at hand, which tells what kernels the run will need."""


class Given:
    """Problems that are in memory already, each perhaps with a plan to start from."""

    def __init__(
        self, problems: Problem | Iterable[Problem] | Batch, initial: Sequence[ArrayLike | None] | None
    ) -> None:
        self.problems = problems if isinstance(problems, Batch) else _listed(problems)
        self.count = len(self.problems)
        if initial is not None and len(initial) != self.count:
            raise InputError(
                f"initial holds {len(initial)} plans for {self.count} problems; give one for each."
            )
        self.initial = {
            index: as_assignment(self.problems[index], plan, partial=True)
            for index, plan in enumerate(() if initial is None else initial)
            if plan is not None
        }

    def device(self, device: str, engine: str) -> str:
        """A `Batch` on CUDA chooses its own device."""
        own = self.problems.device if isinstance(self.problems, Batch) else "cpu"
        return own if device == "auto" and engine != "numba" and own.startswith("cuda") else device

    def readings(self, indices: Sequence[int]) -> Iterator[Reading | Result]:
        return (Reading(self.problems[index], initial=self.initial.get(index)) for index in indices)

    def examples(self) -> Sequence[Problem]:
        return [] if isinstance(self.problems, Batch) else sorted(self.problems, key=lambda own: -own.n)[:1]

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        arguments = contents(self.problems) if isinstance(self.problems, Batch) else _contents(self.problems)
        for values in (arguments, self.initial, self.initial.values()):
            for value in values:
                if isinstance(value, np.ndarray):
                    digest.update(np.ascontiguousarray(value).data if value.size else b"")
                    value = (value.shape, value.dtype.str)
                digest.update(ascii(value).encode())
        return digest.hexdigest()


def _contents(problems: Iterable[Problem]) -> Iterator[object]:
    for value in chain.from_iterable(problem.arguments().values() for problem in problems):
        if isinstance(value, ByTable):
            yield from (value.usual, value.guest, value.table, value.extra)
        elif is_sparse(value):
            yield from (value.indptr.astype(np.int64), value.indices.astype(np.int64), value.data)
        elif not isinstance(value, dict):  # releases without `columns` had the same fingerprints
            yield value


def _listed(problems: Problem | Iterable[Problem]) -> list[Problem]:
    problems = list(problems) if isinstance(problems, Iterable) else [problems]
    for problem in problems:
        if not isinstance(problem, Problem):
            raise InputError(
                f"Expected a seatgpu.Problem, not {type(problem).__name__}. "
                "For stacked arrays or tensors, use seatgpu.Batch. For a file, use seatgpu.read."
            )
    return problems

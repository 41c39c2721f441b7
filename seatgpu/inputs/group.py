"""Instances as a reader hands them to the runner: stacked by size, with their names and initial plans."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from seatgpu.model.arrays import is_sparse
from seatgpu.model.limits import FEW_GUESTS
from seatgpu.model.problem import Problem, as_dense
from seatgpu.model.reading import Reading
from seatgpu.model.stack import Stack, rounded_size, stacked


class Names(NamedTuple):
    """What an instance is called, and its guests, tables and parties."""

    name: str | None = None
    guests: tuple[str, ...] | None = None
    tables: tuple[str, ...] | None = None
    parties: Mapping[int, str] = {}  # by guest


class Group(NamedTuple):
    places: np.ndarray  # each instance's index in the run
    stack: Stack
    names: Sequence[Names]
    initial: np.ndarray | None = None  # (instance, guest), with -1 for no table yet

    def problem(self, b: int) -> Problem:
        """One instance with its names, for messages."""
        problem = self.stack.problem(b)
        problem.name, problem.guests, problem.tables, _ = self.names[b]
        return problem


class Unreadable(NamedTuple):
    """An instance of a batch whose file is at fault."""

    place: int
    name: str
    message: str


def groups_of(readings: Iterable[tuple[int, Reading]]) -> list[Group]:
    """Stack the problems of about one size, each with its index in the run. The smallest come first."""
    by_size = defaultdict(list)
    for place, reading in readings:
        problem = reading.problem
        if max(problem.n, problem.m) <= FEW_GUESTS:
            problem = as_dense(problem)
        alone = place if is_sparse(problem.affinity) else -1  # sparse problems do not stack
        by_size[rounded_size(problem.n), rounded_size(problem.m), alone].append((place, problem, reading))
    return [_group(*zip(*by_size[size])) for size in sorted(by_size)]


def _group(places: Sequence[int], problems: Sequence[Problem], readings: Sequence[Reading]) -> Group:
    names = [Names(p.name, p.guests, p.tables, reading.party_names) for p, reading in zip(problems, readings)]
    initial = None
    if any(reading.initial is not None for reading in readings):
        starts = [np.full(r.problem.n, -1) if r.initial is None else r.initial for r in readings]
        initial = stacked(starts, -1)
    return Group(np.array(places), Stack.of(problems), names, initial)

"""A problem together with what its file said beyond the numbers."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from seatgpu.model.problem import Problem


class Wish(NamedTuple):
    """A guest wants to sit with one of ``others``, or if not ``wanted``, with none of them."""

    guest: int
    others: tuple[int, ...]
    label: str
    wanted: bool

    def met(self, assignment: np.ndarray) -> bool:
        return bool((assignment[list(self.others)] == assignment[self.guest]).any()) == self.wanted


@dataclass
class Reading:
    problem: Problem
    notes: list[str] = field(default_factory=list)  # how the file was read
    warnings: list[str] = field(default_factory=list)
    wishes: list[Wish] = field(default_factory=list)
    party_names: dict[int, str] = field(default_factory=dict)  # by guest
    previous: np.ndarray | None = None  # each guest's table in an earlier plan, or -1
    initial: np.ndarray | None = None  # the same for the plan that the search starts from

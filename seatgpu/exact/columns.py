"""Columns of the set-partitioning model: each is the guests of one table."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from seatgpu.exact.proof import Exact

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NOBODY = -1


class Columns(NamedTuple):
    guests: np.ndarray  # (column, place), falling, so that the padding of `NOBODY` comes last
    kind: np.ndarray  # the class of table
    value: np.ndarray

    @property
    def size(self) -> int:
        return len(self.kind)

    def take(self, which: np.ndarray | slice) -> "Columns":
        return Columns(*(field[which] for field in self))

    def join(self, other: "Columns") -> "Columns":
        """These columns, then those of ``other`` that are new."""
        return Columns(*map(np.concatenate, zip(self, other))).distinct()

    def distinct(self) -> "Columns":
        keys = np.column_stack([self.guests, self.kind.astype(np.int32)])
        first = np.unique(keys.view(f"V{4 * keys.shape[1]}"), return_index=True)[1]
        return self.take(np.sort(first))

    def holding(self, guest: int) -> np.ndarray:
        return (self.guests == guest).any(1)

    def members(self, n: int) -> "csr_array":
        """A sparse (column, guest) matrix of ones."""
        return incidence(self.guests, n)


def incidence(lists: np.ndarray, n: int) -> "csr_array":
    from scipy import sparse

    real = lists != NOBODY
    starts = np.r_[0, real.sum(1).cumsum()]
    return sparse.csr_array((np.ones(real.sum()), lists[real], starts), (len(lists), n))


def most_guests(p: Exact) -> int:
    """At one table."""
    return max(int(np.searchsorted(np.sort(p.size).cumsum(), p.most.max(), "right")), 1)


def padded_lists(lists: Iterable[Sequence[int] | np.ndarray], width: int) -> np.ndarray:
    lists = list(lists)
    guests = np.full((len(lists), width), NOBODY, np.int32)
    for row, entries in zip(guests, lists):
        row[: len(entries)] = entries
    return guests


def make_columns(p: Exact, guests: np.ndarray, kind: np.ndarray, tables: np.ndarray) -> Columns:
    """Score padded lists of guests; ``tables`` holds one table of each class."""
    guests = np.ascontiguousarray(np.sort(guests.astype(np.int32))[:, ::-1])
    real = guests != NOBODY
    value = np.where(real, p.value[tables[kind, None], guests], 0).sum(1)
    for place in range(1, real.sum(1).max(initial=0)):
        value += p.pair[guests[:, place, None], guests[:, :place]].sum(1) * real[:, place]
    return Columns(guests, kind, value)

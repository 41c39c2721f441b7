"""Seeded random instances."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seatgpu.model.errors import InputError, require_choice, require_number
from seatgpu.model.limits import require_size
from seatgpu.model.problem import Problem
from seatgpu.model.scores import Scores


@dataclass(frozen=True)
class Generated:
    """A set of random instances. Instance i depends on the seed and i alone, not on ``count``."""

    kind: str = "uniform"
    count: int = 1
    guests: int = 100
    tables: int = 10
    seats: int | None = None
    """At each table; by default, the fewest that seat everyone."""
    seed: int = 0

    def __post_init__(self) -> None:
        require_choice("data", self.kind, KINDS)
        for name in ("count", "guests", "tables") + (() if self.seats is None else ("seats",)):
            require_number(f"data.{name}", getattr(self, name), least=1, most=10**8, whole=True)
        require_number("data.seed", self.seed, whole=True)
        require_size(self.guests, self.tables, sparse=self.kind == "social")
        if self.seats is not None and self.seats * self.tables < self.guests:
            raise InputError(
                f"{self.tables} tables of {self.seats} are too few seats for {self.guests} guests. "
                "Raise data.seats."
            )

    def instance(self, index: int) -> Problem:
        capacity = np.full(self.tables, self.seats or -(-self.guests // self.tables))
        arrays = KINDS[self.kind](np.random.default_rng([self.seed, index]), self.guests, capacity)
        if isinstance(arrays["affinity"], np.ndarray):
            np.fill_diagonal(arrays["affinity"], 0)
            arrays["affinity"].flags.writeable = False  # so that Problem need not copy it
        return Problem(capacity=capacity, name=f"{self.kind}-{index}", **arrays)  # type: ignore[arg-type]


def _uniform(random: np.random.Generator, n: int, capacity: np.ndarray) -> dict[str, np.ndarray]:
    return {"affinity": random.random((n, n)), "table_value": random.random((n, len(capacity)))}


def _signed(random: np.random.Generator, n: int, capacity: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "affinity": random.uniform(-1, 1, (n, n)),
        "table_value": random.uniform(-1, 1, (n, len(capacity))),
    }


def _social(random: np.random.Generator, n: int, capacity: np.ndarray) -> dict[str, np.ndarray]:
    """Couples and families who sit together, circles of friends, and a few feuds.

    The rules are drawn around a hidden plan, so there always is a valid one.
    """
    hidden = np.arange(n) * len(capacity) // n
    sizes: list[int] = []
    for left in np.bincount(hidden).tolist():
        while left:
            sizes.append(min(left, int(random.choice([1, 2, 3, 4, 5], p=[0.34, 0.46, 0.08, 0.09, 0.03]))))
            left -= sizes[-1]
    order = random.permutation(len(sizes))
    party = np.repeat(np.arange(len(sizes)), np.array(sizes)[order])
    hidden = hidden[np.cumsum(sizes) - 1][order][party]

    scores = Scores(n)
    for strength, mean_size, share in ((6, 4, 0.6), (3, 9, 1.0), (2, 14, 0.5)):  # kin, circles, acquaintances
        circle = random.integers(max(len(sizes) // mean_size, 1), size=len(sizes))
        circle = np.where(random.random(len(sizes)) < share, circle, -1)[party]
        order = np.argsort(circle, kind="stable")[np.count_nonzero(circle < 0) :]
        for members in np.split(order, np.flatnonzero(np.diff(circle[order])) + 1):
            scores.add(members[:, None], members, random.integers(strength + 1, size=(len(members),) * 2))
    first = np.flatnonzero(party[:-1] == party[1:])
    scores.add(np.r_[first, first + 1], np.r_[first + 1, first], 10)
    feuds = random.integers(n, size=(n // 30 + 1, 2))
    feuds = feuds[hidden[feuds[:, 0]] != hidden[feuds[:, 1]]]
    i, j = np.unique(np.r_[feuds, feuds[:, ::-1]], axis=0).T
    if len(i):
        scores.add(i, j, -10 - scores.matrix()[i, j])
    return {"affinity": scores.matrix(), "together": np.stack([first, first + 1], 1), "apart": feuds}


KINDS: dict[str, Callable[[np.random.Generator, int, np.ndarray], dict[str, np.ndarray]]] = {
    "uniform": _uniform,
    "signed": _signed,
    "social": _social,
}

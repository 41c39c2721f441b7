"""The settings of the decomposition, and their form along the restart axis."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import numpy as np

from seatgpu.model.errors import InputError, require_choice, require_flag, require_number
from seatgpu.search.settings import REPAIRS

if TYPE_CHECKING:
    from seatgpu.kernels.packed import PackedStack

A = TypeVar("A")

SCHEMES = ("linear", "scalar", "per_guest", "augmented")
LINEAR, SCALAR, PER_GUEST, AUGMENTED = range(4)

# Q is exact up to here. Its cost grows with the square, and greed loses less at larger tables.
EXACT_SEATS = 20


@dataclass(frozen=True, repr=False)
class Dual:
    """The Lagrangian dual decomposition (paper, section 3).

    Rates are in standard deviations of the pair scores, so they do not depend on the scores' scale.
    Each float may also be a sequence, whose values the restarts take in turn.
    """

    scheme: str = "per_guest"
    """How σ is shared: ``linear`` (fixed), ``scalar``, ``per_guest`` or ``augmented`` (guest and table)."""
    lambda_lr: float | Sequence[float] = 0.8
    sigma_lr: float | Sequence[float] = 0.07
    price_lr: float | Sequence[float] = 0.28
    """The rate of π, the price on each guest appearing once in Q. 0 turns π off."""
    lambda_decay: float | Sequence[float] = 0.002
    sigma_decay: float | Sequence[float] = 0.05
    decay_end: float | Sequence[float] = 0.06
    """Both decays change linearly over the run, to this multiple of their start. 1 keeps them constant."""
    inflation: float | Sequence[float] = 0.0
    """The diagonal inflation: σ's starting value and its floor."""
    centre: bool = True
    """Subtract the mean pair score, and each guest's mean table value."""
    repair: str = "least_valuable"
    """How an overfull T becomes a plan: ``least_valuable``, ``random`` or ``table_filling``."""
    swaps: bool = True
    """Follow each repair with swap descent."""
    party_decay: float = 0.02
    """One number, which multiplies ``sigma_decay`` where guests differ in size and tables are small.

    Filling such tables exactly takes a σ that is tens of times larger before the copies agree.
    """

    def __post_init__(self) -> None:
        require_choice("scheme", self.scheme, SCHEMES)
        require_choice("repair", self.repair, REPAIRS)
        require_number("party_decay", self.party_decay, most=1)
        require_flag("centre", self.centre)
        require_flag("swaps", self.swaps)
        for name in Rates._fields:
            value = getattr(self, name)
            values = np.atleast_1d(np.asarray(value, dtype=object)).tolist()
            if not values:
                raise InputError(f"{name} is an empty list; give a number, or one for each restart.")
            for number in values:
                require_number(name, number, most=1 if "decay" in name else 1_000_000)
            object.__setattr__(self, name, tuple(map(float, values)) if np.ndim(value) else float(values[0]))

    def __repr__(self) -> str:
        """Only what differs from the defaults."""
        changed = [own.name for own in fields(self) if getattr(self, own.name) != own.default]
        return f"Dual({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"

    @property
    def family(self) -> tuple:
        """Settings of one family differ in their rates alone, so their restarts can run side by side."""
        return tuple(getattr(self, own.name) for own in fields(self) if own.name not in Rates._fields)

    @property
    def variants(self) -> int:
        """How many restarts it takes to use every value."""
        return max(np.size(getattr(self, name)) for name in Rates._fields)

    def sigma_slowing(self, packed: "PackedStack") -> np.ndarray:
        """For each instance, the factor on ``sigma_decay``."""
        slowed = packed.sized & (packed.most.max(1) <= EXACT_SEATS)
        return np.where(slowed, self.party_decay, 1).astype(np.float32)

    def rates(self, restarts: np.ndarray) -> "Rates[np.ndarray]":
        values = (np.atleast_1d(np.float32(getattr(self, name))) for name in Rates._fields)
        return Rates(*(value[restarts % len(value)] for value in values))


class Rates(NamedTuple, Generic[A]):
    """The settings that may differ by restart, in float32: arrays over the restarts, or one's numbers."""

    lambda_lr: A
    sigma_lr: A
    price_lr: A
    lambda_decay: A
    sigma_decay: A
    decay_end: A
    inflation: A


def useful_iterations(n: int) -> int:
    """With fewer than these, a longer run pays better than one more restart."""
    return 2000 + 20 * n

"""The settings of the stand-alone heuristics."""

from dataclasses import dataclass

from seatgpu.model.errors import require_choice, require_flag

REPAIRS = ("least_valuable", "random", "table_filling")


@dataclass(frozen=True)
class GreedyGuest:
    """Greedy guest assignment (paper, 4.2.1)."""

    order: str = "input"
    """``input``, or ``value`` to seat the guests with the highest scores first."""
    swaps: bool = False
    """Follow it with swap descent."""

    def __post_init__(self) -> None:
        require_choice("order", self.order, ("input", "value"))
        require_flag("swaps", self.swaps)


@dataclass(frozen=True)
class GreedyTable:
    """Greedy table filling (paper, 4.2.2)."""

    swaps: bool = False
    """Follow it with swap descent."""

    def __post_init__(self) -> None:
        require_flag("swaps", self.swaps)


@dataclass(frozen=True)
class Anneal:
    """Swap-and-move annealing, which sets its own temperature."""

"""The settings of the stand-alone heuristics."""

from dataclasses import dataclass

from seatgpu.model.errors import require_choice, require_flag

REPAIRS = ("least_valuable", "random", "table_filling")


@dataclass(frozen=True)
class GreedyGuest:
    """Seat each guest in turn at their best table (paper, 4.2.1).

    Attributes:
        order: ``input``, or ``value`` to seat the guests with the highest scores first.
        swaps: follow it with swap descent.

    Raises:
        InputError: if a setting is out of range.

    Example:
        >>> problem = seatgpu.Problem([[0, 3, 1], [2, 0, 0], [0, 0, 0]], capacity=[2, 2])
        >>> seatgpu.solve(problem, seatgpu.GreedyGuest(swaps=True)).objective
        5.0
    """

    order: str = "input"
    swaps: bool = False

    def __post_init__(self) -> None:
        require_choice("order", self.order, ("input", "value"))
        require_flag("swaps", self.swaps)


@dataclass(frozen=True)
class GreedyTable:
    """Fill each table in turn with the guests who gain most there (paper, 4.2.2).

    Attributes:
        swaps: follow it with swap descent.

    Raises:
        InputError: if a setting is out of range.

    Example:
        >>> problem = seatgpu.Problem([[0, 3, 1], [2, 0, 0], [0, 0, 0]], capacity=[2, 2])
        >>> seatgpu.solve(problem, seatgpu.GreedyTable(swaps=True)).objective
        5.0
    """

    swaps: bool = False

    def __post_init__(self) -> None:
        require_flag("swaps", self.swaps)


@dataclass(frozen=True)
class Anneal:
    """Simulated annealing by swaps and moves. It sets its own temperature, so it has no settings.

    Example:
        >>> problem = seatgpu.Problem([[0, 3, 1], [2, 0, 0], [0, 0, 0]], capacity=[2, 2])
        >>> seatgpu.solve(problem, seatgpu.Anneal(), iterations=100).objective
        5.0
    """

"""The settings of the exact methods."""

from dataclasses import dataclass

from seatgpu.model.errors import require_choice, require_number

FORMULATIONS = ("basic", "rlt", "compact", "clique")  # the linear ones


@dataclass(frozen=True)
class Proving:
    """What the exact methods share."""

    gap: float = 0.0
    """Stop once the plan is proven within this share of the best, such as 0.01 for 1%."""

    def __post_init__(self) -> None:
        require_number("gap", self.gap)


@dataclass(frozen=True)
class BranchAndBound(Proving):
    """The paper's tree on the per-guest bound: proofs for up to about 20 guests.

    Attributes:
        gap: stop once the plan is proven within this share of the best, such as 0.01 for 1%.
        branching: ``guest`` tries a guest at each table, and ``ryan`` two guests together and apart.

    Raises:
        InputError: if a setting is out of range.

    Example:
        >>> problem = seatgpu.Problem([[0, 3, 1], [2, 0, 0], [0, 0, 0]], capacity=[2, 2])
        >>> seatgpu.solve(problem, seatgpu.BranchAndBound()).objective
        5.0
    """

    branching: str = "guest"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("branching", self.branching, ("guest", "ryan"))


@dataclass(frozen=True)
class BranchAndPrice(Proving):
    """Column generation over whole tables: tight bounds and proofs at the size of a wedding.

    Attributes:
        gap: stop once the plan is proven within this share of the best, such as 0.01 for 1%.

    Raises:
        InputError: if a setting is out of range.

    Example:
        >>> problem = seatgpu.Problem([[0, 3, 1], [2, 0, 0], [0, 0, 0]], capacity=[2, 2])
        >>> seatgpu.solve(problem, seatgpu.BranchAndPrice(gap=0.01)).objective
        5.0
    """


@dataclass(frozen=True)
class Milp(Proving):
    """One of the paper's linearisations (section 6), solved by HiGHS.

    Attributes:
        gap: stop once the plan is proven within this share of the best, such as 0.01 for 1%.
        formulation: ``basic``, ``rlt``, ``compact`` or ``clique``.

    Raises:
        InputError: if a setting is out of range.

    Example:
        >>> problem = seatgpu.Problem([[0, 3, 1], [2, 0, 0], [0, 0, 0]], capacity=[2, 2])
        >>> seatgpu.solve(problem, seatgpu.Milp(formulation="basic")).objective
        5.0
    """

    formulation: str = "rlt"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("formulation", self.formulation, FORMULATIONS)

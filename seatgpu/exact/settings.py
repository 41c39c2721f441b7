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
    """The paper's tree on the per-guest bound: proofs for up to about 20 guests."""

    branching: str = "guest"
    """``guest``: a guest to each table. ``ryan``: two guests together or apart."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("branching", self.branching, ("guest", "ryan"))


@dataclass(frozen=True)
class BranchAndPrice(Proving):
    """Column generation over whole tables: tight bounds and proofs at the size of a wedding."""


@dataclass(frozen=True)
class Milp(Proving):
    """One of the paper's linearisations (section 6), solved by HiGHS."""

    formulation: str = "rlt"
    """``basic``, ``rlt``, ``compact`` or ``clique``."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("formulation", self.formulation, FORMULATIONS)

"""What a stage of `auto` must have."""

from typing import Any, ClassVar

from seatgpu.methods.loaders import Loader, Outline


class Stage:
    """One way to work on a restart's plan."""

    name: ClassVar[str]
    """For the log and TensorBoard."""
    joins_restarts: ClassVar[bool] = False
    """If so, this and the later stages run once, on the best restart, with the pools of all."""

    def run(self, state: Any, until: float) -> None:
        """Work until that share of the whole budget is used, or less, and give good plans to ``state.keep``.

        ``state`` is a `SearchState`. A stage that is listed only for one form of scores may ask for that
        subclass.
        """
        raise NotImplementedError

    def warm_up(self, outline: Outline) -> list[Loader]:
        """The kernels that it may need for such a call, beyond the local search and the annealer."""
        return []

"""Reheating: anneal the best plan again from a low temperature, in turns with large neighbourhood search."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from seatgpu.methods.auto.dense import DenseState, longest_run
from seatgpu.methods.auto.stage import Stage
from seatgpu.methods.auto.stages.neighbourhoods import NeighbourhoodSearch
from seatgpu.methods.auto.state import Heuristic
from seatgpu.runtime.pace import Pace
from seatgpu.search.local import Found


@dataclass(frozen=True)
class Reheating(Stage):
    """Of the two, the one that has lately improved the best plan gets more turns."""

    name = "reheating"

    neighbourhoods: NeighbourhoodSearch | None = NeighbourhoodSearch((2, 8), iterations_a_guest=30)
    """Large tables with dense scores need longer runs than a wedding, on fewer tables."""
    turn: float = 0.03
    """Of the whole budget."""
    memory: float = 0.7
    """The share of its credit that a heuristic keeps from one turn to the next. A gain adds 1."""
    least_credit: float = 0.1
    """Is added at each turn, so that neither is ever left out."""
    activity: tuple[float, float] = (0.03, 0.35)
    """The annealer's share of accepted moves: from a shake of a few guests to one that keeps only cores."""
    first_heat: float = 0.1
    """A temperature that keeps the plan until the annealer's feedback has raised it."""

    def run(self, state: DenseState, until: float) -> None:
        if not state.has_plan:
            return
        heuristics: list[Heuristic] = [partial(self._reheat, state)]
        if search := self.neighbourhoods:
            heuristics.append(lambda pace: search.round(state, state.best, pace))
        credit = np.ones(len(heuristics))
        most_steps = longest_run(state.features.guests) / 4
        while state.continues(until):
            chosen = state.random.choice(len(heuristics), p=credit / credit.sum())
            before = state.best.value
            gained = state.attempt(heuristics[chosen], self.turn, most_steps).value > before
            credit[chosen] = self.memory * credit[chosen] + self.least_credit + gained

    def _reheat(self, state: DenseState, pace: Pace) -> Found:
        state.search.start(state.best.table)
        return state.search.anneal(pace, hot=state.random.uniform(*self.activity), heat=self.first_heat)

"""The first stage: any valid plan, from the user's initial one, the device's best or a greedy one."""

from dataclasses import dataclass

from seatgpu.methods.auto.stage import Stage
from seatgpu.methods.auto.state import SearchState


@dataclass(frozen=True)
class FirstPlan(Stage):
    """It ends as soon as it has a plan, so it takes its share only under very tight rules."""

    name = "first_plan"

    def run(self, state: SearchState, until: float) -> None:
        state.find_first_plan(until - state.pace.progress)

import time

import pytest

from seatgpu.runtime.budget import Budget
from seatgpu.runtime.pace import Pace


@pytest.mark.parametrize("overhead", [0, 0.001, 0.002])
def test_the_overhead_of_short_blocks_does_not_end_a_run_early(overhead, monkeypatch):
    """On a clock of its own: a step takes 0.05 ms, so 200 steps' reserve is a sixth of the run."""
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    for block in Pace(Budget(), seconds=0.06).blocks(reserve=200):
        now[0] += overhead + 5e-5 * len(block.schedule)
    assert 0.04 < now[0] < 0.056

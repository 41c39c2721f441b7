"""The last stage: choose the best plan that the tables of all restarts can make."""

from collections.abc import Sequence

import numpy as np

from seatgpu.methods.auto.searcher import Searcher

_TABLES = 64  # at a time, so that the cost grows linearly with the guests
_LEAST_SECONDS = 0.02  # HiGHS cannot be stopped much sooner
_MARGIN = 0.7  # of the time left, since HiGHS looks at its clock only now and then


def recombine(searchers: Sequence[Searcher], seconds: float) -> None:
    """The searcher with the best plan takes what comes of it."""
    leader = max(searchers, key=lambda searcher: searcher.best.value)
    if leader.pool is None or leader.best.value == -np.inf or seconds < _LEAST_SECONDS or leader.settled():
        return
    for other in searchers:
        if other is not leader and other.pool:
            leader.pool.join(other.pool)
    plan, regions = leader.best.table, leader.regions(leader.best.table, _TABLES)
    with leader.pace.budget.share(most=_MARGIN * seconds) as whole:
        for done, region in enumerate(regions):
            with whole.share(min(2 / (len(regions) - done), 1)) as budget:
                plan = leader.pool.recombine(plan, region, budget)
    leader.search.start(plan)
    leader.keep(leader.search.descend())

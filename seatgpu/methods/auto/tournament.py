"""The second stage for clique partitioning: many short runs, of which ever fewer go on to be reheated.

The sizes of the largest clusters are settled early, and a slower run hardly chooses them better. So it pays
to try many, and to drop the worse ones only as reheating shows what each is worth.
"""

import numpy as np

from seatgpu.methods.auto.searcher import Searcher
from seatgpu.runtime.pace import Pace
from seatgpu.search.clusters import Clusters
from seatgpu.search.local import NOTHING, Found

_STARTING = 0.3  # of the stage, for runs from scratch
_QUENCH = 10  # sweeps to a local optimum, whose margins give the unit of temperature
_HEAT = 0.65  # of a run from scratch, in that unit; a colder one cannot choose its clusters
_REHEATS = (0.35, 0.8)  # of that heat: from one that frees the doubtful guests to one that keeps the cores
_LEAST_SWEEPS = 300  # of a run, beside one for each guest; a shorter run would be mostly Python


def tournament(searcher: Searcher, until: float) -> None:
    clusters, pace = Clusters(searcher.p, searcher.random), searcher.pace
    sweeps, record = _LEAST_SWEEPS + searcher.p.n, -np.inf
    clusters.anneal(None, 0, Pace(pace.budget, _QUENCH))
    heat = _HEAT * clusters.margin()

    def run(start: Found, heat: float, steps: float) -> Found:
        nonlocal record
        own = pace.part(until - pace.progress, steps)
        found = clusters.anneal(None if start is NOTHING else start.table, heat, own)
        pace.done += max(own.done, 1)
        if found.value > record:
            record = found.value
            searcher.keep(searcher.settle(found))
        return found if found.value >= start.value else start

    lines = [run(NOTHING, heat, sweeps)]
    if searcher.best is not NOTHING:  # it may be the user's, or from a GPU
        lines.append(run(NOTHING._replace(table=searcher.best.table), heat * _REHEATS[0], sweeps / 2))
    while searcher.going(_STARTING * until):
        lines.append(run(NOTHING, heat, sweeps))
    count, began = len(lines), pace.progress
    while searcher.going(until):
        left = (until - pace.progress) / (until - began)
        lines = sorted(lines, key=lambda line: -line.value)[: max(round(count**left), 1)]
        for place, line in enumerate(lines):
            if searcher.going(until):
                lines[place] = run(line, heat * searcher.random.uniform(*_REHEATS), sweeps / 2)

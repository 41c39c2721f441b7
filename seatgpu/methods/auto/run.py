"""The default method: search for the best plan, and bound it tightly where that is affordable."""

from collections.abc import Iterator

from seatgpu.dual.run import run_dual
from seatgpu.dual.settings import Dual
from seatgpu.methods.auto.column_bound import ColumnBound, priceable
from seatgpu.methods.auto.driver import search
from seatgpu.methods.auto.schedules import stage_loaders
from seatgpu.methods.loaders import Loader, Outline, load_tree
from seatgpu.methods.proving import MAX_TREE_GUESTS, pricing_loaders
from seatgpu.methods.settings import Auto
from seatgpu.runtime.task import Outcome, Outcomes, Task
from seatgpu.search.run import run_anneal
from seatgpu.search.settings import Anneal


def run_auto(settings: Auto, task: Task) -> Iterator[Outcomes]:
    if settings.bound is not False:
        return map(Outcomes.of, _one_by_one(settings, task))
    if not task.rushed:
        return map(Outcomes.of, search(task))
    # There is no time to go through stages, so one compiled heuristic takes the whole chunk.
    if task.stack.guest_size.max() > 1 and task.options.engine == "numba":
        return run_anneal(Anneal(), task)
    return run_dual(Dual(), task)


def auto_loaders(settings: Auto, outline: Outline) -> list[Loader]:
    by_default = settings.bound is None and outline.single is not None and priceable(outline.single)
    loaders = pricing_loaders(settings, outline) if settings.bound or by_default else stage_loaders(outline)
    return loaders if settings.bound is None else [*loaders, load_tree]


def _one_by_one(settings: Auto, chunk: Task) -> Iterator[Outcome]:
    bound = ColumnBound()
    for b in range(len(chunk)):
        if b and chunk.pace.budget.interrupted:
            return
        task = chunk.only(b, chunk.pace.turn(len(chunk) - b))
        fits = max(task.stack.n[0], task.stack.m[0]) <= MAX_TREE_GUESTS
        if fits and (settings.bound or bound.affordable(task)):
            yield bound.run(task)
        else:
            yield from search(task)

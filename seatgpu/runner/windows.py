"""Read instances a window at a time, and sort each window by shape."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from seatgpu.dual.choice import memory_limit
from seatgpu.exact.proof import Proving
from seatgpu.methods.table import Method, require_suitable
from seatgpu.model.batch import Batch, stack_of
from seatgpu.model.budget import Budget
from seatgpu.model.dominant import may_dominate
from seatgpu.model.options import Options
from seatgpu.model.reading import Reading
from seatgpu.model.result import Result
from seatgpu.model.stack import Stack, shape_of
from seatgpu.runner.chunk import Chunk, Instance
from seatgpu.runner.instances import Given, Instances

# A window is read while nothing else of it can run, so it is only as long as its engine can use at once.
_MOST_INSTANCES = {"numba": 128, "torch": 256, "cuda": 8192}
_MOST_CELLS = 100_000_000  # guest pairs and guest-table pairs
_BYTES_A_CELL = 150  # over the given, stacked and packed forms, and the work of making them
_SAMPLED_ROWS = 2


@dataclass
class Window:
    groups: list[Chunk] = field(default_factory=list)  # settled instances first, then by rising size
    errors: list[Result] = field(default_factory=list)


def windows(
    instances: Instances, indices: np.ndarray, method: Method, options: Options, budget: Budget
) -> Iterator[Window]:
    most = _MOST_INSTANCES[options.engine if options.device == "cpu" else "cuda"]
    most_cells = min(memory_limit(options) // _BYTES_A_CELL, _MOST_CELLS)
    # An exact method must not spend its budget on what `find_conflict` sees at once, so it takes problems.
    as_arrays = isinstance(instances, Given) and not instances.initial and not isinstance(method, Proving)
    if isinstance(instances, Given) and isinstance(instances.problems, Batch) and as_arrays:
        size = int(np.clip(most_cells // max(instances.problems.affinity.shape[1], 1) ** 2, 1, most))
        for first in range(0, len(indices), size):
            yield _from_arrays(instances.problems, indices[first : first + size], method, options)
        return
    waiting: list[tuple[int, Reading | Result]] = []
    cells = 0
    for index, item in zip(indices.tolist(), instances.readings(indices.tolist())):
        waiting.append((index, item))
        cells += item.problem.n * (item.problem.n + item.problem.m) if isinstance(item, Reading) else 0
        if cells >= most_cells or len(waiting) >= most or index == indices[-1] or budget.interrupted:
            window, waiting, cells = _from_readings(waiting, method), [], 0
            yield window


def _from_readings(items: Iterable[tuple[int, Reading | Result]], method: Method) -> Window:
    window, groups = Window(), defaultdict(list)
    for index, item in items:
        if isinstance(item, Result):
            window.errors.append(replace(item, index=index))
            continue
        require_suitable(method, item.problem)
        instance = Instance(index, item, method)
        shapes = shape_of(instance.simple) if instance.simple else (), shape_of(item.problem)
        groups[*shapes, index if instance.sparse else -1].append(instance)  # sparse ones do not stack
    window.groups = [Chunk.of(groups[shape]) for shape in sorted(groups)]
    return window


def _from_arrays(batch: Batch, indices: np.ndarray, method: Method, options: Options) -> Window:
    """Only the instances with a rule to reduce, or with a fault to name, become problems."""
    stack = stack_of(batch, indices, on_device=options.engine != "numba" and options.holds(batch.device))
    plain = np.zeros(len(indices), bool) if stack is None else _nothing_to_reduce(stack)
    window = _from_readings(((index, Reading(batch[index])) for index in indices[~plain].tolist()), method)
    if stack is None:
        return window
    sized = stack.guest_size.max(1) > 1
    for rows in (plain & ~sized, plain & sized):
        if rows.any():
            part = stack if rows.all() else stack[np.flatnonzero(rows)]
            window.groups.append(Chunk(indices[rows], part, part))
    return window


def _nothing_to_reduce(stack: Stack) -> np.ndarray:
    """No parties, pins or dominant scores, and nothing from which `find_conflict` could prove a conflict."""
    size, capacity = stack.guest_size, stack.capacity
    plain = (stack.min_seats.sum(1) <= size.sum(1)) & (size.sum(1) <= capacity.sum(1))
    plain &= (stack.together < 0).all((1, 2)) & (stack.m > 1)
    if not stack.allowed.all() or size.max() > capacity.min():
        fits = stack.allowed & (size[:, :, None] <= capacity[:, None, :])
        plain &= (fits.sum(2) > 1).all(1) & ((size[:, :, None] * fits).sum(1) >= stack.min_seats).all(1)
    for large in np.unique(size[size > 1]):
        plain &= (size >= large).sum(1) <= (capacity // large).sum(1)
    rivals = np.zeros_like(size)
    np.add.at(rivals, stack.rivalries[:2], 1)
    tables = (capacity > 0).sum(1)
    return plain & ~may_dominate(stack, _SAMPLED_ROWS) & ((rivals >= tables[:, None]).sum(1) <= tables)

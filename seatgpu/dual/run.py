"""Run the decomposition on either engine, in pieces that fit memory."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from seatgpu.dual.ledger import CURVES, Ledger, new_ledger
from seatgpu.dual.numba.engine import NumbaEngine
from seatgpu.dual.settings import Dual, Rates
from seatgpu.kernels.packed import Packed, pack
from seatgpu.kernels.random import restart_keys
from seatgpu.model.budget import Budget
from seatgpu.model.errors import InputError
from seatgpu.model.options import Options
from seatgpu.model.pace import Pace
from seatgpu.model.task import Outcome, Report, Task

HOST_MEMORY = 400_000_000  # bytes for the restarts that run at once
POINTS = 40  # on each curve, at least


class Snapshot(NamedTuple):
    """Some restarts of some instances at one iteration, as (instance, restart) arrays in the user's units."""

    instances: range
    restarts: range
    iteration: int
    progress: float
    values: dict[str, np.ndarray]


Watch = Callable[[Snapshot], None]


def bytes_per_restart(m: int, n: int, engine: str) -> int:
    return 24 * m * n if engine == "numba" else 96 * max(m, 32) * n


def memory_limit(options: Options) -> int:
    if options.device == "cpu":
        return HOST_MEMORY
    import torch

    return torch.cuda.get_device_properties(options.device).total_memory // 2


def decompose(
    packed: Packed,
    settings: Dual,
    rates: Rates,
    keys: np.ndarray,
    pace: Pace,
    options: Options,
    watch: Watch | None = None,
    points: int = POINTS,
) -> Ledger:
    """Run a restart of every instance for each key. A piece that runs out of device memory is halved."""
    count, m, n = packed.unary.shape
    ledger = new_ledger(count, len(keys), n)
    fitting = max(memory_limit(options) // bytes_per_restart(m, n, options.engine), 1)

    def run(rows: range, columns: range, share: Pace) -> None:
        """The engine is local to this call, so its memory is free before the next piece asks for any."""
        b, r = slice(rows.start, rows.stop), slice(columns.start, columns.stop)
        piece, own = Packed(*(field[b] for field in packed)), Rates(*(rate[r] for rate in rates))
        with open_engine(piece, settings, own, keys[r], pace.budget, options) as engine:
            for block in share.blocks(points if watch else 1):
                engine.advance(block.done, block.schedule, True, block.last)
                if watch:
                    values = _in_user_units(piece, engine)
                    watch(Snapshot(rows, columns, int(share.done), float(block.schedule[-1]), values))
            for whole, found in zip(ledger, engine.ledger()):
                whole[b, r] = found

    pieces, waiting = [(range(count), range(len(keys)))], count * len(keys)
    while pieces:
        rows, columns = pieces.pop()
        runs = len(rows) * len(columns)
        if runs > fitting:
            if len(rows) > 1:
                pieces += [(half, columns) for half in _halves(rows)]
            else:
                pieces += [(rows, half) for half in _halves(columns)]
            continue
        share = Pace(pace.budget, pace.steps, max(pace.seconds - pace.elapsed, 0) * runs / waiting)
        try:
            run(rows, columns, share)
        except RuntimeError as error:
            if "torch" not in sys.modules or not isinstance(error, sys.modules["torch"].OutOfMemoryError):
                raise
            if runs == 1:
                raise InputError(
                    f"One restart does not fit in the memory of {options.device}. Use device=cpu."
                ) from None
            logging.getLogger("seatgpu").warning("%s is out of memory; halving the chunk.", options.device)
            fitting = (runs + 1) // 2
            pieces.append((rows, columns))
        else:
            waiting -= runs
            pace.done = max(pace.done, share.done)
    return ledger


def _halves(span: range) -> tuple[range, range]:
    return span[len(span) // 2 :], span[: len(span) // 2]


@contextmanager
def open_engine(
    packed: Packed, settings: Dual, rates: Rates, keys: np.ndarray, budget: Budget, options: Options
) -> Iterator[Any]:
    if options.engine == "numba":
        yield NumbaEngine(packed, settings, rates, keys, budget.flag, options.workers)
    else:
        from seatgpu.dual.torch.engine import TorchEngine, torch_settings

        with torch_settings(options.workers):
            yield TorchEngine(packed, settings, rates, keys, budget.flag, options.device, options.compile)


def _in_user_units(packed: Packed, engine: Any) -> dict[str, np.ndarray]:
    scale, offset, ledger = packed.scale[:, None], packed.offset[:, None], engine.ledger()
    lagrangian, disagreement, sigma, multiplier = np.moveaxis(engine.curves(), 2, 0)
    curves = (offset + scale * lagrangian, disagreement.copy(), scale * sigma, scale * multiplier)
    return dict(zip(CURVES, curves)) | {
        "primal/best": offset + scale * ledger.record,
        "primal/current": offset + scale * ledger.current,
        "primal/feasible_share": np.isfinite(ledger.current).astype(float),
    }


def over_restarts(tag: str, values: np.ndarray) -> np.ndarray:
    """Reduce the last axis: the best of ``primal/best``, else the mean of what is finite."""
    if tag == "primal/best":
        return values.max(-1)
    finite = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return values.sum(-1, where=finite) / finite.sum(-1)


def reporting(report: Report, first_iteration: int = 0) -> Watch:
    """Turn snapshots into a report for each instance."""

    def watch(snapshot: Snapshot) -> None:
        if snapshot.restarts.start == 0:
            columns = [over_restarts(tag, values).tolist() for tag, values in snapshot.values.items()]
            for b, row in zip(snapshot.instances, zip(*columns)):
                report(b, first_iteration + snapshot.iteration, dict(zip(snapshot.values, row)))

    return watch


def run_dual(settings: Dual, task: Task) -> list[Outcome]:
    packed, restarts = pack(task.problems, settings.centre), task.restarts(settings.variants)
    keys = restart_keys(task.options.seed, restarts)
    rates, watch = settings.rates(restarts), reporting(task.report)
    ledger = decompose(packed, settings, rates, keys, task.pace(0.98), task.options, watch)
    return [best_of(ledger, b, slice(None), problem.n) for b, problem in enumerate(task.problems)]


def best_of(ledger: Ledger, b: int, restarts: slice, n: int) -> Outcome:
    """The best plan that those restarts found for instance b."""
    records = ledger.record[b, restarts]
    if records.max() == -np.inf:
        return Outcome(draft=ledger.closest[b, restarts][0, :n].astype(np.int64))
    return Outcome(ledger.best[b, restarts][records.argmax(), :n].astype(np.int64))

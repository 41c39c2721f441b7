"""Solving: the loop with one setting, and its results on disk."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from seatgpu.methods.table import for_instances, require_suitable
from seatgpu.model.observer import Delivery, Observer
from seatgpu.model.reading import Reading
from seatgpu.model.result import Result, Results
from seatgpu.outputs import plan_files, results
from seatgpu.runner.call import Call
from seatgpu.runner.checking import TOO_SHORT
from seatgpu.runner.folder import flattened
from seatgpu.runner.loop import Loop


def solve_all(call: Call, keep: bool = True, instead: Callable[[Loop], None] | None = None) -> Results:
    """Solve what the run folder lacks. With ``keep``, return a result for each instance, in order.

    ``instead`` makes the one instance's result, in place of a single run of the loop.
    """
    count, found = call.instances.count, {}
    hurried: list[int] = []
    reading = next(call.instances.readings([0])) if count == 1 and call.config else None
    if isinstance(reading, Reading):
        require_suitable(call.method, reading.problem)

    def take(delivery: Delivery) -> None:
        for result in delivery.results:
            if result.message == TOO_SHORT and not hurried:
                hurried.append(result.index)
                which = f"Instance {result.index}, and perhaps others: " if count > 1 else ""
                logging.getLogger("seatgpu").warning("%s%s", which, TOO_SHORT)
            if keep:
                found[result.index] = result
            if call.callback:
                call.callback(result)

    with call.opened():
        if isinstance(reading, Reading) and call.folder and call.team.leads:
            plan_files.write_roster(call.folder, reading)
        todo = _share_out(call)
        observers = _observers(call, count)
        call.team.gather(None)  # the leader's board has read the stored results before any rank adds to them
        with call.running(int(todo.sum()), observers, take, histories=keep or bool(call.callback)) as loop:
            if instead is None:
                loop.run({0: for_instances(call.method, count)}, todo[None])
            elif todo.any():
                instead(loop)
        if call.folder and call.team.leads:
            results.consolidate(call.folder)
            if keep or count == 1:
                for stored in results.stored_results(call.folder):
                    # What was found just now has its curves too, unless another rank or start did better.
                    if stored.index not in found or found[stored.index].objective != stored.objective:
                        found[stored.index] = stored
    unstarted = Result("unknown", stop_reason="interrupted", message="Interrupted before this instance.")
    kept = range(count if keep or count == 1 else 0)
    return Results(found.get(index) or replace(unstarted, index=index) for index in kept)


def _share_out(call: Call) -> np.ndarray:
    """Which instances this rank solves. Of a single one, each rank runs a share of the restarts."""
    count, team, folder = call.instances.count, call.team, call.folder
    todo = np.ones(count, bool)
    if folder is not None:
        todo = ~team.by_leader(lambda: results.finished(folder, count))
    if count == 1:
        call.options = replace(call.options, rank=team.rank, ranks=team.size)
        return todo
    if folder is not None:
        logging.getLogger("seatgpu").info(f"Solving {todo.sum():,} of {count:,} instances into {folder}")
    return todo & ((todo.cumsum() - 1) % team.size == team.rank)


def _observers(call: Call, count: int) -> list[Observer]:
    if call.folder is None:
        return []
    folder, config = call.folder, flattened(call.config or {})
    observers: list[Observer] = [results.ResultLog(folder, call.team.rank, call.team.size)]
    if not call.curve_folder:
        return observers
    means = call.means(1)
    if not call.team.leads:
        return [*observers, means] if count > 1 else observers
    from seatgpu.outputs import board, events  # importing TensorBoard takes a moment

    if count == 1:
        return [*observers, board.Singles(lambda _: board.main_run(folder, config))]
    singles = board.Singles(lambda index: events.Run(folder / f"instance-{index}"))
    return [*observers, singles, means, board.BatchBoard(folder, means, config)]

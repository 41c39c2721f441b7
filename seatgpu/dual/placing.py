"""Where a job runs: on the faster device, and on the fused engine only once it has passed its check."""

import logging
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from seatgpu.model.errors import InputError
from seatgpu.runtime.options import Options

if TYPE_CHECKING:
    from seatgpu.dual.cuda.check import Report

CLEARLY = 1.2  # the rates are of one shape, so a GPU must be this much faster to be chosen


def advantage(report: "Report", runs: int, threads: int) -> float:
    """How many times faster the GPU is than the CPU for that many restarts."""
    return min(report.alone * runs, report.full) / max(report.thread * min(threads, runs), 1e-9)


def placed(given: Options, resolved: Options, runs: int) -> Options:
    """Settle what the user left to ``auto``, and say so. ``resolved`` takes a GPU wherever there is one.

    ``runs`` are the restarts that could run side by side.
    """
    why = " (no CUDA device found)" if given.device == "auto" and given.engine != "numba" else ""
    if resolved.device != "cpu":
        resolved, why = _on_gpu(given, resolved, runs)
    if "auto" in (given.device, given.engine):
        logging.getLogger("seatgpu").info(
            "Using the %s engine on %s%s.", resolved.engine, resolved.device, why
        )
    return resolved


def _on_gpu(given: Options, resolved: Options, runs: int) -> tuple[Options, str]:
    if resolved.engine == "torch":
        return resolved, ""
    from seatgpu.dual.cuda.check import report

    found = report(resolved.device)
    if found.fault and given.engine == "cuda":
        raise InputError(
            f"engine=cuda does not work on {resolved.device}: {found.fault}. Use engine=torch or device=cpu. "
            "seatgpu doctor checks it again, and prints what a bug report needs."
        )
    if found.fault:
        say_once(f"The fused engine does not work on {resolved.device}: {found.fault}. Run seatgpu doctor.")
        resolved = replace(resolved, engine="torch")
    if given.device != "auto" or given.engine != "auto" or resolved.device != "cuda":
        return resolved, ""
    ratio = advantage(found, runs, resolved.workers)
    why = f" (for {runs:,} runs, the GPU should be {ratio:.2g} times as fast as the CPU)"
    return resolved if ratio > CLEARLY else resolved.on_host(), why


@cache
def say_once(message: str) -> None:
    logging.getLogger("seatgpu").warning("%s", message)

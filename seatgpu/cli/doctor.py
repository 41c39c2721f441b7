"""``seatgpu doctor``: check each engine, time it, and print what a bug report needs."""

import platform
from contextlib import suppress
from functools import partial
from importlib import metadata

import numpy as np

from seatgpu import __version__
from seatgpu.cli.printing import say
from seatgpu.dual.placing import CLEARLY, advantage
from seatgpu.model.problem import Problem
from seatgpu.runtime.options import available_threads, cuda_devices
from seatgpu.solve import solve

FAULT = 1
_PACKAGES = ("torch", "numba", "numpy", "scipy", "highspy", "hydra-core", "tensorboard", "cuda-bindings")
_CELLS = 1000  # of the timed problem
_JOBS = {"one wedding": 4, "100 instances": 400, "10,000 instances": 40_000}


def doctor() -> int:
    from seatgpu.dual.cuda import check
    from seatgpu.dual.numba.engine import NumbaEngine
    from seatgpu.dual.torch.engine import TorchEngine

    threads = available_threads()
    devices = [f"cuda:{index}" for index in range(cuda_devices())]
    machine = f"{platform.platform()}, {threads} threads"
    say(f"seatgpu {__version__}, Python {platform.python_version()}, {machine}")
    say(", ".join(f"{name} {_version(name)}" for name in _PACKAGES))
    say("\nRates are in restart-iterations a second, at 100 guests and 10 tables.")
    openers: list[tuple[str, str, check.Opener, int]]
    openers = [("numba", "cpu", partial(NumbaEngine, threads=threads), 4 * threads)]
    openers += [("torch", device, partial(TorchEngine, device=device), 256) for device in ["cpu", *devices]]
    faults = []
    for engine, device, opener, restarts in openers:
        faults.append(fault := _fault(engine, device))
        figure = f"FAILED: {fault}" if fault else f"passed, {check.rate(opener, restarts) / _CELLS:,.0f}"
        say(f"engine={engine} device={device}: {figure}")
    if not devices:
        say("engine=cuda: torch finds no CUDA device.\n\nauto chooses the numba engine on the CPU.")
    for device in devices:
        report = check.report(device, again=True)
        facts = check.identity(device)
        figure = f"passed, {report.full / _CELLS:,.0f}, and {report.alone / _CELLS:,.0f} for one restart"
        say(f"engine=cuda device={device}: {f'FAILED: {report.fault}' if report.fault else figure}")
        say(f"  {facts['name']}, {facts['architecture']}, driver {facts['driver']}")
        faults.append(report.fault if facts["cuda-bindings"] != "none" else "")
        for job, runs in _JOBS.items():
            on_gpu = f"the {'torch' if report.fault else 'cuda'} engine on the GPU"
            choice = on_gpu if advantage(report, runs, threads) > CLEARLY else "the CPU"
            say(f"  For {job}, auto chooses {choice}.")
    return FAULT if any(faults) else 0


def _version(package: str) -> str:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(package)
    return "is not installed"


def _fault(engine: str, device: str) -> str:
    """The dual must find four hidden circles of five, which score 80."""
    circle = np.random.default_rng(0).permutation(20) % 4
    problem = Problem((circle[:, None] == circle) - np.eye(20), [5] * 4)
    try:
        found = solve(problem, "dual", iterations=100, engine=engine, device=device).objective
    except Exception as error:  # any fault at all belongs in the report
        return f"{type(error).__name__}: {error}"
    return "" if found == 80 else f"it scored {found} on a problem whose best plan scores 80"

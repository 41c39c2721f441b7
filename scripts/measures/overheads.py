"""What stands around the search: the cost of a start, lost work, and the curves' delay."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np

import seatgpu
from measures.common import Bench, command, header, row


def start(bench: Bench) -> None:
    """`seatgpu solve` on the example, less its search: with no cached kernels, and then the best of five."""
    beyond = []
    with tempfile.TemporaryDirectory() as cache:
        caches = {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}
        with mock.patch.dict(os.environ, caches):
            for _ in range(6):
                with command("solve", "device=cpu") as run:
                    beyond.append(run.seconds - seatgpu.load_results(run.folder)[0].seconds)
    header("The first run", "Later runs")
    row(f"{beyond[0]:.1f} s", f"{min(beyond[1:]):.2f} s")


@contextmanager
def _running(words: str) -> Iterator[tuple["subprocess.Popen[bytes]", Path]]:
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "seatgpu", *words.split(), "device=cpu", f"out={folder}"]
        with subprocess.Popen(
            line, stdout=subprocess.DEVNULL, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        ) as process:
            yield process, Path(folder)


def stops(bench: Bench) -> None:
    """100 `uniform` instances of `auto`, stopped after 6 s. A kill is compared with the signals' counts."""
    header("Signal", "Finished and saved", "Saved as interrupted")
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        with _running("solve data=uniform data.count=100") as (process, folder):
            time.sleep(6)
            process.send_signal(number)
            process.wait()
            stopped = [result.stop_reason == "interrupted" for result in seatgpu.load_results(folder)]
        row(number.name, stopped.count(False), stopped.count(True))


def live(bench: Bench) -> None:
    """`data=uniform data.count=200 seconds=25`: when the mean curves first reach the disk, and then again.

    The time counts from the making of the run folder. For a sweep, it is that of the last of 9 settings.
    """
    space = "space.sigma_lr=[0.03,0.1,0.3] space.lambda_lr=[0.4,0.8,1.6]"
    header("Command", "First curve", "Longest pause")
    for words, pattern in (("solve", "events*"), (f"sweep {space}", "008_*/events*")):
        with _running(f"{words} data=uniform data.count=200 seconds=25") as (process, folder):
            times, size = [], 0
            while process.poll() is None:
                now = sum(path.stat().st_size for path in folder.glob(pattern))
                if now > size or (not times and (folder / "run.json").exists()):
                    times.append(time.perf_counter())
                size = now
                time.sleep(0.02)
        row(words.split()[0], f"{times[1] - times[0]:.1f} s", f"{np.diff(times[1:]).max():.1f} s")

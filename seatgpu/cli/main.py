"""The ``seatgpu`` command."""

import gc
import io
import sys

from seatgpu import __version__
from seatgpu.cli.printing import INTERRUPTED, say, start_logging


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # Nearly all objects are those of modules, which stay to the end. Collecting often would only walk them.
    gc.set_threshold(200_000)
    code = run(sys.argv[1:])
    gc.freeze()
    sys.exit(code)


def run(words: list[str]) -> int:
    """Run a command line, and return its exit code."""
    if words[:1] == ["--version"]:
        say(f"seatgpu {__version__}")
        return 0
    start_logging()
    try:
        from seatgpu.cli.commands import run_command  # importing Hydra and NumPy takes a moment
    except KeyboardInterrupt:
        return INTERRUPTED
    return run_command(words)

"""The ``seatgpu`` command."""

import io
import logging
import os
import sys
from collections.abc import Callable
from dataclasses import fields
from importlib.metadata import version

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from seatgpu.cli import schema, usage
from seatgpu.cli.arguments import quoted, to_overrides
from seatgpu.cli.common import BAD_INPUT, INTERRUPTED, Config, complain, start_logging
from seatgpu.cli.failures import JobFailed, guarded
from seatgpu.cli.small_commands import export, generate, score
from seatgpu.cli.solve_command import solve
from seatgpu.cli.sweep_command import sweep
from seatgpu.methods.table import METHODS
from seatgpu.model.errors import InputError
from seatgpu.outputs.run_folder import new_folder

COMMANDS: dict[str, Callable[[Config], int]] = {
    "solve": solve,
    "sweep": sweep,
    "score": score,
    "export": export,
    "generate": generate,
}


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    sys.exit(run(sys.argv[1:]))


def run(words: list[str]) -> int:
    """Run a command line, and return its exit code."""
    start_logging()
    multirun = any(word in ("-m", "--multirun") for word in words)
    command, *rest = [word for word in words if word not in ("-m", "--multirun")] or ["--help"]
    if command == "--version":
        print(f"seatgpu {version('seatgpu')}")
    elif command in ("-h", "--help", "help"):
        print(usage.OVERVIEW)
    elif command not in COMMANDS:
        complain(
            f'"{command}" is not a command. Use {", ".join(COMMANDS)}; '
            "for example: seatgpu solve FILE tables=13x10"
        )
        return BAD_INPUT
    else:
        return guarded(lambda: _dispatch(command, rest, multirun), command)
    return 0


def _dispatch(command: str, words: list[str], multirun: bool) -> int:
    wants_help = "-h" in words or "--help" in words
    overrides = to_overrides([word for word in words if word not in ("-h", "--help")], multirun)
    if multirun and not wants_help:
        return _multirun(command, overrides)
    config = schema.compose(command, overrides)
    if not wants_help:
        return COMMANDS[command](config)
    print(usage.COMMANDS[command])
    if "method" in config:
        print("\nThe methods' keys and their defaults:")
        for name, entry in METHODS.items() if command == "solve" else [("dual", METHODS["dual"])]:
            for own in fields(entry.settings):
                print(f"  method={name} method.{own.name}={str(own.default).lower()}")
    return 0


def _multirun(command: str, overrides: list[str]) -> int:
    """Hydra's own ``-m``, with a numbered run folder for each job inside ``out``."""
    if command not in ("solve", "sweep"):
        raise InputError(f"-m goes with solve and sweep. Run {command} once for each setting.")
    given = schema.compose(
        "solve", [override for override in overrides if override.startswith(("out=", "resume="))]
    )
    folder = given["out"] if given["resume"] and given["out"] else new_folder(given["out"])

    def job(config: DictConfig) -> None:
        start_logging()
        own = schema.plain(config) | {"out": os.path.join(folder, str(HydraConfig.get().sweep.subdir))}
        if code := guarded(lambda: COMMANDS[command](own), command):
            raise KeyboardInterrupt if code == INTERRUPTED else JobFailed(code)

    os.environ["HYDRA_FULL_ERROR"] = "1"  # or Hydra would print errors in its own way and exit
    argv, sys.argv = sys.argv, ["seatgpu", "--multirun", *overrides, f"hydra.sweep.dir={quoted(str(folder))}"]
    try:
        hydra.main("pkg://seatgpu.conf", command, "1.3")(job)()
    finally:
        sys.argv = argv
    logging.getLogger("seatgpu").info("All jobs are in %s", folder)
    return 0

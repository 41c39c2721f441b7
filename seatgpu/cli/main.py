"""The ``seatgpu`` command."""

import gc
import io
import sys
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path

import yaml
from omegaconf import OmegaConf

from seatgpu import __version__
from seatgpu.cli import schema, usage
from seatgpu.cli.arguments import parse, to_overrides
from seatgpu.cli.common import BAD_INPUT, say, start_logging
from seatgpu.cli.config_file import with_config_file
from seatgpu.cli.doctor import doctor
from seatgpu.cli.failures import guarded
from seatgpu.cli.file_commands import export, generate
from seatgpu.cli.multirun import multirun
from seatgpu.cli.questions import answered
from seatgpu.cli.score_command import score
from seatgpu.cli.solve_command import solve
from seatgpu.cli.sweep_command import sweep
from seatgpu.methods.table import METHODS
from seatgpu.model.errors import InputError, Question
from seatgpu.runner.folder import Config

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
    # The modules stay to the end, and the collector would spend a fifth of a second walking them.
    gc.freeze()
    gc.set_threshold(20_000)
    code = run(sys.argv[1:])
    gc.freeze()
    sys.exit(code)


def run(words: list[str]) -> int:
    """Run a command line, and return its exit code."""
    start_logging()
    return guarded(lambda: _asking(words), next((word for word in words if word in COMMANDS), "solve"))


def _asking(words: list[str]) -> int:
    while True:
        try:
            return _dispatch(words)
        except Question as question:
            words = answered(question, words)


def _dispatch(words: list[str]) -> int:
    line = parse(words)
    command = line.words[0] if line.words else "help"
    if command in ("help", "--version"):
        say(usage.OVERVIEW if command == "help" else f"seatgpu {__version__}")
        return 0
    if command == "doctor":
        if line.help or len(line.words) > 1:
            say(usage.DOCTOR)
            return 0 if line.help else BAD_INPUT
        return doctor()
    if command not in COMMANDS:
        raise InputError(
            f'"{command}" is not a command. Use {", ".join(COMMANDS)} or doctor; '
            "for example: seatgpu solve FILE tables=13x10"
        )
    if line.help:
        return _help(command)
    overrides = to_overrides(command, line)
    if line.config:
        overrides = with_config_file(command, Path(line.config), overrides)
    if line.cfg:
        return _show(line.cfg, command, schema.first_job(overrides) if line.multirun else overrides)
    if line.multirun:
        return multirun(command, COMMANDS[command], overrides)
    return COMMANDS[command](schema.plain(schema.compose(command, overrides)))


def _help(command: str) -> int:
    say(usage.COMMANDS[command])
    if command in ("solve", "sweep"):
        say("\nThe methods' keys and their defaults:")
        for name, entry in METHODS.items() if command == "solve" else [("dual", METHODS["dual"])]:
            for own in fields(entry.settings):
                say(f"  method={name} method.{own.name}={str(own.default).lower()}")
    return 0


def _show(part: str, command: str, overrides: list[str]) -> int:
    config = schema.compose(command, overrides)
    shown = {} if part == "job" else {"hydra": OmegaConf.to_container(config.hydra, enum_to_str=True)}
    shown |= {} if part == "hydra" else schema.plain(config)
    say(yaml.safe_dump(shown, allow_unicode=True, sort_keys=False, width=10_000).rstrip())
    return 0

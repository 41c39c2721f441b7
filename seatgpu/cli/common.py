"""What the commands share: exit codes, messages and inputs."""

import logging
import shlex
import sys
from dataclasses import replace
from pathlib import Path

from seatgpu.cli import schema
from seatgpu.inputs.instances.generators import Generated
from seatgpu.inputs.read import log_reading
from seatgpu.inputs.sources import EXAMPLE, EXAMPLE_TABLES, Source, expand
from seatgpu.model.errors import InputError
from seatgpu.model.options import KEYWORDS, Options
from seatgpu.model.reading import Reading
from seatgpu.outputs.terminal import printable
from seatgpu.runner.call import Call
from seatgpu.runner.folder import Config
from seatgpu.runner.ranks import Team

BAD_INPUT, NO_PLAN, INTERRUPTED = 2, 3, 130


def say(text: object = "") -> None:
    print(printable(str(text)), flush=True)


def complain(text: str, kind: str = "Error") -> None:
    print(printable(f"{kind}: {text}"), file=sys.stderr, flush=True)


class _Printer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            say(record.getMessage())
        else:
            complain(record.getMessage(), "Warning" if record.name == "seatgpu" else "Note")


def start_logging() -> None:
    logger = logging.getLogger("seatgpu")
    logger.handlers, logger.propagate, logger.disabled = [_Printer()], False, False
    logger.setLevel(logging.INFO)


def source_of(config: Config) -> Source:
    settings, only = schema.read_settings(config), config["instance"]
    if config["data"] is not None:
        if config["files"]:
            raise InputError("Both files and data= are given. Keep one.")
        return Source([], settings, Generated(**config["data"]), only)
    if config["files"]:
        return Source(expand(config["files"]), settings, only=only)
    if settings.tables is None and settings.seats is None:
        settings = replace(settings, tables=EXAMPLE_TABLES)
    return Source([EXAMPLE], settings, only=only)


def one_reading(source: Source) -> Reading:
    if source.count > 1:
        raise InputError(
            f"This command takes one instance, not {source.count:,}. Choose it, as in instance=0."
        )
    log_reading(source.single)
    return source.single


def call_of(config: Config, source: Source, team: Team, settings: int = 1) -> Call:
    options = Options(**{name: config[name] for name in KEYWORDS})
    return Call(source, schema.method_of(config), options, config, team=team, settings=settings)


def say_where(call: Call) -> None:
    say(f"Run folder: {call.folder}")
    if call.curve_folder:
        say(f"Curves: tensorboard --logdir {shlex.quote(str(call.folder))}")


def say_interrupted(call: Call) -> int:
    folder = Path(call.folder or "")
    folder = folder.parent if (folder.parent / "multirun.yaml").exists() else folder  # a job of -m
    say(f"Interrupted. To go on, repeat the command with {shlex.quote(f'out={folder}')} resume=true")
    return INTERRUPTED

"""What the commands share: exit codes, messages, inputs and the run folder."""

import logging
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from seatgpu.cli import schema
from seatgpu.inputs.instances.generators import Generated
from seatgpu.inputs.read import log_reading
from seatgpu.inputs.sources import EXAMPLE, EXAMPLE_TABLES, Source, expand
from seatgpu.model.errors import InputError
from seatgpu.model.reading import Reading
from seatgpu.outputs import run_folder
from seatgpu.outputs.terminal import printable

Config = dict[str, Any]

BAD_INPUT, NO_PLAN, INTERRUPTED = 2, 3, 130

# A resumed run may differ in these, since they do not change what is being computed.
_FREE_KEYS = ("files", "out", "resume", "threads", "tensorboard", "compile", "device")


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
    settings = schema.read_settings(config)
    if config["data"] is not None:
        if config["files"]:
            raise InputError("Both files and data= are given. Keep one.")
        return Source([], settings, Generated(**config["data"]))
    if config["files"]:
        return Source(expand(config["files"]), settings)
    if settings.tables is None and settings.seats is None:
        settings = replace(settings, tables=EXAMPLE_TABLES)
    return Source([EXAMPLE], settings)


def one_reading(source: Source) -> Reading:
    if source.count > 1:
        raise InputError(f"This command takes one instance, not {source.count:,}. Give a single file.")
    reading = source.single()
    log_reading(reading)
    return reading


def open_folder(config: Config, source: Source, engine: str) -> Path:
    """A new run folder with its config, or with ``resume`` the folder of the same run."""
    settings = {key: value for key, value in schema.flattened(config).items() if key not in _FREE_KEYS} | {
        "engine": engine
    }
    out, inputs = config["out"], source.fingerprint()
    if config.get("resume"):
        if out is None:
            raise InputError("resume=true needs the folder of the stopped run. Add out=FOLDER.")
        if Path(out).is_dir() and any(Path(out).iterdir()):
            run_folder.require_same_run(Path(out), settings, inputs)
            return Path(out)
    folder = run_folder.new_folder(out)
    run_folder.claim(folder, settings, inputs)
    write_yaml(folder / "config.yaml", config)
    return folder


def say_where(folder: Path, config: Config) -> None:
    say(f"Run folder: {folder}")
    if config["tensorboard"]:
        say(f"Curves: tensorboard --logdir {shlex.quote(str(folder))}")


def write_yaml(path: Path, content: Config) -> None:
    path.write_text(
        yaml.safe_dump(content, allow_unicode=True, sort_keys=False, width=10_000),
        encoding="utf-8",
        errors="replace",
    )

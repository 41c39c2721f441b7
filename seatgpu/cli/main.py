"""The ``seatgpu`` command."""

import difflib
import io
import logging
import os
import re
import sys
from collections.abc import Callable
from dataclasses import fields
from importlib.metadata import version

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from seatgpu.cli import schema, usage
from seatgpu.cli.arguments import quoted, to_overrides
from seatgpu.cli.common import BAD_INPUT, INTERRUPTED, Config, complain, start_logging
from seatgpu.cli.small_commands import export, generate, score
from seatgpu.cli.solve_command import solve
from seatgpu.cli.sweep_command import sweep
from seatgpu.inputs.generators import Generated
from seatgpu.methods import METHODS
from seatgpu.model.errors import InputError
from seatgpu.outputs.run_folder import new_folder

COMMANDS: dict[str, Callable[[Config], int]] = {
    "solve": solve,
    "sweep": sweep,
    "score": score,
    "export": export,
    "generate": generate,
}


class JobFailed(Exception):
    """Carries a job's exit code out through Hydra's launcher."""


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
        return _guarded(lambda: _dispatch(command, rest, multirun), command)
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


def _guarded(action: Callable[[], int], command: str) -> int:
    try:
        return action()
    except JobFailed as failure:
        return failure.args[0]
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # the reader of our output, such as head, has left
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except InputError as error:
        complain(str(error))
    except (HydraException, OmegaConfBaseException) as error:
        complain(f"{_explain(error, command)} See seatgpu {command} --help.")
    except OSError as error:
        resume = " A batch goes on where it stopped with the same out= and resume=true." * (
            command == "solve"
        )
        complain(
            f"{error.filename or 'A file'}: {error.strerror or error}. "
            f"Check the path, the permissions and the free space.{resume}"
        )
    except MemoryError:
        complain(
            "There is not enough memory for this run. Use fewer restarts or threads, or a smaller problem."
        )
    return BAD_INPUT


def _explain(error: Exception, command: str) -> str:
    """Hydra's complaint in the user's terms."""
    text = str(error)
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return f'{group} is "{name}"; choose one of {", ".join(error.options)}.'
    if unknown := re.search(r"Could not override '([^']+)'", text):
        key = unknown[1]
        owners = [
            name
            for name, entry in METHODS.items()
            if key in (f"method.{own.name}" for own in fields(entry.settings))
        ]
        if owners and command == "solve":
            return f"{key} is not a key of this method. It goes with method={' or '.join(owners)}."
        if key in (f"data.{own.name}" for own in fields(Generated)):
            return f"{key} goes with generated instances. Add data=uniform, data=signed or data=social."
        close = difflib.get_close_matches(key, schema.flattened(schema.compose(command, [])), 1)
        return f"{key} is not a key." + (f" Did you mean {close[0]}?" if close else "")
    if several := re.search(r"Ambiguous value for argument '(.*)'", text):
        return f"{several[1]} holds several values. Add -m for a run each, or write a list as [a,b]."
    lines = [
        str(part).strip().splitlines()[0].rstrip(".")
        for part in (error, error.__cause__)
        if str(part or "").strip()
    ]
    return ": ".join(lines) + "."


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
        if code := _guarded(lambda: COMMANDS[command](own), command):
            raise KeyboardInterrupt if code == INTERRUPTED else JobFailed(code)

    os.environ["HYDRA_FULL_ERROR"] = "1"  # or Hydra would print errors in its own way and exit
    argv, sys.argv = sys.argv, ["seatgpu", "--multirun", *overrides, f"hydra.sweep.dir={quoted(str(folder))}"]
    try:
        hydra.main("pkg://seatgpu.conf", command, "1.3")(job)()
    finally:
        sys.argv = argv
    logging.getLogger("seatgpu").info("All jobs are in %s", folder)
    return 0

"""From exceptions to one line of advice and an exit code."""

import difflib
import os
import re
import sys
from collections.abc import Callable
from dataclasses import fields

from hydra.errors import HydraException, MissingConfigException
from omegaconf.errors import OmegaConfBaseException

from seatgpu.cli import schema
from seatgpu.cli.common import BAD_INPUT, INTERRUPTED, complain
from seatgpu.inputs.instances.generators import Generated
from seatgpu.methods.table import METHODS
from seatgpu.model.errors import InputError


class JobFailed(Exception):
    """Carries a job's exit code out through Hydra's launcher."""


def guarded(action: Callable[[], int], command: str) -> int:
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
        resume = " A batch goes on with the same out= and resume=true." if command == "solve" else ""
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

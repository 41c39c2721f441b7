"""What another solver found for an exported model."""

import re
from collections.abc import Sequence
from pathlib import Path

from seatgpu.inputs.text import MAX_SHEET_BYTES, decode, read_bytes
from seatgpu.model.errors import InputError


def read_solution(path: Path, names: Sequence[str]) -> dict[str, float]:
    """Any lines that hold a variable's name and then a number."""
    known = set(names)
    values: dict[str, float] = {}
    for line in decode(path, read_bytes(path, MAX_SHEET_BYTES), None, []).splitlines():
        entry = re.search(r"\b([a-z](?:_\d+)+)[\s=:,]+([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)", line)
        if entry and entry[1] not in known:
            raise InputError(
                f"{path}: the model has no variable {entry[1]}. "
                "Give the file, tables and formulation= of the export."
            )
        if entry:
            values.setdefault(entry[1], float(entry[2]))
    if not values:
        raise InputError(
            f'{path}: no line gives a variable\'s value, as in "{names[0] if names else "t_0_0"} 1". '
            "Save the solution with names."
        )
    return values

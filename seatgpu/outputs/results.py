"""``results.jsonl``: a line for each instance, in input order.

Ranks and resumed runs cannot append in order, so each writes a part file. `consolidate` merges the parts,
and `load_results` reads a folder the same way before that has happened.
"""

import heapq
import json
import os
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from seatgpu.model.errors import InputError
from seatgpu.model.result import Result

FORMAT = 1
RESULTS = "results.jsonl"


def part_path(folder: Path, rank: int) -> Path:
    return folder / f"results.part{rank}.jsonl"


def as_line(index: int, result: Result) -> str:
    record = {
        "format": FORMAT,
        "index": index,
        "name": result.name,
        "status": result.status,
        "objective": result.objective,
        "bound": result.bound,
        "gap": result.gap,
        "seconds": round(result.seconds, 6),
        "stop_reason": result.stop_reason,
        "assignment": None if result.assignment is None else result.assignment.tolist(),
    }
    optional = {"message": result.message, "guests": result.guests, "tables": result.tables}
    return json.dumps(record | {key: value for key, value in optional.items() if value}) + "\n"


def _records(path: Path) -> Iterator[dict[str, Any]]:
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            try:
                record = json.loads(line)
                version, _ = record["format"], (record["index"] + 0, record["status"], record["stop_reason"])
            except (ValueError, KeyError, TypeError):
                if not line.strip() or not file.read().strip():
                    continue  # a blank line, or the torn last one of a run that was killed
                raise InputError(
                    f"{path}, line {number}: this is not a result. Delete the line, and use resume=true."
                ) from None
            if version != FORMAT:
                raise InputError(
                    f"{path}, line {number}: this is format {version}; this seatgpu reads {FORMAT}. "
                    "Upgrade seatgpu."
                )
            yield record


def _parts(folder: Path) -> list[Path]:
    return sorted(folder.glob("results.part*.jsonl"))


def _merged(folder: Path) -> Iterator[dict[str, Any]]:
    """One record for each index, in order. A finished result replaces an interrupted one."""
    paths = [path for path in (folder / RESULTS, *_parts(folder)) if path.exists()]
    records = heapq.merge(*map(_records, paths), key=lambda record: record["index"])
    for _, same in groupby(records, lambda record: record["index"]):
        yield max(
            same,
            key=lambda r: (
                r["stop_reason"] != "interrupted",
                -np.inf if r["objective"] is None else r["objective"],
            ),
        )


def consolidate(folder: Path) -> None:
    """Merge the parts into ``results.jsonl``. A crash at any moment loses nothing."""
    draft = folder / "results.draft"
    with draft.open("w", encoding="utf-8") as file:
        file.writelines(json.dumps(record) + "\n" for record in _merged(folder))
        file.flush()
        os.fsync(file.fileno())
    draft.replace(folder / RESULTS)
    for part in _parts(folder):
        part.unlink()


def stored_results(folder: Path) -> Iterator[tuple[int, Result]]:
    for record in _merged(folder):
        plan = None if record["assignment"] is None else np.array(record["assignment"], np.int64)
        names: dict[str, Any] = {key: tuple(record[key]) for key in ("guests", "tables") if key in record}
        plain = {key: record[key] for key in ("objective", "bound", "seconds", "stop_reason", "name")}
        yield (
            record["index"],
            Result(record["status"], plan, message=record.get("message", ""), **plain, **names),
        )


def load_results(folder: str | Path) -> list[Result]:
    """The results in a run folder, in input order; of a stopped run, those that it has. Without curves."""
    folder = Path(folder)
    if not (folder / RESULTS).is_file() and not _parts(folder):
        raise InputError(f"{folder} holds no {RESULTS}. Give the folder of a seatgpu solve run.")
    return [result for _, result in stored_results(folder)]

"""Write the files of a run folder that people open and edit, without ever losing an edit.

``written.json`` holds a hash of each such file as seatgpu left it. A file that no longer has that hash is the
user's.
"""

import hashlib
import json
import logging
from contextlib import suppress
from itertools import count
from pathlib import Path

RECORD = "written.json"


def write_once(path: Path, content: bytes) -> None:
    """Write a file that never changes during a run, unless it is there."""
    if not path.exists():
        _write_whole(path, content)


def write_result(path: Path, content: bytes, is_new: bool = True) -> None:
    """Write a file that shows a run's result. Without ``is_new``, only a missing file is written.

    If the user has edited the file, it stays, and the new one gets another name. A folder of an earlier
    release has no record to tell by, so there the old file is kept under another name.
    """
    record_path = path.with_name(RECORD)
    record = {}
    with suppress(OSError, ValueError, TypeError):
        record = dict(json.loads(record_path.read_bytes()))
    if path.exists():
        present = path.read_bytes()
        if not is_new or present == content:
            return
        if path.name not in record:
            kept = path.rename(_free_name(path, "earlier"))
            logging.getLogger("seatgpu").info(f"The earlier {path.name} is kept as {kept.name}.")
        elif record[path.name] != _hash(present):
            path = _free_name(edited := path, "new")
            logging.getLogger("seatgpu").warning(
                f"{edited} was edited, so it stays. The new one is {path.name}."
            )
    _write_whole(path, content)
    _write_whole(record_path, json.dumps(record | {path.name: _hash(content)}, indent=1).encode())


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _free_name(path: Path, word: str) -> Path:
    """Such as ``plan.new.csv``, and then ``plan.new2.csv``."""
    names = (path.with_suffix(f".{word}{number if number > 1 else ''}{path.suffix}") for number in count(1))
    return next(name for name in names if not name.exists())


def _write_whole(path: Path, content: bytes) -> None:
    """A write that fails leaves no torn file, which would then pass for the user's."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)

"""Write a set of instances as the .npz that `npz.py` reads."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from seatgpu.inputs.instances.npz import FORMAT
from seatgpu.model.limits import MAX_CELLS, MAX_GUESTS
from seatgpu.model.problem import Problem, as_dense

_DENSE_FORMAT = 1  # a file without a sparse matrix needs no more


def write_npz(path: Path, problems: Iterable[Problem]) -> None:
    """Stack problems of one size without holding them all. Arrays at their defaults are left out."""
    first = next(rest := iter(problems))
    if first.n > MAX_GUESTS or first.n * first.m > MAX_CELLS:
        _write_sparse(path, [first, *rest])
        return
    defaults = {
        "affinity": None,
        "capacity": None,
        "table_value": 0,
        "min_seats": 0,
        "guest_size": 1,
        "allowed": True,
    }
    pairs: dict[str, list[np.ndarray]] = {"together": [], "apart": []}
    needed: dict[str, np.ndarray] = {}
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch, ExitStack() as stack:
        files = {name: stack.enter_context(open(Path(scratch) / name, "w+b")) for name in defaults}
        for problem in map(as_dense, chain([first], rest)):
            for name, default in defaults.items():
                array = getattr(problem, name)
                files[name].write(array.tobytes())
                if default is None or (array != default).any():
                    needed[name] = array
            for name, found in pairs.items():
                found.append(getattr(problem, name))
        draft = Path(scratch) / "draft.npz"
        rules: dict[str, Any] = {
            name: _padded(lists) for name, lists in pairs.items() if any(map(len, lists))
        }
        np.savez(draft, format=_DENSE_FORMAT, **rules)
        with zipfile.ZipFile(draft, "a") as archive:
            for name, array in needed.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    shape = (len(pairs["apart"]), *array.shape)
                    header = {"descr": array.dtype.str, "fortran_order": False, "shape": shape}
                    npy.write_array_header_1_0(member, header)
                    files[name].seek(0)
                    shutil.copyfileobj(files[name], member)
        draft.replace(path)


def _write_sparse(path: Path, problems: list[Problem]) -> None:
    """For generated weddings, which have no table values and allow every table."""
    longest = max(problem.affinity.nnz for problem in problems)
    arrays: dict[str, Any] = {}
    for part in ("data", "indices"):
        rows = [getattr(problem.affinity, part) for problem in problems]
        arrays[f"affinity_{part}"] = [np.pad(row, (0, longest - len(row))) for row in rows]
    arrays["affinity_indptr"] = [problem.affinity.indptr for problem in problems]
    arrays["capacity"] = [problem.capacity for problem in problems]
    for name in ("together", "apart"):
        arrays[name] = _padded([getattr(problem, name) for problem in problems])
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch) / "draft.npz"
        np.savez(draft, format=FORMAT, **arrays)
        draft.replace(path)


def _padded(lists: list[np.ndarray]) -> np.ndarray:
    """Repeat each list's pairs up to the longest, which changes nothing; an empty list becomes (-1, -1)."""
    shape = (max(map(len, lists)), 2)
    return np.stack([np.resize(pairs, shape) if len(pairs) else np.full(shape, -1) for pairs in lists])

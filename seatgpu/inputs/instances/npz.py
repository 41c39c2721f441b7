"""Instance files: .npz archives of arrays named as `Problem`'s arguments, read a few instances at a time."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

import numpy as np
from numpy.lib import format as npy

from seatgpu.inputs.instances.sparse_arrays import SCIPY_ARRAYS, from_rows, saved_by_scipy
from seatgpu.model.batch import DIMENSIONS, unpadded
from seatgpu.model.errors import InputError, listing
from seatgpu.model.limits import MAX_GUESTS, require_size

FORMAT = 2
_SPARSE = ("affinity_data", "affinity_indices", "affinity_indptr")
_DIMENSIONS = DIMENSIONS | dict.fromkeys(_SPARSE, 1) | {"guests": 1, "tables": 1, "name": 0, "format": 0}
_MOST_BYTES = 8 * MAX_GUESTS**2


class _Member(NamedTuple):
    file: IO[bytes]
    start: int
    shape: tuple[int, ...]
    order: Literal["C", "F"]
    dtype: np.dtype

    def read(self, shape: tuple[int, ...], first: int = 0, count: int = 1) -> np.ndarray:
        """That many arrays of that shape, stacked."""
        size = math.prod(shape) * self.dtype.itemsize
        if size > _MOST_BYTES:
            raise InputError(
                f"an array of shape {shape} is beyond the limits. Save it in C order, or split it."
            )
        self.file.seek(self.start + first * size)
        return np.frombuffer(self.file.read(count * size), self.dtype).reshape(
            count, *shape, order=self.order
        )


def is_npz(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(".npy") for name in archive.namelist())
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return path.suffix.lower() == ".npz"


def checksums(path: Path) -> bytes:
    """The name, size and CRC of each array, from the archive's index. They change with its content."""
    with _blaming(path), zipfile.ZipFile(path) as archive:
        return ascii([(info.filename, info.file_size, info.CRC) for info in archive.infolist()]).encode()


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception:  # a damaged archive surfaces as any error of zipfile, zlib or NumPy's header parser
        raise InputError(f"{path}: the .npz file is damaged or cut off. Write it again.") from None


class Archive:
    """An open .npz file. Nothing in it is ever unpickled."""

    def __init__(self, path: Path) -> None:
        self.path, self._members = path, {}
        self._whole: dict[str, np.ndarray] = {}
        with _blaming(path), ExitStack() as stack:
            archive = stack.enter_context(zipfile.ZipFile(path))
            self._by_scipy = {"data.npy", "shape.npy", "format.npy"} <= set(archive.namelist())
            for info in archive.infolist():
                if self._by_scipy and info.filename.removesuffix(".npy") in SCIPY_ARRAYS:
                    if info.file_size > _MOST_BYTES:
                        raise InputError(f"{info.filename} is beyond the limits. Split the problem.")
                    continue
                name = info.filename.removesuffix(".npy")
                file = stack.enter_context(archive.open(info))
                self._members[name] = self._open(name, file, info.file_size)
            self.stacked = {
                name for name, member in self._members.items() if len(member.shape) > _DIMENSIONS[name]
            }
            self.count = self._check()
            self.close = stack.pop_all().close

    @staticmethod
    def _open(name: str, file: IO[bytes], size: int) -> _Member:
        if name not in _DIMENSIONS:
            raise InputError(
                f'"{name}" is not an argument of Problem. Use {listing(list(_DIMENSIONS)[:-1], 20)}.'
            )
        header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, fortran, dtype = header(file)
        if dtype.hasobject:
            raise InputError(
                f"{name} holds Python objects, which are never unpickled. Save numbers or plain strings."
            )
        if name == "affinity" and shape:
            require_size(max(shape[-2:]))
        if file.tell() + math.prod(shape) * dtype.itemsize != size:
            raise EOFError
        return _Member(file, file.tell(), shape, "F" if fortran else "C", dtype)

    def _check(self) -> int:
        if "format" in self._members and (version := self._members["format"].read(())[0]) not in (1, FORMAT):
            raise InputError(
                f"this is format {version}, and this seatgpu reads up to format {FORMAT}. Upgrade seatgpu."
            )
        parts = [name for name in _SPARSE if name in self._members]
        if len(parts) not in (0, 3) or bool(parts) + ("affinity" in self._members) + self._by_scipy > 1:
            raise InputError(f"the scores need either affinity, or all of {listing(_SPARSE)}. Save one form.")
        if not ("affinity" in self._members or parts or self._by_scipy):
            raise InputError(
                "there is no array called affinity. Save one of shape (n, n) or (instances, n, n)."
            )
        counts = {name: self._members[name].shape[0] for name in sorted(self.stacked)}
        if len(set(counts.values())) > 1 or any(count == 0 or count > 10**8 for count in counts.values()):
            raise InputError(
                f"the arrays hold {counts} instances. Give them all the same number, at least 1."
            )
        return max(counts.values(), default=1)

    @property
    def guests(self) -> int:
        """How many each instance has."""
        if self._by_scipy:
            with _blaming(self.path), np.load(self.path) as arrays:
                return int(arrays["shape"].max())
        sparse = "affinity" not in self._members
        shape = self._members["affinity_indptr" if sparse else "affinity"].shape
        return max(shape[-1] - sparse, 1) if shape else 1

    def arrays(self, rows: np.ndarray) -> dict[str, Any]:
        """The arrays as they are stored, with only those rising instances. Reading is quickest in order."""
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
        arrays = {}
        with _blaming(self.path):
            for name, member in self._members.items():
                if name in self.stacked and member.order == "C":
                    parts = [member.read(member.shape[1:], int(run[0]), len(run)) for run in runs]
                    arrays[name] = parts[0] if len(parts) == 1 else np.concatenate(parts)
                elif name != "format":
                    if name not in self._whole:
                        self._whole[name] = member.read(member.shape)[0, ...]
                    arrays[name] = self._whole[name][rows] if name in self.stacked else self._whole[name]
        return arrays

    def arguments(self, arrays: dict[str, Any], row: int) -> dict[str, Any]:
        """The arguments of `Problem` for one of the instances that `arrays` gave."""
        arrays = {name: array[row, ...] if name in self.stacked else array for name, array in arrays.items()}
        with _blaming(self.path):
            for name in {"guests", "tables", "name"} & arrays.keys():
                if arrays[name].dtype.kind == "S":
                    arrays[name] = np.char.decode(arrays[name], "utf-8")
            if self._by_scipy:
                arrays["affinity"] = saved_by_scipy(self.path)
            elif "affinity" not in arrays:
                arrays["affinity"] = from_rows(*map(arrays.pop, _SPARSE))
            return unpadded(arrays)

"""How CPU kernels are compiled, and the primitives that they share."""

import hashlib
import re
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import event, types
from numba.core.runtime import rtsys
from numba.extending import intrinsic, register_jitable

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Signature

F = TypeVar("F", bound=Callable[..., object])

Real = float | np.float32
"""A score in a kernel. Python's own numbers are float64 there, so float32 arithmetic needs `np.float32`."""

# Kernels never allocate, so they do without numba's reference counts: counting every array of a
# NamedTuple on every call costs more than the small functions themselves.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@cache
def _sources_digest(path: Path) -> str:
    """Changes with that file, and with any file of compiled code in the package that it builds on."""
    digest = hashlib.sha256(path.read_bytes())
    for module in re.findall(rb"^from seatgpu\.([\w.]+) import", path.read_bytes(), re.MULTILINE):
        other = Path(__file__).parents[1].joinpath(*module.decode().split(".")).with_suffix(".py")
        if other.is_file() and re.search(rb"\n@(kernel|part|summing|inline|intrinsic)", other.read_bytes()):
            digest.update(_sources_digest(other).encode())
    return digest.hexdigest()


def kernel(function: F) -> F:
    """Compile a function that Python calls: cached on disk, and free of the GIL."""
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no writable folder for the cache
        return numba.njit(nogil=True, **_OPTIONS)(function)
    # numba watches only a kernel's own file, so after an upgrade it would run stale code from the others.
    with suppress(AttributeError):
        compiled._cache._cache_file._source_stamp = _sources_digest(Path(function.__code__.co_filename))
    # Before it loads a kernel, numba imports its whole compiler and SciPy, which takes half a second.
    with suppress(AttributeError):
        compiled._cache.load_overload = partial(_load, compiled._cache._load_overload, compiled._cache.flush)
    return compiled


def _load(
    from_cache: Callable[..., object],
    forget: Callable[[], None],
    signature: "Signature",
    context: "BaseContext",
) -> object:
    rtsys.initialize(context)  # the symbols that compiled code may link to
    try:
        return from_cache(signature, context)
    except OSError:
        return None
    except (ImportError, AttributeError):  # an earlier release cached it for a class that has moved since
        forget()
        return None


def part(function: F) -> F:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def summing(function: F) -> F:
    """Like `part`, for a function whose sums may be added up in any order, which lets them use vectors."""
    return numba.njit(no_cpython_wrapper=True, fastmath={"reassoc"}, **_OPTIONS)(function)


def read_only(array: np.ndarray) -> np.ndarray:
    """A contiguous, read-only view. numba compiles a kernel anew for each other kind of array."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def inline(function: F) -> F:
    """Compile a small function into its callers. From Python it stays a plain function."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


@intrinsic
def _read_flag(typing: object, flag: types.Array) -> tuple["Signature", Callable]:
    def generate(context: "BaseContext", builder: ir.IRBuilder, _: object, args: list[ir.Value]) -> ir.Value:
        data = context.make_array(flag)(context, builder, args[0]).data
        return builder.load_atomic(data, "monotonic", 1)

    return types.uint8(flag), generate


@inline
def stopped(flag: np.ndarray) -> bool:
    """Whether another thread has raised a `Budget`'s flag. The load is atomic, so no loop hoists it."""
    return _read_flag(flag) != 0


@inline
def index(value: int) -> int:
    """Widen a stored int32 or a literal, so that its callee is compiled for one type only."""
    return np.int64(value)  # type: ignore[return-value]


@inline
def copy(target: np.ndarray, source: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def fill(target: np.ndarray, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


class _FirstCompile(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self.actions = [action]

    def on_start(self, compiling: event.Event) -> None:
        if self.actions and compiling.data["dispatcher"].py_func.__module__.startswith("seatgpu."):
            self.actions.pop()()

    def on_end(self, compiling: event.Event) -> None:
        pass


def on_first_compile(action: Callable[[], None]) -> AbstractContextManager[object]:
    """Call ``action`` before the first kernel that this block does not find in the cache."""
    return event.install_listener("numba:compile", _FirstCompile(action))

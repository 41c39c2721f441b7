"""What torch needs before seatgpu may use it in a forked process, or on other threads than the caller's."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_forked = False


def _note_fork() -> None:
    global _forked
    _forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def is_forked() -> bool:
    """Whether this process is a fork. It may have been made before seatgpu was imported."""
    multiprocessing = sys.modules.get("multiprocessing")
    child = multiprocessing is not None and multiprocessing.parent_process() is not None
    return _forked or (child and "multiprocessing.popen_fork" in sys.modules)


@contextmanager
def torch_on_any_thread(device: str) -> Iterator[None]:
    """Wait for the tensors that the caller's stream is still making, and keep a fork to one thread of torch.

    A fork lacks the OpenMP threads that torch had in its parent, and would wait for them for ever.
    """
    torch = sys.modules.get("torch")
    if torch is not None and torch.cuda.is_initialized():
        torch.cuda.current_stream(None if device == "cpu" else device).synchronize()
    if torch is None or not is_forked():
        yield
        return
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)

"""Threads for kernels, which release the GIL."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def spread_over(threads: int, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Map a function over items on at most that many threads, in order."""
    return list(as_ready(threads, function, items))


def as_ready(threads: int, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """The same, with each answer as soon as it and those before it are there."""
    items = list(items)
    if min(threads, len(items)) <= 1:
        yield from map(function, items)
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield from pool.map(function, items)

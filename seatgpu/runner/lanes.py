"""Threads that each take chunks of their own, while the caller's thread takes their results."""

import queue
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

T = TypeVar("T")


def in_lanes(
    count: int, lane: Callable[[], Iterator[T]], take: Callable[[T], None], stop: Callable[[], None]
) -> None:
    """Run that many copies of ``lane``, and pass all they yield to ``take``.

    One lane runs on the caller's own thread, which holds torch's stream. On any error, ``stop`` makes the
    lanes end, and the error is raised once they have.
    """
    mail: queue.SimpleQueue[T | BaseException | None] = queue.SimpleQueue()

    def work() -> None:
        try:
            for item in lane():
                mail.put(item)
        except BaseException as error:
            mail.put(error)
        mail.put(None)

    threads = [threading.Thread(target=work, daemon=True) for _ in range(count if count > 1 else 0)]
    own = lane() if count == 1 else iter(())
    for thread in threads:
        thread.start()
    try:
        for item in own:
            take(item)
        for _ in threads:
            while (letter := mail.get()) is not None:
                if isinstance(letter, BaseException):
                    raise letter
                take(letter)
    except BaseException:
        stop()
        raise
    finally:
        for thread in threads:
            thread.join()

"""What each restart has found so far, kept in the same form by every engine."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

A = TypeVar("A")  # a NumPy array or a tensor


class Ledger(NamedTuple, Generic[A]):
    """Each field has leading (instance, restart) axes. Values are scaled, and -inf without a plan."""

    closest: A  # (n,) the T nearest to agreement since the last recovery
    fewest: A  # how many guests disagreed then
    best: A  # (n,) the best plan
    record: A  # its value
    current: A  # the value of the last recovery
    life: A  # how often the restart began anew
    life_record: A  # the best value since then
    improved_at: A  # the iteration at which that was found
    agreed_at: A  # the first iteration with T' = Q, or 0


def new_ledger(instances: int, restarts: int, n: int) -> Ledger[np.ndarray]:
    shape = (instances, restarts)
    return Ledger(
        closest=np.zeros((*shape, n), np.int32),
        fewest=np.full(shape, n),
        best=np.zeros((*shape, n), np.int32),
        record=np.full(shape, -np.inf),
        current=np.full(shape, -np.inf),
        life=np.zeros(shape, np.int64),
        life_record=np.full(shape, -np.inf),
        improved_at=np.zeros(shape, np.int64),
        agreed_at=np.zeros(shape, np.int64),
    )

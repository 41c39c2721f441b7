"""What each restart has found so far, kept in the same form by both engines."""

from typing import Any, NamedTuple

import numpy as np


class Ledger(NamedTuple):
    """Each field has leading (instance, restart) axes. Values are scaled, and -inf without a plan."""

    closest: Any  # (n,) the T nearest to agreement since the last harvest
    fewest: Any  # how many guests disagreed then
    best: Any  # (n,) the best plan
    record: Any  # its value
    current: Any  # the value of the last harvest
    life: Any  # how often the restart began anew
    life_record: Any  # the best value since then
    improved_at: Any  # the iteration at which that was found
    agreed_at: Any  # the first iteration with T' = Q, or 0


def new_ledger(instances: int, restarts: int, n: int) -> Ledger:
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

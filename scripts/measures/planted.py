"""Tight instances that are known to have a plan."""

import numpy as np

import seatgpu


def planted(seed: int, tables: int = 12, seats: int = 10, apart_share: float = 0.15) -> seatgpu.Problem:
    """No spare seat, parties of 1 to 6, a tenth of them pinned, and that share of party pairs kept apart."""
    random = np.random.default_rng(seed)
    sizes, home = [], []
    for table in range(tables):
        left = seats
        while left:
            sizes.append(min(left, int(random.integers(1, 7))))
            home.append(table)
            left -= sizes[-1]
    n = tables * seats
    parties = np.split(random.permutation(n), np.cumsum(sizes)[:-1])
    allowed = np.ones((n, tables), bool)
    for party, table in zip(parties, home):
        if random.random() < 0.1:
            allowed[party[0]] = np.arange(tables) == table
    rivals = np.triu(random.random((len(home), len(home))) < apart_share) & np.not_equal.outer(home, home)
    return seatgpu.Problem(
        random.normal(size=(n, n)),
        [seats] * tables,
        allowed=allowed,
        together=[(party[0], guest) for party in parties for guest in party[1:]],
        apart=[(parties[a][0], parties[b][-1]) for a, b in np.argwhere(rivals)],
    )

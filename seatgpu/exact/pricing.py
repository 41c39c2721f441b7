"""Exact pricing: a depth-first search that proves no table has a higher reduced value.

A candidate's *hope* is their gain with those already chosen, plus half of the best company that they could
have among the other candidates. The best knapsack of hopes bounds a node. Candidates are tried in the order
of their hopes, and one who has been tried leaves the later branches, which lowers the others' hopes.
"""

from typing import NamedTuple

import numpy as np

from seatgpu.exact.node import best_fill
from seatgpu.exact.tabu import Pricing
from seatgpu.kernels.jit import copy, inline, kernel, part, stopped
from seatgpu.kernels.threads import spread_over
from seatgpu.model.budget import Budget

_KEPT = 64  # tables to bring back from each search
_RANGES = 12  # the load is searched in up to this many ranges, since the bound is tightest for one load
_STEPS = 200_000  # between two returns to Python


class Search(NamedTuple):
    friends: np.ndarray  # (n, n) each guest's possible companions, by falling W per seat; then -1
    appeal: np.ndarray  # (n, n) half of that W per seat
    # One row for each depth:
    guests: np.ndarray  # (depth, n) the candidates, by falling hope per seat
    density: np.ndarray  # (depth, n) that hope per seat
    seats: np.ndarray  # (depth, n) their sizes
    gain: np.ndarray  # (depth, n) by guest
    length: np.ndarray  # how many candidates there are
    cursor: np.ndarray  # how many have been tried
    value: np.ndarray
    load: np.ndarray
    depth: np.ndarray  # (1,) -1 when the search is over
    present: np.ndarray  # (n,) scratch: the size of each candidate, else 0
    floor: np.ndarray  # (1,) the reduced value to beat
    found: np.ndarray  # (_KEPT, n) a ring of tables that beat it
    finds: np.ndarray  # (1,)


def exact_pricing(q: Pricing, floor: float, budget: Budget, threads: int) -> tuple[float, np.ndarray]:
    """A proven bound on the reduced value, at least ``floor``, and tables above it. inf if cut off."""
    n = len(q.gain)
    if q.most < q.least:  # pins have taken all of this table's seats
        return floor, np.zeros((0, n), bool)
    appeal = q.pair / (2 * q.size)
    appeal[:, q.gain == -np.inf] = -np.inf
    np.fill_diagonal(appeal, -np.inf)
    friends = np.argsort(-appeal, kind="stable")
    appeal = np.take_along_axis(appeal, friends, 1)
    friends = np.where(appeal > -np.inf, friends, -1)
    depth = int(np.searchsorted(np.sort(q.size).cumsum(), q.most, "right")) + 2
    ranges = np.array_split(np.arange(q.most, q.least - 1, -1), min(_RANGES, q.most - q.least + 1))
    workers = threads if n > 40 else 1

    def work(worker: int) -> Search:
        s = Search(
            friends=friends,
            appeal=appeal,
            guests=np.zeros((depth, n), np.int64),
            density=np.zeros((depth, n)),
            seats=np.zeros((depth, n)),
            gain=np.zeros((depth, n)),
            length=np.zeros(depth, np.int64),
            cursor=np.zeros(depth, np.int64),
            value=np.zeros(depth),
            load=np.zeros(depth, np.int64),
            depth=np.zeros(1, np.int64),
            present=np.zeros(n),
            floor=np.array([floor]),
            found=np.zeros((_KEPT, n), bool),
            finds=np.zeros(1, np.int64),
        )
        for loads in ranges:
            narrow, fresh = q._replace(least=int(loads[-1]), most=int(loads[0])), True
            while fresh or s.depth[0] >= 0:
                _search(narrow, s, fresh, worker, workers, budget.flag)
                fresh = False
                if budget.over:
                    s.floor[0] = np.inf
                    return s
        return s

    searches = spread_over(workers, work, range(workers))
    return max(s.floor[0] for s in searches), np.concatenate([s.found[: s.finds[0]] for s in searches])


@inline
def _company(s: Search, i: int, need: float, room: float) -> float:
    """`best_fill` over guest i's companions who are still candidates."""
    total, friends, appeal = 0.0, s.friends[i], s.appeal[i]
    for slot in range(len(friends)):
        limit = room if appeal[slot] > 0 else need
        if limit <= 0 or friends[slot] < 0:
            break
        taken = min(s.present[np.uint64(friends[slot])], limit)
        total += appeal[slot] * taken
        need, room = need - taken, room - taken
    return total if need <= 0 else -np.inf


@part
def _rank(q: Pricing, s: Search, d: int, count: int) -> int:
    """Sort the candidates at depth d, and drop those who cannot be in a table above the floor."""
    guests, density, seats = s.guests[d], s.density[d], s.seats[d]
    need, room, target = float(q.least - s.load[d]), float(q.most - s.load[d]), s.floor[0] - s.value[d]
    while count:
        for i in guests[:count]:
            s.present[i] = q.size[i]
        for slot in range(count):
            i, place = guests[slot], slot
            size = s.present[i]
            hope = (s.gain[d, i] + _company(s, i, need - size, room - size)) / size
            while place and density[place - 1] < hope:
                guests[place], density[place], seats[place] = (
                    guests[place - 1],
                    density[place - 1],
                    seats[place - 1],
                )
                place -= 1
            guests[place], density[place], seats[place] = i, hope, size
        for i in guests[:count]:
            s.present[i] = 0
        if not best_fill(density[:count], seats, need, room) > target:
            return 0
        before = count
        while count:
            size = seats[count - 1]
            if (
                density[count - 1] * size + best_fill(density[: count - 1], seats, need - size, room - size)
                > target
            ):
                break
            count -= 1
        if count > 0.9 * before:
            break
    return count


@kernel
def _search(q: Pricing, s: Search, fresh: bool, worker: int, workers: int, flag: np.ndarray) -> None:
    """Go on for a while. Of the branches at depth 0, each worker takes its own share."""
    if fresh:
        count = 0
        for i in range(len(q.gain)):
            if q.gain[i] > -np.inf and q.size[i] <= q.most:
                s.guests[0, count] = i
                count += 1
        copy(s.gain[0], q.gain)
        floor, s.floor[0] = s.floor[0], -np.inf  # workers may differ in their floors, but not in this order
        s.length[0], s.cursor[0], s.depth[0] = _rank(q, s, 0, count), 0, 0
        s.floor[0] = floor
    for _ in range(_STEPS):
        d = s.depth[0]
        if d < 0 or stopped(flag):
            return
        first, count = s.cursor[d], s.length[d]
        need, room = q.least - s.load[d], q.most - s.load[d]
        if (
            first == count
            or not s.value[d] + best_fill(s.density[d, first:count], s.seats[d, first:], need, room)
            > s.floor[0]
        ):
            s.depth[0] -= 1
            continue
        s.cursor[d] += 1
        if d == 0 and first % workers != worker:
            continue
        i = s.guests[d, first]
        s.value[d + 1], s.load[d + 1] = s.value[d] + s.gain[d, i], s.load[d] + q.size[i]
        if q.size[i] >= need and s.value[d + 1] > s.floor[0]:
            s.floor[0] = s.value[d + 1]
            table = s.found[s.finds[0] % _KEPT]
            s.finds[0] += 1
            for j in range(len(table)):
                table[j] = False
            for level in range(d + 1):
                table[s.guests[level, s.cursor[level] - 1]] = True
        kept = 0
        for j in s.guests[d, first + 1 : count]:
            if q.size[j] <= room - q.size[i] and q.pair[i, j] > -np.inf:
                s.guests[d + 1, kept], s.gain[d + 1, j] = j, s.gain[d, j] + q.pair[i, j]
                kept += 1
        s.length[d + 1], s.cursor[d + 1], s.depth[0] = _rank(q, s, d + 1, kept), 0, d + 1

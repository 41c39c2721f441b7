"""One iteration of one restart on the CPU. `dual.torch.step` states the same method in matrix form.

Few guests change table in an iteration, so T'H and HQ' are updated by rows, and each top-k starts from the
table's last members.
"""

from typing import Any, NamedTuple

import numpy as np

from seatgpu.dual.numba.knapsack import Knapsack, best_load, rank
from seatgpu.dual.settings import AUGMENTED, EXACT_SEATS, LAMBDA_RANGE, PER_GUEST, SCALAR, Rates, start_noise
from seatgpu.kernels.jit import copy, fill, inline, part
from seatgpu.kernels.packed import Packed
from seatgpu.kernels.simd import LANES, bits, load, lowest_bit, spread, store, where
from seatgpu.search.plan import add_row

_ZERO, _ONE, _NEVER = np.float32(0), np.float32(1), np.float32(-np.inf)


class State(NamedTuple):
    """Each field has leading (instance, restart) axes, which `select_state` removes."""

    table: np.ndarray  # (n,) T
    chosen: np.ndarray  # (m, n) Q
    multiplier: np.ndarray  # (m, n) Λ
    sigma: np.ndarray  # (m, n) in the augmented scheme, otherwise (1, n)
    price: np.ndarray  # (n,) π
    pull_t: np.ndarray  # (m, n) T'H + U
    pull_q: np.ndarray  # (m, n) QH + U
    copies: np.ndarray  # (n,) how many tables chose each guest
    shortlist: np.ndarray  # (m, slots) each table's best guests at the last iteration; those in Q come first
    counts: np.ndarray  # (m, 2) the length of the shortlist, and how many of it are in Q


class Scratch(NamedTuple):
    score: np.ndarray
    values: np.ndarray
    guests: np.ndarray
    agreed: np.ndarray  # (n,) 1 where a guest's table in T also chose them


@inline
def select_state(s: State, b: int, r: int) -> State:
    return State(
        s.table[b, r], s.chosen[b, r], s.multiplier[b, r], s.sigma[b, r], s.price[b, r],
        s.pull_t[b, r], s.pull_q[b, r], s.copies[b, r], s.shortlist[b, r], s.counts[b, r],
    )  # fmt: skip


@part
def start(p: Packed, s: State, key: int, life: int, inflation: float) -> None:
    """Draw Λ, and seat each guest at the allowed table where it is largest."""
    for k in range(p.m):
        copy(s.pull_t[k], p.unary[k])
        copy(s.pull_q[k], p.unary[k])
        fill(s.chosen[k], 0)
        fill(s.counts[k], 0)
        fill(s.shortlist[k], -1)
        for i in range(p.n):
            uniform = np.float32(start_noise(key, life, k, i)) * np.float32(2.0**-24)
            s.multiplier[k, i] = (uniform - np.float32(0.5)) * np.float32(LAMBDA_RANGE)
    for row in range(len(s.sigma)):
        fill(s.sigma[row], inflation)
    fill(s.price, 0)
    fill(s.copies, 0)
    for i in range(p.n):
        best = _NEVER
        for k in range(p.m):
            if p.unary[k, i] > _NEVER and s.multiplier[k, i] > best:
                best, s.table[i] = s.multiplier[k, i], k
        add_row(s.pull_t[s.table[i]], p.pair[i], 1, p.n)


@inline
def _score_guests(p: Packed, s: State, k: int, score: np.ndarray, augmented: bool) -> None:
    """Row k of P = T'H + U − Λ + σ∘T' − π."""
    pull, multiplier, sigma = s.pull_t[k], s.multiplier[k], s.sigma[k if augmented else 0]
    for x in range(0, p.n, LANES):
        bonus = load(sigma, x)
        bonus = where(load(s.table, x) == k, bonus, 0 - bonus if augmented else spread(0.0))
        store(score, x, load(pull, x) - load(multiplier, x) + bonus - load(s.price, x))


@inline
def _set_chosen(p: Packed, s: State, k: int, i: int, value: Any) -> None:
    change = value - s.chosen[k, i]
    if change:
        s.chosen[k, i] = value
        s.copies[i] += change
        add_row(s.pull_q[k], p.pair[i], change, p.n)


@inline
def _weakest(values: np.ndarray, count: int) -> tuple[Any, int]:
    floor, place = values[0], 0
    for slot in range(1, count):
        place = slot if values[slot] < floor else place
        floor = min(floor, values[slot])
    return floor, place


@inline
def _above(score: np.ndarray, first: int, n: int, floor: Any) -> int:
    """A bit for each of the 64 guests from ``first`` whose score is above the floor."""
    found = 0
    for x in range(first, min(first + 64, n), LANES):
        found |= bits(load(score, x) > floor) << (x - first)
    return found


@inline
def _top_k(p: Packed, s: State, k: int, w: Scratch) -> None:
    """A full table of a fixed size: whoever beats its weakest member takes that member's place."""
    count, members, score, values = p.slots[k], s.shortlist[k], w.score, w.values
    for slot in range(count):
        i = np.uint32(members[slot])
        w.guests[slot], values[slot] = i, score[i]
        score[i] = _NEVER
    floor, place = _weakest(values, count)
    replaced = 0
    for first in range(0, p.n, 64):
        found = _above(score, first, p.n, floor)
        while found:
            i = first + lowest_bit(found)
            found &= found - 1
            if score[i] > floor:
                members[place], values[place] = i, score[i]
                replaced |= 1 << place
                floor, place = _weakest(values, count)
    pull = s.pull_q[k]
    while replaced:
        slot = lowest_bit(replaced)
        replaced &= replaced - 1
        new, old = members[slot], w.guests[slot]
        s.chosen[k, new], s.chosen[k, old] = 1, 0
        s.copies[new] += _ONE
        s.copies[old] -= _ONE
        coming, going = p.pair[new], p.pair[old]
        for x in range(0, p.n, LANES):
            store(pull, x, load(pull, x) + (load(coming, x) - load(going, x)))


@inline
def _all_who_gain(p: Packed, s: State, k: int, score: np.ndarray) -> None:
    """A table that may hold anyone or everyone needs no ranking."""
    for x in range(0, p.n, LANES):
        wanted = bits(load(score, x) > 0)
        changed = wanted ^ bits(load(s.chosen[k], x) > 0)
        while changed:
            index = lowest_bit(changed)
            changed &= changed - 1
            _set_chosen(p, s, k, x + index, np.float32(wanted >> index & 1))


@inline
def _behind(value: Any, guest: Any, other_value: Any, other: Any) -> bool:
    return value < other_value or (value == other_value and guest > other)


@inline
def _sort_down(values: np.ndarray, guests: np.ndarray, count: int) -> None:
    """Shell sort: an insertion sort on short lists, and not quadratic on long ones.

    Ties go by the guests' numbers, so that the CUDA kernel's way of sorting ends in the same order.
    """
    gap = 1
    while gap * 24 < count:
        gap = 3 * gap + 1
    while gap:
        for slot in range(gap, count):
            value, guest, place = values[slot], guests[slot], slot
            while place >= gap and _behind(values[place - gap], guests[place - gap], value, guest):
                values[place], guests[place] = values[place - gap], guests[place - gap]
                place -= gap
            values[place], guests[place] = value, guest
        gap //= 3


@part
def _best_prefix(p: Packed, s: State, k: int, w: Scratch, usual_load: Any) -> None:
    """Any table: rank guests by score per seat, and take the best prefix whose load fits."""
    shortlist, score, values, guests = s.shortlist[k], w.score, w.values, w.guests
    count, taken, floor = s.counts[k, 0], s.counts[k, 1], _NEVER
    for x in range(0, p.n if p.sized else 0, LANES):
        store(score, x, load(score, x) / load(p.size, x))
    for slot in range(count):
        guests[slot], values[slot] = shortlist[slot], score[shortlist[slot]]
        score[shortlist[slot]] = _NEVER
    if count == p.slots[k]:
        floor = _weakest(values, count)[0]
    for first in range(0, p.n, 64):
        found = _above(score, first, p.n, floor)
        while found:
            guests[count] = first + lowest_bit(found)
            values[count] = score[guests[count]]
            found &= found - 1
            count += 1
    _sort_down(values, guests, count)
    count = min(count, p.slots[k])

    best: tuple[float, float] = (-np.float64(p.least[k]), 0.0)
    length, total, seats = 0, 0.0, 0.0
    for slot in range(count):
        size = p.size[guests[slot]]
        total += values[slot] * size
        seats += size
        if seats > p.most[k]:
            break
        option = (min(seats - p.least[k], 0.0), total + p.crowding * seats * (seats - 2 * usual_load))
        if option > best:
            best, length = option, slot + 1
    for slot in range(length):
        _set_chosen(p, s, k, guests[slot], _ONE)
        score[guests[slot]] = np.inf
    for slot in range(taken):
        if score[shortlist[slot]] < np.inf:
            _set_chosen(p, s, k, shortlist[slot], _ZERO)
    copy(shortlist, guests[:count])
    s.counts[k, 0], s.counts[k, 1] = count, length


@part
def fill_exactly(
    p: Packed, s: State, score: np.ndarray, knapsack: Knapsack, usual_load: Any, augmented: bool
) -> None:
    """The Q subproblem at small tables, for guests who differ in size. It comes just before `iterate`.

    Inside `choose_guests`, it would slow every other problem by a quarter.
    """
    for k in range(p.m):
        if p.slots[k] and p.most[k] <= EXACT_SEATS:
            _score_guests(p, s, k, score, augmented)
            _exact_knapsack(p, s, k, score, knapsack, usual_load)


@inline
def _exact_knapsack(
    p: Packed, s: State, k: int, score: np.ndarray, knapsack: Knapsack, usual_load: Any
) -> None:
    """The table's shortlist holds its rankings, and ``score`` ends up marking those it takes."""
    ranking, seats, wanted = s.shortlist[k], int(p.most[k]), score
    rank(p, seats, score, ranking, knapsack)
    left = best_load(p, k, knapsack, usual_load)
    for x in range(0, p.n, LANES):
        store(wanted, x, spread(0.0))
    for size in range(seats, 0, -1):
        first = knapsack.first[size]
        taken = knapsack.taken[size, left] if knapsack.first[size + 1] > first else 0
        left -= taken * size
        for place in range(first, first + taken):
            wanted[ranking[place]] = 1
    _all_who_gain(p, s, k, wanted)


@inline
def choose_guests(p: Packed, s: State, w: Scratch, usual_load: Any, augmented: bool) -> None:
    """Solve the Q subproblem: each table takes its best guests, whoever else wants them."""
    for k in range(p.m):
        if p.slots[k] == 0 or (p.sized and p.most[k] <= EXACT_SEATS):  # see `fill_exactly`
            continue
        _score_guests(p, s, k, w.score, augmented)
        # `_top_k` notes the places that change in the bits of one integer.
        if not p.sized and p.least[k] == p.slots[k] == s.counts[k, 1] and p.slots[k] < 64:
            _top_k(p, s, k, w)
        elif p.slots[k] == p.n and p.least[k] == 0 and p.crowding == 0:
            _all_who_gain(p, s, k, w.score)
        else:
            _best_prefix(p, s, k, w, usual_load)


@inline
def compare(p: Packed, s: State, w: Scratch) -> tuple[int, bool]:
    """How many guests' tables in T did not choose them, and whether T' = Q."""
    agreeing = surplus = 0
    for i in range(p.n):
        agreed = s.chosen[np.uint32(s.table[i]), i]
        w.agreed[i] = agreed
        agreeing += agreed > 0
    if agreeing == p.n:
        for i in range(p.n):
            surplus += s.copies[i] > 1
    return p.n - agreeing, agreeing == p.n and surplus == 0


@inline
def _at_least(vector: Any, floor: Any) -> Any:
    return where(vector > floor, vector, floor)


@inline
def update_and_choose_tables(
    p: Packed, s: State, w: Scratch, rate: Rates, scheme: int, apart: int, agreement: bool, augmented: bool
) -> None:
    """Step Λ, σ and π, then solve the T subproblem on M = QH + U + Λ + σ∘Q, in one pass over the cells."""
    keep_lambda = _ONE - rate.lambda_decay
    keep_sigma = (_ONE - rate.sigma_decay) * np.float32(0.5 if agreement else 1)
    share = np.float32(apart) / np.float32(p.n)
    for x in range(0, p.n, LANES):
        size = load(p.size, x)
        lambda_lr, sigma_lr = size * rate.lambda_lr, size * rate.sigma_lr
        store(s.price, x, load(s.price, x) + (load(s.copies, x) - 1) * (size * rate.price_lr))
        sigma, table = load(s.sigma[0], x), load(s.table, x)
        store(w.guests, x, table)
        if scheme == PER_GUEST or scheme == SCALAR:  # noqa: SIM109
            slope = 1 - load(w.agreed, x) if scheme == PER_GUEST else spread(share)
            sigma = _at_least(sigma * keep_sigma + slope * sigma_lr, rate.inflation)
            store(s.sigma[0], x, sigma)
        best, choice = spread(_NEVER), spread(0)
        for k in range(p.m):
            chosen = load(s.chosen[k], x)
            gap = where(table == k, 1, 0) - chosen
            multiplier = load(s.multiplier[k], x) * keep_lambda - gap * lambda_lr
            store(s.multiplier[k], x, multiplier)
            if augmented:
                sigma = _at_least(load(s.sigma[k], x) * keep_sigma + gap * gap * sigma_lr, rate.inflation)
                store(s.sigma[k], x, sigma)
                chosen = chosen * 2 - 1
            score = load(s.pull_q[k], x) + multiplier + sigma * chosen
            choice = where(score > best, k, choice)
            best = _at_least(score, best)
        store(s.table, x, choice)
    _follow_moves(p, s, w.guests)


@inline
def _follow_moves(p: Packed, s: State, before: np.ndarray) -> None:
    """Update T'H for the guests who changed tables. Masks of 64 keep mispredicted branches few."""
    for first in range(0, p.n, 64):
        moved = 0
        for x in range(first, min(first + 64, p.n), LANES):
            moved |= (bits(load(s.table, x) == load(before, x)) ^ (2**LANES - 1)) << (x - first)
        while moved:
            i = np.uint32(first + lowest_bit(moved))
            moved &= moved - 1
            row, old, new = p.pair[i], s.pull_t[np.uint32(before[i])], s.pull_t[np.uint32(s.table[i])]
            for x in range(0, p.n, LANES):
                change = load(row, x)
                store(old, x, load(old, x) - change)
                store(new, x, load(new, x) + change)


@part
def iterate(
    p: Packed,
    s: State,
    w: Scratch,
    rate: Rates,
    scheme: int,
    usual_load: Any,
    closest: np.ndarray,
    fewest: int,
) -> tuple[int, bool]:
    """One iteration. T is copied to ``closest`` if at most ``fewest`` guests disagree; see `compare`."""
    if scheme == AUGMENTED:
        choose_guests(p, s, w, usual_load, True)
    else:
        choose_guests(p, s, w, usual_load, False)
    apart, agreement = compare(p, s, w)
    if apart <= fewest:
        copy(closest, s.table)
    if scheme == AUGMENTED:
        update_and_choose_tables(p, s, w, rate, scheme, apart, agreement, True)
    else:
        update_and_choose_tables(p, s, w, rate, scheme, apart, agreement, False)
    return apart, agreement

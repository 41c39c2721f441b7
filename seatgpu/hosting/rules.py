"""How a plan stands with the rules of hosting, in sentences."""

import numpy as np

from seatgpu.hosting.acquaintance import by_table, loads, stranded
from seatgpu.hosting.mixing import Column, unfair
from seatgpu.hosting.optional import in_use
from seatgpu.hosting.settings import Hosting
from seatgpu.model.check import broken_rules
from seatgpu.model.errors import listing, plural
from seatgpu.model.problem import Problem
from seatgpu.model.reduce import party_labels


def as_used(problem: Problem, hosting: Hosting, plan: np.ndarray) -> Problem:
    """The problem whose hard rules that plan must keep."""
    return in_use(problem, loads(problem, plan) > 0) if hosting.optional_tables else problem


def breaches(problem: Problem, hosting: Hosting, plan: np.ndarray) -> list[str]:
    lonely = stranded(problem, plan) if hosting.company else ()
    sentences = broken_rules(as_used(problem, hosting, plan), plan)
    return sentences + [f"{problem.guest_name(i)} sits with nobody they know" for i in lonely]


def shared_chairs(problem: Problem, plan: np.ndarray, seats: np.ndarray) -> list[str]:
    """``seats`` has 0 for a guest with no chair."""
    first: dict[tuple[int, int], int] = {}
    return [
        f"{problem.guest_name(first[k, seat])} and {problem.guest_name(i)} have the same seat"
        for i, (k, seat) in enumerate(zip(plan.tolist(), seats.tolist()))
        if seat and first.setdefault((k, seat), i) != i
    ]


def repeats(problem: Problem, plans: list[np.ndarray]) -> int:
    """How often two people meet again. A party's own do not count."""
    party, pairs = party_labels(problem.n, problem.together), []
    for plan in plans:
        for guests in by_table(plan, problem.m):
            pairs.append((guests[:, None] * problem.n + guests)[party[guests[:, None]] < party[guests]])
    return sum(map(len, pairs)) - len(np.unique(np.concatenate(pairs)))


def about_rounds(problem: Problem, plans: list[np.ndarray]) -> str:
    count = repeats(problem, plans)
    return f"In {len(plans)} rounds{' and parties aside' * bool(len(problem.together))}, " + (
        f"{plural(count, 'meeting is a repeat', 'meetings are repeats')}." if count else "nobody meets twice."
    )


def about_mixing(problem: Problem, columns: list[Column], plans: list[np.ndarray]) -> str:
    off: dict[str, dict[str, None]] = {}
    for number, plan in enumerate(plans, 1):
        for k, name in unfair(columns, plan, problem.m):
            off.setdefault(name + f" in round {number}" * (len(plans) > 1), {})[problem.table_name(k)] = None
    names = listing([column.name for column in columns])
    if off:
        places = "; ".join(f"{what} at {listing(list(tables))}" for what, tables in off.items())
        return f"The tables are mixed by {names}, but off the fair share for {places}."
    fair = any(column.numbers is None for column in columns)
    return f"The tables are mixed by {names}{', and each has its fair share of each category' * fair}."

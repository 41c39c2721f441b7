"""The second stage: race the ways to build a plan from scratch, then favour the leaders."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from seatgpu.dual.settings import Dual
from seatgpu.kernels.packed import PackedStack, first_tables, select
from seatgpu.kernels.packing import pack
from seatgpu.methods.auto.searcher import USUAL, Arm, Searcher, longest_run
from seatgpu.methods.auto.tournament import tournament
from seatgpu.model.stack import Stack
from seatgpu.presolve.reduce import merge_parties
from seatgpu.runtime.pace import Pace
from seatgpu.search.clusters import has_spare_tables, is_clustering
from seatgpu.search.features import noise_like, strong_bonds
from seatgpu.search.loads import fullest_loads, loads_matter, with_loads
from seatgpu.search.local import NOTHING, Found

ROOMY = Dual(lambda_lr=2.4, lambda_decay=0.007, sigma_lr=0.03, sigma_decay=0.02, price_lr=0, centre=False)
_SOCIAL_ITERATIONS = 30  # for each guest; regions do better than longer runs
_ROUGH_ITERATIONS = 2000  # enough to gather the circles; regions settle the details faster
_WHOLE_TABLES = 40  # with more, a social problem gets one short annealing run, and regions do the rest
_RACE = (0.07, 0.08)  # the race's shares of the budget: enough to tell the arms apart, and no more
_LAST_RUN = 0.03  # of the budget; a shorter run would not beat the earlier ones
_LEADER = 0.7  # the chance that the best arm gets the next run, since the race may have been luck
_GUESTS_A_BOND = 8  # with fewer strong pairs, merging them changes too little
_BONDS_KEPT = 0.95  # so that a wrong pair is not merged in every run


def build(searcher: Searcher, until: float) -> None:
    """The race drops the worse half of the arms twice."""
    p = searcher.p
    longest = _SOCIAL_ITERATIONS * p.n if searcher.social else longest_run(p.n)
    if searcher.social and p.m > _WHOLE_TABLES:
        rough_plan(searcher, until)
        return
    if is_clustering(p):
        tournament(searcher, until)
        return
    arms = _arms(searcher)
    results: list[list[float]] = [[] for _ in arms]

    def play(index: int, share: float) -> None:
        def arm(pace: Pace) -> Found:
            return searcher.settle(arms[index](pace))

        results[index].append(searcher.play(arm, share, longest).value)

    def ranking(indices: list[int]) -> list[int]:
        return sorted(indices, key=lambda index: -max(results[index], default=-np.inf))

    field = everyone = list(range(len(arms)))
    for share in () if noise_like(p) else _RACE:
        for index in field:
            if searcher.going(until):
                play(index, share / len(field))
        field = ranking(field)[: (len(field) + 1) // 2]
    index = field[0]
    while searcher.going(until - _LAST_RUN):
        play(index, until - searcher.pace.progress)
        index = ranking(everyone)[(searcher.random.geometric(_LEADER) - 1) % len(arms)]


def rough_plan(searcher: Searcher, share: float) -> Found:
    """A short annealing run, for regions to start from."""
    return searcher.play(lambda pace: searcher.settle(searcher.anneal(pace)), share, _ROUGH_ITERATIONS)


def _arms(searcher: Searcher) -> list[Arm]:
    """The best for noise-like scores comes first."""
    p = searcher.p
    if has_spare_tables(p):
        uncentred = cache(lambda: pack([searcher.problem], centre=False))
        return [lambda pace: _roomy_dual(searcher, uncentred(), pace), searcher.anneal]
    arms: list[Arm] = [partial(searcher.dual, searcher.stack, USUAL)]
    if loads_matter(p):
        arms = [partial(_dual_with_loads, searcher), *arms, partial(_anneal_with_loads, searcher)]
    if len(bonds := strong_bonds(p)) > p.n / _GUESTS_A_BOND:
        arms += [partial(_in_pairs, searcher, bonds, dual) for dual in (True, False)]
    return [*arms, searcher.anneal]


def _with_loads(searcher: Searcher) -> PackedStack:
    ties_broken = searcher.random.normal(scale=0.01, size=searcher.p.m)
    return with_loads(searcher.stack, fullest_loads(searcher.p, ties_broken))


def _dual_with_loads(searcher: Searcher, pace: Pace) -> Found:
    return searcher.dual(_with_loads(searcher), USUAL, pace)


def _anneal_with_loads(searcher: Searcher, pace: Pace) -> Found:
    return searcher.anneal(pace, select(_with_loads(searcher), 0))


def _roomy_dual(searcher: Searcher, uncentred: PackedStack, pace: Pace) -> Found:
    """The dual pays for every table, so it gets only a few more than the best plan uses."""
    return searcher.dual(first_tables(uncentred, len(np.unique(searcher.best.table)) + 2), ROOMY, pace)


def _in_pairs(searcher: Searcher, bonds: np.ndarray, dual: bool, pace: Pace) -> Found:
    """Move strongly bound guests as one party. Only pairs that share a table now, so they fit."""
    if searcher.best.value == -np.inf:
        return NOTHING
    i, j = searcher.best.table[bonds.T]
    together = bonds[(i == j) & (searcher.random.random(len(i)) < _BONDS_KEPT)]
    merged = merge_parties(replace(Stack.of([searcher.problem]), together=together[None]))
    stack = pack(merged.stack)
    if dual:
        pace.steps = min(pace.steps, longest_run(merged.stack.n[0]))
        found = searcher.dual(stack, USUAL, pace, draw=False)
    else:
        found = searcher.anneal(pace, select(stack, 0))
    return found._replace(table=merged.lift(found.table[None])[0])

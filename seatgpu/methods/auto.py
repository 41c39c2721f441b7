"""The default method: race the heuristics on the instance at hand, and give the winners the budget.

Each restart races several *arms* for a short while, lets the leaders build plans from scratch, and then
improves its best plan by reheating and by the subset search. Only measured results and features of the
scores decide.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from seatgpu.dual.run import POINTS, best_of, decompose, reporting, run_dual
from seatgpu.dual.settings import Dual
from seatgpu.exact.branch_and_bound import BranchAndBound, branch_and_bound
from seatgpu.exact.proof import Attempt
from seatgpu.kernels.packed import Packed, first_tables, pack, select
from seatgpu.kernels.random import restart_keys
from seatgpu.kernels.threads import spread_over
from seatgpu.model.check import objective
from seatgpu.model.options import Options
from seatgpu.model.pace import Pace
from seatgpu.model.problem import Problem
from seatgpu.model.reduce import merge_parties
from seatgpu.model.task import Outcome, Task
from seatgpu.search.features import noise_like, strong_bonds
from seatgpu.search.loads import fullest_loads, loads_matter, with_loads
from seatgpu.search.local import NOTHING, Found, LocalSearch, better
from seatgpu.search.run import outcome, paces, run_anneal
from seatgpu.search.settings import Anneal
from seatgpu.search.subset import CHOICES, choose, resolve

Arm = Callable[[Pace], Found]

USUAL = Dual()
ROOMY = Dual(lambda_lr=2.4, lambda_decay=0.007, sigma_lr=0.03, sigma_decay=0.02, price_lr=0, centre=False)
SPREAD = Dual(
    lambda_lr=(0.8, 0.8, 1.1, 1.6), sigma_lr=(0.07, 0.25, 0.04, 0.1), price_lr=(0.28, 0.2, 0.13, 0.1)
)

_ON_HOST = Options(threads=1, device="cpu", engine="numba")
_EXACT_GUESTS = 10  # the subset search solves this many guests exactly, and more by the dual engine
_PROVABLE_GUESTS = 17
_SHORTEST_RACE = 0.01  # seconds an instance; in a batch with less, the racing itself would use them up


@dataclass(frozen=True)
class Auto:
    """Dual restarts, annealing and the subset search, each for as long as it pays."""


def run_auto(settings: Auto, task: Task, prove: bool = True) -> list[Outcome]:
    """With ``prove``, a problem of a few guests also gets a short branch and bound."""
    restarts, first_iteration = task.restarts(), 0
    if task.seconds / len(task.problems) < _SHORTEST_RACE < task.seconds:
        sized = any(problem.guest_size.max() > 1 for problem in task.problems)
        return (
            run_anneal(Anneal(), task) if sized and task.options.engine == "numba" else run_dual(USUAL, task)
        )
    opened: list[np.ndarray | None] = [None] * len(task.problems)
    if task.options.engine == "torch":
        # The device runs the restarts, and the host then improves the best plan of each instance.
        pace, keys = task.pace(0.6), restart_keys(task.options.seed, restarts)
        pace.steps = min(pace.steps, max(pace.steps / 10, 1000))
        rates, watch = SPREAD.rates(restarts), reporting(task.report)
        ledger = decompose(pack(task.problems), SPREAD, rates, keys, pace, task.options, watch)
        opened = [best_of(ledger, b, slice(None), problem.n).plan for b, problem in enumerate(task.problems)]
        restarts, first_iteration = restarts[:1], int(pace.done)
        task = replace(task, seconds=max(task.seconds - pace.elapsed, 0))
    keys, pace_of = restart_keys(task.options.seed, restarts), paces(task, len(task.problems) * len(restarts))
    stacks = [pack([problem]) for problem in task.problems]

    def one(run: int) -> Outcome:
        b, r = divmod(run, len(restarts))
        searcher = Searcher(task, b, stacks[b], int(keys[r]), pace_of(run), first_iteration, draws=r == 0)
        return searcher.run([plan for plan in (task.initial[b], opened[b]) if plan is not None], prove)

    found = iter(spread_over(task.options.workers, one, range(len(stacks) * len(restarts))))
    return [_combine(problem, [next(found) for _ in restarts]) for problem in task.problems]


def _combine(problem: Problem, outcomes: Sequence[Outcome]) -> Outcome:
    plans = [o.plan for o in outcomes if o.plan is not None]
    best = plans[0] if len(plans) == 1 else max(plans, key=partial(objective, problem), default=None)
    return Outcome(best, min(o.bound for o in outcomes), others=[plan for o in outcomes for plan in o.others])


def _longest(n: int) -> int:
    """Past this many iterations, two runs beat one of twice the length."""
    return 500 + 2 * n * n


class Searcher:
    """One restart of `Auto` on one instance. Only a restart that ``draws`` reports the dual's curves."""

    def __init__(
        self, task: Task, b: int, stack: Packed, key: int, pace: Pace, first_iteration: int, draws: bool
    ) -> None:
        self.problem, self.bound, self.report = task.problems[b], task.bounds[b], partial(task.report, b)
        self.stack, self.p, self.pace = stack, select(stack, 0), pace
        self.first_iteration, self.draws = first_iteration, draws
        self.search = LocalSearch(self.p, key, task.budget)
        self.random = self.search.random
        self.best, self.bonds = NOTHING, strong_bonds(self.p)
        self.plans: list[Found] = []
        self.longest = _longest(self.p.n)

    def run(self, starts: Sequence[np.ndarray], prove: bool) -> Outcome:
        prove = prove and self.p.n <= _PROVABLE_GUESTS
        for start in starts or [None]:  # type: ignore[list-item]
            self.search.start(start)
            self.play(self.search.make_valid, 0.02 if prove else 0.9)
            self.keep(self.search.descend())
        if prove:
            self.play(self.anneal, 0.1, 400)
            if (proof := self.prove()).stop_reason:
                return proof
            self.play(self.search.make_valid, 0.9)
        self.build(until=0.9)
        self.improve()
        self.plans.sort(key=lambda found: -found.value)
        return replace(outcome(self.best), others=[found.table for found in self.plans[:50]])

    @property
    def value(self) -> float:
        return self.p.offset + self.p.scale * self.best.value

    @property
    def iteration(self) -> int:
        return self.first_iteration + int(self.pace.done)

    def going(self, until: float) -> bool:
        """Whether there is budget left, and room for a better plan."""
        if self.pace.progress >= until:
            return False
        near = self.best.value > -np.inf and self.value > self.bound - 1e-4 * self.p.n * self.p.scale
        return not (near and objective(self.problem, self.best.table) >= self.bound)

    def keep(self, found: Found) -> None:
        if found.value > self.best.value:
            self.best = found
            self.report(self.iteration, {"primal/best": self.value})

    def play(self, arm: Arm, share: float, most_steps: float = math.inf) -> float:
        pace = self.pace.part(share, most_steps)
        found = arm(pace)
        self.pace.done += max(pace.done, 1)
        self.keep(found)
        return found.value

    def prove(self) -> Outcome:
        with self.pace.budget.share(most=self.pace.seconds / 3) as budget:
            attempt = Attempt(
                self.problem, outcome(self.best).plan, budget, min(4 * self.pace.steps, 100_000)
            )
            proof = branch_and_bound(attempt, BranchAndBound())
        if proof.plan is not None:
            self.keep(self.search.start(proof.plan))
        return proof

    def build(self, until: float) -> None:
        """Race the arms, dropping the worse half twice, then favour the leaders."""
        arms = self.arms()
        results: list[list[float]] = [[] for _ in arms]

        def play(index: int, share: float) -> None:
            results[index].append(self.play(arms[index], share, self.longest))

        def ranking(indices: list[int]) -> list[int]:
            return sorted(indices, key=lambda index: -max(results[index], default=-np.inf))

        field = everyone = list(range(len(arms)))
        for share in () if noise_like(self.p) else (0.07, 0.08):
            for index in field:
                if self.going(until):
                    play(index, share / len(field))
            field = ranking(field)[: (len(field) + 1) // 2]
        index = field[0]
        while self.going(until - 0.03):
            play(index, until - self.pace.progress)
            index = ranking(everyone)[(self.random.geometric(0.7) - 1) % len(arms)]

    def arms(self) -> list[Arm]:
        """The ways to build a plan, the best for noise-like scores first."""
        p = self.p
        if p.alike and p.m * p.most[0] > 4 * p.size.sum():
            return [self.roomy_dual, self.anneal]
        arms: list[Arm] = [partial(self.dual, settings=USUAL)]
        if loads_matter(p):
            arms = [partial(self.dual, settings=USUAL, fixed=True), *arms, partial(self.anneal, fixed=True)]
        if len(self.bonds) > p.n / 8:
            arms += [partial(self.in_pairs, dual=True), partial(self.in_pairs, dual=False)]
        return [*arms, self.anneal]

    def settle(self, found: Found) -> Found:
        """Descend from an arm's plan in the instance itself, whatever form of it the arm worked on."""
        if found.value == -np.inf:
            return found
        self.search.start(found.table)
        self.plans.append(self.search.descend())
        return self.plans[-1]

    def key(self) -> np.ndarray:
        return self.random.integers(2**32, size=1)

    def loads(self) -> np.ndarray:
        return fullest_loads(self.p, self.random.normal(scale=0.01, size=self.p.m))

    def decompose(self, stack: Packed, settings: Dual, pace: Pace, draw: bool) -> Found:
        watch = reporting(lambda _, *point: self.report(*point), self.iteration) if draw else None
        points = max(math.ceil(POINTS * pace.share), 10 * (len(self.plans) < 4))  # the first runs in detail
        ledger = decompose(
            stack, settings, settings.rates(np.arange(1)), self.key(), pace, _ON_HOST, watch, points
        )
        return Found(ledger.record[0, 0], ledger.best[0, 0, : stack.n[0]])

    def dual(self, pace: Pace, settings: Dual, fixed: bool = False) -> Found:
        stack = with_loads(self.stack, self.loads()) if fixed else self.stack
        return self.settle(self.decompose(stack, settings, pace, self.draws))

    @cached_property
    def uncentred(self) -> Packed:
        return pack([self.problem], centre=False)

    def roomy_dual(self, pace: Pace) -> Found:
        """The dual pays for every table, so it gets only a few more than the best plan uses."""
        stack = first_tables(self.uncentred, len(np.unique(self.best.table)) + 2)
        return self.settle(self.decompose(stack, ROOMY, pace, self.draws))

    def anneal(self, pace: Pace, fixed: bool = False) -> Found:
        search = self.search
        if fixed:
            search = LocalSearch(with_loads(self.p, self.loads()), int(self.key()[0]), pace.budget)
        search.start()
        return self.settle(search.anneal(pace))

    def in_pairs(self, pace: Pace, dual: bool) -> Found:
        """Move strongly bound guests as one party. Only pairs that share a table now, so they fit."""
        if self.best.value == -np.inf:
            return NOTHING
        i, j = self.best.table[self.bonds.T]
        merged = merge_parties(
            self.problem.replace(together=self.bonds[(i == j) & (self.random.random(len(i)) < 0.95)])
        )
        assert merged is not None and merged.problem is not None, "the best plan keeps these pairs together"
        stack = pack([merged.problem])
        if dual:
            pace.steps = min(pace.steps, _longest(merged.problem.n))
            found = self.decompose(stack, USUAL, pace, draw=False)
        else:
            search = LocalSearch(select(stack, 0), int(self.key()[0]), pace.budget)
            search.start()
            found = search.anneal(pace)
        return self.settle(found._replace(table=merged.lift(found.table)))

    def improve(self) -> None:
        """Work on the best plan, with the arms that have lately improved it."""
        arms: list[Arm] = [self.reheat, self.subsets]
        credit = np.ones(len(arms))
        while self.going(0.99) and self.best.value > -np.inf:
            index, before = self.random.choice(len(arms), p=credit / credit.sum()), self.best.value
            gained = self.play(arms[index], 0.03, self.longest / 4) > before
            credit[index] = 0.7 * credit[index] + 0.1 + gained

    def reheat(self, pace: Pace) -> Found:
        self.search.start(self.best.table)
        return self.search.anneal(pace, hot=self.random.uniform(0.03, 0.35), heat=0.1)

    def subsets(self, pace: Pace) -> Found:
        plan, table_size = self.best.table, self.p.n / len(np.unique(self.best.table))
        while pace.progress < 1:
            how = CHOICES[self.random.choice(len(CHOICES), p=(0.7, 0.2, 0.1))]
            count = int(table_size * self.random.uniform(2, 8)) if how == "tables" else _EXACT_GUESTS
            free = choose(self.problem, plan, count, how, self.random)
            plan = resolve(self.problem, plan, free, partial(self.solve_subset, pace=pace))
        self.search.start(plan)
        return self.search.descend()

    def solve_subset(self, problem: Problem, plan: np.ndarray, pace: Pace) -> np.ndarray:
        pace.done += 300  # the reduction takes about as long as this many iterations
        if problem.n <= _EXACT_GUESTS:
            exact = branch_and_bound(Attempt(problem, plan, pace.budget, 2000), BranchAndBound()).plan
            return plan if exact is None else exact
        stack, run = pack([problem]), pace.part(1, 30 * problem.n)
        found = self.decompose(stack, USUAL, run, draw=False)
        pace.done += run.done * problem.n / self.p.n
        return better(found, LocalSearch(select(stack, 0), 0, pace.budget).start(plan)).table

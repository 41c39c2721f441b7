"""The default method: race the heuristics on the instance at hand, and give the winners the budget.

Each restart races several *arms* for a short while, lets the leaders build plans from scratch, and then
improves its best plan by reheating and by the subset search. Only measured results and features of the
scores decide.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from seatgpu.dual.run import best_of, decompose, reporting
from seatgpu.dual.settings import Dual
from seatgpu.exact.branch_and_bound import BranchAndBound, branch_and_bound
from seatgpu.model.options import Options
from seatgpu.model.pace import Pace
from seatgpu.model.packed import Packed, pack, select
from seatgpu.model.problem import Problem
from seatgpu.model.result import TOLERANCE
from seatgpu.model.task import Outcome, Task, restart_keys
from seatgpu.model.threads import spread_over
from seatgpu.search.loads import fullest_loads, loads_matter, with_loads
from seatgpu.search.local import NOTHING, Found, LocalSearch, better
from seatgpu.search.run import outcome, paces
from seatgpu.search.subset import CHOICES, choose, resolve

Arm = Callable[[Pace], Found]

SPREAD = Dual(
    lambda_lr=(1.0, 0.8, 1.3, 0.8),
    sigma_lr=(0.045, 0.07, 0.04, 0.25),
    sigma_decay=(0.02, 0.05, 0.018, 0.04),
    price_lr=(0.13, 0.28, 0.15, 0.2),
)
_ON_HOST = Options(threads=1, device="cpu", engine="numba")
_EXACT_GUESTS = 10  # the subset search solves this many guests exactly, and more by the dual engine
_PROVABLE_GUESTS = 17


@dataclass(frozen=True)
class Auto:
    """Dual restarts, annealing and the subset search, each for as long as it pays."""


def run_auto(settings: Auto, task: Task) -> list[Outcome]:
    count, restarts, share, opening = len(task.problems), task.restarts(), 1.0, 0
    starts = list(task.initial)
    if task.options.engine == "torch":
        # The device runs the restarts; the host then has one searcher for each instance.
        packed, pace = pack(task.problems), task.pace(0.7)
        pace.steps = min(pace.steps, max(pace.steps / 8, 1000))
        keys = restart_keys(task.options.seed, restarts)
        ledger = decompose(packed, SPREAD, SPREAD.rates(restarts), keys, pace, task.options, reporting(task.report))
        opened = [best_of(ledger, b, slice(None), problem.n).plan for b, problem in enumerate(task.problems)]
        restarts, opening = restarts[:1], int(pace.done)
        task = replace(task, seconds=max(task.seconds - pace.elapsed, 0))
    else:
        opened = [None] * count
    stacks = [pack([problem]) for problem in task.problems]
    keys, pace_of = restart_keys(task.options.seed, restarts), paces(task, count * len(restarts), share)

    def one(run: int) -> Outcome:
        b, r = divmod(run, len(restarts))
        searcher = Searcher(task, b, stacks[b], int(keys[r]), pace_of(run), opening if r == 0 else None)
        return searcher.run([plan for plan in (starts[b], opened[b]) if plan is not None], opened[b] is None)

    found = spread_over(task.options.workers, one, range(count * len(restarts)))
    return [combine(problem, found[b * len(restarts) :][: len(restarts)]) for b, problem in enumerate(task.problems)]


def combine(problem: Problem, outcomes: list[Outcome]) -> Outcome:
    from seatgpu.model.check import objective

    best = max(outcomes, key=lambda o: -np.inf if o.plan is None else objective(problem, o.plan))
    return replace(best, bound=min(o.bound for o in outcomes), others=[p for o in outcomes for p in o.others])


class Searcher:
    """One restart of `Auto` on one instance."""

    def __init__(self, task: Task, b: int, stack: Packed, key: int, pace: Pace, first_iteration: int | None) -> None:
        self.problem, self.stack, self.p, self.pace = task.problems[b], stack, select(stack, 0), pace
        self.bound, self.task, self.b = task.bounds[b], task, b
        self.first_iteration = first_iteration  # None for a restart that draws no dual curves
        self.search = LocalSearch(self.p, key, task.budget)
        self.random = self.search.random
        self.best = NOTHING
        self.plans: list[Found] = []
        self.longest = 1000 + 2 * self.p.n**2  # past this many iterations, two runs beat one of twice the length

    def run(self, starts: list[np.ndarray], race: bool) -> Outcome:
        for start in starts or [None]:
            self.keep(self.search.start(start))
            self.play(self.search.make_valid, 0.02 if self.p.n <= _PROVABLE_GUESTS else 0.9)
            self.keep(self.search.descend())
        if self.p.n <= _PROVABLE_GUESTS:
            self.play(self.anneal, 0.1, 400)
            proof = self.prove()
            if proof.stop_reason:
                return replace(proof, stop_reason=None)
            self.play(self.search.make_valid, 0.9)
        if race:
            self.build(until=0.8)
        self.improve()
        self.plans.sort(key=lambda found: -found.value)
        return replace(outcome(self.best), others=[found.table for found in self.plans[:50]])

    def going(self, until: float = 1.0) -> bool:
        value = self.p.offset + self.p.scale * self.best.value
        return self.pace.progress < until and value < self.bound - TOLERANCE * self.p.scale

    def keep(self, found: Found) -> None:
        self.best = better(self.best, found)

    def play(self, arm: Arm, share: float, most_steps: float = math.inf) -> float:
        pace, before = self.pace.part(share, most_steps), self.best.value
        found = arm(pace)
        self.pace.done += max(pace.done, 1)
        self.keep(found)
        if self.best.value > before:
            value = self.p.offset + self.p.scale * self.best.value
            self.task.report(self.b, (self.first_iteration or 0) + int(self.pace.done), {"primal/best": value})
        return found.value

    def prove(self) -> Outcome:
        nodes = min(self.pace.steps * 2, 50_000)
        with self.task.budget.share(most=self.pace.seconds / 3) as budget:
            proof = branch_and_bound(self.problem, outcome(self.best).plan, budget, BranchAndBound(), nodes)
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
            return sorted(indices, key=lambda index: -np.mean(sorted(results[index])[-2:] or [-np.inf]))

        field = everyone = list(range(len(arms)))
        for share in (0.08, 0.1):
            for index in field if len(field) > 1 else []:
                if self.going():
                    play(index, share / len(field))
            field = ranking(field)[: (len(field) + 1) // 2]
        index = field[0]
        while self.going(until):
            play(index, until - self.pace.progress + 0.01)
            index = ranking(everyone)[(self.random.geometric(0.6) - 1) % len(arms)]

    def arms(self) -> list[Arm]:
        p = self.p
        if p.alike and p.m * p.most[0] > 8 * p.size.sum():
            return [self.anneal]  # the dual pays for every table, and most will stay empty
        arms: list[Arm] = [partial(self.dual, variant=0), self.anneal, partial(self.dual, variant=3)]
        if loads_matter(p):
            arms = [partial(arm, fixed=True) for arm in arms[:2]] + arms[:2]
        return arms

    def loads(self) -> np.ndarray:
        return fullest_loads(self.p, self.random.normal(scale=0.01, size=self.p.m))

    def settle(self, found: Found) -> Found:
        """Descend from a plan with the loads free again."""
        if found.value == -np.inf:
            return found
        self.search.start(found.table)
        self.plans.append(self.search.descend())
        return self.plans[-1]

    def dual(self, pace: Pace, variant: int, fixed: bool = False) -> Found:
        stack = with_loads(self.stack, self.loads()) if fixed else self.stack
        watch = None
        if self.first_iteration is not None and self.pace.done < 20 * self.longest:
            watch = reporting(lambda _, *point: self.task.report(self.b, *point), self.first_iteration + int(self.pace.done))
        ledger = decompose(stack, SPREAD, SPREAD.rates(np.array([variant])), self.key(), pace, _ON_HOST, watch)
        return self.settle(Found(ledger.record[0, 0], ledger.best[0, 0, : self.p.n]))

    def anneal(self, pace: Pace, fixed: bool = False) -> Found:
        search = LocalSearch(with_loads(self.p, self.loads()), self.key()[0], pace.budget) if fixed else self.search
        search.start()
        return self.settle(search.anneal(pace))

    def key(self) -> np.ndarray:
        return self.random.integers(2**32, size=1)

    def improve(self) -> None:
        """Work on the best plan, with the arms that have lately improved it."""
        arms: list[Arm] = [self.reheat, self.subsets]
        credit = np.ones(len(arms))
        while self.going(0.99) and self.best.value > -np.inf:
            index, before = self.random.choice(len(arms), p=credit / credit.sum()), self.best.value
            gained = self.play(arms[index], 0.04, self.longest / 4) > before
            credit[index] = 0.7 * credit[index] + 0.1 + gained

    def reheat(self, pace: Pace) -> Found:
        self.search.start(self.best.table)
        return self.search.anneal(pace, hot=self.random.uniform(0.03, 0.35), heat=0.1)

    def subsets(self, pace: Pace) -> Found:
        plan, table_size = self.best.table, self.p.n / len(np.unique(self.best.table))
        while pace.progress < 1:
            how = CHOICES[self.random.choice(3, p=(0.7, 0.2, 0.1))]
            count = int(table_size * self.random.uniform(2, 8)) if how == "tables" else _EXACT_GUESTS
            free = choose(self.problem, plan, count, how, self.random)
            plan = resolve(self.problem, plan, free, partial(self.solve_subset, pace=pace))
        self.search.start(plan)
        return self.search.descend()

    def solve_subset(self, problem: Problem, plan: np.ndarray, pace: Pace) -> np.ndarray:
        pace.done += 200
        if problem.n <= _EXACT_GUESTS:
            exact = branch_and_bound(problem, plan, pace.budget, BranchAndBound(), nodes=2000).plan
            return plan if exact is None else exact
        stack, run = pack([problem]), pace.part(1, 30 * problem.n)
        ledger = decompose(stack, SPREAD, SPREAD.rates(self.key()), self.key(), run, _ON_HOST)
        pace.done += run.done * problem.n / self.p.n
        before = LocalSearch(select(stack, 0), 0, pace.budget).start(plan)
        return better(Found(ledger.record[0, 0], ledger.best[0, 0, : problem.n]), before).table

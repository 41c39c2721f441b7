"""From one problem and the keys of hosting to a result, by as many solves as that takes."""

import math
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from seatgpu.exact.bound import per_guest_bounds
from seatgpu.hosting import mixing, rules
from seatgpu.hosting.acquaintance import Acquaintance, loads, stranded
from seatgpu.hosting.chairs import seat_numbers
from seatgpu.hosting.even import evened, nearly_empty
from seatgpu.hosting.optional import at_small_tables, with_optional_tables
from seatgpu.hosting.others import another_plan, difference, kinds_of_guests
from seatgpu.hosting.rearrange import rearranged
from seatgpu.hosting.settings import Hosting, Solve
from seatgpu.kernels.random import restart_keys
from seatgpu.model.budget import Budget
from seatgpu.model.check import broken_rules, objective
from seatgpu.model.errors import InputError, listing, plural
from seatgpu.model.options import Options
from seatgpu.model.pace import Pace
from seatgpu.model.problem import Problem, as_dense, require_dense_form
from seatgpu.model.reading import Reading
from seatgpu.model.result import Result
from seatgpu.model.stack import Stack

_SEARCHING = 0.98  # of the time; even tables and chairs take the rest
# With no budget, thousands of proposals: for each guest and round, and at most.
_COMPANY_STEPS, _ROUND_STEPS, _MOST_STEPS = 30, 150, 40_000
_MOST_SCORES = (
    5_000_000  # with more, everyone has a score with everyone, and the steps after the plan would drag
)


class Host:
    def __init__(self, reading: Reading, hosting: Hosting, options: Options) -> None:
        """Refuses what cannot be done, before any search."""
        self.reading, self.problem, self.hosting, self.options = reading, reading.problem, hosting, options
        problem, chosen = self.problem, hosting.chosen()
        for name in ("mix", "company", "rounds", "plans"):
            if name in chosen:
                require_dense_form(f"The key {name}", problem.replace(guests=None))
        if hosting.rounds > 1 and reading.previous is not None:
            raise InputError("previous keeps people at one table, and rounds moves them on. Leave one out.")
        self.columns = mixing.columns_to_mix(problem, hosting.mix or ())
        listed = bool(problem.guests) and (problem.affinity != 0).sum() <= _MOST_SCORES
        self.evens = hosting.even and (listed or bool(hosting.demands))
        self.orders = hosting.chairs != "none" and (listed or "chairs" in chosen)
        self.notes: list[str] = []

    @property
    def needed(self) -> bool:
        return self.evens or self.orders or bool(self.hosting.demands)

    def warm_up(self) -> None:
        """Compile or load the kernels before the clock starts."""
        _load(self.orders, self.hosting.company or self.hosting.rounds > 1)

    @cached_property
    def ties(self) -> Acquaintance:
        return Acquaintance(self.problem)

    def run(self, solve: Solve, budget: Budget) -> Result:
        hosting, problem = self.hosting, self.problem
        self.solve, self.budget = with_optional_tables(solve) if hosting.optional_tables else solve, budget
        steps_after = hosting.company + 4 * (hosting.rounds > 1)
        searched, found = self._first(_SEARCHING / hosting.plans / (1 + steps_after))
        if found.assignment is None:
            return found
        plans = self._finished(searched, found.assignment, 1 / hosting.plans)
        if hosting.company:
            self._note_company(found.assignment, plans)
        if self.columns:
            self.notes.append(rules.about_mixing(problem, self.columns, plans))
        if hosting.rounds > 1:
            self.notes.append(rules.about_rounds(problem, plans))
        self._note_thin_tables(plans[0])
        bound = found.bound if searched is problem else self._own_bound()
        result = self._result(found, plans[0], bound)
        later = tuple(self._result(found, plan, bound) for plan in plans[1:])
        if self.columns or later:
            what = " and ".join(filter(None, ["the mixing" * bool(self.columns), "the rounds" * bool(later)]))
            self.notes.append(
                f"The score and its bound are the list's own, for one sitting, and do not judge {what}."
            )
        others = self._others(searched, found, plans[0], bound)
        return replace(
            result,
            rounds=(result, *later) * bool(later),
            alternatives=others,
            notes=tuple(self.notes),
            seconds=budget.elapsed,
        )

    def _first(self, share: float) -> tuple[Problem, Result]:
        """The problem that the search works on, and its result."""
        problem, initial = self.problem, self.reading.initial
        if self.columns:
            problem = mixing.mixed(problem, self.columns)
        if (self.columns or self.hosting.rounds > 1) and self.evens and not self.hosting.optional_tables:
            narrow = mixing.with_even_loads(problem) if problem.capacity.sum() else problem
            found = self.solve(narrow, share, initial)
            if found.assignment is not None:
                return narrow, found
        return problem, self.solve(problem, share, initial)

    def _own_bound(self) -> float:
        return float(per_guest_bounds(Stack.of([self.problem.replace(min_seats=0)]))[0])

    def _finished(self, searched: Problem, plan: np.ndarray, share: float) -> list[np.ndarray]:
        """The plan of each round, after the steps that follow the search."""
        hosting, problem, plans = self.hosting, self.problem, [plan] * self.hosting.rounds
        if hosting.rounds > 1 or (hosting.company and len(stranded(problem, plan))):
            knowing = as_dense(problem).affinity > 0
            usual = min(
                (_ROUND_STEPS * hosting.rounds if hosting.rounds > 1 else _COMPANY_STEPS) * problem.n,
                _MOST_STEPS,
            )
            steps = self.options.iterations or (math.inf if self.budget.timed else usual)
            pace = Pace(self.budget, steps, self.budget.left * share * _SEARCHING)
            seed = int(restart_keys(self.options.seed, np.arange(1))[0])
            plans = rearranged(
                searched,
                knowing | knowing.T if hosting.company else None,
                plans,
                hosting.optional_tables,
                seed,
                pace,
            )
        if self.evens and searched is problem and hosting.rounds == 1:
            even = evened(problem, plans[0], self.ties, use_empty=not hosting.optional_tables)
            plans = (
                [even]
                if not hosting.company or len(stranded(problem, even)) <= len(stranded(problem, plans[0]))
                else plans
            )
        return [at_small_tables(problem, plan) for plan in plans] if hosting.optional_tables else plans

    def _result(self, found: Result, plan: np.ndarray, bound: float | None) -> Result:
        problem, hosting = self.problem, self.hosting
        if faults := broken_rules(rules.as_used(problem, hosting, plan), plan):
            raise RuntimeError(f"A fault in seatgpu: the plan breaks a rule: {faults[0]}.")
        value = objective(problem, plan)
        bound = max(value, math.inf if bound is None else bound)
        lonely = hosting.company and len(stranded(problem, plan))
        optimal = bound - value <= 1e-12 * abs(value) and not (self.columns or hosting.rounds > 1 or lonely)
        stop_reason = (
            "proof" if optimal else "finished" if found.stop_reason == "proof" else found.stop_reason
        )
        seats = (
            seat_numbers(problem, plan, self.ties, hosting.chairs == "long", self._kept(plan))
            if self.orders
            else None
        )
        return replace(
            found,
            status="optimal" if optimal else "feasible",
            assignment=plan,
            objective=value,
            bound=value if optimal else bound,
            stop_reason="interrupted" if self.budget.interrupted else stop_reason,
            seats=seats,
        )

    def _kept(self, plan: np.ndarray) -> np.ndarray | None:
        reading = self.reading
        return None if reading.previous_seats is None else reading.previous_seats * (reading.previous == plan)

    def _others(
        self, searched: Problem, found: Result, first: np.ndarray, bound: float | None
    ) -> tuple[Result, ...]:
        wanted, plans = self.hosting.plans, [first]
        kinds = kinds_of_guests(searched) if wanted > 1 else first

        def find(changed: Problem) -> np.ndarray | None:
            share = 1 / (wanted - len(plans)) / 4
            plan = None if self.budget.over else self.solve(changed, share, None).assignment
            return None if plan is None else self._finished(searched, plan, share)[0]

        while len(plans) < wanted and (plan := another_plan(searched, kinds, plans, find)) is not None:
            plans.append(plan)
        others = sorted(
            (self._result(found, plan, bound) for plan in plans[1:]), key=lambda own: -(own.objective or 0)
        )
        for number, other in enumerate(others, 2):
            assert other.assignment is not None
            moved = plural(difference(kinds, first, other.assignment, self.problem.m), "guest")
            self.notes.append(
                f"Plan {number} scores {other.objective:,.10g}, and differs from the first by moving {moved}."
            )
        if len(plans) < wanted:
            self.notes.append(
                "No further plan was found that differs by more than table numbers or guests who are alike."
            )
        return tuple(others)

    def _note_company(self, before: np.ndarray, plans: list[np.ndarray]) -> None:
        problem = self.problem
        lonely = dict.fromkeys(problem.guest_name(i) for plan in plans for i in stranded(problem, plan))
        said = (
            f"No way was found to give company to {listing(list(lonely), 50)}."
            if lonely
            else "Whoever knows anyone sits with someone they know."
        )
        cost = max(objective(problem, before) - objective(problem, plans[0]), 0)
        self.notes.append(said + f" The rule cost {cost:,.10g} of the score." * (len(plans) == 1))

    def _note_thin_tables(self, plan: np.ndarray) -> None:
        problem, load = self.problem, loads(self.problem, plan)
        if len(thin := nearly_empty(problem, load)) and problem.guests:
            tables = listing([f"{problem.table_name(k)} ({load[k]} of {problem.capacity[k]})" for k in thin])
            keys = f"min_seats={load[thin].max() + 1}" + " optional_tables=true" * (
                not self.hosting.optional_tables
            )
            self.notes.append(f"Nearly empty: {tables}. To prevent that, add {keys}.")


@cache
def _load(chairs: bool, annealing: bool) -> None:
    problem, plan = Problem(-np.ones((3, 3)), [3]), np.zeros(3, np.int64)
    if chairs:
        seat_numbers(problem, plan, Acquaintance(problem), long=False)
    if annealing:
        rearranged(problem, None, [plan], False, 0, Pace(Budget(), 1))

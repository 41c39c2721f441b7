"""Sweep the dual's settings in one batch, by laying them along the restart axis."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from seatgpu.batching import Clock, Job, as_sequence, chunks, windows, with_fallback
from seatgpu.dual.mean_curves import MeanCurves, SweepObserver
from seatgpu.dual.run import best_of, decompose
from seatgpu.dual.settings import Dual, Rates
from seatgpu.dual.space import Space
from seatgpu.kernels.packed import pack
from seatgpu.kernels.random import restart_keys
from seatgpu.methods.table import as_method
from seatgpu.methods.warm_up import warm_up
from seatgpu.model.batch import Batch
from seatgpu.model.budget import Budget
from seatgpu.model.errors import InputError
from seatgpu.model.history import Observer
from seatgpu.model.options import Options
from seatgpu.model.problem import Problem
from seatgpu.model.task import Outcome, Task

SWEEP_RESTARTS = 4  # for each setting


@dataclass(frozen=True)
class SweepResult:
    rows: list[dict[str, Any]]
    """A row for each setting, best first, with the columns of ``sweep.csv``."""
    best: Dual
    objectives: np.ndarray
    """(setting, instance), indexed by a row's ``setting``; NaN where there is no plan."""


def sweep(
    problems: Problem | Iterable[Problem] | Batch,
    space: Mapping[str, Any] | None = None,
    method: str | Dual = "dual",
    *,
    trials: int | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    restarts: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    device: str = "auto",
    engine: str = "auto",
    compile: bool = False,
) -> SweepResult:
    """Run every setting on every problem from the same random starts, and rank the settings.

    Args:
        space: for each setting of `Dual`, a list of values or a range such as ``"0.01..0.3"``.
        method: the settings that are not swept.
        trials: how many settings Optuna tries; needed with a range.
        restarts: for each setting. The other keywords are those of `solve_batch`.
    """
    given, device = as_sequence(problems, device, engine)
    options = Options(seconds, iterations, restarts, seed, threads, device, engine, compile).resolved()
    runner = Sweep(Space(space, as_method(method), trials, seed), lambda: given, len(given), options)
    warm_up(Dual(), options)
    budget = Budget(seconds)
    with budget.catching_interrupts():
        return runner.run(budget)


@dataclass
class Scores:
    """What one setting achieved, by instance."""

    objectives: list[float] = field(default_factory=list)
    restarts: int = 0
    agreements: int = 0
    agreement_iterations: int = 0


@dataclass
class Sweep:
    space: Space
    problems: Callable[[], Iterable[Problem]]
    count: int
    options: Options
    observer: SweepObserver = field(default_factory=SweepObserver)
    gather: Callable[[Any], list[Any]] = lambda own: [own]  # collects a value from every rank

    def run(self, budget: Budget) -> SweepResult:
        if not self.count:
            raise InputError("There are no problems to sweep over. Give at least one.")
        settings: list[dict[str, Any]] = []
        scores: list[Scores] = []
        with budget.share() as running:
            while batch := self.space.ask():
                numbers = range(len(settings), len(settings) + len(batch))
                mine = dict(list(zip(numbers, batch))[self.options.rank :: self.options.ranks])
                clock = Clock(running, self.count * (self.space.total - numbers.start) / len(batch))
                rounds = self.gather((self._round(mine, clock, numbers), running.interrupted))
                found = {number: own for part, _ in rounds for number, own in part.items()}
                stop = any(interrupted for _, interrupted in rounds)
                if not (stop and settings):  # a round cut short does not compare with whole ones
                    settings, scores = settings + batch, scores + [found[number] for number in numbers]
                if stop:
                    break
                self.space.tell([np.mean(found[number].objectives) for number in numbers])
        return _ranked(self.space.base, settings, scores)

    def _round(self, settings: dict[int, dict[str, Any]], clock: Clock, numbers: range) -> dict[int, Scores]:
        methods = {number: replace(self.space.base, **values) for number, values in settings.items()}
        # Settings that differ in rates alone run together; a scheme changes the shape of the state.
        families: dict[tuple, dict[int, Dual]] = defaultdict(dict)
        for number, method in methods.items():
            shape = tuple(getattr(method, f.name) for f in fields(Dual) if f.name not in Rates._fields)
            families[shape][number] = method
        scores = {number: Scores() for number in methods}
        before, share = numbers.start / self.space.total, len(numbers) / self.space.total
        curves = MeanCurves(self.observer, self.count, before, share, len(methods))
        for window in windows(self.problems(), self.options):
            jobs = [Job(index, problem, Observer()) for index, problem in enumerate(window)]
            unsearched = [job.plan(Outcome())[1] for job in jobs]  # pins alone may settle an instance
            values = {number: unsearched.copy() for number in methods}
            for group, task in chunks(jobs, Dual(), self.options, clock):
                for family in families.values():
                    part = replace(task, seconds=task.seconds * len(family) / len(methods))
                    for number, job, value in self._family(family, group, part, scores, curves):
                        values[number][job.index] = value
            for number, own in scores.items():
                own.objectives += values[number]
            if clock.budget.interrupted:
                break
        curves.flush()
        return scores

    def _family(
        self,
        methods: dict[int, Dual],
        jobs: list[Job],
        task: Task,
        scores: dict[int, Scores],
        curves: MeanCurves,
    ) -> Iterable[tuple[int, Job, float]]:
        restarts, first = np.arange(self.options.restarts or SWEEP_RESTARTS), next(iter(methods.values()))
        rates = Rates(*map(np.concatenate, zip(*(method.rates(restarts) for method in methods.values()))))
        keys = np.tile(restart_keys(self.options.seed, restarts), len(methods))
        watch = curves.watch(np.repeat(list(methods), len(restarts)), np.array(task.constants))
        ledger = decompose(
            pack(task.problems, first.centre), first, rates, keys, task.pace(0.98), self.options, watch
        )
        for place, number in enumerate(methods):
            own = slice(place * len(restarts), (place + 1) * len(restarts))
            agreed = ledger.agreed_at[:, own]
            scores[number].restarts += agreed.size
            scores[number].agreements += int(np.count_nonzero(agreed))
            scores[number].agreement_iterations += int(agreed.sum())
            for b, job in enumerate(jobs):
                outcome = with_fallback(task, b, best_of(ledger, b, own, task.problems[b].n))
                yield number, job, job.plan(outcome)[1]


def _ranked(base: Dual, settings: Sequence[dict[str, Any]], scores: Sequence[Scores]) -> SweepResult:
    done = min(len(own.objectives) for own in scores)
    objectives = np.array([own.objectives[:done] for own in scores])
    best = objectives.max(0)
    solved = best > -np.inf
    objectives[objectives == -np.inf] = np.nan
    rows = []
    for number, (values, own) in enumerate(zip(settings, scores)):
        found = objectives[number, solved]
        gaps = (best[solved] - found) / np.where(best[solved] == 0, 1, np.abs(best[solved]))
        whole = len(found) > 0 and not np.isnan(found).any()
        rows.append(
            {
                "setting": number,
                **values,
                "objective": float(found.mean()) if whole else None,
                "gap": float(gaps.mean()) if whole else None,
                "gap_se": float(gaps.std(ddof=1) / np.sqrt(len(gaps))) if whole and len(gaps) > 1 else None,
                "agreed_share": own.agreements / max(own.restarts, 1),
                "agreed_at": own.agreement_iterations / own.agreements if own.agreements else None,
                "solved": int(np.isfinite(found).sum()),
            }
        )
    rows.sort(key=lambda row: (-row["solved"], row["gap"] or 0))
    return SweepResult(rows, replace(base, **settings[rows[0]["setting"]]), objectives)

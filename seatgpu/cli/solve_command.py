"""``seatgpu solve``."""

import math
import shlex
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from seatgpu.cli import schema
from seatgpu.cli.common import (
    BAD_INPUT,
    INTERRUPTED,
    NO_PLAN,
    Config,
    complain,
    one_reading,
    open_folder,
    say,
    say_where,
    source_of,
)
from seatgpu.cli.ranks import Team, joined
from seatgpu.inputs.sources import EXAMPLE, Source
from seatgpu.methods.table import Method, require_suitable, usual_iterations
from seatgpu.methods.warm_up import warm_up
from seatgpu.model.budget import Budget
from seatgpu.model.conflicts import find_conflict
from seatgpu.model.history import Observer
from seatgpu.model.options import Options
from seatgpu.model.reading import Reading
from seatgpu.model.result import Result
from seatgpu.outputs import plan_files, results, terminal
from seatgpu.outputs.report import write_report
from seatgpu.outputs.run_folder import locked
from seatgpu.outputs.seating import Seating
from seatgpu.solve import stream


class _Observers(Observer):
    def __init__(self, observers: Sequence[Observer]) -> None:
        self.observers = observers

    def point(self, index: int, iteration: int, values: dict[str, float]) -> None:
        for observer in self.observers:
            observer.point(index, iteration, values)

    def result(self, index: int, result: Result) -> None:
        for observer in self.observers:
            observer.result(index, result)


@dataclass
class _Run:
    config: Config
    source: Source
    method: Method
    options: Options
    team: Team
    folder: Path

    @contextmanager
    def watched(self, count: int, iterations: float | None = None) -> Iterator[tuple[Budget, Observer]]:
        """Start the clock, the bar and the curves. Of several ranks, the first draws its own share."""
        warm_up(self.method, self.options)
        with ExitStack() as stack:
            observers: list[Observer] = []
            if self.team.leads and self.config["tensorboard"] and count:
                from seatgpu.outputs.board import Board

                observers.append(
                    stack.enter_context(closing(Board(self.folder, count, schema.flattened(self.config))))
                )
            budget = Budget(self.options.seconds)
            observers.append(
                stack.enter_context(closing(terminal.ProgressBar(count, budget, iterations, self.team.leads)))
            )
            stack.enter_context(budget.catching_interrupts())
            yield budget, _Observers(observers)


def solve(config: Config) -> int:
    with joined() as team:
        method, source, options = schema.method_of(config), source_of(config), team.options(config)
        reading = one_reading(source) if source.count == 1 else None
        if reading:
            require_suitable(method, reading.problem)
        folder = team.by_leader(lambda: open_folder(config, source, options.engine))
        run = _Run(config, source, method, options, team, folder)
        with locked(folder) if team.leads else nullcontext():
            return _solve_one(run, reading) if reading else _solve_many(run)


def _finished(run: _Run) -> np.ndarray:
    """Which instances a resumed run need not solve again."""
    results.consolidate(run.folder)
    done = np.zeros(run.source.count, bool)
    for index, result in results.stored_results(run.folder):
        done[index] = result.stop_reason != "interrupted"
    return done


def _solve_one(run: _Run, reading: Reading) -> int:
    problem, team, interrupted = reading.problem, run.team, False
    if not team.by_leader(lambda: _finished(run))[0]:
        if conflict := find_conflict(problem, reading.party_names):
            found = Result(
                "infeasible",
                stop_reason="proof",
                message=conflict,
                name=problem.name,
                guests=problem.guests,
                tables=problem.tables,
            )
        else:
            options = replace(run.options, rank=team.rank, ranks=team.size)
            usual = None if options.seconds else usual_iterations(run.method, problem.n, problem.m)
            with run.watched(1, options.iterations or usual) as (budget, observer):
                [found] = stream([problem], 1, run.method, options, budget, observer, [reading.previous])
        everyone = team.gather(found)
        interrupted = any(result.stop_reason == "interrupted" for result in everyone)
        if team.leads:
            best = max(
                everyone,
                key=lambda r: (-math.inf if r.objective is None else r.objective, r.status == "optimal"),
            )
            results.part_path(run.folder, 0).write_text(results.as_line(0, best), encoding="utf-8")
            results.consolidate(run.folder)
    if not team.leads:
        return 0
    [result] = results.load_results(run.folder)
    if result.assignment is None:
        complain(
            f"{run.source.files[0][0] if run.source.files else result.name}: {result.message}", "No plan"
        )
        return INTERRUPTED if interrupted else NO_PLAN
    _present(run, Seating(reading, result.assignment), result)
    return INTERRUPTED if interrupted else 0


def _present(run: _Run, seating: Seating, result: Result) -> None:
    if seating.problem.guests:
        plan_files.write_csv(run.folder / "plan.csv", seating)
        plan_files.write_xlsx(run.folder / "plan.xlsx", seating)
        write_report(run.folder / "report.html", seating, result)
        say("\n" + "\n".join(terminal.describe_plan(seating)))
    say(terminal.describe_result(result))
    if seating.problem.guests:
        if (
            (result.gap or 0) > 0.02
            and run.config["method"]["name"] != "branch_and_price"
            and seating.problem.n <= 200
        ):
            say("That bound is a quick and loose one. For a tight one, add method=branch_and_price.")
        say(f"Plan: {run.folder / 'report.html'}, with plan.xlsx and plan.csv beside it")
    if run.source.files and run.source.files[0][0] == EXAMPLE:
        say(
            "The example's guest list, to use as a template: "
            f"{shutil.copyfile(EXAMPLE, run.folder / 'guests.csv')}"
        )
    say_where(run.folder, run.config)


def _solve_many(run: _Run) -> int:
    team, folder = run.team, run.folder
    done = team.by_leader(lambda: _finished(run))
    mine = np.flatnonzero(~done)[team.rank :: team.size]
    wanted = np.zeros(len(done), bool)
    wanted[mine] = True
    if team.leads:
        say(f"Solving {int((~done).sum()):,} of {len(done):,} instances into {folder}")
    # A lone, fresh run is in order by itself, and appends to results.jsonl directly.
    direct = team.size == 1 and not (folder / results.RESULTS).stat().st_size
    path = folder / results.RESULTS if direct else results.part_path(folder, team.rank)
    with run.watched(len(mine)) as (budget, observer), path.open("a", encoding="utf-8", buffering=1) as file:
        solved = stream(
            run.source.problems(wanted.__getitem__), len(mine), run.method, run.options, budget, observer
        )
        for place, result in enumerate(solved):
            file.write(results.as_line(int(mine[place]), result))
    interrupted = any(team.gather(budget.interrupted))
    if not team.leads:
        return 0
    if not direct:
        results.consolidate(folder)
    tally = terminal.Tally(result for _, result in results.stored_results(folder))
    say(tally)
    say(f"This took {budget.elapsed:.2f} s.")
    say_where(run.folder, run.config)
    if interrupted:
        say(f"Interrupted. To go on, repeat the command with {shlex.quote(f'out={folder}')} resume=true")
        return INTERRUPTED
    return BAD_INPUT if tally.statuses["error"] else NO_PLAN if tally.failures else 0

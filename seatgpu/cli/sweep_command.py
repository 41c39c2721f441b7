"""``seatgpu sweep``."""

import shlex
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

from seatgpu.cli import schema
from seatgpu.cli.common import (
    INTERRUPTED,
    NO_PLAN,
    Config,
    complain,
    one_reading,
    open_folder,
    say,
    say_where,
    source_of,
    write_yaml,
)
from seatgpu.cli.ranks import joined
from seatgpu.dual.mean_curves import SweepObserver
from seatgpu.dual.settings import Dual
from seatgpu.dual.space import Space
from seatgpu.methods.warm_up import warm_up
from seatgpu.model.budget import Budget
from seatgpu.model.errors import InputError
from seatgpu.model.problem import Problem
from seatgpu.outputs.terminal import ProgressBar
from seatgpu.sweep import SWEEP_RESTARTS, Sweep


class _Watcher(SweepObserver):
    def __init__(self, board: Any, bar: ProgressBar) -> None:
        self.board, self.bar = board, bar

    def point(self, setting: int, iteration: int, values: dict[str, float]) -> None:
        if self.board:
            self.board.run(setting).scalars(iteration, values)

    def progress(self, share: float) -> None:
        self.bar.show(share)


def sweep(config: Config) -> int:
    from seatgpu.outputs import sweep_files  # imports TensorBoard, which the other commands may not need

    with joined() as team:
        source, options = source_of(config), replace(team.options(config), rank=team.rank, ranks=team.size)
        given = {name: values for name, values in config["space"].items() if values is not None}
        space = Space(given, schema.method_of(config), config["trials"], options.seed)
        single = [one_reading(source).problem] if source.count == 1 else None

        def problems() -> Iterator[Problem]:
            for problem in single or source.problems():
                if not isinstance(problem, Problem):
                    raise InputError(problem.message)
                yield problem

        folder = team.by_leader(lambda: open_folder(config, source, options.engine))
        board = sweep_files.SweepBoard(folder) if config["tensorboard"] else None
        warm_up(Dual(), options)
        budget = Budget(options.seconds)
        with budget.catching_interrupts(), closing(ProgressBar(1, budget, None, team.leads)) as bar:
            runner = Sweep(space, problems, source.count, options, _Watcher(board, bar), team.gather)
            result = runner.run(budget)
        if board:
            board.close(result.rows, team.rank)
        if not team.leads:
            return 0
    sweep_files.write_table(folder, result.rows)
    say(sweep_files.ranked_table(result.rows))
    if result.rows[0]["solved"]:
        method = schema.method_config(result.best)
        command = _solve_command(config, method)
        best = {
            "format": sweep_files.FORMAT,
            "objective": result.rows[0]["objective"],
            "method": method,
            "command": command,
        }
        write_yaml(folder / "best.yaml", best)
        say(f"\nTo solve with the best setting:\n  {command}")
    else:
        complain("No setting found a plan. Try seatgpu solve, which says why.", "No plan")
    say(f"This took {budget.elapsed:.2f} s.")
    say_where(folder, config)
    return INTERRUPTED if budget.interrupted else 0 if result.rows[0]["solved"] else NO_PLAN


def _solve_command(config: Config, method: dict[str, Any]) -> str:
    """The command that repeats one setting's runs."""
    usual = schema.defaults("solve")
    own = schema.flattened(config | {"method": method, "restarts": config["restarts"] or SWEEP_RESTARTS})
    words = ["seatgpu", "solve", *config["files"]]
    for key, value in own.items():
        if key not in ("files", "out", "trials") and not key.startswith("space.") and value != usual.get(key):
            text = f"[{','.join(map(str, value))}]" if isinstance(value, list) else str(value)
            key = {"data.kind": "data", "method.name": "method"}.get(key, key)
            words.append(f"{key}={text.lower() if isinstance(value, bool) else text}")
    return shlex.join(words)

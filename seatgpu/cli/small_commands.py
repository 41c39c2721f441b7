"""``seatgpu score``, ``export`` and ``generate``."""

import math
import re
from itertools import islice
from pathlib import Path

import numpy as np

from seatgpu.cli import schema
from seatgpu.cli.common import NO_PLAN, complain, one_reading, say, source_of
from seatgpu.formulations.build import formulate
from seatgpu.hosting.mixing import columns_to_mix
from seatgpu.hosting.rules import about_mixing, about_rounds, as_used, breaches, shared_chairs
from seatgpu.hosting.settings import Hosting
from seatgpu.inputs.instances.generators import Generated
from seatgpu.inputs.instances.npz import write_npz
from seatgpu.inputs.sheets.plans import Sitting, read_plan, read_solution
from seatgpu.model.check import as_assignment, objective
from seatgpu.model.errors import InputError, listing, plural
from seatgpu.model.problem import Problem
from seatgpu.outputs.results import has_results, stored_results
from seatgpu.outputs.seating import Seating
from seatgpu.outputs.terminal import describe_plan, number
from seatgpu.runner.folder import Config
from seatgpu.search.advice import best_changes, reunions


def score(config: Config) -> int:
    if (config["plan"] is None) == (config["solution"] is None):
        raise InputError("Give the plan to check, as in plan=plan.csv, or else solution=FILE.")
    reading, hosting = one_reading(source_of(config)), schema.hosting_of(config)
    problem = reading.problem
    columns, rounds = columns_to_mix(problem, hosting.mix or ()), _sittings(config, problem, reading.declined)
    broken = []
    for place, (plan, seats) in enumerate(rounds, 1):
        when = f"In round {place}, " * (len(rounds) > 1)
        say(f"\nRound {place}" if when else "")
        say("\n".join(describe_plan(Seating(reading, plan, seats if seats.all() else None))))
        say(f"Score {number(objective(problem, plan))}.")
        broken += [when + rule for rule in breaches(problem, hosting, plan)]
        for clash in shared_chairs(problem, plan, seats):  # as happens when only the tables were edited
            complain(f"{when}{clash}.", "Warning")
    if len(rounds) != hosting.rounds > 1:
        broken.append(f"it has {plural(len(rounds), 'round')}, not {hosting.rounds}")
    plans = [sitting.tables for sitting in rounds]
    if columns:
        say(about_mixing(problem, columns, plans))
    if len(rounds) > 1:
        say(about_rounds(problem, plans))
    say(
        "\n    ".join([f"The plan breaks {plural(len(broken), 'rule')}:", *broken])
        if broken
        else "The plan keeps every rule."
    )
    if len(rounds) == 1 and not columns:
        _advise(Seating(reading, plans[0]), hosting)
    return NO_PLAN if broken else 0


def _sittings(config: Config, problem: Problem, declined: list[str]) -> list[Sitting]:
    no_seats = np.zeros(problem.n, np.int64)
    if config["plan"] is None:
        return [Sitting(_decoded(Path(config["solution"]), problem, config["formulation"]), no_seats)]
    if Path(config["plan"]).is_dir() or Path(config["plan"]).suffix == ".jsonl":
        return [Sitting(plan, no_seats) for plan in _stored(Path(config["plan"]), problem)]
    warnings: list[str] = []
    rounds = read_plan(Path(config["plan"]), problem, warnings, True, config["encoding"], declined)
    for warning in warnings:
        complain(warning, "Warning")
    return rounds


def _advise(seating: Seating, hosting: Hosting) -> None:
    problem, plan = seating.problem, seating.plan
    before = set(breaches(problem, hosting, plan))
    mending = [
        change for change in reunions(problem, plan) if set(breaches(problem, hosting, change.plan)) < before
    ]
    changes = mending or best_changes(as_used(problem, hosting, plan), plan)
    changes = [change for change in changes if set(breaches(problem, hosting, change.plan)) <= before]
    nothing = (
        "No single swap or move improves it."
        if not hosting.company
        else "No swap was found that improves it and keeps company."
    )
    heading = "Moves that bring a party together again" if mending else "The best swaps"
    say(f"{heading}, each on its own:" if changes else nothing)
    for gain, changed in changes:
        moves = [
            f"{listing([seating.guests[i] for i in np.flatnonzero((changed != plan) & (changed == k))])} to "
            f"{seating.title(k)}"
            for k in np.unique(changed[changed != plan])
        ]
        say(f"    {'+' * (gain >= 0)}{number(gain)}: {'; '.join(moves)}")


def _stored(path: Path, problem: Problem) -> list[np.ndarray]:
    """The plan that a run found for this instance, which is known by its name unless the run had only one."""
    if not has_results(path):
        raise InputError(f"{path}: there are no results here. Give a run's folder or its results.jsonl.")
    stored = list(islice(stored_results(path), 2))
    alone = len(stored) == 1 and not re.search(r"[/-]\d+$", str(stored[0].name))
    result = stored[0] if alone else next((r for r in stored_results(path) if r.name == problem.name), None)
    if result is None or result.assignment is None:
        raise InputError(f'{path} holds no plan for "{problem.name}". Give the files that the run solved.')
    if result.guests != problem.guests or result.tables != problem.tables:
        raise InputError(f"{path} seats other guests or has other tables. Repeat the run's files and keys.")
    try:
        plan = as_assignment(problem, result.assignment)
    except InputError as error:
        raise InputError(f"{path}: {error} Repeat the run's files and keys.") from None
    if result.objective is not None and not math.isclose(objective(problem, plan), result.objective):
        complain(
            f"{path}: this plan scored {number(result.objective)} there, so the run had other scores.",
            "Warning",
        )
    return [as_assignment(problem, own.assignment) for own in result.rounds] or [plan]


def _decoded(path: Path, problem: Problem, formulation: str) -> np.ndarray:
    model = formulate(problem, formulation)
    values = read_solution(path, model.names)
    try:
        return model.decode(values).assignment
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _target(config: Config, example: str) -> Path:
    if config["to"] is None:
        raise InputError(f"Name the file to write, as in to={example}.")
    path = Path(config["to"])
    if path.exists():
        raise InputError(f"{path} already exists. Delete it, or choose another to=.")
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def export(config: Config) -> int:
    path, formulation = _target(config, "model.mps"), config["formulation"]
    model = formulate(one_reading(source_of(config)).problem, formulation, config["penalty"])
    model.write(path)
    size = (
        f"{model.Q.shape[0]:,} variables, penalty {model.penalty:g}"
        if formulation == "qubo"
        else f"{model.rows:,} rows, {model.columns:,} columns"
    )
    say(f"Wrote the {formulation} formulation to {path}: {size}.")
    return 0


def generate(config: Config) -> int:
    path, data = _target(config, "set.npz"), Generated(**config["data"])
    if path.suffix.lower() != ".npz":
        raise InputError(f"{path}: instances are written as .npz. Use that suffix.")
    write_npz(path, map(data.instance, range(data.count)))
    say(f"Wrote {plural(data.count, f'{data.kind} instance')} of {plural(data.guests, 'guest')} to {path}.")
    return 0

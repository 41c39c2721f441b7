"""Read a plan back: one that seatgpu wrote, perhaps edited by hand."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seatgpu.inputs.sheets.finding import classify_row, find_header
from seatgpu.inputs.sheets.grid import Grid, read_grids
from seatgpu.inputs.sheets.names import MOST_COMPARISONS, is_nothing, key, suggestion
from seatgpu.inputs.sheets.tables import Tables
from seatgpu.inputs.text import MAX_SHEET_BYTES, decode, read_bytes
from seatgpu.model.by_table import ByTable
from seatgpu.model.errors import InputError, listing
from seatgpu.model.problem import Problem, derived, is_sparse


class Sitting(NamedTuple):
    tables: np.ndarray  # each guest's, or -1
    seats: np.ndarray  # each guest's chair, or 0


def read_plan(
    path: Path,
    problem: Problem,
    warnings: list[str],
    complete: bool,
    encoding: str | None = None,
    declined: Sequence[str] = (),
) -> list[Sitting]:
    """One for each round. In a ``complete`` plan, a stranger or a missing guest is an error."""
    sheets: list[list[Sitting]] = []
    gone = set(map(key, declined))
    for grid in read_grids(path, warnings, encoding):
        if (top := find_header(grid, {})) is not None:
            body = grid.below(top)
            roles = [
                column.role or key(cell) for column, cell in zip(classify_row(body, 0, {}), body.rows[0])
            ]
            roles = ["seat" if key(cell) == "seat" else role for role, cell in zip(roles, body.rows[0])]
            if "name" in roles and "table" in roles:
                own = [] if sheets else warnings
                sheets.append(
                    [_read(part, roles, problem, own, complete, gone) for part in _rounds(body, roles)]
                )
    if not sheets:
        raise InputError(f"{path}: a plan needs the columns guest and table. Add that header.")
    for other in sheets[1:]:
        for first, second in zip(sheets[0], other):
            for i in np.flatnonzero(first.tables != second.tables):
                raise InputError(
                    f"{path}: the sheets disagree on the table of {problem.guest_name(i)}. "
                    "Delete the sheet that you did not edit."
                )
    for sitting in sheets[0] if complete else ():
        if missing := [problem.guest_name(i) for i in np.flatnonzero(sitting.tables < 0)]:
            raise InputError(f"{path}: there is no table for {listing(missing)}. Add a row for each.")
    return sheets[0]


def _rounds(grid: Grid, roles: list[str]) -> list[Grid]:
    if "round" not in roles or len(grid.rows) == 1:
        return [grid]
    rows: dict[int, list[int]] = {}
    for r in range(1, len(grid.rows)):
        rows.setdefault(grid.count(r, roles.index("round"), least=1), [0]).append(r)
    return [grid.only(rows[number], range(grid.width)) for number in sorted(rows)]


def _read(
    grid: Grid, roles: list[str], problem: Problem, warnings: list[str], complete: bool, gone: set[str]
) -> Sitting:
    guest, table, seats = roles.index("name"), roles.index("table"), np.zeros(problem.n, np.int64)
    names, tables = problem.guest_labels, Tables(list(problem.table_labels), [], [])
    waiting: dict[str, list[int]] = {}
    for i, name in enumerate(names):
        waiting.setdefault(key(name), []).append(i)
    plan = np.full(problem.n, -1)
    for r, row in enumerate(grid.rows[1:], 1):
        # plan.csv puts an apostrophe before text that a spreadsheet would run as a formula.
        name = row[guest] if key(row[guest]) in waiting else row[guest].removeprefix("'")
        k = tables.index(row[table])
        k = tables.index(row[table].removeprefix("'")) if k is None else k
        if not name or (k is None and is_nothing(row[table])):
            continue
        if waiting.get(key(name)) == []:
            raise InputError(f'{grid.place(r)}: "{name}" is seated twice. Delete one row.')
        if key(name) in waiting and k is not None:
            i = waiting[key(name)].pop(0)
            chair = row[roles.index("seat")] if "seat" in roles else ""
            plan[i], seats[i] = k, int(chair[:9]) if chair.isdecimal() else 0
            continue
        message = tables.unknown(row[table], grid.place(r))
        if key(name) not in waiting and key(name) in gone:
            if not complete:
                continue
            message = f'{grid.place(r)}: "{name}" has declined. Remove the row.'
        elif key(name) not in waiting:
            affordable = complete or len(warnings) * len(names) < MOST_COMPARISONS
            hint = (suggestion(name, names) if affordable else "") or " Remove the row." * complete
            message = f'{grid.place(r)}: "{name}" is not on the guest list.{hint}'
        if complete:
            raise InputError(message)
        warnings.append(message)
    return Sitting(plan, seats)


def with_move_cost(problem: Problem, previous: np.ndarray, cost: float | None) -> tuple[Problem, float]:
    """Charge each guest for leaving their table. By default, more than any move can gain."""
    if cost is None:
        cost = float(_most_gained(problem).max()) * 1.25 or 1.0
    seated = np.flatnonzero(previous >= 0)
    if is_sparse(problem.affinity):
        value = ByTable.of(problem.table_value).plus(seated, previous[seated], cost, -cost * (previous >= 0))
    else:
        value = problem.table_value - cost * (
            (previous[:, None] >= 0) & (previous[:, None] != range(problem.m))
        )
    return derived(problem, table_value=value), cost


def _most_gained(problem: Problem) -> np.ndarray:
    """For each guest, at least what a move can add to the score."""
    pair = abs(problem.affinity + problem.affinity.T)
    if is_sparse(pair):
        value = ByTable.of(problem.table_value)
        return 2 * pair.sum(1) + np.bincount(value.guest, abs(value.extra), problem.n)
    company = np.sort(pair)[:, -max(problem.capacity.max(), 1) :]
    return 2 * company.sum(1) + np.ptp(problem.table_value, axis=1)


def read_solution(path: Path, names: Sequence[str]) -> dict[str, float]:
    """Another solver's solution: any lines that hold a variable's name and then a number."""
    known = set(names)
    values: dict[str, float] = {}
    for line in decode(path, read_bytes(path, MAX_SHEET_BYTES), None, []).splitlines():
        entry = re.search(r"\b([a-z](?:_\d+)+)[\s=:,]+([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)", line)
        if entry and entry[1] not in known:
            raise InputError(
                f"{path}: the model has no variable {entry[1]}. "
                "Give the file, tables and formulation= of the export."
            )
        if entry:
            values.setdefault(entry[1], float(entry[2]))
    if not values:
        raise InputError(
            f'{path}: no line gives a variable\'s value, as in "{names[0] if names else "t_0_0"} 1". '
            "Save the solution with names."
        )
    return values

"""What guests say about tables: pins, preferences, and a guest-by-table matrix."""

import numpy as np

from seatgpu.inputs.sheets.grid import TITLE_ROWS, Grid, is_number
from seatgpu.inputs.sheets.guest_list import GuestList
from seatgpu.inputs.sheets.tables import Tables
from seatgpu.model.errors import InputError


def allowed_tables(guests: GuestList, tables: Tables) -> np.ndarray:
    allowed = np.ones((len(guests.people), len(tables.names)), bool)
    for i, cell, place in guests.pins:
        allowed[i] = False
        for name in tables.named_in(cell):
            if (k := tables.index(name)) is None:
                raise InputError(tables.unknown(name, place))
            allowed[i, k] = True
    return allowed


def preferred_tables(guests: GuestList, tables: Tables) -> np.ndarray:
    value = np.zeros((len(guests.people), len(tables.names)))
    for i, cell, place in guests.preferences:
        for name in tables.named_in(cell):
            if (k := tables.index(name)) is None:
                guests.warnings.append(tables.unknown(name, place))
            else:
                value[i, k] = guests.weights.table
    return value


def find_matrix(grid: Grid, tables: Tables) -> Grid | None:
    """The grid from its header on, if that mostly names tables and numbers stand below."""
    for r in range(min(TITLE_ROWS, len(grid.rows) - 1)):
        body = grid.below(r)
        named = sum(tables.index(cell) is not None for cell in body.rows[0][1:])
        cells = [cell for row in body.rows[1:] for cell in row[1:] if cell]
        if (
            all(body.rows[0][1:])
            and 2 * named > body.width - 1
            and 2 * sum(map(is_number, cells)) >= len(cells)
        ):
            return body if not any(is_number(row[0]) for row in body.rows[1:]) else None
        if sum(map(bool, grid.rows[r])) > 1:
            break
    return None


def read_matrix(grid: Grid, guests: GuestList, tables: Tables) -> np.ndarray:
    value = np.zeros((len(guests.people), len(tables.names)))
    columns = [tables.index(name) for name in grid.rows[0]]
    for c in (c for c in range(1, grid.width) if columns[c] is None):
        raise InputError(tables.unknown(grid.rows[0][c], grid.place(0, c)))
    for r in range(1, len(grid.rows)):
        for i in guests.find(grid.rows[r][0], grid.place(r), hard=False):
            np.add.at(value[i], columns[1:], [grid.number(r, c) for c in range(1, grid.width)])  # type: ignore[arg-type]
    guests.notes.append(f"Read {grid.source} as table preferences.")
    return value

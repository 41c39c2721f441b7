"""What guests say about tables: pins, preferences, and a guest-by-table matrix."""

import numpy as np

from seatgpu.inputs.sheets.grid import TITLE_ROWS, Grid, is_number
from seatgpu.inputs.sheets.guest_list import GuestList
from seatgpu.inputs.sheets.tables import Tables
from seatgpu.model.by_table import Allowed, ByTable
from seatgpu.model.errors import InputError


def allowed_tables(guests: GuestList, tables: Tables) -> Allowed:
    pinned: dict[int, set[int]] = {}
    for i, cell, place in guests.pins:
        pinned[i] = set()
        for name in tables.named_in(cell):
            if (k := tables.index(name)) is None:
                raise InputError(tables.unknown(name, place))
            pinned[i].add(k)
    guest, table = np.reshape([(i, k) for i, own in pinned.items() for k in own], (-1, 2)).T
    usual = np.isin(np.arange(len(guests.people)), list(pinned))
    return Allowed(usual, len(tables.names), guest, table, -1)


def preferred_tables(guests: GuestList, tables: Tables) -> ByTable:
    cells = set()
    for i, cell, place in guests.preferences:
        for name in tables.named_in(cell):
            if (k := tables.index(name)) is None:
                guests.warnings.append(tables.unknown(name, place))
            else:
                cells.add((i, k))
    guest, table = np.reshape(list(cells), (-1, 2)).T
    return ByTable(np.zeros(len(guests.people)), len(tables.names), guest, table, guests.weights.table)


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


def with_matrix(value: ByTable, grid: Grid, guests: GuestList, tables: Tables) -> ByTable:
    columns = [tables.index(name) for name in grid.rows[0]]
    for c in (c for c in range(1, grid.width) if columns[c] is None):
        raise InputError(tables.unknown(grid.rows[0][c], grid.place(0, c)))
    cells = [
        (i, columns[c], number)
        for r in range(1, len(grid.rows))
        for i in guests.find(grid.rows[r][0], grid.place(r), hard=False)
        for c in range(1, grid.width)
        if (number := grid.number(r, c))
    ]
    guests.notes.append(f"Read {grid.source} as table preferences.")
    return value.plus(*np.array(cells).reshape(-1, 3).T)

"""What guests say about tables: pins, preferences, and a guest-by-table matrix."""

from collections import defaultdict

import numpy as np

from seatgpu.inputs.sheets.grid import TITLE_ROWS, Grid, is_number
from seatgpu.inputs.sheets.guest_list import GuestList, Preference
from seatgpu.inputs.sheets.tables import Tables
from seatgpu.model.by_table import Allowed, ByTable
from seatgpu.model.errors import InputError
from seatgpu.model.reading import Wish


def allowed_tables(guests: GuestList, tables: Tables) -> Allowed:
    pinned: dict[int, set[int]] = {}
    for i, cell, place in guests.pins:
        pinned[i] = set()
        for name in tables.named_in(cell):
            if (k := tables.index(name)) is None:
                raise InputError(tables.unknown(name, place))
            pinned[i].add(k)
    guest, table = np.reshape([(i, k) for i, options in pinned.items() for k in options], (-1, 2)).T
    usual = np.isin(np.arange(len(guests.people)), list(pinned))
    return Allowed(usual, len(tables.names), guest, table, -1)


def table_values(guests: GuestList, tables: Tables) -> tuple[ByTable, list[Wish]]:
    """A table counts once for a guest, at its best rank. A guest's preferences together are one wish."""
    best: dict[int, dict[int, float]] = defaultdict(dict)
    for i, cell, place, score in guests.preferences:
        for name in tables.named_in(cell):
            if (k := tables.index(name)) is None:
                guests.warnings.append(tables.unknown(name, place))
            else:
                best[i][k] = max(best[i].get(k, score), score)
    cells = [(i, k, score) for i, choices in best.items() for k, score in choices.items()]
    for i, name, place, score in guests.table_scores:
        if (k := tables.index(name)) is None:
            raise InputError(tables.unknown(name, place))
        cells.append((i, k, score))
    wishes = [
        Wish(i, (), " or ".join(tables.names[k] for k in choices), 1, tuple(choices))
        for i, choices in best.items()
    ]
    value = ByTable(np.zeros(len(guests.people)), len(tables.names))
    return value.plus(*np.array(cells).reshape(-1, 3).T), wishes


def find_matrix(grid: Grid, tables: Tables) -> Grid | None:
    """The grid from its header on, if that mostly names tables and numbers stand below."""
    for r in range(min(TITLE_ROWS, len(grid.rows) - 1)):
        body = grid.below(r)
        named = sum(map(tables.has, body.rows[0][1:]))
        cells = [cell for row in body.rows[1:] for cell in row[1:] if cell]
        numeric = 2 * sum(map(is_number, cells)) >= len(cells)
        if all(body.rows[0][1:]) and 2 * named > body.width - 1 and numeric:
            return body if not any(is_number(row[0]) for row in body.rows[1:]) else None
        if sum(map(bool, grid.rows[r])) > 1:
            break
    return None


def read_matrix(grid: Grid, guests: GuestList, tables: Tables) -> None:
    header = grid.rows[0]
    for c in (c for c in range(1, grid.width) if tables.index(header[c]) is None):
        raise InputError(tables.unknown(header[c], grid.place(0, c)))
    guests.table_scores += [
        Preference(i, header[c], grid.place(r), number)
        for r in range(1, len(grid.rows))
        for i in guests.find(grid.rows[r][0], grid.place(r), hard=False)
        for c in range(1, grid.width)
        if (number := grid.number(r, c))
    ]
    guests.notes.append(f"Read {grid.source} as table preferences.")

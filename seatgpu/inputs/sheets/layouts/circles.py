"""A column for each social circle. Someone in two columns is one person in two circles."""

import re

from seatgpu.inputs.settings import ReadSettings
from seatgpu.inputs.sheets.grid import TITLE_ROWS, Grid, is_number
from seatgpu.inputs.sheets.guest_list import GuestList, Person
from seatgpu.inputs.sheets.headers import classify_row
from seatgpu.inputs.sheets.names import is_nothing, key
from seatgpu.model.errors import InputError

_RULES = ("avoid", "must", "must_not")
_CIRCLES = (
    r"famil(?!y ?name)|friends|work|colleag|college|school|universit|neighbo|cousins|club|team|together"
)


def find(grid: Grid, certain: bool) -> int | None:
    """The header. Unless the layout is ``certain``, the columns must look like lists, not like fields."""
    r = next((r for r, row in enumerate(grid.rows[:TITLE_ROWS]) if sum(map(bool, row)) > 1), None)
    if r is None or certain:
        return r or 0 if certain else None
    header, *body = grid.below(r).rows
    columns = [[key(cell) for cell in column if cell] for column in zip(*body)]
    names = [name for column in columns for name in column]
    if (
        not names
        or not all(header)
        or any(map(is_number, names))
        or any(len(set(c)) < 0.8 * len(c) for c in columns)
    ):
        return None
    packed = all(all(cells[: len(column)]) for cells, column in zip(zip(*body), columns))
    ragged = packed and len(set(map(len, columns))) > 1
    titled = all(re.search(_CIRCLES, cell.casefold()) for cell in header)
    return r if titled or ragged or len(set(names)) < sum(len(set(c)) for c in columns) else None


def read(grid: Grid, guests: GuestList, settings: ReadSettings) -> None:
    header = grid.rows[0]
    roles = [
        column.role if column.role in _RULES or (column.role == "ignore" and settings.columns) else "group"
        for column in classify_row(header, settings.columns)
    ]
    guests.note_columns(grid, {c: role for c, role in enumerate(roles) if role != "ignore"})
    cells = [
        [(r, row[c]) for r, row in enumerate(grid.rows) if r and not is_nothing(row[c])]
        for c in range(grid.width)
    ]
    known: dict[str, Person] = {}
    for c in (c for c, role in enumerate(roles) if role == "group"):
        for r, name in cells[c]:
            if key(name) not in known:
                known[key(name)] = Person(name, grid.row_numbers[r])
                guests.add(known[key(name)], grid.place(r))
            person, circle = known[key(name)], header[c] or f"column {grid.column_numbers[c]}"
            if circle in person.groups:
                raise InputError(
                    f'{grid.place(r, c)}: "{name}" is in "{circle}" twice. '
                    "Delete one, or if they are two people, make their names differ."
                )
            person.groups = [*person.groups, circle]
    for c, role in enumerate(roles):
        if role in _RULES:
            members = [
                i for r, name in cells[c] for i in guests.find(name, grid.place(r, c), hard=role != "avoid")
            ]
            for i in members:
                guests.relate(i, [j for j in members if j != i], role, f'the others in "{header[c]}"')

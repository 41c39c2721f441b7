"""Which layout a sheet has, and where its header is."""

import re
from dataclasses import replace

from seatgpu.inputs.settings import ReadSettings
from seatgpu.inputs.sheets.grid import Grid
from seatgpu.inputs.sheets.guest_list import GuestList
from seatgpu.inputs.sheets.headers import NAMING, classify_row, find_header, require_mapped
from seatgpu.inputs.sheets.layouts import circles, matrix, pairs, people
from seatgpu.model.errors import InputError

_DESCRIPTIONS = {
    "matrix": "a matrix",
    "pairs": "a pair a row",
    "people": "a person or a household a row",
    "circles": "a column for each circle",
}


def detect(grid: Grid, settings: ReadSettings) -> tuple[str, Grid]:
    """The layout, and the grid from its header on. A sheet that fits none, or two, is an error."""
    wanted = "people" if settings.layout in ("households", "wishes") else settings.layout
    if wanted == "matrix":
        return wanted, grid.below(matrix.find(grid) or 0)
    if not wanted and not settings.columns and (row := matrix.find(grid)) is not None:
        return "matrix", grid.below(row)
    certain = wanted == "pairs" or "guest_a" in settings.columns
    if wanted in (None, "pairs") and (row := pairs.find(grid, settings, certain)) is not None:
        return "pairs", grid.below(row)
    if wanted in (None, "people") and (row := find_header(grid, settings.columns)) is not None:
        return "people", _checked(grid.below(row), settings)
    if wanted in (None, "circles") and (row := circles.find(grid, wanted == "circles")) is not None:
        return "circles", grid.below(row)
    if wanted == "people" and grid.width == 1:
        return "people", replace(grid, rows=[["Name"], *grid.rows], row_numbers=[0, *grid.row_numbers])
    if grid.width == 1:
        raise InputError(
            f"{grid.place(0)}: this is no known kind of file. "
            'If it is a list of names, put the header "Name" above '
            "them, or use layout=people if the first row is a guest."
        )
    raise InputError(
        f'{grid.place(0)}: the layout is unclear. If each row is a guest, head their column "Name" or use '
        'columns.name="its header". Otherwise use layout=circles, layout=pairs or layout=matrix.'
    )


def _checked(grid: Grid, settings: ReadSettings) -> Grid:
    header = grid.rows[0]
    columns = classify_row(header, settings.columns)
    if (
        not settings.layout
        and len(header) == 2
        and re.search(r"(\d|\b[aA])$", header[0])
        and columns[1].role in NAMING
    ):
        raise InputError(
            f'{grid.place(0)}: "{header[0]}" and "{header[1]}" could be couples who must sit '
            "together, or wishes. "
            "Say which with layout=households or layout=pairs."
        )
    if grid.separator == "," and header[0] and not any(header[1:]) and len(header) > 1:
        raise InputError(
            f"{grid.place(0)}: the rows have more cells than the header. Give each column a header, or put "
            "names that hold a comma in quotation marks."
        )
    return grid


def read_sheet(layout: str, grid: Grid, guests: GuestList, settings: ReadSettings) -> None:
    require_mapped(grid, settings.columns)
    start = f", from row {grid.row_numbers[0]}" if grid.row_numbers[0] > 1 else ""
    guests.notes.append(f"Read {grid.source} as {_DESCRIPTIONS[layout]} (layout={layout}){start}.")
    if layout == "matrix":
        matrix.read(grid, guests)
    else:
        {"pairs": pairs, "people": people, "circles": circles}[layout].read(grid, guests, settings)

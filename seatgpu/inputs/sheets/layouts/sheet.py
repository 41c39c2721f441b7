"""A sheet with a header: which columns say what, and whom each row names."""

import re
from collections import defaultdict
from itertools import groupby

from seatgpu.inputs.settings import ReadSettings
from seatgpu.inputs.sheets import rsvp
from seatgpu.inputs.sheets.grid import Grid, is_number
from seatgpu.inputs.sheets.headers import NAMING, Column, classify_row, words
from seatgpu.inputs.sheets.names import is_nothing, key, parts
from seatgpu.model.errors import InputError

_LARGEST_PARTY = 100


class Sheet:
    def __init__(self, grid: Grid, settings: ReadSettings) -> None:
        self.grid, self.settings = grid, settings
        headed = classify_row(grid.rows[0], settings.columns)
        self.roles = [self._by_content(c, column) for c, column in enumerate(headed)]
        self.columns: dict[Column, list[int]] = defaultdict(list)
        for c, column in enumerate(self.roles):
            if column.role not in (None, "ignore", "score", "rule"):
                self.columns[column].append(c)
        self._settle_columns()
        self.persons = list(
            dict.fromkeys(["", *(column.person for column in self.columns if column.role in NAMING)])
        )

    def _by_content(self, c: int, column: Column) -> Column:
        if column.role is None and "rsvp" not in self.settings.columns and rsvp.holds_replies(self.grid, c):
            return Column("rsvp", column.person)
        flags = (rsvp.yes_or_no(row[c]) is not None for row in self.grid.rows[1:] if row[c])
        if column.person in ("child", "kid") and all(flags):  # it says who is a child, not who brings one
            return Column("ignore")
        return column

    def _settle_columns(self) -> None:
        grid, columns = self.grid, self.columns
        for column, found in columns.items():
            if column.role == "rsvp":
                found[:] = rsvp.choose_column(grid, found)
            elif (
                len(found) > 1
                and not column.person
                and column.role in (*NAMING, "party", "table", "count")
                and column.role not in self.settings.columns
            ):
                first, second = (grid.rows[0][c] for c in found[:2])
                raise InputError(
                    f'{grid.place(0)}: both "{first}" and "{second}" could be the {column.role} column. '
                    f'Choose one, as in columns.{column.role}="{first}".'
                )
        for c in [] if "party" in self.settings.columns else columns.get(Column("party"), []):
            values = [key(row[c]) for row in grid.rows[1:] if row[c]]
            runs = [value for value, _ in groupby(values)]
            sizes = (
                words(grid.rows[0][c]) == "party"
                and set(runs) <= set("123456")
                and len(runs) > len(set(runs))
            )
            if values and (sizes or set(values) <= {"yes", "no", "y", "n", "x", "true", "false"}):
                header = grid.rows[0][c]
                raise InputError(
                    f'{grid.place(0, c)}: "{header}" may not name parties. Say what it holds with '
                    f'columns.party="{header}", columns.count="{header}" or columns.ignore="{header}".'
                )

    def cells(self, r: int, role: str, person: str = "") -> list[tuple[int, str]]:
        row = self.grid.rows[r]
        return [(c, row[c]) for c in self.columns.get(Column(role, person), []) if not is_nothing(row[c])]

    def text(self, r: int, role: str, person: str = "") -> str:
        cells = [cell for _, cell in self.cells(r, role, person)]
        if person:  # "Plus one" may say yes where "Plus one name" says who
            names = [cell for cell in cells if rsvp.yes_or_no(cell) is None and not is_number(cell)]
            cells = names or cells[:1]
        return " ".join(cells)

    def name(self, r: int, person: str) -> str:
        whole, first, last = (self.text(r, role, person) for role in NAMING)
        if whole and (
            first
            or key(last) in map(key, [whole, *whole.split()])
            or (key(whole).endswith(key(f" {last}")) and " " in whole)
        ):
            return f"{first} {last}".strip() if first and last else whole
        return f"{first or whole} {last}".strip()

    def companions(self, r: int, person: str) -> list[str]:
        """A companion's cell may hold names, a yes or no, or a number of people."""
        name = self.name(r, person)
        unnamed = "Child" if re.match("child|kid", person) else "Guest"
        if is_number(name):
            return [unnamed] * self.count(
                r, next(c for role in NAMING for c, _ in self.cells(r, role, person))
            )
        answer = rsvp.yes_or_no(name)
        if answer is not None:
            return [unnamed] * answer
        if re.fullmatch(r"children|kids|\w+ guests", person):
            return [
                child.strip()
                for part in parts(name)
                for child in re.split(r"&|\band\b", part)
                if child.strip()
            ]
        return [name] if name else []

    def count(self, r: int, c: int) -> int:
        count = self.grid.count(r, c)
        if count > _LARGEST_PARTY:
            raise InputError(
                f"{self.grid.place(r, c)}: {count} is too many for one row. "
                f'Correct it, or use columns.ignore="{self.grid.rows[0][c]}".'
            )
        return count

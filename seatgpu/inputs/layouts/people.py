"""A person or a household a row, with any columns for parties, groups, wishes, rules, tables and RSVPs."""

import re
from collections import defaultdict
from itertools import groupby

from seatgpu.inputs import rsvp
from seatgpu.inputs.grid import Grid, is_number
from seatgpu.inputs.guest_list import GuestList, Person
from seatgpu.inputs.headers import NAMING, Column, classify_row, words
from seatgpu.inputs.names import is_nothing, key, parts
from seatgpu.inputs.settings import ReadSettings
from seatgpu.model.errors import InputError

_RELATIONS = ("wish", "avoid", "must", "must_not")
_TOTAL = re.compile(r"(grand |sub ?)?totals?( guests| people| attending)?( \d+)?|sum")
_LARGEST_PARTY = 100


def read(grid: Grid, guests: GuestList, settings: ReadSettings) -> None:
    sheet = _Sheet(grid, guests, settings)
    rows = {r: sheet.add_row(r) for r in range(1, len(grid.rows))}
    guests.note_namesakes()
    sheet.ask_about_unknown_columns()
    for r, members in rows.items():
        if members:
            sheet.add_relations(r, members[0])


class _Sheet:
    def __init__(self, grid: Grid, guests: GuestList, settings: ReadSettings) -> None:
        self.grid, self.guests, self.settings = grid, guests, settings
        self.roles = classify_row(grid.rows[0], settings.columns)
        self.columns: dict[Column, list[int]] = defaultdict(list)
        for c, column in enumerate(self.roles):
            if column.role not in (None, "ignore", "score", "rule"):
                self.columns[column].append(c)
        self._settle_columns()
        self.persons = list(
            dict.fromkeys(["", *(column.person for column in self.columns if column.role in NAMING)])
        )
        used = {
            c: "companion" if column.person and column.role in NAMING else str(column.role)
            for column, found in self.columns.items()
            for c in found
        }
        guests.note_columns(grid, used)
        self.households: set[str] = set()

    def _settle_columns(self) -> None:
        grid, columns = self.grid, self.columns
        for column, found in columns.items():
            if column.role == "rsvp":
                found[:] = rsvp.choose_column(grid, found)
            elif (
                len(found) > 1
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
        return " ".join(cell for _, cell in self.cells(r, role, person))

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
            return [unnamed] * self._count(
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

    def _count(self, r: int, c: int) -> int:
        count = self.grid.count(r, c)
        if count > _LARGEST_PARTY:
            raise InputError(
                f"{self.grid.place(r, c)}: {count} is too many for one row. "
                f'Correct it, or use columns.ignore="{self.grid.rows[0][c]}".'
            )
        return count

    def add_row(self, r: int) -> list[int]:
        """Add the row's people who are coming, and return their indices."""
        grid, guests, own = self.grid, self.guests, self.name(r, "")
        if _TOTAL.fullmatch(words(next(filter(None, grid.rows[r])))) or grid.rows[r] == grid.rows[0]:
            guests.notes.append(
                f"Row {grid.row_numbers[r]} is a total or a repeated header, and is left out."
            )
            return []
        names = [(own, "")] * bool(own) + [
            (name, person) for person in self.persons[1:] for name in self.companions(r, person)
        ]
        if not names:
            guests.warnings.append(f"{grid.place(r)} has no name and is left out. Add one if it is a guest.")
            return []
        host, coming = names[0][0], self._coming(r, "", True)
        for c, _ in self.cells(r, "count"):
            count = self._count(r, c)
            coming &= count > 0
            if self._alone_in_party(r):
                names += [("Guest", "+")] * (count - len(names))
        party = self.text(r, "party")
        if not party and len(names) > 1:
            party = host if key(host) not in self.households else f"{host}, row {grid.row_numbers[r]}"
            self.households.add(key(host))
        groups = [group for _, cell in self.cells(r, "group") for group in parts(cell)]
        members = []
        for index, (name, who) in enumerate(names):
            person = Person(name, grid.row_numbers[r], party, groups, host if index else "")
            if self._coming(r, who, coming) if who else coming:
                members.append(guests.add(person, grid.place(r)))
            else:
                guests.absent.append(person)
        return members

    def _alone_in_party(self, r: int) -> bool:
        """A party with a row for each member repeats its size, which must not add people."""
        party = key(self.text(r, "party"))
        return (
            not party
            or sum(key(self.text(other, "party")) == party for other in range(1, len(self.grid.rows))) == 1
        )

    def _coming(self, r: int, person: str, otherwise: bool) -> bool:
        answers = [rsvp.is_coming(self.grid, r, c) for c, _ in self.cells(r, "rsvp", person)]
        return answers[0] if answers else otherwise

    def ask_about_unknown_columns(self) -> None:
        """A column full of guests' names surely means something, so it is not ignored in silence."""
        for c, column in enumerate(self.roles):
            cells = [
                (row[c], self.name(r, ""))
                for r, row in enumerate(self.grid.rows)
                if r and not is_nothing(row[c])
            ]
            if column.role is None and cells:
                naming = [
                    any(
                        self.guests.is_guest(name) and not key(own).startswith(key(name))
                        for name in self.guests.names_in(cell)
                    )
                    for cell, own in cells
                ]
                if 2 * sum(naming) > len(cells):
                    header = self.grid.rows[0][c]
                    raise InputError(
                        f'{self.grid.place(0, c)}: the column "{header}" names guests, but its meaning is '
                        "unclear. Say "
                        f'columns.wish="{header}", or use avoid, must, must_not, party or ignore in '
                        "place of wish."
                    )

    def add_relations(self, r: int, i: int) -> None:
        """What a row says, it says for its first guest; the rest of a household sits with them anyway."""
        guests = self.guests
        for role in _RELATIONS:
            for c, cell in self.cells(r, role):
                for name in guests.names_in(cell):
                    guests.relate(
                        i, guests.find(name, self.grid.place(r, c), role.startswith("must"), i), role, name
                    )
        for role, found in (("table", guests.pins), ("prefers_table", guests.preferences)):
            found += [(i, cell, self.grid.place(r, c)) for c, cell in self.cells(r, role)]

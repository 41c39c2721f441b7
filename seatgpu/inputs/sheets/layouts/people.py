"""A person or a household a row, with any columns for parties, groups, wishes, rules, tables and RSVPs."""

import re
from collections import Counter, defaultdict

from seatgpu.inputs.settings import ReadSettings
from seatgpu.inputs.sheets import rsvp
from seatgpu.inputs.sheets.grid import Grid
from seatgpu.inputs.sheets.guest_list import GuestList, Person
from seatgpu.inputs.sheets.headers import NAMING, RELATIONS, is_total
from seatgpu.inputs.sheets.layouts.sheet import Sheet
from seatgpu.inputs.sheets.names import is_nothing, key, parts
from seatgpu.model.errors import InputError


def read(grid: Grid, guests: GuestList, settings: ReadSettings) -> None:
    sheet = _People(grid, guests, settings)
    rows = {r: sheet.add_row(r) for r in range(1, len(grid.rows))}
    first = {grid.row_numbers[r]: members[0] for r, members in rows.items() if members}
    guests.together += [(first[a], first[b]) for a, b in sheet.partners if a < b and {a, b} <= first.keys()]
    guests.note_namesakes()
    sheet.ask_about_unknown_columns()
    for r, members in rows.items():
        if members:
            sheet.add_relations(r, members[0])


class _People(Sheet):
    def __init__(self, grid: Grid, guests: GuestList, settings: ReadSettings) -> None:
        super().__init__(grid, settings)
        self.guests = guests
        used = {
            c: "companion" if column.person and column.role in NAMING else str(column.role)
            for column, found in self.columns.items()
            for c in found
        }
        guests.note_columns(grid, used)
        self.households: set[str] = set()
        self.partners: list[tuple[int, int]] = []  # row numbers
        self.rows_of: dict[str, list[int]] = defaultdict(list)
        for r in range(1, len(grid.rows)):
            self.rows_of[key(self.name(r, ""))].append(r)
        self.party_rows = Counter(key(self.text(r, "party")) for r in range(1, len(grid.rows)))

    def add_row(self, r: int) -> list[int]:
        """Add the row's people who are coming, and return their indices."""
        grid, guests, own = self.grid, self.guests, self.name(r, "")
        if is_total(next(filter(None, grid.rows[r]))) or grid.rows[r] == grid.rows[0]:
            guests.notes.append(
                f"Row {grid.row_numbers[r]} is a total or a repeated header, and is left out."
            )
            return []
        names = [(own, "")] * bool(own) + [
            (name, person)
            for person in self.persons[1:]
            for name in self.companions(r, person)
            if not self._has_own_row(r, name, person)
        ]
        if not names:
            guests.warnings.append(f"{grid.place(r)} has no name and is left out. Add one if it is a guest.")
            return []
        host, party, coming = names[0][0], self.text(r, "party"), self._coming(r, "", True)
        for c, _ in self.cells(r, "count"):
            count = self.count(r, c)
            coming &= count > 0
            if "adult" in grid.rows[0][c].casefold():
                count += sum(who.startswith(("child", "kid")) for _, who in names)
            # A party with a row for each member repeats its size, which must not add people.
            if not party or self.party_rows[key(party)] == 1:
                names += [("Guest", "+")] * (count - len(names))
        if len(names) == 1 and re.search(r" (&|and|\+) ", host):
            guests.warnings.append(
                f'{grid.place(r)}: "{host}" gets one seat. For more, add a row each or a column "Party size".'
            )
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

    def _has_own_row(self, r: int, name: str, person: str) -> bool:
        """Partners who each have a row and name each other are two people, not four."""
        others = [other for other in self.rows_of.get(key(name), []) if other != r][:5]
        for other in others:
            if key(self.name(other, person)) == key(self.name(r, "")):
                self.partners.append((self.grid.row_numbers[r], self.grid.row_numbers[other]))
                return True
        if others:
            self.guests.warnings.append(
                f'{self.grid.place(r)}: "{name}" also has row {self.grid.row_numbers[others[0]]}, '
                "and counts as two people. If they are one, delete one of them, "
                "or join them with a column Party."
            )
        return False

    def _coming(self, r: int, person: str, otherwise: bool) -> bool:
        answers = [rsvp.is_coming(self.grid, r, c) for c, _ in self.cells(r, "rsvp", person)]
        return answers[0] if answers else otherwise

    def ask_about_unknown_columns(self) -> None:
        """A column full of guests' names surely means something, so it is not ignored in silence."""
        for c in (c for c, column in enumerate(self.roles) if column.role is None):
            cells = [
                (row[c], self.name(r, ""))
                for r, row in enumerate(self.grid.rows)
                if r and not is_nothing(row[c])
            ]
            if cells:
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
                        f'unclear. Say columns.wish="{header}", '
                        "or use avoid, must, must_not, party or ignore in place of wish."
                    )

    def add_relations(self, r: int, i: int) -> None:
        """What a row says, it says for its first guest; the rest of a household sits with them anyway."""
        guests = self.guests
        for role in RELATIONS:
            for c, cell in self.cells(r, role):
                for name in guests.names_in(cell):
                    guests.relate(
                        i, guests.find(name, self.grid.place(r, c), role.startswith("must"), i), role, name
                    )
        for role, found in (("table", guests.pins), ("prefers_table", guests.preferences)):
            found += [(i, cell, self.grid.place(r, c)) for c, cell in self.cells(r, role)]

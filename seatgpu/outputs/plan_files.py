"""``plan.csv`` and ``plan.xlsx``. A name never becomes a formula."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path

from seatgpu.outputs.seating import Seating


def write_csv(path: Path, seating: Seating) -> None:
    """With a byte-order mark, without which Excel takes UTF-8 for the local code page."""

    def text(cell: str) -> str:
        return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell

    with path.open("w", newline="", encoding="utf-8-sig", errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow(["guest", "table"])
        writer.writerows(
            [text(name), text(seating.tables[k])] for name, k in zip(seating.guests, seating.plan)
        )


def write_xlsx(path: Path, seating: Seating) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Border, Font, Side

    book, guests, tables = Workbook(), seating.guests, seating.tables
    book.remove(book.active)

    def add_sheet(title: str, header: tuple[str, str], rows: Iterable[tuple[str, str]]) -> None:
        sheet, lines = book.create_sheet(title), [header, *rows]
        for r, line in enumerate(lines, 1):
            for c, value in enumerate(line, 1):
                cell = sheet.cell(r, c, re.sub("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", " ", value))
                cell.data_type, cell.number_format = "s", "@"
                if r == 1:
                    cell.font = Font(bold=True)
                elif header[0] == "Table" and line[0] != lines[r - 2][0]:
                    cell.border = Border(top=Side("thin"))
        for letter, column in zip("AB", zip(*lines)):
            sheet.column_dimensions[letter].width = min(max(map(len, column)) + 4, 60)
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"

    add_sheet(
        "By table",
        ("Table", "Guest"),
        ((tables[k], guests[i]) for k, members in enumerate(seating.by_table) for i in members),
    )
    add_sheet("By guest", ("Guest", "Table"), ((guests[i], tables[seating.plan[i]]) for i in seating.by_name))
    book.save(path)

"""``plan.csv`` and ``plan.xlsx``. A name never becomes a formula."""

import csv
import io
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
    from xlsxwriter import Workbook  # it imports in a third of the time that openpyxl takes

    content, guests, tables = io.BytesIO(), seating.guests, seating.tables
    book = Workbook(content, {"in_memory": True})
    plain, bold, ruled = (book.add_format({"num_format": "@"} | own) for own in ({}, {"bold": 1}, {"top": 1}))

    def add_sheet(title: str, header: tuple[str, str], rows: Iterable[tuple[str, str]]) -> None:
        sheet, lines = book.add_worksheet(title), [header, *rows]
        for r, line in enumerate(lines):
            new_table = header[0] == "Table" and line[0] != lines[r - 1][0]
            style = bold if r == 0 else ruled if new_table else plain
            for c, value in enumerate(line):
                text = re.sub("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", " ", value)
                # XlsxWriter would take text in <r> tags for its own markup.
                sheet.write_string(r, c, text + " " * text.endswith("</r>"), style)
        for c, column in enumerate(zip(*lines)):
            sheet.set_column(c, c, min(max(map(len, column)) + 4, 60))
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)

    add_sheet(
        "By table",
        ("Table", "Guest"),
        ((tables[k], guests[i]) for k, members in enumerate(seating.by_table) for i in members),
    )
    add_sheet("By guest", ("Guest", "Table"), ((guests[i], tables[seating.plan[i]]) for i in seating.by_name))
    book.close()
    path.write_bytes(content.getvalue())

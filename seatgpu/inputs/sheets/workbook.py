"""From an .xlsx, .ods or .xls file to rows of text for each visible sheet."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING

from seatgpu.inputs.text import MAX_CELLS, MAX_SHEET_BYTES
from seatgpu.model.errors import InputError

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_MERGE = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?: s="\d+")?(?: t="n")?><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_MOST_ROWS = 1_048_576


def read_workbook(path: Path, data: bytes) -> dict[str, list[list[str]]]:
    if not data.startswith(b"PK"):
        return _read_other(path, data)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if sum(member.file_size for member in archive.infolist()) > MAX_SHEET_BYTES:
                raise InputError(
                    f"{path}: unpacked, the workbook is beyond the limit of {MAX_SHEET_BYTES // 10**6} MB. "
                    "Copy the guest list into a new workbook."
                )
            if "content.xml" in archive.namelist():
                _require_small(path, archive.read("content.xml"))
                return _read_other(path, data)
            import openpyxl

            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {
                sheet.title: _rows(path, sheet, archive.read(sheet._worksheet_path))
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception:  # a damaged archive surfaces as any error of zipfile, zlib, the XML parser or openpyxl
        raise InputError(
            f"{path}: this is not an .xlsx workbook, or it is damaged. Save it again as .xlsx or .csv."
        ) from None


def _require_small(path: Path, xml: bytes) -> None:
    """An .ods file repeats rows and cells by a number, so a few bytes could stand for millions of entries."""
    rows = columns = height = 0
    for row in re.split(rb"<table:table-row\b", xml)[1:]:
        repeated = re.match(rb'[^>]*rows-repeated="(\d{1,12})', row)
        height += int(repeated[1]) if repeated else 1
        if (last := row.rfind(b"value-type=")) >= 0:
            cells = row[: row.find(b">", last)]
            repeats = re.findall(rb'columns-repeated="(\d{1,12})', cells)
            rows, columns = height, max(columns, cells.count(b"table-cell") + sum(map(int, repeats)))
        if b"</table:table>" in row:
            height = 0
        if rows * columns > MAX_CELLS:
            raise InputError(f"{path}: more than {MAX_CELLS:,} cells. Copy the list into a new sheet.")


def _read_other(path: Path, data: bytes) -> dict[str, list[list[str]]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
        for entry in (entry for entry in book.sheets_metadata if entry.visible == SheetVisibleEnum.Visible):
            sheet = book.get_sheet_by_name(entry.name)
            values = sheet.to_python(skip_empty_area=False)
            sheets[entry.name] = rows = [list(map(_text, row)) for row in values]
            for (top, column), (bottom, last_column) in sheet.merged_cell_ranges or ():
                _fill_down(rows, column + 1, top + 1, last_column + 1, bottom + 1)
        return sheets
    except KeyboardInterrupt:
        raise
    except BaseException:  # a panic of the library's Rust is no Exception
        raise InputError(
            f"{path}: this workbook is damaged or has a password. Save it again as plain .xlsx or .csv."
        ) from None


def _rows(path: Path, sheet: "ReadOnlyWorksheet", xml: bytes) -> list[list[str]]:
    from openpyxl.utils import range_boundaries

    if formula := _UNCALCULATED.search(xml):
        raise InputError(
            f"{path}, sheet {sheet.title}, cell {formula[1].decode()}: the formula has no saved value. "
            "Open the workbook in a spreadsheet program and save it."
        )
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the sheet short
    rows: list[list[str]] = []
    cells = 0
    for row in sheet.iter_rows(values_only=True):
        cells += len(row)
        if cells > MAX_CELLS or len(rows) > _MOST_ROWS:
            raise InputError(
                f"{path}, sheet {sheet.title}: more than {MAX_CELLS:,} cells. Copy the list into a new sheet."
            )
        rows.append([_text(value) for value in row])
    for merge in _MERGE.findall(xml):
        _fill_down(rows, *range_boundaries(merge.decode()))
    return rows


def _fill_down(rows: list[list[str]], column: int, top: int, last_column: int, bottom: int) -> None:
    """A cell merged down a column, such as a party's name, stands for each of its rows. They count from 1."""
    if column == last_column and top <= len(rows) and column <= len(rows[top - 1]):
        for row in rows[top:bottom]:
            if any(row):
                row.extend([""] * (column - len(row)))
                row[column - 1] = rows[top - 1][column - 1]


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)

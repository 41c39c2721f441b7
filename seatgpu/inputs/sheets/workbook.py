"""From an .xlsx file to rows of text for each visible sheet."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from seatgpu.inputs.text import MAX_CELLS, MAX_SHEET_BYTES
from seatgpu.model.errors import InputError

_MERGE = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?: s="\d+")?(?: t="n")?><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_MOST_ROWS = 1_048_576


def read_workbook(path: Path, data: bytes) -> dict[str, list[list[str]]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if sum(member.file_size for member in archive.infolist()) > MAX_SHEET_BYTES:
                raise InputError(
                    f"{path}: unpacked, the workbook is beyond the limit of {MAX_SHEET_BYTES // 10**6} MB. "
                    "Copy the guest list into a new workbook."
                )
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


def _rows(path: Path, sheet: Any, xml: bytes) -> list[list[str]]:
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
    # A cell merged down a column, such as a party's name, stands for each of its rows.
    for merge in _MERGE.findall(xml):
        column, top, last_column, bottom = range_boundaries(merge.decode())
        if column == last_column and top <= len(rows) and column <= len(rows[top - 1]):
            for row in rows[top:bottom]:
                if any(row):
                    row.extend([""] * (column - len(row)))
                    row[column - 1] = rows[top - 1][column - 1]
    return rows


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)

"""Reading a worksheet as rows of text."""

import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from elastinet._base.checks import one_of
from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.types import FilePath
from elastinet.files.tables.delimited import Row
from elastinet.files.text import naming_damage


def sheet_rows(path: FilePath, sheet: str | None, notes: list[str]) -> list[Row]:
    """The rows of ``sheet``, or of the first one that has data, padded to one width."""
    from openpyxl import load_workbook

    with (
        naming_damage(path, "an xlsx workbook"),
        warnings.catch_warnings(),
        Path(path).open("rb") as file,
    ):
        warnings.simplefilter("ignore", UserWarning)  # of styles, which do not matter here
        unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        require_memory(8 * unpacked, str(path), "Save it as CSV or Parquet.")
        book = load_workbook(file, read_only=True, data_only=True)
        titles = [page.title for page in book.worksheets]
        rows: list[Row] = []
        for title in [one_of(sheet, titles, "sheet")] if sheet else titles:
            if len(found := _rows(book[title])) > len(rows):
                rows, chosen = found, title
            if len(rows) > 2:
                break
        if not rows:
            return []
        if len(titles) > 1 and not sheet:
            notes.append(f"Read the sheet {chosen!r} of {titles}; --sheet names another.")
        width = max(len(row.cells) for row in rows)
        rows = [Row(number, cells + [""] * (width - len(cells))) for number, cells in rows]
        if not all(all(row.cells) for row in rows):
            _require_computed(path, rows, _rows(load_workbook(file, read_only=True)[chosen]))
    margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows)
    return [Row(number, cells[margin:]) for number, cells in rows]


def _rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # some writers claim a wrong size
    rows = []
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        cells = list(map(_text, values))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    return rows


def _text(value: Any) -> str:
    text = "" if value is None else str(value).strip()
    # A stored 1.234 gains a zero, so that it can never be taken for a thousand and more.
    return (
        f"{text}0"
        if isinstance(value, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text)
        else text
    )


def _require_computed(path: FilePath, values: list[Row], formulas: list[Row]) -> None:
    """A formula that was never calculated would pass for a missing value."""
    by_number = dict(values)
    for number, cells in formulas:
        for k, cell in enumerate(cells):
            blank = not "".join(by_number.get(number, [])[k : k + 1])
            if blank and cell.startswith("=") and '""' not in cell:
                raise InputError(
                    f"{path}, row {number}, column {k + 1}: the formula has no saved value. "
                    "Open the workbook in a spreadsheet program and save it."
                )

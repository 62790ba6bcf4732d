"""Reading a worksheet as rows of text."""

import re
import warnings
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING

from elastinet._base.arguments import argument
from elastinet._base.checks import one_of
from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.types import FilePath
from elastinet.files.tables.delimited import Row
from elastinet.files.tables.numerals import is_number
from elastinet.files.text import naming_damage

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

# Parsed into cells, a workbook takes about this many times the size of its XML.
_EXPANSION = 8
# A sheet with fewer rows of numbers than this is a cover page, if a later sheet has more.
_FEWEST_ROWS_OF_NUMBERS = 2
# A stored 1.234, which in a text file could be a thousand and more.
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
# What a sheet can show otherwise than it is read. openpyxl's streaming reader reports none of it.
_MARKUP_NOTES = {
    rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"': "Its hidden or filtered rows were read too.",
    rb'<(?:\w+:)?col [^>]*hidden="(?:1|true)"': "Its hidden columns were read too.",
    rb"<(?:\w+:)?mergeCell ": "Merged cells were read as one value, followed by blanks.",
}


def is_workbook(path: FilePath) -> bool:
    """Whether a zip archive is an xlsx workbook. Other archives of known kinds are refused."""
    with naming_damage(path, "an xlsx workbook or a zip archive"), zipfile.ZipFile(path) as archive:
        members = archive.namelist()
    if "content.xml" in members or "xl/workbook.bin" in members:
        raise InputError(f"{path} is an OpenDocument or xlsb workbook. Save it as xlsx or CSV.")
    if members and all(member.endswith(".npy") for member in members):
        raise InputError(f"{path} is an archive of arrays. Save one of them with numpy.save.")
    return "[Content_Types].xml" in members


def sheet_rows(path: FilePath, sheet: str | None, notes: list[str]) -> list[Row]:
    """The rows of ``sheet``, or of the first visible one that has data, padded to one width."""
    from openpyxl import load_workbook

    with (
        naming_damage(path, "an xlsx workbook"),
        warnings.catch_warnings(),
        Path(path).open("rb") as file,
    ):
        warnings.simplefilter("ignore", UserWarning)  # of styles, which do not matter here
        archive = zipfile.ZipFile(file)
        unpacked = sum(member.file_size for member in archive.infolist())
        require_memory(_EXPANSION * unpacked, str(path), "Save it as CSV or Parquet.")
        book = load_workbook(file, read_only=True, data_only=True)
        if sheet:
            title = one_of(sheet, [page.title for page in book.worksheets], "sheet")
            rows = _rows(book[title])
        else:
            title, rows = _first_sheet_of_data(book, path, notes)
        if not rows:
            return []
        rows = _padded(rows)
        if not all(all(row.cells) for row in rows):
            formulas = _rows(load_workbook(file, read_only=True)[title])
            _require_computed(path, rows, formulas)
        markup = archive.read(book[title]._worksheet_path)
        notes += [note for sign, note in _MARKUP_NOTES.items() if re.search(sign, markup)]
    return _without_margin(rows)


def _first_sheet_of_data(
    book: "Workbook", path: FilePath, notes: list[str]
) -> tuple[str, list[Row]]:
    """The title and rows of the first visible sheet that is more than a cover page."""
    visible = [page.title for page in book.worksheets if page.sheet_state == "visible"]
    hidden = [page.title for page in book.worksheets if page.sheet_state != "visible"]
    chosen = ""
    rows: list[Row] = []
    most = 0
    for title in visible:
        found = _rows(book[title])
        rows_of_numbers = sum(any(map(is_number, row.cells)) for row in found)
        if rows_of_numbers > most:
            chosen = title
            rows = found
            most = rows_of_numbers
        if most >= _FEWEST_ROWS_OF_NUMBERS and len(rows) > _FEWEST_ROWS_OF_NUMBERS:
            break
    if hidden and not rows:
        raise InputError(
            f"No visible sheet of {path} holds numbers. "
            f"Name one of the hidden sheets {hidden} with {argument('sheet')}."
        )
    if len(book.worksheets) > 1:
        besides = f", and not the hidden {hidden}" if hidden else ""
        notes.append(
            f"Read the sheet {chosen!r} of {visible}{besides}; {argument('sheet')} names another."
        )
    return chosen, rows


def _rows(page: "ReadOnlyWorksheet") -> list[Row]:
    """The rows that are not blank, each as far as its last filled cell."""
    page.reset_dimensions()  # some writers claim a wrong size
    rows = []
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        cells = [_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    return rows


def _text(value: object) -> str:
    if value is None:
        return ""
    text = str(value).strip()
    if isinstance(value, float) and _LIKE_THOUSANDS.fullmatch(text):
        return text + "0"  # four decimals cannot be a group of thousands
    return text


def _padded(rows: list[Row]) -> list[Row]:
    width = max(len(row.cells) for row in rows)
    return [Row(number, cells + [""] * (width - len(cells))) for number, cells in rows]


def _without_margin(rows: list[Row]) -> list[Row]:
    """The rows, less the blank columns to the left of the table."""
    margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows)
    return [Row(number, cells[margin:]) for number, cells in rows]


def _require_computed(path: FilePath, values: list[Row], formulas: list[Row]) -> None:
    """A formula that was never calculated would pass for a missing value."""
    values_by_number = dict(values)
    for number, cells in formulas:
        saved = values_by_number.get(number, [])
        for place, cell in enumerate(cells):
            has_value = place < len(saved) and saved[place] != ""
            may_give_blank = '""' in cell
            if cell.startswith("=") and not has_value and not may_give_blank:
                raise InputError(
                    f"{path}, row {number}, column {place + 1}: the formula has no saved value. "
                    "Open the workbook in a spreadsheet program and save it."
                )

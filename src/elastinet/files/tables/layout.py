"""Finding the table among rows of cells: its title, its header and its body."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from elastinet._base.errors import InputError
from elastinet.files.tables.delimited import Row
from elastinet.files.tables.numerals import is_missing, is_number

_SAMPLE_ROWS = 500
_LONGEST_PREAMBLE_GAP = 8
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$|#+$)")  # and not a spreadsheet's error
_UNIT = re.compile(r"[(\[][^\d].*[)\]]")


def find_table(
    rows: list[Row], source: str, notes: list[str], header_row: int | None = None
) -> tuple[list[str] | None, list[Row]]:
    """The header, if there is one, and the body, with every row of the same width.

    ``header_row`` is the header's row number, or 0 for none. What is skipped goes in ``notes``.
    """
    shape = _Shape.of(rows, source)
    solid = shape.first_solid(rows)
    if header_row is None:
        at = _find_header(rows, solid, shape, notes)
    else:
        at = next((k for k, row in enumerate(rows) if row.number == header_row), None)
        if header_row and at is None:
            raise InputError(f"Row {header_row} of {source} is blank or absent; it is no header.")

    if at is None:
        header, start = None, solid
        while start and shape.could_be_data(rows[start - 1]):
            start -= 1
        if header_row is None:
            _require_plain_start(rows[start], shape)
        notes.append(
            "It has no header, so its columns are x1, x2 and so on; --header-row sets one."
        )
    else:
        header, start = shape.names(rows[at]), at + 1
    if skipped := start - (header is not None):
        notes.append(f"Skipped {skipped} row(s) above the table, from row {rows[0].number}.")
    if header and start < solid and _is_units(rows[start].cells):
        notes.append(f"Skipped the units in row {rows[start].number}.")
        start += 1

    body = _body(rows[start:], shape, notes)
    if not body:
        raise InputError(f"{source} has a header and no rows. Give a row for each point.")
    if header and _filled_length(header) > shape.width:
        raise shape.ragged(body[0], len(header))
    return header and (header + [""] * shape.width)[: shape.width], body


@dataclass(frozen=True)
class _Shape:
    """The usual width of a row that holds numbers, and the columns that are mostly numbers."""

    source: str
    width: int
    numeric: list[int]

    @classmethod
    def of(cls, rows: Sequence[Row], source: str) -> "_Shape":
        counted = [row.cells for row in rows[:_SAMPLE_ROWS] if any(map(is_number, row.cells))]
        if not counted:
            raise InputError(f"{source} holds no numbers. Give a table with a row for each point.")
        widths = Counter(map(len, counted))
        width = max(widths, key=lambda width: (widths[width], width))
        columns = zip(*(cells for cells in counted if len(cells) == width), strict=True)
        numeric = [
            k for k, (numbers, words) in enumerate(map(_tally, columns)) if numbers >= max(words, 1)
        ]
        return cls(source, width, numeric)

    def tally(self, cells: Sequence[str]) -> tuple[int, int]:
        """How many of the numeric columns hold a number in this row, and how many hold words."""
        return _tally([cells[k] for k in self.numeric if k < len(cells)])

    def names(self, row: Row) -> list[str]:
        """A row's cells as a header: NumPy writes # before it, and R omits the first name."""
        cells = list(row.cells)
        if cells[0] == "#" and len(cells) > self.width:
            return cells[1:]
        cells[0] = cells[0].lstrip("# ") or cells[0]
        return ["", *cells] if len(cells) == self.width - 1 > 1 else cells

    def is_header(self, row: Row) -> bool:
        names = self.names(row)
        numbers, words = self.tally(names)
        is_long_comment = _COMMENT.match(row.cells[0]) and _filled_length(names) > self.width
        # One word over two columns is a title, unless it leaves an index column unnamed.
        is_title = 2 * _filled(names) < self.width or (self.width == 2 and not any(names[1:]))
        return len(names) >= self.width and words > numbers and not (is_long_comment or is_title)

    def could_be_data(self, row: Row) -> bool:
        full = len(row.cells) == self.width and not _COMMENT.match(row.cells[0])
        return full and (_filled(row.cells) > 1 or is_missing(row.cells[0]))

    def first_solid(self, rows: Sequence[Row]) -> int:
        """The first row that is plainly data. A half-empty one above a header is a remark."""
        for k, row in enumerate(rows):
            numbers, words = self.tally(row.cells)
            if numbers and not words and len(row.cells) == self.width:
                earlier, later = rows[:k], rows[k + 1 : k + _LONGEST_PREAMBLE_GAP]
                precedes_header = any(map(self.is_header, later)) and not any(
                    map(self.is_header, earlier)
                )
                if _filled(row.cells) == self.width or not precedes_header:
                    return k
        return next((k for k, row in enumerate(rows) if self.tally(row.cells)[0]), 0)

    def doubt(self, row: Row, problem: str) -> InputError:
        return InputError(
            f"{self.source}, row {row.number}: {problem}. Mend it, or name the header with "
            "--header-row N, or use --header-row 0 if there is none."
        )

    def ragged(self, row: Row, width: int) -> InputError:
        return InputError(
            f"{self.source}, row {row.number}: it has {len(row.cells)} cells where the table has "
            f"{width} columns. Mend that row, or name the delimiter with --delimiter."
        )


def _tally(cells: Sequence[str]) -> tuple[int, int]:
    numbers = sum(map(is_number, cells))
    return numbers, sum(not is_missing(cell) for cell in cells) - numbers


def _is_units(cells: Sequence[str]) -> bool:
    return all(_UNIT.fullmatch(cell) or not cell.strip("-") for cell in cells)


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def _filled_length(cells: Sequence[str]) -> int:
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def _find_header(rows: Sequence[Row], solid: int, shape: _Shape, notes: list[str]) -> int | None:
    """The index of the last row of names above the data."""
    found = [k for k in range(solid) if shape.is_header(rows[k])]
    if len(found) > 1 and found[-2] == found[-1] - 1:
        upper, lower = rows[found[-2]], rows[found[-1]]
        if _is_units(lower.cells):
            return found[-2]
        above, below = shape.names(upper), shape.names(lower)
        if len(above) == len(below) and _filled(above) >= max(_filled(below), 2):
            k = next(k for k in shape.numeric if _tally(below[k : k + 1])[1])
            problem = f"column {above[k]!r} holds {below[k]!r}, like a second header"
            raise shape.doubt(lower, problem)
    if found:
        return found[-1]
    # Columns may be named by numbers: pandas counts them from 0, and spectra use wavelengths.
    first, *others = (
        [row.cells[k] for k in shape.numeric if k < len(row.cells) and row.cells[k]]
        for row in rows[solid : solid + 20]
    )
    if (
        len(first) > 2
        and all(map(str.isdecimal, first))
        and not all(cell.isdecimal() for cells in others for cell in cells)
    ):
        steps = set(np.diff(list(map(float, first))))
        if first[0] == "0" and steps == {1}:
            notes.append(f"Row {rows[solid].number} counts from 0, so it was taken for the header.")
            return solid
        if len(first) > 3 and len(steps) == 1 and steps != {0}:
            raise shape.doubt(rows[solid], "these evenly spaced numbers could name the columns")
    return None


def _require_plain_start(row: Row, shape: _Shape) -> None:
    for k in shape.numeric:
        if _tally(row.cells[k : k + 1])[1]:
            raise shape.doubt(row, f"column {k + 1} holds {row.cells[k]!r} among numbers")


def _body(rows: Sequence[Row], shape: _Shape, notes: list[str]) -> list[Row]:
    width = shape.width

    def is_remark(row: Row) -> bool:
        apart = len(row.cells) != width or (width > 1 and _filled_length(row.cells) == 1)
        return apart and _tally(row.cells[:1])[1] > 0 and not shape.tally(row.cells)[0]

    last = len(rows)
    while last and is_remark(rows[last - 1]):
        last -= 1
    if last < len(rows):
        notes.append(f"Skipped the text below the table, from row {rows[last].number}.")
    if last and rows[last - 1].cells[0].lower().rstrip(":") in _TOTALS:
        raise InputError(
            f"{shape.source}, row {rows[last - 1].number}: this is a row of totals. Delete it."
        )
    body = []
    for row in rows[:last]:
        if _COMMENT.match(row.cells[0]) and (
            len(row.cells) != width or is_remark(row) or width == 1
        ):
            notes.append(f"Skipped the comment in row {row.number}.")
        elif len(row.cells) == width:
            body.append(row)
        elif len(row.cells) > width >= _filled_length(row.cells):
            body.append(Row(row.number, row.cells[:width]))
        else:
            raise shape.ragged(row, width)
    return body

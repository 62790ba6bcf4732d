"""Finding the table among rows of cells: its title, its header and its body."""

from collections import Counter
from collections.abc import Sequence

from elastinet._base.errors import InputError
from elastinet.files.delimited import Row
from elastinet.files.numerals import is_missing, is_number

_SAMPLE_ROWS = 500
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")


def find_table(
    rows: list[Row], source: str, notes: list[str], header_row: int | None = None
) -> tuple[list[str] | None, list[Row]]:
    """The header, if there is one, and the body, with every row of the same width.

    ``header_row`` is the header's row number, or 0 for none. What is skipped goes in ``notes``.
    """
    counted = [row.cells for row in rows[:_SAMPLE_ROWS] if any(map(is_number, row.cells))]
    if not counted:
        raise InputError(f"{source} holds no numbers. Give a table with a row for each point.")
    widths = Counter(map(len, counted))
    width = max(widths, key=lambda width: (widths[width], width))
    full = [cells for cells in counted if len(cells) == width]
    numeric = [k for k in range(width) if _mostly_numbers([cells[k] for cells in full])]

    if header_row:
        found = [k for k, row in enumerate(rows) if row.number == header_row]
        if not found:
            raise InputError(f"Row {header_row} of {source} is blank or absent; it is no header.")
        start = found[0] + 1
    else:
        start = _first_data_row(rows, width, numeric, full)
    header = None
    if header_row != 0:
        header, start = _header(rows, start, width, numeric, source, given=bool(header_row))
    if skipped := rows[: start - (header is not None)]:
        notes.append(
            f"Skipped {len(skipped)} row(s) above the table, from row {skipped[0].number}."
        )
    if header is None:
        notes.append(
            "It has no header, so its columns are x1, x2 and so on; --header-row sets one."
        )
    elif rows[start - 1].cells[0].startswith("#") and header[0] != "#":
        header[0] = header[0].lstrip("# ")

    width = max(width, _filled_length(header or []))
    body = _body(rows[start:], width, numeric, source, notes)
    if not body:
        raise InputError(f"{source} has a header and no rows. Give a row for each point.")
    return header and _fitted(header, width), body


def _mostly_numbers(cells: Sequence[str]) -> bool:
    numbers = sum(map(is_number, cells))
    return numbers > 0 and 2 * numbers >= sum(not is_missing(cell) for cell in cells)


def _filled_length(cells: Sequence[str]) -> int:
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def _fitted(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _count(cells: Sequence[str], numeric: Sequence[int]) -> tuple[int, int]:
    """How many of the numeric columns hold a number in this row, and how many hold words."""
    present = [cells[k] for k in numeric if k < len(cells) and not is_missing(cells[k])]
    numbers = sum(map(is_number, present))
    return numbers, len(present) - numbers


def _is_header(cells: Sequence[str], numeric: Sequence[int]) -> bool:
    return 2 * _count(cells, numeric)[1] > len(numeric)


def _first_data_row(
    rows: Sequence[Row], width: int, numeric: Sequence[int], full: Sequence[list[str]]
) -> int:
    """The first row with numbers in it that is not a title or a remark above a header."""
    candidates = [k for k, row in enumerate(rows[:_SAMPLE_ROWS]) if _count(row.cells, numeric)[0]]
    for k in candidates:
        numbers, words = _count(rows[k].cells, numeric)
        remark = rows[k].cells[0].startswith("#") and rows[k].cells not in full[1:]
        short = _filled_length(rows[k].cells) < width or len(rows[k].cells) != width
        above_header = any(_is_header(row.cells, numeric) for row in rows[k + 1 : k + 8])
        if not (
            (remark and (short or words)) or words > numbers or (above_header and (short or words))
        ):
            # Rows whose values are all missing are data too.
            while (
                k
                and len(rows[k - 1].cells) == width
                and not any(_count(rows[k - 1].cells, numeric))
            ):
                if sum(map(bool, rows[k - 1].cells)) == 1 and not any(
                    _is_header(row.cells, numeric) for row in rows[: k - 1]
                ):
                    break
                k -= 1
            return k
    return candidates[0] if candidates else 0


def _header(
    rows: Sequence[Row], start: int, width: int, numeric: list[int], source: str, *, given: bool
) -> tuple[list[str] | None, int]:
    """The header's cells, and the index of the row after it."""

    def names(row: Row) -> list[str] | None:
        cells = row.cells[1:] if row.cells[0] == "#" and len(row.cells) > width else row.cells
        if len(cells) == width - 1 > 1 and not given:  # R leaves its row names unnamed
            cells = ["", *cells]
        fits = len(cells) >= width and (len(cells) == width or _filled_length(cells) <= width)
        return list(cells) if given or (fits and _is_header(cells, numeric)) else None

    def doubt(row: Row, problem: str) -> InputError:
        return InputError(
            f"{source}, row {row.number}: {problem}. Name the header with --header-row N, or use "
            "--header-row 0 if there is none."
        )

    above = rows[start - 1] if start else None
    if above and (header := names(above)):
        if not given and start > 1 and width > 2 and names(rows[start - 2]):
            raise doubt(above, "this and the row before it both look like headers; delete one")
        return header, start
    first = rows[start]
    if _count(first.cells, numeric)[1]:
        k = next(
            k for k in numeric if not is_number(first.cells[k]) and not is_missing(first.cells[k])
        )
        raise doubt(first, f"column {k + 1} holds {first.cells[k]!r} among numbers")
    labels = [first.cells[k] for k in numeric if k < len(first.cells) and first.cells[k]]
    whole = all(
        row.cells[k].isdecimal()
        for row in rows[start : start + 20]
        for k in numeric
        if k < len(row.cells)
    )
    if len(labels) > 1 and labels == list(map(str, range(len(labels)))) and not whole:
        return list(first.cells), start + 1  # pandas numbers unnamed columns from 0
    return None, start


def _body(
    rows: Sequence[Row], width: int, numeric: Sequence[int], source: str, notes: list[str]
) -> list[Row]:
    def is_note(row: Row) -> bool:
        alone = width > 1 and _filled_length(row.cells) == 1
        text = not (is_number(row.cells[0]) or is_missing(row.cells[0]))
        return text and (alone or len(row.cells) != width) and not _count(row.cells, numeric)[0]

    last = len(rows)
    while last and is_note(rows[last - 1]):
        last -= 1
    if last < len(rows):
        notes.append(f"Skipped the text below the table, from row {rows[last].number}.")
    if last and rows[last - 1].cells[0].lower().rstrip(":") in _TOTALS:
        raise InputError(
            f"{source}, row {rows[last - 1].number}: this is a row of totals. Delete it."
        )
    body = []
    for row in rows[:last]:
        if row.cells[0].startswith("#") and (is_note(row) or len(row.cells) != width):
            notes.append(f"Skipped the comment in row {row.number}.")
        elif len(row.cells) == width:
            body.append(row)
        elif len(row.cells) > width >= _filled_length(row.cells):
            body.append(Row(row.number, row.cells[:width]))
        else:
            raise InputError(
                f"{source}, row {row.number}: it has {len(row.cells)} cells where the table has "
                f"{width} columns. Mend that row, or name the delimiter with --delimiter."
            )
    return body

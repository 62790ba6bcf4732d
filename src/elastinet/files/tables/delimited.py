"""Splitting delimited text into rows of cells.

Neither ``csv.Sniffer`` nor pandas will do: the first mistakes decimal commas for delimiters, and
neither keeps the numbers of the lines, which every message here gives.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from elastinet._base.arguments import argument
from elastinet._base.errors import InputError
from elastinet.files.tables.numerals import is_number

SPACE = " "
NAMES = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", SPACE: "space"}
# Enough rows to outnumber any title or comments above a table.
_SAMPLE_ROWS = 300
_SAMPLE_CHARACTERS = 2**22
# Labels may hold spaces and numbers may hold commas, so those two must win clearly.
_DISCOUNTS = {SPACE: 0.7, ",": 0.9}
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|([^ \t]+)')
# Excel's first line that names the delimiter.
_DECLARATION = re.compile(r'"?sep=(.)"?(?=\n)', re.IGNORECASE)


class Row(NamedTuple):
    """A row's stripped cells, and its number as an editor or spreadsheet shows it."""

    number: int
    cells: list[str]


def find_delimiter(text: str, source: str, given: str | None) -> tuple[str, str]:
    """The text less any line that declares its delimiter, and the delimiter.

    ``given`` is the user's choice: a character, or one of the names in ``NAMES``.
    """
    by_name = {name: mark for mark, name in NAMES.items()} | {r"\t": "\t"}
    if given is not None:
        given = by_name.get(given, given)
        if len(given) != 1:
            raise InputError(
                f"Give {argument('delimiter')} as one character, or as {', '.join(NAMES.values())}."
            )
    if declared := _DECLARATION.match(text):
        return text[declared.end() :], given or declared[1]
    return text, given or _sniff(text[:_SAMPLE_CHARACTERS], source)


def split_rows(text: str, source: str, delimiter: str, first_number: int = 1) -> list[Row]:
    """The rows of ``text``, less blank lines. Its first line has the number ``first_number``."""
    try:
        rows = list(_rows(text, delimiter, first_number))
    except csv.Error as error:
        raise InputError(
            f"{source} cannot be split ({error}). Look for an unclosed quote."
        ) from None
    if '"' in text:
        _require_closed_quotes(rows, source, delimiter)
    return rows


def _rows(text: str, delimiter: str, first_number: int = 1) -> Iterator[Row]:
    lines = io.StringIO(text)
    if delimiter == SPACE:
        for number, line in enumerate(lines, first_number):
            if found := _SPACED_CELL.findall(line.strip()):
                yield Row(number, [quoted.replace('""', '"') or bare for quoted, bare in found])
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = first_number
    for cells in reader:
        if cells:
            yield Row(number, [cell.strip() for cell in cells])
        number = first_number + reader.line_num  # a quoted cell may have spanned lines


def _require_closed_quotes(rows: list[Row], source: str, delimiter: str) -> None:
    """A stray quote swallows the rows below it into one cell, and the rest still looks whole."""
    for row in rows:
        for cell in row.cells:
            if "\n" not in cell:
                continue
            inner_lines = [line.split(delimiter) for line in cell.split("\n")[1:]]
            like_rows = [
                len(cells) == len(row.cells) > 1 and any(is_number(part.strip()) for part in cells)
                for cells in inner_lines
            ]
            if 2 * sum(like_rows) > len(like_rows):
                raise InputError(
                    f"{source}, row {row.number}: a quote opens here and takes in the rows below. "
                    "Close it, or delete it."
                )


def _sniff(text: str, source: str) -> str:
    """The delimiter that gives rows of one width, with most of their cells numbers."""
    scores = {delimiter: _score(text, delimiter) for delimiter in NAMES}
    if scores[","] and _is_one_column(text, source):
        return ";"  # any delimiter that does not occur would do
    if not any(scores.values()):
        return max("\t;,", key=text[:10_000].count)
    return max(scores, key=scores.__getitem__)


def _score(text: str, delimiter: str) -> float:
    """The rows of the usual width times the share of numbers; zero if no width is usual."""
    filled = (row.cells for row in _rows(text, delimiter) if any(row.cells))
    try:
        sample = list(islice(filled, _SAMPLE_ROWS))
    except csv.Error:
        return 0
    with_numbers = [cells for cells in sample if any(map(is_number, cells))]
    if not with_numbers:
        return 0
    width, count = Counter(map(len, with_numbers)).most_common(1)[0]
    if width == 1 or 2 * count <= len(with_numbers):
        return 0
    every_cell = [cell for cells in with_numbers for cell in cells]
    share = sum(map(is_number, every_cell)) / len(every_cell)
    return share * count * _DISCOUNTS.get(delimiter, 1)


def _is_one_column(text: str, source: str) -> bool:
    """Whether lines such as 1,5 are single numbers with decimal commas, and not two columns."""
    lines = [line.strip().strip('"') for line in text.split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS]]
    filled = [line for line in lines if line]
    if not filled or "," in filled[0]:
        return False
    heading, *body = filled
    if not all(is_number(line) and not re.search(r",.*\.", line) for line in body):
        return False
    # A second column would not be absent from a line, and would not start with a zero as 1,05 does.
    if any("," not in line or re.search(r",0\d", line) for line in body):
        return True
    raise InputError(
        f"{source}, row {lines.index(heading) + 1}: {heading[:40]!r} could head one column with "
        "decimal commas, or be a title over two. Choose with "
        f"{argument('delimiter', 'semicolon')} or {argument('delimiter', 'comma')}."
    )

"""Reading one array from delimited text, with a line for each of its rows."""

import re
from pathlib import Path

import numpy as np

from elastinet._base.types import Floats
from elastinet.files.tables.reading import table_of_text

# A line of numbers, NaNs and delimiters that ends with an empty cell.
_ENDS_EMPTY = re.compile(r"^[-+.,;\t\d nae]*[,;\t]$", re.MULTILINE | re.IGNORECASE)
# Fewer rows than this could count up by chance.
_FEWEST_COUNTED = 5


def read_grid(text: str, path: Path, notes: list[str]) -> Floats:
    """The numbers in the text, without any labels of rows or columns. An empty cell is NaN."""
    # A table's reader drops empty rows and columns, but in a map they are pixels outside the mask.
    table = table_of_text(_ENDS_EMPTY.sub(r"\g<0>nan", text), str(path), [])
    notes += [f"{path}: {note}" for note in table.notes if "no header" not in note]
    names = table.names
    if table.has_header:
        notes.append(f"{path}: its first row held labels, not pixels.")
    first = names[0]
    has_empty_corner = table.has_header and first.startswith("unnamed")
    if len(names) > 1 and (has_empty_corner or _alone_counts_rows(table.numbers(names[:2]))):
        notes.append(f"{path}: its first column held labels, not pixels.")
        names = names[1:]

    values = table.numbers(names)
    # A delimiter at the end of every line, with no empty cell elsewhere, does not begin a column.
    if np.isnan(values[:, -1]).all() and np.isfinite(values[:, :-1]).all():
        return values[:, :-1]
    return values


def _alone_counts_rows(columns: Floats) -> bool:
    """Whether the first of two columns runs 0, 1, 2... or 1, 2, 3..., and the second does not."""
    first_rises, second_rises = (np.allclose(np.diff(column), 1) for column in columns.T)
    could_count = len(columns) >= _FEWEST_COUNTED and columns[0, 0] in (0, 1)
    return could_count and first_rises and not second_rises

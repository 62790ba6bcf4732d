"""Numbers as people write them: decimal points or commas, thousands marks, and missing values."""

import re
from typing import Any, Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elastinet._base.types import Bools, Floats

Decimal: TypeAlias = Literal[".", ","]

MISSING = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "#na",
        "<na>",
        "nan",
        "-nan",
        "null",
        "none",
        "nil",
        "missing",
    }
    | {"?", ".", "..", "-", "--", "–", "—", "\\n"}
)
_CURRENCIES = "$€£¥"
_GAPS = " \u00a0\u202f\u2009'’"


def _pattern(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{2,3}})*[{thousands}{_GAPS}]\d{{3}}"
    mantissa = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    number = rf"(?:[{_CURRENCIES}] ?-?)?(?:{mantissa})(?:[eEdD][-+−]\d+|[eE]\d+)?"
    amount = rf"{number}(?:[{_GAPS}]?[%{_CURRENCIES}])?"
    return rf"^(?:[-+−–]?{amount}|\({amount}\)|{amount}-)$"  # accounts write -1 as (1) or 1-


_PATTERNS: dict[Decimal, str] = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_ANY_NUMBER = re.compile("|".join(_PATTERNS.values()), re.ASCII)


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either convention."""
    return _ANY_NUMBER.match(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether a cell is one of the usual spellings of a missing value."""
    return cell.lower() in MISSING


def as_text(column: Any) -> Any:
    """An Arrow column as strings, by Python's ``str`` where Arrow has no cast."""
    try:
        return pc.cast(column, pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pa.array([str(cell) for cell in column.to_pylist()])


class Numerals:
    """A column of text cells, classified under both decimal conventions."""

    def __init__(self, cells: Any) -> None:
        self.cells = pc.utf8_trim_whitespace(cells.fill_null(""))
        self.missing = _flags(pc.is_in(pc.utf8_lower(self.cells), pa.array(sorted(MISSING))))
        self.valid = {mark: self._matching(pattern) for mark, pattern in _PATTERNS.items()}

    @property
    def is_numeric(self) -> bool:
        """Whether numbers make up at least half of the cells that are filled."""
        numbers = (self.valid["."] | self.valid[","]).sum()
        return bool(2 * numbers >= (~self.missing).sum())

    @property
    def votes(self) -> int:
        """Cells that are numbers only with a decimal point, less those only with a comma."""
        return int(self.valid["."].sum()) - int(self.valid[","].sum())

    def ambiguous(self, mark: Decimal) -> Bools:
        """The cells, like 1,234, in which ``mark`` could be the decimal or the thousands mark."""
        return self.valid["."] & self.valid[","] & self._matching(f"[{mark}]")

    def values(self, decimal: Decimal) -> Floats:
        """The numbers, with NaN in every other cell."""
        text = pc.if_else(pa.array(self.valid[decimal]), self.cells, "nan")
        thousands = "," if decimal == "." else "."
        noise = f"[{thousands}{_GAPS}{_CURRENCIES}%)]|^\\+"
        edits = {noise: "", ",": ".", "[−–(]": "-", "[dD]": "e", "^-*(.*)-$|^--+(.*)": "-\\1\\2"}
        for pattern, replacement in edits.items():
            text = pc.replace_substring_regex(text, pattern, replacement)
        return np.array(pc.cast(text, pa.float64())) / np.where(self._matching("%"), 100, 1)

    def _matching(self, pattern: str) -> Bools:
        return _flags(pc.match_substring_regex(self.cells, pattern))


def _flags(array: Any) -> Bools:
    return np.asarray(array, dtype=bool)

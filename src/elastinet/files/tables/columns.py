"""A table's columns, as text and as numbers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.types import Bools, Floats
from elastinet.files.tables.numerals import Decimal, Numerals, as_text
from elastinet.points.sets import Chunked

_IDENTIFIER = re.compile(r"(.*[ _.])?id|index|row|unnamed.*|__index_level_\d+__|label|class|target")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Table:
    """What :func:`read_table` returns. Columns are found by name in any letter case.

    Attributes
    ----------
    names : tuple of str
    size : int
        The number of rows.
    notes : list of str
        Every guess that was made, and everything that was skipped.
    """

    source: str
    names: tuple[str, ...]
    size: int
    notes: list[str]
    has_header: bool = True
    _read: Callable[[int], Any]
    _typed: frozenset[int] = frozenset()  # the columns that the file stores as numbers
    _blocks: Callable[[list[int]], Iterable[Any]] | None = None
    _row_numbers: Sequence[int] | None = None
    _decimal: Decimal | None = None
    _delimiter: str | None = None
    _classified: dict[int, Numerals] = field(default_factory=dict)

    def find(self, name: str) -> str:
        """The table's own spelling of a column's name."""
        if name in self._places:
            return name
        matches = [own for own in self.names if _folded(own) == _folded(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"{name!r} could be any of {matches} in {self.source}. Match its case."
            )
        close = get_close_matches(name, self.names, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"It has: {', '.join(self.names[:30])}."
        raise InputError(f"{self.source} has no column {name!r}. {hint}")

    def text(self, name: str) -> list[str]:
        """A column's cells as they were written."""
        return as_text(self.column(name)).fill_null("").to_pylist()

    def column(self, name: str) -> Any:
        """A column as an Arrow array, in the type that the file has."""
        return self._read(self._places[self.find(name)])

    def reason_to_skip(self, name: str) -> str | None:
        """Why a column is not a feature unless it is asked for; None if it is one."""
        place = self._places[self.find(name)]
        if _IDENTIFIER.fullmatch(_folded(name)):
            return "an id or label"
        if place in self._typed:
            return None
        numerals = self._numerals(place)
        if numerals.missing.all():
            return "empty"
        return None if numerals.is_numeric else f"text, such as {self._example(numerals)!r}"

    @property
    def features(self) -> list[str]:
        """The numeric columns, less those named like an id or a label."""
        return [name for name in self.names if self.reason_to_skip(name) is None]

    def numbers(self, names: Sequence[str] | None = None, *, missing: bool = True) -> Floats:
        """The N x D values of some columns, by default :attr:`features`.

        Missing cells are NaN, or are an error if ``missing`` is false.
        """
        places = self._chosen(names)
        require_memory(16 * self.size * len(places), self.source, "Stream it instead.")
        values = np.column_stack([self._values(place) for place in places])
        return self._checked(values, places, 0, missing=missing)

    def points(self, names: Sequence[str] | None = None) -> Floats | Chunked:
        """As :meth:`numbers`; but a Parquet or ``.npy`` file is streamed, not loaded."""
        places, blocks = self._chosen(names), self._blocks
        if blocks is None or not self._typed.issuperset(places):
            return self.numbers(names)

        def read() -> Iterator[Floats]:
            start = 0
            for block in blocks(places):
                yield self._checked(np.asarray(block, dtype=float), places, start, missing=True)
                start += len(block)

        return Chunked(read, (self.size, len(places)), tuple(self.names[k] for k in places))

    def where(self, row: int, name: str) -> str:
        """A cell's place, for a message. ``row`` counts the table's rows from 0."""
        number = row + 1 if self._row_numbers is None else self._row_numbers[row]
        return f"{self.source}, row {number}, column {name!r}"

    def __repr__(self) -> str:
        return f"Table({self.source!r}, {self.size} rows, columns={list(self.names)})"

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}

    def _chosen(self, names: Sequence[str] | None) -> list[int]:
        chosen = self.features if names is None else names
        if not chosen:
            raise InputError(f"{self.source} has no numeric column to use. Choose with --columns.")
        return [self._places[self.find(name)] for name in chosen]

    def _numerals(self, place: int) -> Numerals:
        if place not in self._classified:
            self._classified[place] = Numerals(as_text(self._read(place)))
        return self._classified[place]

    @staticmethod
    def _example(numerals: Numerals) -> str:
        words = ~(numerals.missing | numerals.valid["."] | numerals.valid[","])
        return numerals.cells[int(words.argmax())].as_py()[:20]

    def _values(self, place: int) -> Floats:
        if place in self._typed:
            return np.asarray(pc.cast(self._read(place), pa.float64(), safe=False))
        numerals = self._numerals(place)
        decimal = self._decimal or self._decimal_mark(place)
        advice = "is not a number. Correct it or empty it, or leave the column out with --ignore."
        self._refuse(place, ~(numerals.valid[decimal] | numerals.missing), advice)
        return numerals.values(decimal)

    def _decimal_mark(self, place: int) -> Decimal:
        """Decided by the column's own cells, or failing that by the other numeric columns'."""
        numerals = self._numerals(place)
        if votes := numerals.votes or self._votes:
            return "." if votes > 0 else ","
        advice = "could be a decimal or be in thousands. Choose with --decimal point or comma."
        self._refuse(place, numerals.ambiguous(","), advice)
        if self._delimiter == ";":  # semicolons suggest a locale that groups with points
            self._refuse(place, numerals.ambiguous("."), advice)
        return "."

    @cached_property
    def _votes(self) -> int:
        """The verdict of the numeric columns; none if they disagree."""
        columns = (self._numerals(k) for k in range(len(self.names)) if k not in self._typed)
        signs = {int(np.sign(column.votes)) for column in columns if column.is_numeric}
        return sum(signs)

    def _refuse(self, place: int, bad: Bools, advice: str) -> None:
        for row in np.flatnonzero(bad)[:1].tolist():
            cell = self._numerals(place).cells[row].as_py()
            raise InputError(f"{self.where(row, self.names[place])}: {cell[:40]!r} {advice}")

    def _checked(self, values: Floats, places: list[int], start: int, *, missing: bool) -> Floats:
        bad = np.isinf(values) if missing else ~np.isfinite(values)
        if bad.any():
            row, column = np.argwhere(bad)[0]
            problem = "missing" if np.isnan(values[row, column]) else "infinite"
            place = self.where(start + row, self.names[places[column]])
            raise InputError(f"{place}: the value is {problem}. Correct it, or delete the row.")
        return values


def unique_names(names: Sequence[str], notes: list[str]) -> tuple[str, ...]:
    """Name the unnamed columns, and number the repeats of a name."""
    seen: Counter[str] = Counter()
    result = []
    for place, given in enumerate(names, 1):
        name = base = " ".join(given.split()) or f"unnamed{place}"
        while name in seen:
            seen[base] += 1
            name = f"{base}_{seen[base]}"
        if name != base:
            notes.append(f"Column {place} repeats the name {base!r}, so it is called {name!r}.")
        seen[name] += 1
        result.append(name)
    return tuple(result)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())

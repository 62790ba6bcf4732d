"""Reading the text that Octave's ``save`` writes by default. No library for Python reads it.

Each variable is a record: lines such as ``# name: theta`` and ``# type: matrix``, and then its
numbers. The records of a struct's fields, or of a cell array's elements, follow its own.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from elastinet._base.types import Floats
from elastinet.files.maps.matlab import dense
from elastinet.files.maps.nesting import Array, Cells, Node, Unread
from elastinet.files.text import naming_damage

_RECORD_START = re.compile(r"^[#%] name: ", re.MULTILINE)
_HEADER = re.compile(r"^[#%] (\w+): *(.*)$", re.MULTILINE)
_COMMENT = re.compile(r"^[#%].*$", re.MULTILINE)
_MATRIX = re.compile(r"((float|bool|u?int\d+) )?(complex )?(matrix|scalar)|bool")


@dataclass(frozen=True)
class _Record:
    name: str
    headers: dict[str, str]
    body: str

    @property
    def kind(self) -> str:
        return self.headers["type"].strip().removeprefix("global ")

    def numbers(self) -> Floats:
        """Every number of the body. A complex one, written "(1,2)", gives two."""
        words = re.sub("[(,)]", " ", self.body).replace("NA", "nan").split()
        return np.array(words, dtype=float)

    def shape_and_numbers(self) -> tuple[tuple[int, ...], Floats]:
        """With ``ndims``, the first numbers are the shape."""
        numbers = self.numbers()
        if "ndims" in self.headers:
            count = int(self.headers["ndims"])
            return tuple(map(int, numbers[:count])), numbers[count:]
        return (int(self.headers.get("rows", 1)), int(self.headers.get("columns", 1))), numbers


def is_octave_text(text: str) -> bool:
    """Whether text holds a variable as Octave saves one."""
    return re.search(r"^[#%] name: .*\n[#%] type: ", text, re.MULTILINE) is not None


def read_octave_text(text: str, path: Path) -> Node:
    """The variables in such text."""
    with naming_damage(path, "in Octave's text format"):
        records = _records(text)
        return {record.name: _value(record, records) for record in records}


def _records(text: str) -> Iterator[_Record]:
    for section in _RECORD_START.split(text)[1:]:
        name, _, rest = section.partition("\n")
        yield _Record(name.strip(), dict(_HEADER.findall(rest)), _COMMENT.sub("", rest))


def _value(record: _Record, following: Iterator[_Record]) -> Node:
    """A record's value, for which it takes as many of the ``following`` records as it holds."""
    kind = record.kind
    if "string" in kind:
        return None
    if _MATRIX.fullmatch(kind):
        return _matrix(record)
    if kind.startswith("sparse"):
        return _sparse(record)
    if kind.endswith("range"):
        first, limit, step = record.numbers()[:3]
        # The small addition keeps a limit that rounding has left just short.
        count = math.floor((limit - first) / step + 1e-9) + 1
        return first + step * np.arange(count)
    if kind == "cell":
        count = math.prod(record.shape_and_numbers()[0])
        return Cells([value for _, value in _take(count, following)])

    fields = dict(_take(int(record.headers.get("length", 0)), following))
    if kind == "scalar struct":
        return fields
    if kind == "struct":
        columns = [cells.elements for cells in fields.values() if isinstance(cells, Cells)]
        rows = zip(*columns, strict=True)
        return Cells([dict(zip(fields, row, strict=True)) for row in rows], is_struct_array=True)
    return Unread(f"of Octave's type {kind}; save it as a full matrix")


def _take(count: int, records: Iterator[_Record]) -> list[tuple[str, Node]]:
    taken = []
    for _ in range(count):
        record = next(records, None)
        if record is None:
            raise ValueError("it ends too soon")
        taken.append((record.name, _value(record, records)))
    return taken


def _matrix(record: _Record) -> Array:
    shape, numbers = record.shape_and_numbers()
    values: Array = numbers
    if "complex" in record.kind:
        values = numbers[0::2] + 1j * numbers[1::2]
    # A plain matrix is written a row to a line. Any other array is written column by column.
    return values.reshape(shape, order="F" if "ndims" in record.headers else "C")


def _sparse(record: _Record) -> Node:
    from scipy.sparse import coo_array

    shape, numbers = record.shape_and_numbers()
    if "complex" in record.kind:
        rows, columns, real, imaginary = numbers.reshape(-1, 4).T
        values = real + 1j * imaginary
    else:
        rows, columns, values = numbers.reshape(-1, 3).T
    return dense(coo_array((values, (rows.astype(int) - 1, columns.astype(int) - 1)), shape))

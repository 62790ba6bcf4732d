"""TSPLIB's instances and tours."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from elastinet._base.atomic import write_text
from elastinet._base.errors import InputError
from elastinet._base.limits import require_at_most, require_memory
from elastinet._base.types import FilePath, Floats
from elastinet.files.text import read_text
from elastinet.tours.cities import Cities

MOST_CITIES = 5_000_000
_KEYWORD = re.compile(r"([A-Za-z_]+)\s*(?::|\s|$)\s*(.*)")
_COORDINATES = re.compile(r"(EUC|CEIL|MAN|MAX)_([23])D|(ATT|GEO)")
# For a symmetric matrix, each column-wise format lists the same numbers as a row-wise one.
_TRIANGLES: dict[str, tuple[Any, int]] = {
    "UPPER_ROW": (np.triu_indices, 1), "LOWER_COL": (np.triu_indices, 1),
    "LOWER_ROW": (np.tril_indices, -1), "UPPER_COL": (np.tril_indices, -1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0), "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_DIAG_ROW": (np.tril_indices, 0), "UPPER_DIAG_COL": (np.tril_indices, 0),
}  # fmt: skip


@dataclass
class _Document:
    """A file's keywords and sections, each with the numbers of its lines."""

    path: FilePath
    values: dict[str, tuple[int, str]] = field(default_factory=dict)
    sections: dict[str, list[tuple[int, list[str]]]] = field(default_factory=dict)
    last_line: int = 1

    @classmethod
    def read(cls, path: FilePath) -> "_Document":
        document, text = cls(path), read_text(path, [])
        current = None
        for number, line in enumerate(map(str.strip, text.split("\n")), 1):
            if not line:
                continue
            document.last_line = number
            if not (keyword := _KEYWORD.fullmatch(line)):
                if current is None:
                    raise document.error(number, f"{line[:40]!r} is not KEYWORD: value. Mend it.")
                current.append((number, line.split()))
                continue
            key = keyword[1].upper()
            if key == "EOF":
                return document
            document.values[key] = number, keyword[2]
            current = document.sections.setdefault(key, []) if key.endswith("_SECTION") else None
        return document

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}")

    def word(self, key: str, default: str | None = None) -> tuple[int, str]:
        """A keyword's line, and the first word of its value."""
        if key not in self.values and default is None:
            raise self.error(self.last_line, f"the file ends with no {key}. Is it truncated?")
        line, value = self.values.get(key, (1, default or ""))
        return line, (value.upper().split() or [""])[0]

    def number(self, line: int, text: str) -> float:
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise self.error(line, f"{text[:40]!r} is not a finite number. Mend that line.")

    def require_count(self, name: str, lines: Sequence[int], wanted: int, unit: str) -> None:
        """``lines`` has the line of each item in the section ``name``."""
        if len(lines) != wanted:
            at = lines[min(wanted, len(lines) - 1)] if lines else self.word(name)[0]
            line, dimension = self.word("DIMENSION")
            raise self.error(
                at,
                f"{name} has {len(lines):,} {unit}, but DIMENSION {dimension} on line {line} calls "
                f"for {wanted:,}. The file is truncated, or DIMENSION is wrong.",
            )


def is_tsplib(path: FilePath) -> bool:
    """Whether a file is in TSPLIB's format, by its suffix or its first lines."""
    with Path(path).open("rb") as file:
        head = file.read(4096).replace(b"\0", b"").upper()
    keyword = re.search(rb"(EDGE_WEIGHT_TYPE|DIMENSION)\s*:|NODE_COORD_SECTION", head)
    return bool(keyword) or Path(path).suffix.lower() in (".tsp", ".atsp")


def read_tsplib(path: FilePath) -> Cities:
    """Read a symmetric instance. Its lengths follow TSPLIB's rules for its kind of distance."""
    document = _Document.read(path)
    line, kind = document.word("TYPE", "TSP")
    if kind != "TSP":
        what = "an asymmetric problem" if kind == "ATSP" else f"of TYPE {kind}"
        raise document.error(line, f"this is {what}. Only symmetric TSP instances can be solved.")
    if "FIXED_EDGES_SECTION" in document.sections:
        raise document.error(
            document.word("FIXED_EDGES_SECTION")[0],
            "fixed edges are not supported. Delete that section to solve the free problem.",
        )
    line, text = document.word("DIMENSION")
    if not text.isdecimal() or int(text) < 1:
        raise document.error(line, f"DIMENSION must be a positive whole number, not {text!r}.")
    size = int(text)
    require_at_most(size, MOST_CITIES, "cities", f"Check DIMENSION on line {line} of {path}.")

    line, weights = document.word("EDGE_WEIGHT_TYPE")
    if weights == "EXPLICIT":
        cities = Cities.from_matrix(_matrix(document, size), range(1, size + 1))
    elif match := _COORDINATES.fullmatch(weights):
        ids, coordinates = _nodes(document, "NODE_COORD_SECTION", size, int(match[2] or 2))
        cities = Cities.from_coordinates(coordinates, match[1] or match[3], ids)
    else:
        raise document.error(line, f"distances of type {weights} are not supported. Give a matrix.")
    if "DISPLAY_DATA_SECTION" in document.sections:
        ids, places = _nodes(document, "DISPLAY_DATA_SECTION", size, 2)
        if sorted(ids) == list(cities.ids):
            cities = replace(cities, display=places[np.argsort(ids)])
    return replace(cities, name=document.values.get("NAME", (0, ""))[1] or Path(path).stem)


def read_tour(path: FilePath) -> list[list[int]]:
    """The tours in a ``.tour`` file, each a list of city ids."""
    document = _Document.read(path)
    document.word("TOUR_SECTION")
    tours: list[list[int]] = [[]]
    for line, words in document.sections["TOUR_SECTION"]:
        for word in words:
            if word == "-1":
                tours.append([])
            elif word.isdecimal():
                tours[-1].append(int(word))
            else:
                raise document.error(line, f"{word[:40]!r} is not a city's number. Mend that line.")
    cities = {city for tour in tours for city in tour}
    line, dimension = document.word("DIMENSION", str(len(cities)))
    if dimension != str(len(cities)) or not cities:
        raise document.error(
            document.last_line,
            f"the tours visit {len(cities)} cities, and DIMENSION on line {line} is {dimension}. "
            "The file is truncated, or DIMENSION is wrong.",
        )
    return [tour for tour in tours if tour]


def write_tour(path: FilePath, tours: Sequence[Sequence[int]], comment: str = "") -> None:
    """Write tours of city ids in TSPLIB's format, atomically. Each ends with -1."""
    lines = [
        f"NAME : {' '.join(Path(path).name.split())}",
        *([f"COMMENT : {' '.join(comment.split())}"] if comment else []),
        "TYPE : TOUR",
        f"DIMENSION : {len({city for tour in tours for city in tour})}",
        "TOUR_SECTION",
        *(str(city) for tour in tours for city in (*tour, -1)),
        *["-1"] * (len(tours) > 1),
        "EOF",
    ]
    write_text(path, "\n".join(lines) + "\n")


def _nodes(document: _Document, name: str, size: int, dimension: int) -> tuple[list[int], Floats]:
    document.word(name)
    rows = document.sections[name]
    seen: dict[int, list[float]] = {}
    for line, (first, *rest) in rows:
        if len(rest) != dimension or not first.isdecimal():
            problem = f"expected a city's number and {dimension} coordinates"
            raise document.error(line, f"{problem}. The file is truncated, or that line is wrong.")
        if int(first) in seen:
            raise document.error(line, f"city {int(first)} is listed twice. Renumber it.")
        seen[int(first)] = [document.number(line, word) for word in rest]
    document.require_count(name, [line for line, _ in rows], size, "cities")
    return list(seen), np.array(list(seen.values()))


def _matrix(document: _Document, size: int) -> Floats:
    line, layout = document.word("EDGE_WEIGHT_FORMAT")
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise document.error(line, f"unknown format {layout}. Use FULL_MATRIX or UPPER_ROW.")
    document.word("EDGE_WEIGHT_SECTION")
    entries = [(n, word) for n, words in document.sections["EDGE_WEIGHT_SECTION"] for word in words]
    indices, offset = _TRIANGLES.get(layout, (None, 0))
    wanted = size * size if indices is None else size * (size + 1 - 2 * abs(offset)) // 2
    document.require_count("EDGE_WEIGHT_SECTION", [n for n, _ in entries], wanted, "weights")
    require_memory(64 * size * size, "The distance matrix", "Give coordinates instead.")
    values = np.array([document.number(*entry) for entry in entries])
    if indices is None:
        return values.reshape(size, size)
    matrix = np.zeros((size, size))
    matrix[indices(size, offset)] = values
    return matrix + matrix.T

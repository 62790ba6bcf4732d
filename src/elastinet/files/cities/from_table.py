"""Cities from a table of coordinates."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from elastinet._base.errors import InputError
from elastinet._base.limits import require_at_most
from elastinet.files.cities.tsplib import MOST_CITIES
from elastinet.files.tables.columns import Table
from elastinet.tours.cities import Cities

_ID_NAMES = ("city", "node", "name", "no", "number", "stop")


def id_column(table: Table) -> str | None:
    """The first column that names every row differently, and is not a coordinate."""
    numeric = table.features
    for name in table.names:
        # With no header, a leading column that counts the rows is taken for their numbers.
        counts = (
            name == table.names[0] and not table.has_header and len(numeric) > 2 and table.size > 3
        )
        if name in numeric and name.lower() not in _ID_NAMES:
            if counts and table.text(name) in (
                [str(k + first) for k in range(table.size)] for first in (0, 1)
            ):
                return name
        elif len(set(table.text(name)) - {""}) == table.size:
            return name
    return None


def cities_of(table: Table, columns: Sequence[str], ids: str | None, *, geographic: bool) -> Cities:
    """Cities at ``columns``, named by the column ``ids`` or else numbered from 1."""
    require_at_most(table.size, MOST_CITIES, "cities", "Split the problem.")
    names: list[Any] = list(range(1, table.size + 1)) if ids is None else table.text(ids)
    if ids is not None and all(name.isdecimal() and str(int(name)) == name for name in names):
        names = list(map(int, names))
    if geographic and len(columns) != 2:
        raise InputError("Geographic cities need two columns. Give --columns LATITUDE,LONGITUDE.")
    if geographic and columns[0].lower().startswith(("lon", "lng")):
        columns = columns[::-1]
    coordinates = table.numbers(columns, missing=False)
    cities = Cities.from_coordinates(coordinates, "SPHERE" if geographic else "EUCLIDEAN", names)
    return replace(cities, name=Path(table.source).stem)

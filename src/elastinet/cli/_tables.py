"""What the commands that read tables share."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from elastinet._base.types import Floats
    from elastinet.files.tables.columns import Table
    from elastinet.modelling.estimator import GeneralisedElasticNet
    from elastinet.points.sets import Chunked


TablePath = Annotated[
    Path, typer.Argument(metavar="TABLE", help="CSV, TSV, text, xlsx, Parquet or .npy.")
]
Columns = Annotated[
    str | None, typer.Option(metavar="A,B", help="The columns to use.", show_default="numeric ones")
]
Ignore = Annotated[str | None, typer.Option(metavar="A,B", help="Columns to leave out.")]
HeaderRow = Annotated[
    int | None,
    typer.Option(min=0, help="The header's row, from 1; 0 for none."),
]
Delimiter = Annotated[
    str | None,
    typer.Option(help="comma, semicolon, tab, space or a character."),
]
DecimalMark = Annotated[str | None, typer.Option(help="point or comma.")]
Encoding = Annotated[str | None, typer.Option(help="Such as cp1250.")]
Sheet = Annotated[str | None, typer.Option(help="A workbook's sheet.")]


def listed(table: "Table", names: str | None) -> list[str]:
    """The columns in a comma-separated list, in which a name that has a comma may be quoted."""
    import csv

    if names is None:
        return []
    parts = (
        [names] if names in table.names else next(csv.reader([names], skipinitialspace=True), [])
    )
    return list(dict.fromkeys(map(table.find, parts)))


def choose_columns(
    table: "Table", columns: str | None, ignore: str | None, roles: dict[str, str]
) -> tuple[list[str], list[str]]:
    """The columns to use, and notes on how the table was read. ``roles`` are other uses."""
    from elastinet.files.tables.selection import select_columns

    chosen = None if columns is None else listed(table, columns)
    selection = select_columns(table, chosen, listed(table, ignore), roles=roles)
    return selection.columns, selection.notes


def write_embedding(
    path: Path,
    model: "GeneralisedElasticNet",
    table: "Table",
    used: Sequence[str],
    points: "Floats | Chunked",
) -> None:
    """Write the table's other columns, and each row's place, centroid and log density."""
    from elastinet.files.tables.columns import unique_names
    from elastinet.files.tables.writing import write_csv
    from elastinet.points.sources import LocalSource

    features = set(used)
    passed = [name for name in table.names if name not in features]
    added = [*model.get_feature_names_out(), "centroid", "log_density"]
    names, others = unique_names([*passed, *added], []), list(map(table.column, passed))
    density = model._density

    def blocks() -> Iterator[dict[str, Any]]:
        for rows, _, start in LocalSource(points).chunks():
            places, modes, logs = density.describe(rows, model.embedding)
            columns = [*(other.slice(start, len(rows)) for other in others), *places.T, modes, logs]
            yield dict(zip(names, columns, strict=True))

    write_csv(path, blocks())

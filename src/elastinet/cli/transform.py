"""``elastinet transform``."""

from pathlib import Path
from typing import Annotated

import typer

from elastinet._base.errors import InputError
from elastinet.cli import _tables as tables
from elastinet.cli._console import finish, note, wrote
from elastinet.cli._options import Json, Out, Seed, prepare_out


def command(
    model_path: Annotated[Path, typer.Argument(metavar="MODEL", help="From elastinet fit.")],
    path: tables.TablePath,
    header_row: tables.HeaderRow = None,
    delimiter: tables.Delimiter = None,
    decimal: tables.DecimalMark = None,
    encoding: tables.Encoding = None,
    sheet: tables.Sheet = None,
    seed: Seed = 0,
    out: Out = Path("out"),
    json: Json = False,
) -> None:
    """Embed a table's rows in a fitted net. Columns are matched by name."""
    from elastinet.files.tables.reading import read_table
    from elastinet.modelling.estimator import GeneralisedElasticNet

    model = GeneralisedElasticNet.load(model_path)
    table = read_table(
        path,
        header_row=header_row,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    names, notes = list(getattr(model, "feature_names_in_", [])), list(table.notes)
    if names and (table.has_header or len(table.features) != len(names)):
        used = list(map(table.find, names))
        notes.append(f"Matched the model's {len(used)} column(s) by name.")
    else:
        used = table.features
        if len(used) != model.n_features_in_:
            raise InputError(
                f"The model has {model.n_features_in_} unnamed columns, and {path} has {len(used)} "
                "numeric ones. Give the same columns in the same order."
            )
        notes.append(f"With no names to match, the columns were taken in order: {', '.join(used)}.")
    points = table.points(used)
    note("\n".join(notes))
    paths = prepare_out(out, ["embedding.csv"], [model_path, path])
    tables.write_embedding(paths[0], model, table, used, points)
    result = {"rows": table.size, "columns": used, "notes": notes, "files": paths}
    finish(result, [f"Embedded {table.size:,} rows.", wrote(paths)], as_json=json)

"""``elastinet fit``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from elastinet._base.errors import InputError
from elastinet.cli import _tables as tables
from elastinet.cli._console import finish, note, progress, resumable, wrote
from elastinet.cli._options import Json, Out, Resume, Seed, parse_shape, prepare_out

if TYPE_CHECKING:
    from elastinet.files.tables.columns import Table

_ROWS_DRAWN = 5000


def command(
    path: tables.TablePath,
    shape: Annotated[str, typer.Option(help="The net, such as 50 or 20x20.")] = "20x20",
    columns: tables.Columns = None,
    ignore: tables.Ignore = None,
    label: Annotated[str | None, typer.Option(metavar="COLUMN", help="Colours the rows.")] = None,
    weights: Annotated[str | None, typer.Option(metavar="COLUMN", help="Weighs the rows.")] = None,
    standardise: Annotated[
        bool, typer.Option("--standardise", help="Give every column the same spread.")
    ] = False,
    periodic: Annotated[bool, typer.Option("--periodic", help="A loop or a torus.")] = False,
    order: Annotated[float, typer.Option(help="1 resists stretching; 2, bending.")] = 1,
    stiffness: Annotated[str, typer.Option(help="A factor on the tension, or cv.")] = "1",
    checkpoint: Annotated[bool, typer.Option(help="Keep a checkpoint in --out.")] = True,
    resume: Resume = False,
    header_row: tables.HeaderRow = None,
    delimiter: tables.Delimiter = None,
    decimal: tables.DecimalMark = None,
    encoding: tables.Encoding = None,
    sheet: tables.Sheet = None,
    seed: Seed = 0,
    out: Out = Path("out"),
    json: Json = False,
) -> None:
    """Fit a net to a table, and embed its rows."""
    from elastinet.files.tables.reading import read_table
    from elastinet.points.sets import Chunked

    lengths = parse_shape(shape)
    table = read_table(
        path,
        header_row=header_row,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    roles = {
        table.find(name): role
        for name, role in ((label, "the label"), (weights, "the weights"))
        if name
    }
    used, notes = tables.choose_columns(table, columns, ignore, roles)
    points, row_weights = table.points(used), _weights(table, weights)
    note("\n".join(notes))
    names = ["checkpoint.npz", "model.npz", "embedding.csv", "report.html"]
    state, *paths = prepare_out(out, names, [path])

    from elastinet.modelling.estimator import GeneralisedElasticNet
    from elastinet.reports.model_page import write_model_report

    model = GeneralisedElasticNet(
        lengths,
        order=order,
        periodic=periodic,
        stiffness=_number_or_text(stiffness),
        standardise=standardise,
        random_state=seed,
    )
    named = (
        points
        if isinstance(points, Chunked)
        else Chunked(lambda: [points], points.shape, tuple(used))
    )
    kept = state if checkpoint or resume else None
    with resumable(kept), progress("Fitting") as report:
        model.fit(
            named,
            sample_weight=row_weights,
            callback=lambda annealer: report(len(annealer.history)),
            checkpoint=kept,
            resume=resume,
        )
    model.save(paths[0])
    tables.write_embedding(paths[1], model, table, used, points)

    stride = -(-table.size // _ROWS_DRAWN)
    sample = _sample(points, stride, used)
    figures = {
        "rows": table.size,
        "columns": used,
        "shape": lengths,
        "score": model.score(named, sample_weight=row_weights),
        "sigma": model.sigma_,
        "stiffness": model.stiffness_,
        "standardised": standardise,
        "quantisation_error": model.quantisation_error(sample),
        "topographic_error": model.topographic_error(sample),
        "steps": model.n_iter_,
        "converged": model.converged_,
    }
    remarks = _remarks(sample, stride, standardise=standardise)
    lead = f"{path.name}: {table.size:,} rows, mean log-likelihood {figures['score']:.4g}."
    shown = {key.replace("_", " ").capitalize(): value for key, value in figures.items()}
    write_model_report(
        paths[2], model, sample, _labels(table, label, stride), lead, shown, notes + remarks
    )
    result = figures | {"notes": notes + remarks, "files": paths}
    finish(result, [lead, *remarks, wrote(paths)], as_json=json)


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _weights(table: "Table", name: str | None) -> Any:
    if name is None:
        return None
    values = table.numbers([name], missing=False)[:, 0]
    if values.min() < 0:
        raise InputError(f"{table.where(int(values.argmin()), name)}: a weight cannot be negative.")
    return values


def _sample(points: Any, stride: int, names: list[str]) -> Any:
    import numpy as np
    import pandas as pd

    from elastinet.points.sources import LocalSource

    parts = [
        rows[-start % stride :: stride].copy() for rows, _, start in LocalSource(points).chunks()
    ]
    return pd.DataFrame(np.concatenate(parts), columns=names)


def _labels(table: "Table", name: str | None, stride: int) -> Any:
    """The chosen column, or else one called label or class; as numbers if they all are."""
    import numpy as np

    name = name or next((own for own in table.names if own.lower() in ("label", "class")), None)
    if name is None:
        return None
    cells = table.column(name).take(np.arange(0, table.size, stride)).to_pylist()
    texts = np.array(["" if cell is None else str(cell) for cell in cells])
    try:
        return texts.astype(float)
    except ValueError:
        return texts


def _remarks(sample: Any, stride: int, *, standardise: bool) -> list[str]:
    remarks = []
    if stride > 1:
        remarks.append(f"The pictures and the two errors use one row in {stride}.")
    if missing := sample.isna().to_numpy().mean():
        remarks.append(f"{missing:.2%} of the values are missing, and were marginalised.")
    variances = sample.var()
    if not standardise and len(variances) > 2 and variances.max() > 0.95 * variances.sum():
        remarks.append(f"{variances.idxmax()} has nearly all the variance. Consider --standardise.")
    return remarks

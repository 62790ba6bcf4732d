"""The report on a fitted data model: one offline page that can be explored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import PurePath

from elastinet._base.atomic import protect_inputs, write_text
from elastinet._base.errors import InputError
from elastinet._base.types import FilePath
from elastinet.files.embeddings.summary import TableSummary
from elastinet.reports.model_data import PageData

# In the order in which they depend on one another.
_SCRIPTS = ("colours.js", "map.js", "page.js")
_MOST_PROFILED_COLUMNS = 30
# A cell of the profiles has its full colour at this many standard deviations from the mean.
_FULL_TINT = 2


@dataclass(frozen=True)
class _Figure:
    """A figure of the fit, and what it means."""

    name: str
    value: str
    meaning: str


def write_model_report(
    path: FilePath, summary: TableSummary, *, label: str | None = None, notes: Sequence[str] = ()
) -> None:
    """Write one offline HTML page on which a table's rows can be explored in a fitted net.

    A reader can point at a row, pick a centroid, and colour by any column. The page holds up to
    10,000 random rows with all their cells, so it is as private as the table is.

    Parameters
    ----------
    path : path
        The file to write.
    summary : TableSummary
        From :func:`~elastinet.files.summarise_table` or :func:`~elastinet.files.write_embedding`.
    label : str, optional
        The column that colours the rows when the page opens; by default the selection's label.
    notes : sequence of str, optional
        Paragraphs to add to the page's notes.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> import elastinet as en
    >>> flowers = load_iris(as_frame=True).frame
    >>> model = en.GeneralisedElasticNet((6, 6)).fit(flowers.drop(columns="target"))
    >>> summary = en.files.summarise_table(model, flowers, clusters=model.cluster(3))
    >>> en.reports.write_model_report("report.html", summary, label="target")
    """
    from jinja2 import Environment, StrictUndefined

    if not isinstance(summary, TableSummary):
        raise InputError("summary must be the result of files.summarise_table(model, table).")
    table = summary.selection.table
    if summary.empty_rows == table.size:
        raise InputError(f"No row of {table.source} has a value, so there is nothing to report.")
    protect_inputs([path], [table.source])
    features = summary.selection.columns
    data = PageData(summary, table.find(label) if label else summary.selection.label)

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"number": _number, "tint": _tint}
    page = environment.from_string(_template("page.html")).render(
        title=PurePath(table.source).name,
        lead=_lead(summary),
        summary=summary,
        headlines=_headlines(summary),
        settings=_settings(summary),
        odd_cells=[dict(zip(features, row, strict=True)) for row in summary._odd.values.tolist()],
        odd_names=data.names_of_oddest(),
        has_lines=any(row.line != row.row for row in summary.oddest),
        profiled=_profiled_columns(summary),
        limits=data.limits,
        notes=[*summary.selection.notes, *summary.notes, *notes],
        data=data.as_json(),
        style=_template("style.css"),
        script="\n".join(_template(name) for name in _SCRIPTS),
    )
    write_text(path, page)


def _template(name: str) -> str:
    return files("elastinet.reports").joinpath("templates", f"model-{name}").read_text("utf-8")


def _lead(summary: TableSummary) -> str:
    selection = summary.selection
    shape = " × ".join(map(str, summary.model.net_.shape))
    return (
        f"{selection.table.size:,} rows in {len(selection.columns):,} column(s), "
        f"mapped to an elastic net of {shape} centroids."
    )


def _headlines(summary: TableSummary) -> list[_Figure]:
    held_out = summary.model.held_out_score_
    units = "standard deviations" if summary.model.standardised_ else "the data's units"
    return [
        _Figure(
            "Score",
            _number(summary.score),
            "The mean log-likelihood of these rows. Higher is better.",
        ),
        _Figure(
            "Held-out score",
            _number(math.nan if held_out is None else held_out),
            "The same, on rows that the fit left out. Compare models by this.",
        ),
        _Figure(
            "Quantisation error",
            _number(summary.quantisation_error),
            f"From a row to its nearest centroid, on average, in {units}.",
        ),
        _Figure(
            "Topographic error",
            f"{summary.topographic_error:.1%}",
            "Rows whose two nearest centroids are not neighbours.",
        ),
    ]


def _settings(summary: TableSummary) -> list[_Figure]:
    model = summary.model
    words = {True: "yes", False: "no"}
    return [
        _Figure("Method", model.method_, "how the net was annealed"),
        _Figure("Covariance", model.covariance_, "the shape of the cloud around a centroid"),
        _Figure("Standardised", words[model.standardised_], "every column given the same spread"),
        _Figure("Sigma", _number(model.sigma_), "the width of the cloud around a centroid"),
        _Figure("Stiffness", _number(model.stiffness_), "a factor on the net's tension"),
        _Figure("Steps", str(model.n_iter_), "of annealing"),
        _Figure("Converged", words[bool(model.converged_)], "ended before the limit on steps"),
    ]


def _profiled_columns(summary: TableSummary) -> list[str]:
    """The features in which the clusters differ most, most first."""

    def contrast(name: str) -> float:
        terms = [profile.share * profile.deviations[name] ** 2 for profile in summary.profiles]
        return sum(term for term in terms if not math.isnan(term))

    return sorted(summary.selection.columns, key=contrast, reverse=True)[:_MOST_PROFILED_COLUMNS]


def _number(value: float) -> str:
    """Four digits, or the whole part of a large number; a dash for NaN."""
    if math.isnan(value):
        return "–"
    if 10_000 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def _tint(deviation: float) -> str:
    """A CSS colour: red above the table's mean, and blue below it."""
    if math.isnan(deviation):
        return "transparent"
    opacity = 0.6 * min(abs(deviation) / _FULL_TINT, 1)  # any darker would hide the text
    colour = "214 84 72" if deviation > 0 else "58 125 196"
    return f"rgb({colour} / {opacity:.2f})"

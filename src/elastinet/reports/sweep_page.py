"""Everything that is written about a sweep: its tables, its pictures and its page."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

from elastinet._base.atomic import discard_partials, protect_inputs
from elastinet._base.checks import one_of
from elastinet._base.types import FilePath
from elastinet.cortex.measures.catalogue import entry_of
from elastinet.cortex.sweeps.results import SweepRun
from elastinet.cortex.sweeps.summaries import (
    Condition,
    Estimate,
    conditions_of,
    difference_rows,
    labelled_settings,
    result_rows,
    summary_rows,
    varied_keys,
)
from elastinet.files.tables.writing import write_rows
from elastinet.reports.figures import save_figure
from elastinet.reports.page import Block, Picture, Rows, shown, write_page
from elastinet.reports.sheets import contact_sheets
from elastinet.reports.sweep_plots import condition_name, leading_keys, sweep_figure

_CONFIDENCE = 0.95
# The page stays quick to open. The files beside it hold everything.
_MOST_ROWS = 60
_MOST_COMPARED = 24
_MOST_SHEETS = 6


def write_sweep(
    folder: FilePath,
    runs: Sequence[SweepRun],
    *,
    figure_format: Literal["png", "pdf", "svg"] = "png",
    inputs: Iterable[FilePath] = (),
) -> list[Path]:
    """Write a sweep's tables, pictures and page, as ``elastinet sweep`` does.

    Parameters
    ----------
    folder : path
        It gets ``results.csv``, ``summary.csv``, ``differences.csv`` if there are several
        conditions, a picture of the ``measures``, a contact sheet for each map, and
        ``report.html``.
    runs : list of SweepRun
        As :func:`elastinet.cortex.sweep` returns them.
    figure_format : {"png", "pdf", "svg"}, default "png"
        Of the pictures.
    inputs : list of paths, optional
        Files that must not be overwritten.

    Returns
    -------
    list of Path
        The files written.
    """
    one_of(figure_format, ("png", "pdf", "svg"), "figure_format")
    conditions = conditions_of(runs)
    protected = list(inputs)
    written = []

    def path_for(name: str) -> Path:
        path = Path(folder) / name
        protect_inputs([path], protected)
        discard_partials(path)
        written.append(path)
        return path

    write_rows(path_for("results.csv"), result_rows(runs))
    write_rows(path_for("summary.csv"), summary_rows(runs))
    differences = difference_rows(runs, _CONFIDENCE)
    if differences:
        write_rows(path_for("differences.csv"), differences)

    sheets: list[Block] = []
    for name, sheet in contact_sheets(runs):
        png = save_figure(sheet, path_for(f"sheet-{name}.{figure_format}"))
        if len(sheets) < _MOST_SHEETS:
            sheets.append(Picture(png, f"Each run's final maps, as in {written[-1].name}."))

    measures = []
    figure = sweep_figure(runs)
    if figure is not None:
        png = save_figure(figure, path_for(f"measures.{figure_format}"))
        caption = "Means over the seeds, with one standard error. A dashed line marks chance."
        measures.append(Picture(png, caption))

    sections: dict[str, Sequence[Block]] = {
        "Measures": measures,
        "Means": _means(runs, conditions),
        "Differences from the first condition": _differences(runs, conditions),
        "Maps": sheets,
        "Failed runs": _failures(runs),
    }
    write_page(path_for("report.html"), "A sweep of cortical maps", _lead(runs), sections)
    return written


def _lead(runs: Sequence[SweepRun]) -> str:
    seeds = len({repr(run.settings["seed"]) for run in runs})
    lead = f"Runs: {len(runs)}. Conditions: {len(conditions_of(runs))}. Seeds: {seeds}."
    varied = [key for key in varied_keys(runs) if key != "seed"]
    if varied:
        lead += f" The conditions differ in {', '.join(varied)}."
    if seeds == 1:
        lead += " Error bars need several seeds."
    return lead


def _name(condition: Condition) -> str:
    return condition_name(condition.settings) or "All runs"


def _means(runs: Sequence[SweepRun], conditions: Sequence[Condition]) -> list[Block]:
    keys = leading_keys(runs)
    if not keys:
        return []
    rows = []
    for condition in conditions[:_MOST_ROWS]:
        cells = [_mean_text(condition.estimate(key), condition) for key in keys]
        rows.append([_name(condition), *cells])
    remark = (
        "Each mean is given with its standard error. A run whose map did not form has no value "
        "for that map's measures, and is left out of n. summary.csv has every statistic"
    )
    if len(conditions) > _MOST_ROWS:
        remark += f", and the conditions after these {_MOST_ROWS}"
    return [f"{remark}.", Rows(["Condition", *(entry_of(key).label for key in keys)], rows)]


def _mean_text(estimate: Estimate, condition: Condition) -> str:
    text = shown(estimate.mean)
    if estimate.sem is not None:
        text += f"\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}{estimate.sem:.2g}"
    if 0 < estimate.n < len(condition.runs):
        text += f" (n = {estimate.n})"
    return text


def _differences(runs: Sequence[SweepRun], conditions: Sequence[Condition]) -> list[Block]:
    first, *later = conditions
    keys = leading_keys(runs)
    if not later or not keys:
        return []
    remark = (
        f"Each condition less the first ({_name(first)}), seed by seed, with its {_CONFIDENCE:.0%} "
        "confidence interval. A star marks an interval that excludes zero; with no real "
        "differences, one in twenty would still have one. differences.csv has every statistic"
    )
    if len(later) > _MOST_COMPARED:
        remark += f", and the conditions after these {_MOST_COMPARED}"
    blocks: list[Block] = [f"{remark}."]
    for condition in later[:_MOST_COMPARED]:
        rows = [_difference_row(key, condition.difference(first, key)) for key in keys]
        blocks.append(Rows([_name(condition), "Difference", "Interval", "Seeds"], rows))
    return blocks


def _difference_row(key: str, difference: Estimate) -> list[object]:
    size = None if difference.mean is None else f"{difference.mean:+.3g}"
    interval = None
    low, high = difference.interval(_CONFIDENCE)
    if low is not None and high is not None:
        interval = f"{low:.3g} to {high:.3g}"
        if low > 0 or high < 0:
            interval += " *"
    return [entry_of(key).label, size, interval, difference.n]


def _failures(runs: Sequence[SweepRun]) -> list[Block]:
    rows = [[condition_name(labelled_settings(run)), run.error] for run in runs if run.error]
    if not rows:
        return []
    return [Rows(["Run", "Error"], rows[:_MOST_ROWS])]
